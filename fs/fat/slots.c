/* Writing and erasing records.
 *
 * A power cut can tear a record that lies across sectors. fsck.fat clears away the first parts of a
 * long name if a free slot follows them, but no other piece. So such a record is written from its
 * first sector to its last, and erased from its last to its first, with a barrier in between. */
#include "fs/fat/directory.h"

static int hold_slots(struct inode *directory, struct fat_held *held)
{
    struct fat_cursor cursor = {.directory = directory};
    struct fat_record *record = &held->record;
    int error = 0;
    held->directory = directory;
    for (uint32_t i = 0; i < record->count && !error; i++) {
        error = fat_cursor_slot(&cursor, record->first + i, &held->slots[i]);
        if (!error) {
            record->offset = fat_cursor_offset(&cursor, record->first + i);
            held->buffers[i] = bhold(cursor.buffer);
        }
    }
    brelse(cursor.buffer);
    return error;
}

int fat_hold_existing(struct inode *directory, struct name name, struct fat_held *held)
{
    int error = fat_search_text(directory, name, &held->record);
    return error ? error : hold_slots(directory, held);
}

int fat_hold_new(struct inode *directory, struct name name, uint64_t leaving, struct fat_held *held)
{
    struct fat_record *record = &held->record;
    int error = fat_name_from_text(name, &record->long_name);
    if (!error)
        error = fat_check_new_name(&record->long_name);
    if (!error)
        error = fat_choose_short(directory, record, leaving);
    if (!error)
        error = fat_find_room(directory, record);
    return error ? error : hold_slots(directory, held);
}

void fat_release(struct fat_held *held)
{
    for (uint32_t i = 0; i < FAT_RECORD_SLOTS && held->buffers[i]; i++)
        brelse(held->buffers[i]);
}

static uint32_t sector_of(const struct fat_held *held, uint32_t i)
{
    return (held->record.first + i) / FAT_SECTOR_SLOTS;
}

static bool spans_sectors(const struct fat_held *held)
{
    return sector_of(held, 0) != sector_of(held, held->record.count - 1);
}

bool fat_in_one_sector(const struct fat_held *a, const struct fat_held *b)
{
    return a->directory == b->directory && sector_of(a, 0) == sector_of(b, 0) &&
           !spans_sectors(a) && !spans_sectors(b);
}

void fat_write_entry(struct fat_held *held)
{
    const uint32_t last = held->record.count - 1;
    held->slots[last]->entry = held->record.entry;
    bdirty(held->buffers[last], WRITE_NAMES);
}

/* The first barrier makes sure that the slots after the first sector are free on the disk too. */
int fat_write_record(struct fat_held *held)
{
    const struct fat_record *record = &held->record;
    const uint32_t parts = record->count - 1;
    const uint8_t checksum = fat_checksum(record->entry.name);
    struct volume *volume = held->directory->volume;
    int error = spans_sectors(held) ? volume_barrier(volume) : 0;
    for (uint32_t i = 0; i < parts && !error; i++) {
        fat_encode_part(&record->long_name, parts - i, checksum, &held->slots[i]->part);
        bdirty(held->buffers[i], WRITE_NAMES);
        if (sector_of(held, i) != sector_of(held, i + 1))
            error = volume_barrier(volume);
    }
    if (error)
        return error;
    fat_write_entry(held);
    fat_index_add(held->directory, record);
    return 0;
}

/* Erases the slots before `end` that share a sector. Returns how many are left before them. */
static uint32_t erase_last_sector(struct fat_held *held, uint32_t end)
{
    const uint32_t sector = sector_of(held, end - 1);
    bdirty(held->buffers[end - 1], WRITE_NAMES);
    while (end > 0 && sector_of(held, end - 1) == sector)
        held->slots[--end]->entry.name[0] = FAT_DELETED;
    return end;
}

/* Other systems let any record span sectors, and unlink must not wait for the disk each time. A
 * commit visits unlinked inodes once the names are on the disk: just when the rest may go. */
static void leave_to_commit(const struct fat_held *held, uint32_t slots, struct inode *unlinked)
{
    const struct buffer *buffer = held->buffers[0];
    fat_inode_of(unlinked)->leftover_offset =
        buffer->block * buffer->size + ((uint8_t *)held->slots[0] - buffer->data);
    fat_inode_of(unlinked)->leftover_slots = slots;
}

int fat_erase_record(struct fat_held *held, struct inode *unlinked)
{
    struct volume *volume = held->directory->volume;
    fat_index_remove(held->directory, &held->record);
    fat_room_freed(held->directory, held->record.first);
    int error = 0;
    for (uint32_t left = held->record.count; left > 0 && !error;) {
        left = erase_last_sector(held, left);
        if (unlinked && left > 0 && sector_of(held, left - 1) == sector_of(held, 0)) {
            leave_to_commit(held, left, unlinked);
            break;
        }
        if (spans_sectors(held))
            error = volume_barrier(volume);
    }
    return error;
}

int fat_erase_leftover(struct inode *unlinked)
{
    struct fat_inode *file = fat_inode_of(unlinked);
    if (file->leftover_slots == 0)
        return 0;
    struct buffer *buffer;
    union fat_slot *slots;
    int error = fat_slot_at(unlinked->volume, file->leftover_offset, &buffer, &slots);
    if (error)
        return error;
    while (file->leftover_slots > 0)
        slots[--file->leftover_slots].entry.name[0] = FAT_DELETED;
    bdwrite(buffer, WRITE_NAMES);
    return 0;
}
