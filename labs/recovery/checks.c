/* mtools and e2fsprogs make the volumes, and delete the files. */
#include <stdio.h>

#include "labs/frame/volume.h"
#include "labs/recovery/recover.h"

enum { LARGEST_VOLUME = 4 << 20, FILES = 40 };

static _Alignas(8) uint8_t image[LARGEST_VOLUME], content[LARGEST_VOLUME];
static int64_t (*recover)(const uint8_t *volume, const char *name, uint8_t *content);

static void load_image(void)
{
    FILE *file = fopen("image", "rb");
    if (!file || fread(image, 1, sizeof image, file) == 0)
        FAIL("the image can be read", "%s", strerror(errno));
    fclose(file);
}

static void expect_recovered(const char *name, unsigned tag, size_t size)
{
    EXPECT_THAT(recover(image, name, content), size, "the size found for \"%s\"", name);
    for (size_t i = 0; i < size; i++)
        if (content[i] != content_byte(tag, i))
            FAIL(text_of("\"%s\" comes back whole", name), "it is wrong from byte %zu on", i);
}

static void new_fat(int bits)
{
    recover = recover_from_fat;
    run_tool("rm -f image; mkfs.fat -C -F %d -s 1 image %d", bits, bits == 12 ? 720 : 4096);
}

static size_t put_on_fat(const char *name, unsigned tag, size_t size)
{
    make_host_file("file", tag, size);
    run_tool("mcopy -i image file '::%s'", name);
    return size;
}

/* Fills a gap, and goes on behind the file that follows it. */
static size_t put_in_pieces(const char *name)
{
    put_on_fat("GAP", 1, random_in(600, 3000));
    put_on_fat("WALL", 2, random_in(600, 3000));
    run_tool("mdel -i image ::GAP");
    return put_on_fat(name, 3, random_in(5000, 9000));
}

static const char *const names[] = {"My Long document file name.doc", "Thirteen.char",
                                    "Писмо до Мария.txt", "My Long document file name.doc.old"};

static void try_names(bool deleted)
{
    new_fat(12);
    for (unsigned i = 0; i < ARRAY_SIZE(names); i++)
        put_on_fat(names[i], i, 100 + i);
    if (deleted)
        run_tool("mdel -i image '::*'");
    load_image();
    hint("part 1 lies next to the 8.3 entry, and a name that fills its last part has no 0");
    for (unsigned i = 0; i < ARRAY_SIZE(names); i++)
        expect_recovered(names[i], i, 100 + i);
    EXPECT(recover(image, "My Long document", content), -ENOENT);
}

CHECK(long_names, 15, "long names on FAT")
{
    try_names(false);
}

CHECK(chains, 20, "a file in pieces, on FAT16 and FAT12")
{
    for (int bits = 16; bits >= 12; bits -= 4) {
        new_fat(bits);
        size_t size = put_in_pieces("In two pieces.txt");
        load_image();
        hint(bits == 16 ? "on FAT16 an entry is two bytes, the low one first"
                        : "on FAT12 two entries share three bytes; an odd one has the high bits");
        expect_recovered("In two pieces.txt", 3, size);
    }
}

CHECK(deleted_names, 10, "deleted long names, which have lost their order bytes")
{
    try_names(true);
}

CHECK(deleted_chain, 15, "a deleted file that lay around another")
{
    new_fat(16);
    size_t size = put_in_pieces("Only copy of my thesis.odt");
    run_tool("mdel -i image '::Only copy of my thesis.odt'");
    load_image();
    hint("a cluster that another file still has cannot have been this one's");
    expect_recovered("Only copy of my thesis.odt", 3, size);
}

static const char *ext2_name(unsigned number)
{
    return text_of("letter%u", number);
}

/* With 8 inodes to a group, the files lie in six groups. Their names fit one block. */
static void try_ext2(int block_size, int inode_size, bool deleting)
{
    size_t sizes[FILES];
    FILE *script = fopen("script", "w");
    if (!script)
        FAIL("a script can be written", "%s", strerror(errno));
    for (unsigned i = FILES; i-- > 0;) {
        make_host_file(ext2_name(i), i, sizes[i] = random_in(1, 30000));
        fprintf(script, "write %s %s\n", ext2_name(i), ext2_name(i));
    }
    for (unsigned i = 0; deleting && i < FILES; i++)
        if (i % 4 != 3)
            fprintf(script, "rm %s\n", ext2_name(i));
    fclose(script);
    run_tool("rm -f image; mke2fs -q -t ext2 -O none,filetype -b %d -I %d -g %d -N 64 image 4M &&"
             " debugfs -w -f script image",
             block_size, inode_size, (512 << 10) / block_size);
    load_image();
    recover = recover_from_ext2;
    for (unsigned i = 0; i < FILES; i++)
        expect_recovered(ext2_name(i), i, sizes[i]);
    EXPECT(recover(image, "letter", content), -ENOENT);
}

CHECK(groups, 20, "ext2 inodes in every group, with two block and inode sizes")
{
    hint("inode N is number (N - 1) % s_inodes_per_group in its group's table");
    try_ext2(1024, 128, false);
    hint("with larger blocks s_first_data_block is 0, and inodes are s_inode_size bytes apart");
    try_ext2(2048, 256, false);
}

CHECK(deleted_records, 20, "deleted ext2 names, hidden in the records before them")
{
    hint("following rec_len steps over removed records; look behind each name too");
    try_ext2(1024, 128, true);
}
