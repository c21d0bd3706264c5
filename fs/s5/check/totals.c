/* Pass 5: all that can be worked out from the rest. */
#include "fs/lib/bitmap.h"
#include "fs/s5/check/passes.h"

static int check_link_count(struct check *check, uint32_t number)
{
    struct s5_disk_inode inode;
    uint32_t links = check->inodes[number].links;
    int error = load_inode(check, number, &inode);
    if (error || inode.di_nlink == links)
        return error;
    fault(check, "inode %u: link count %u should be %u", number, inode.di_nlink, links);
    inode.di_nlink = links;
    return store_inode(check, number, &inode);
}

static int check_inode_totals(struct check *check)
{
    struct s5_superblock *super = &check->fs->super;
    uint32_t free_inodes = 0;
    for (uint32_t number = S5_ROOT_INODE; number <= check->fs->inode_count; number++) {
        int error = check->inodes[number].reached ? check_link_count(check, number) : 0;
        if (error)
            return error;
        free_inodes += check->inodes[number].mode == 0;
    }
    if (super->s_tinode != free_inodes &&
        fault(check, "superblock: s_tinode %u should be %u", super->s_tinode, free_inodes))
        super->s_tinode = free_inodes;
    if (super->s_ninode > S5_INODE_SLOTS)
        fault(check, "superblock: s_ninode is %u, where %u fit", super->s_ninode, S5_INODE_SLOTS);
    return 0;
}

/* `seen` now marks the blocks that are accounted for: claimed, or met in the list. */
static int account_for(void *context, uint32_t block, bool holds_list)
{
    (void)holds_list;
    struct check *check = context;
    if (bitmap_test(check->seen, block))
        return s5_problem(check->fs, "free list: block %u is %s", block,
                          bitmap_test(check->claimed, block) ? "in use" : "listed twice");
    bitmap_set(check->seen, block, block + 1);
    return 0;
}

static int verify_free_list(struct check *check)
{
    const struct s5_superblock *super = &check->fs->super;
    memcpy(check->seen, check->claimed, divide_up(super->s_fsize, BITS_PER_BYTE));
    int error = s5_walk_free_list(check->fs, account_for, check);
    uint64_t missing = bitmap_count(check->seen, super->s_isize, super->s_fsize, false);
    if (!error && missing > 0)
        return s5_problem(check->fs, "free list: %lu unused blocks are not in it", missing);
    return error;
}

static bool is_unclaimed(const void *claimed, uint32_t block)
{
    return !bitmap_test(claimed, block);
}

/* The list may take over blocks that the repair set free, once no inode on the disk has them. */
static int rebuild_free_list(struct check *check)
{
    int error = write_back(check->fs->device, WRITE_DATA);
    return error ? error : s5_build_free_list(check->fs, is_unclaimed, check->claimed);
}

static int check_block_totals(struct check *check)
{
    struct s5_superblock *super = &check->fs->super;
    uint32_t free_blocks = bitmap_count(check->claimed, super->s_isize, super->s_fsize, false);
    if (super->s_tfree != free_blocks &&
        fault(check, "superblock: s_tfree %u should be %u", super->s_tfree, free_blocks))
        super->s_tfree = free_blocks;
    int error = verify_free_list(check);
    if (error == -EUCLEAN)
        return fault(check, "%s", check->fs->problem) ? rebuild_free_list(check) : 0;
    return error;
}

int check_totals(struct check *check)
{
    int error = check_inode_totals(check);
    return error ? error : check_block_totals(check);
}
