/* ext2's table of operations. */
#include "fs/common/unix_names.h"
#include "fs/ext2/directory.h"

static const struct name_ops name_ops = {
    .take_inode = ext2_take_inode,
    .start_directory = ext2_start_directory,
    .store_target = ext2_store_target,
    .add = ext2_add_name,
    .remove = ext2_remove_name,
    .set = ext2_set_name,
    .respell = ext2_respell,
};

static int ext2_create(struct inode *directory, struct name name, struct inode *inode,
                       const char *target)
{
    return unix_create(&name_ops, directory, name, inode, target);
}

static int ext2_unlink(struct inode *directory, struct name name, struct inode *inode)
{
    (void)inode;
    return ext2_remove_name(directory, name);
}

static int ext2_rename(const struct rename *rename)
{
    return unix_rename(&name_ops, rename);
}

static const struct format ext2_format = {
    .name = "ext2",
    .alias = "ext3",
    .inode_size = sizeof(struct ext2_inode),
    .rescue_option = "sb=",

    .probe = ext2_probe,
    .mount = ext2_mount,
    .unmount = ext2_unmount,
    .statfs = ext2_statfs,
    .read_inode = ext2_read_inode,
    .forget_inode = ext2_forget_full_blocks,

    .lookup = ext2_lookup,
    .readdir = ext2_readdir,
    .bmap = ext2_bmap,
    .readlink = ext2_readlink,
    .ioctl = ext2_ioctl,

    .create = ext2_create,
    .link = ext2_add_name,
    .unlink = ext2_unlink,
    .rename = ext2_rename,
    .truncate = ext2_truncate,
    .write_inode = ext2_write_inode,
    .free_inode = ext2_free_inode,
    .write_super = ext2_write_super,
    .mark_in_use = ext2_mark_in_use,
    .fit_times = ext2_fit_times,

    .explain_volume = ext2_explain_volume,
    .explain_entry = ext2_explain_entry,
    .explain_inode = ext2_explain_inode,
};

REGISTER_FORMAT(ext2_format);
