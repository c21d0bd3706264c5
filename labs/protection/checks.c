#include "labs/frame/volume.h"

enum { IVAN = 1000, MARY = 1001, PETER = 1002, USERS = 100, GUESTS = 200 };

static void give(const char *path, uid_t uid, gid_t gid, mode_t mode)
{
    become(0, 0);
    MUST(vfs_chown(CWD, path, uid, gid, 0));
    MUST(vfs_chmod(CWD, path, mode));
}

static void mount_with_directory(mode_t mode)
{
    mount_new_s5fs(512, 1024);
    MUST(vfs_mkdir(CWD, "/dir", 0777));
    make_file("/dir/file", 1, 10);
    give("/dir", PETER, USERS, mode);
}

static void expect_mode(const char *path, mode_t wanted)
{
    mode_t mode = status_of(path).st_mode & PERMISSION_BITS;
    if (mode != wanted)
        FAIL(text_of("\"%s\" has the mode %04o", path, wanted), "it has %04o", mode);
}

static void expect_access(const char *who, const char *path, int wanted, bool allowed)
{
    EXPECT_THAT(vfs_access(CWD, path, wanted, AT_EACCESS), allowed ? 0 : -EACCES,
                "the answer to %s, who wants %c%c%c of \"%s\" with the mode %04o,", who,
                wanted & R_OK ? 'r' : '-', wanted & W_OK ? 'w' : '-', wanted & X_OK ? 'x' : '-',
                path, status_of(path).st_mode & PERMISSION_BITS);
}

CHECK(four_steps, 30, "owner, else group, else others, for every mode and wish")
{
    static const struct {
        const char *name;
        uid_t uid;
        gid_t gid, extra_group;
        int shift;
    } people[] = {{"the owner", IVAN, USERS, GUESTS, 6},
                  {"a member of the group", MARY, USERS, GUESTS, 3},
                  {"a member by a supplementary group", MARY, GUESTS, USERS, 3},
                  {"a stranger", MARY, GUESTS, GUESTS, 0}};
    mount_with_directory(0777);
    hint("the first step that applies decides alone, and it must allow all that is wanted");
    for (mode_t mode = 0; mode <= 0777; mode++) {
        give("/dir/file", IVAN, USERS, mode);
        for (size_t i = 0; i < ARRAY_SIZE(people); i++) {
            become(people[i].uid, people[i].gid);
            fs_caller()->credentials.group_count = 1;
            fs_caller()->credentials.groups[0] = people[i].extra_group;
            for (int wanted = 1; wanted <= 7; wanted++)
                expect_access(people[i].name, "/dir/file", wanted,
                              (mode >> people[i].shift & wanted) == (mode_t)wanted);
        }
    }
}

CHECK(root, 10, "root may do anything but run what nobody may run")
{
    mount_with_directory(0);
    for (mode_t mode = 0; mode <= 0777; mode++) {
        give("/dir/file", IVAN, USERS, mode);
        expect_access("root", "/dir/file", R_OK | W_OK, true);
        expect_access("root", "/dir/file", X_OK, mode & 0111);
    }
}

CHECK(umask, 20, "a new file has the caller's effective ids, and its mode less the umask")
{
    mount_with_directory(0777);
    become(IVAN, GUESTS);
    fs_caller()->credentials.uid = fs_caller()->credentials.gid = MARY;
    for (int i = 0; i < 20; i++) {
        mode_t mask = i ? random_in(0, 0777) : 033, mode = i ? random_in(0, 0777) : 0666;
        vfs_umask(mask);
        hint(text_of("%04o was asked for under the umask %04o, which clears bits", mode, mask));
        MUST(vfs_mknod(CWD, text_of("/dir/%d", i), mode, 0));
        expect_mode(text_of("/dir/%d", i), mode & ~mask);
    }
    hint("a set-uid program's files belong to its effective ids");
    EXPECT(status_of("/dir/0").st_uid, IVAN);
    EXPECT(status_of("/dir/0").st_gid, GUESTS);
    hint("the umask leaves a symbolic link alone");
    vfs_umask(077);
    MUST(vfs_symlink("file", CWD, "/dir/link"));
    expect_mode("/dir/link", 0777);
}

CHECK(sticky, 20, "in a sticky directory only an owner removes a name")
{
    mount_with_directory(01777);
    give("/dir/file", IVAN, USERS, 0666);
    become(MARY, USERS);
    hint("being allowed to write to the file, or to the directory, is not enough");
    EXPECT(vfs_unlink(CWD, "/dir/file", 0), -EPERM);
    EXPECT(vfs_rename(CWD, "/dir/file", CWD, "/dir/mine", 0), -EPERM);
    const uid_t allowed[] = {IVAN, PETER, 0, MARY};
    const char *const who[] = {"the file's owner", "the directory's owner", "root",
                               "anybody, once the directory is not sticky,"};
    hint("the owner of either may, and so may root");
    for (size_t i = 0; i < ARRAY_SIZE(allowed); i++) {
        become(0, 0);
        make_file("/dir/file", 1, 10);
        give("/dir/file", IVAN, USERS, 0);
        give("/dir", PETER, USERS, allowed[i] == MARY ? 0777 : 01777);
        become(allowed[i], GUESTS);
        EXPECT_THAT(vfs_unlink(CWD, "/dir/file", 0), 0, "the result of unlink by %s", who[i]);
    }
}

CHECK(shared, 10, "a set-gid directory hands its group on")
{
    mount_with_directory(02777);
    become(IVAN, GUESTS);
    MUST(vfs_mkdir(CWD, "/dir/sub", 0755));
    EXPECT(status_of("/dir/sub").st_gid, USERS);
    expect_mode("/dir/sub", 02755);
    hint("a stranger must not get a program that runs with the directory's group");
    MUST(vfs_mknod(CWD, "/dir/program", 02755, 0));
    EXPECT(status_of("/dir/program").st_gid, USERS);
    expect_mode("/dir/program", 0755);
}

CHECK(set_ids, 10, "writing to a set-id program disarms it")
{
    static const struct {
        gid_t writer;
        mode_t before, after;
    } cases[] = {{USERS, 06777, 0777}, {USERS, 06666, 02666}, {GUESTS, 06666, 0666}};
    mount_with_directory(0777);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        give("/dir/file", IVAN, USERS, cases[i].before);
        become(MARY, cases[i].writer);
        hint(text_of("its mode was %04o, and the writer is %sin its group", cases[i].before,
                     cases[i].writer == USERS ? "" : "not "));
        write_content(open_or_fail("/dir/file", O_WRONLY), 1, 0, 1);
        expect_mode("/dir/file", cases[i].after);
    }
}
