/* Large allocations. Addresses are plentiful, so each power of two has a zone of equal slots, and a
 * region takes the smallest slot that holds it and the unmapped page below it. */
#include "kernel/memory/heap.h"
#include "kernel/memory/page_table.h"

#define ZONE_BYTES (UINT64_C(16) << 30)

enum { ZONES = 19 }; /* the largest slot is 1 GiB */

static struct zone {
    uint64_t used_bytes;
    /* The address of a free slot, or 0. The entry of its unmapped page holds that of the next. */
    uint64_t free_slot;
} zones[ZONES];

static uint64_t take_slot(int order)
{
    struct zone *zone = &zones[order];
    uint64_t slot = zone->free_slot;
    if (slot) {
        zone->free_slot = *find_page_entry(kernel_page_table, slot);
        return slot;
    }
    slot = KERNEL_REGIONS + order * ZONE_BYTES + zone->used_bytes;
    if (zone->used_bytes == ZONE_BYTES || !make_page_entry(kernel_page_table, slot, USE_HEAP))
        return 0;
    zone->used_bytes += (uint64_t)PAGE_BYTES << order;
    return slot;
}

static bool add_page(uint64_t address, enum page_use use)
{
    page_entry *entry = make_page_entry(kernel_page_table, address, use);
    void *page = entry ? page_alloc(use) : NULL;
    if (page)
        *entry = entry_for(page, PAGE_PRESENT | PAGE_WRITABLE | PAGE_GLOBAL | PAGE_NO_EXECUTE);
    return page;
}

void *region_alloc(size_t size, enum page_use use)
{
    size_t pages = divide_up(size, PAGE_BYTES);
    int order = 0;
    while (order < ZONES && (size_t)1 << order <= pages)
        order++;
    uint64_t slot = order < ZONES && pages < memory_counters.total ? take_slot(order) : 0;
    if (!slot)
        return NULL;
    void *region = (void *)(slot + PAGE_BYTES);
    for (size_t i = 1; i <= pages; i++) {
        if (!add_page(slot + i * PAGE_BYTES, use)) {
            region_free(region);
            return NULL;
        }
    }
    return region;
}

void region_free(void *region)
{
    for (uint64_t address = (uint64_t)region;; address += PAGE_BYTES) {
        page_entry *entry = find_page_entry(kernel_page_table, address);
        if (!entry || !(*entry & PAGE_PRESENT))
            break;
        page_put(page_in(*entry));
        *entry = 0;
        forget_translation(address);
    }
    uint64_t slot = (uint64_t)region - PAGE_BYTES;
    struct zone *zone = &zones[(slot - KERNEL_REGIONS) / ZONE_BYTES];
    *find_page_entry(kernel_page_table, slot) = zone->free_slot;
    zone->free_slot = slot;
}
