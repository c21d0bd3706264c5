/* The tree over the bitmap must answer as a plain scan does. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "fs/alloc/core/hole_index.h"

#include <cmocka.h>

static struct run plain_scan(const struct hole_index *index, uint64_t from, uint64_t length)
{
    struct run hole = {from, 0};
    for (uint64_t block = from; block <= index->end; block++) {
        if (block < index->end && bitmap_test(index->bits, block))
            hole.count++;
        else if (hole.count >= length)
            return hole;
        else
            hole = (struct run){block + 1, 0};
    }
    return (struct run){0};
}

static uint64_t any_length(void)
{
    return 1 + random() % (1 << random() % 13);
}

static void change_and_compare(struct hole_index *index)
{
    struct run blocks = {random() % index->end, 0};
    blocks.count = min_u64(any_length(), index->end - blocks.start);
    (random() % 2 ? bitmap_set : bitmap_clear)(index->bits, blocks.start,
                                               blocks.start + blocks.count);
    hole_index_update(index, blocks);

    for (int question = 0; question < 4; question++) {
        uint64_t from = random() % (index->end + 1), length = any_length();
        struct run found = hole_index_find(index, from, length);
        struct run expected = plain_scan(index, from, length);
        assert_int_equal(found.start, expected.start);
        assert_int_equal(found.count, expected.count);
    }
    uint64_t longest = hole_index_longest(index);
    assert_int_equal(plain_scan(index, 0, longest + 1).count, 0);
    assert_int_equal(plain_scan(index, 0, longest).count >= longest, true);
}

static void agrees_with_a_plain_scan(void **state)
{
    (void)state;
    static const uint64_t sizes[] = {1, 63, 511, 512, 513, 1024, 2047, 4096, 9000};
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        struct hole_index index;
        srandom(sizes[i]);
        assert_int_equal(hole_index_init(&index, sizes[i]), 0);
        for (int step = 0; step < 600; step++)
            change_and_compare(&index);
        hole_index_free(&index);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(agrees_with_a_plain_scan)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
