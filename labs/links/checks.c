#include "labs/frame/volume.h"

enum { SIZE = 20 * 1024, BLOCKS = 21 };

static struct block_device *mount_file(void)
{
    struct block_device *device = mount_new_s5fs(512, 1024).device;
    make_file("/a", 1, SIZE);
    return device;
}

static int hard_link(const char *from, const char *to)
{
    return vfs_link(CWD, from, CWD, to, 0);
}

CHECK(second_name, 20, "link gives one inode a second name")
{
    struct block_device *device = mount_file();
    struct stat status;
    EXPECT(vfs_stat(CWD, "/b", &status, 0), -ENOENT);
    vfs_sync();
    host.fixed_time += 60;
    EXPECT(hard_link("/a", "/b"), 0);
    hint("the name cache remembers missing names until directory_changed()");
    EXPECT(status_of("/b").st_ino, status_of("/a").st_ino);
    hint("a link changes the inode's count and ctime; itouch() also has it written to the disk");
    EXPECT(status_of("/a").st_nlink, 2);
    EXPECT(status_of("/a").st_ctime, host.fixed_time);
    EXPECT(status_of("/a").st_mtime, host.fixed_time - 60);
    expect_clean(device);
}

CHECK(refusals, 20, "link refuses what would harm the tree")
{
    struct block_device *device = mount_file();
    MUST(vfs_mkdir(CWD, "/mnt", 0755));
    hint("a second name for a directory could make a cycle");
    EXPECT(hard_link("/mnt", "/b"), -EPERM);
    hint("an entry holds only an inode number, which means nothing on another volume");
    MUST(vfs_mknod(CWD, "/disk", S_IFBLK | 0600, new_s5fs(256, 1024).device->number));
    MUST(vfs_mount("/disk", "/mnt", "s5fs", 0, NULL));
    EXPECT(hard_link("/a", "/mnt/b"), -EXDEV);
    hint("the task above check_link() lists the errors");
    become(1000, 1000);
    EXPECT(hard_link("/a", "/b"), -EACCES);
    become(0, 0);
    device->volume->link_max = 2;
    EXPECT(hard_link("/a", "/b"), 0);
    EXPECT(hard_link("/a", "/c"), -EMLINK);
    int fd = open_or_fail("/gone", O_WRONLY | O_CREAT);
    MUST(vfs_unlink(CWD, "/gone", 0));
    EXPECT(vfs_link(fd, "", CWD, "/back", AT_EMPTY_PATH), -ENOENT);
}

CHECK(last_name, 20, "a file lives until its last name goes")
{
    struct block_device *device = mount_file();
    const unsigned names = random_in(2, 9);
    for (unsigned i = 0; i < names; i++)
        MUST(hard_link("/a", text_of("/b%u", i)));
    uint64_t before = free_space().f_bfree;
    MUST(vfs_unlink(CWD, "/a", 0));
    hint("unlink removes a name; only a file with no links and no references is deleted");
    for (unsigned i = 0; i < names; i++) {
        vfs_sync();
        EXPECT_THAT(status_of(text_of("/b%u", i)).st_nlink, names - i, "the link count");
        expect_file(text_of("/b%u", i), 1, SIZE);
        MUST(vfs_unlink(CWD, text_of("/b%u", i), 0));
    }
    EXPECT_THAT(free_space().f_bfree - before, BLOCKS, "the number of blocks freed");
    expect_clean(device);
}

CHECK(still_open, 25, "an unlinked file lives until its last close, or its process's end")
{
    struct block_device *device = mount_file();
    int first = open_or_fail("/a", O_RDWR), second = open_or_fail("/a", O_RDONLY);
    uint64_t before = free_space().f_bfree;
    MUST(vfs_unlink(CWD, "/a", 0));
    hint("nlink counts names and count counts references; the blocks go when both are 0");
    write_content(first, 2, 0, SIZE);
    MUST(vfs_close(first));
    EXPECT_THAT(free_space().f_bfree - before, 0, "the number of blocks freed while it is open");
    expect_content(second, 2, 0, SIZE);
    fs_process_exit();
    vfs_sync();
    EXPECT_THAT(device->volume->space.free_units - before, BLOCKS,
                "the number of blocks freed when the process has ended");
    expect_clean(device);
}

CHECK(directories, 15, "rmdir counts \".\" and \"..\", and a removed directory keeps its parent")
{
    struct block_device *device = mount_file();
    struct stat status;
    MUST(vfs_mkdir(CWD, "/top", 0755));
    MUST(vfs_mkdir(CWD, "/top/sub", 0755));
    MUST(vfs_chdir("/top/sub"));
    MUST(vfs_unlink(CWD, "/top/sub", AT_REMOVEDIR));
    hint("a directory's \".\" is a link to itself, and its \"..\" is one to its parent");
    EXPECT(status_of("/top").st_nlink, 2);
    EXPECT(status_of(".").st_nlink, 0);
    hint("inode->removed_from holds a reference, which put_last_reference() passes on");
    EXPECT(vfs_stat(CWD, "..", &status, 0), 0);
    MUST(vfs_chdir("/"));
    expect_clean(device);
}
