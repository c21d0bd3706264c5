/* rename. The entry is the inode, so it has to move, and between two sectors that takes two writes.
 * Which goes first decides what a power cut leaves.
 *
 * As a rule the new entry goes first. For a moment two entries share a chain; fsck.fat leaves it to
 * one of them, and so the file is whole under its old name or its new. But if the new name is that
 * of a file being replaced, it must not be the one to lose. Then the old entry is erased first:
 * the name keeps its old content, and fsck.fat saves the new as FSCK0000.REC. */
#include "fs/fat/directory.h"

/* All that can fail is fetched before anything changes. */
struct move {
    struct fat_held from, to;
    struct buffer *dots_buffer; /* of a directory that changes its parent */
    union fat_slot *dots;
    struct fat_place *place;
};

static int hold_dots(struct inode *directory, struct move *move)
{
    const uint32_t cluster = fat_inode_of(directory)->first_cluster;
    int error =
        fat_slot_at(directory->volume, fat_cluster_offset(fat_of(directory->volume), cluster),
                    &move->dots_buffer, &move->dots);
    if (!error && memcmp(move->dots[1].entry.name, FAT_DOT_DOT, FAT_SHORT_SIZE) != 0)
        return damaged(directory->volume, "the directory at cluster %u has no \"..\"", cluster);
    return error;
}

static int prepare(const struct rename *rename, struct move *move)
{
    move->place = fs_alloc(sizeof *move->place);
    if (!move->place)
        return -ENOMEM;
    int error = fat_hold_existing(rename->old_directory, rename->old_name, &move->from);
    if (!error && S_ISDIR(rename->moved->mode) && rename->old_directory != rename->new_directory)
        error = hold_dots(rename->moved, move);
    if (error)
        return error;
    if (rename->replaced)
        return fat_hold_existing(rename->new_directory, rename->new_name, &move->to);
    return fat_hold_new(rename->new_directory, rename->new_name, move->from.record.offset,
                        &move->to);
}

/* A name that is replaced keeps its slots, and with them its spelling. */
static int write_new_entry(const struct rename *rename, struct move *move)
{
    const struct fat_held *from = &move->from;
    struct fat_entry *entry = &move->to.record.entry, moved = from->record.entry;
    memcpy(moved.name, entry->name, sizeof moved.name);
    moved.lower_case = entry->lower_case;
    fat_encode_inode(rename->moved, &moved);
    *entry = moved;
    if (!rename->replaced)
        return fat_write_record(&move->to);
    fat_write_entry(&move->to);
    return 0;
}

static int erase_old_entry(const struct rename *rename, struct move *move)
{
    if (move->dots) {
        fat_set_entry_cluster(fat_of(rename->moved->volume), &move->dots[1].entry,
                              fat_dot_dot_cluster(rename->new_directory));
        bdirty(move->dots_buffer, WRITE_NAMES);
    }
    return fat_erase_record(&move->from, NULL);
}

/* No order is needed within a sector, nor for a new file whose entry has no cluster to share. */
static bool needs_order(const struct rename *rename, const struct move *move)
{
    const struct fat_volume *fat = fat_of(rename->moved->volume);
    if (rename->moved->unborn && fat_entry_cluster(fat, &move->from.record.entry) == 0)
        return false;
    return !fat_in_one_sector(&move->from, &move->to);
}

/* The second barrier only keeps the time short in which the disk is between the two. */
static int move_entry(const struct rename *rename, struct move *move)
{
    struct volume *volume = rename->moved->volume;
    const bool ordered = needs_order(rename, move);
    const bool erase_first = rename->replaced && S_ISREG(rename->replaced->mode);
    int error = erase_first ? erase_old_entry(rename, move) : write_new_entry(rename, move);
    if (!error && ordered)
        error = volume_barrier(volume);
    if (!error)
        error = erase_first ? write_new_entry(rename, move) : erase_old_entry(rename, move);
    return !error && ordered ? volume_barrier(volume) : error;
}

static void note_new_place(const struct rename *rename, struct move *move)
{
    struct fat_inode *file = fat_inode_of(rename->moved);
    if (rename->replaced)
        fat_detach(rename->replaced);
    file->entry_offset = move->to.record.offset;
    file->parent = rename->new_directory->number;
    *move->place = (struct fat_place){
        .number = rename->moved->number, .offset = file->entry_offset, .parent = file->parent};
    fat_place_enter(&fat_of(rename->moved->volume)->places, move->place);
    move->place = NULL;
}

int fat_rename(const struct rename *rename)
{
    struct move *move = fs_alloc_zeroed(sizeof *move);
    if (!move)
        return -ENOMEM;
    int error = prepare(rename, move);
    if (!error)
        error = move_entry(rename, move);
    if (!error)
        note_new_place(rename, move);
    fat_release(&move->from);
    fat_release(&move->to);
    brelse(move->dots_buffer);
    fs_free(move->place);
    fs_free(move);
    return error;
}
