#include "fs/common/free_runs.h"

#include "fs/lib/bitmap.h"

int each_free_run_in(const void *bitmap, struct run units, bool free_bit, free_run_visitor *visit,
                     void *context)
{
    for (uint64_t from = 0; from < units.count;) {
        struct run bits = bitmap_find_run(bitmap, from, units.count, free_bit, units.count);
        if (bits.count == 0)
            break;
        int result = visit(context, (struct run){units.start + bits.start, bits.count});
        if (result)
            return result;
        from = bits.start + bits.count;
    }
    return 0;
}

int count_free_run(void *total, struct run run)
{
    *(uint64_t *)total += run.count;
    return 0;
}

int report_free_run(void *report, struct run run)
{
    const struct free_run_report *to = report;
    explain_free(to->out, run.start * to->unit_size, run.count * to->unit_size);
    return 0;
}
