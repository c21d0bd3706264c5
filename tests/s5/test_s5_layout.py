"""What the driver writes, byte for byte, and the limits of the format."""

import struct

import pytest
from s5_image import BLOCK_SIZES, Image

from support import volumes, workload
from support.volumes import KIB, MIB


@pytest.fixture
def image(tmp_path):
    return Image.new(tmp_path / "s5.img")


@pytest.mark.parametrize("block_size", BLOCK_SIZES)
def test_a_new_volume(tmp_path, block_size):
    image = Image.new(tmp_path / "s5.img", MIB, block_size, inodes=128)
    first_data, blocks = 2 + 128 * 64 // block_size, MIB // block_size
    assert image.block_size == block_size and image.is_clean()
    assert [image.super(field) for field in ("magic", "isize", "fsize", "tinode", "ninode")] == [
        0xFD187E20, first_data, blocks, 126, 0]
    assert image.free_blocks() == list(range(first_data + 1, blocks))
    assert image.super("tfree") == blocks - first_data - 1
    assert [image.inode("", field) for field in ("mode", "nlink", "size")] == [0o40755, 2, 32]
    assert image.block(first_data)[:32] == struct.pack("<H14sH14s", 2, b".", 2, b"..")


def test_inodes_and_entries(image):
    volumes.batch(image.path, """write fourteen_bytes 0 hello
        chown 1000 65535 fourteen_bytes
        chmod 4640 fourteen_bytes
        utime fourteen_bytes 1000000000 4000000000
        ln fourteen_bytes second
        symlink /home/ivan/p.c link
        mknod disk b 660 3 65
        mknod fifo p 600""")
    assert image.read(image.entry("fourteen_bytes"), 16) == b"\3\0fourteen_bytes"
    fields = ("mode", "nlink", "uid", "gid", "size", "atime", "mtime")
    assert [image.inode("second", field) for field in fields] == [
        0o104640, 2, 1000, 65535, 5, 1000000000, 4000000000]
    assert image.block(image.inode("link", "addr0")).rstrip(b"\0") == b"/home/ivan/p.c"
    assert (image.inode("disk", "mode"), image.inode("disk", "addr0")) == (0o60660, 3 * 256 + 65)
    assert (image.inode("fifo", "mode"), image.inode("fifo", "addr0")) == (0o10600, 0)
    before = image.free_blocks()
    volumes.batch(image.path, "rm disk")
    assert image.free_blocks() == before, "a device's number is not a block"


def test_what_does_not_fit_is_refused(image):
    volumes.batch(image.path, f"""fails ENAMETOOLONG touch fifteen_letters
        fails ENAMETOOLONG touch кирилица
        fails ENAMETOOLONG symlink {'x' * 1024} link
        symlink {'x' * 1023} link
        fails EINVAL mknod tty c 600 4 256
        write last {2**32 - 2} x
        fails EFBIG write last {2**32 - 1} x
        utime last 5000000000 5000000000""")
    assert image.inode("last", "size") == image.inode("last", "mtime") == 2**32 - 1
    volumes.assert_clean("s5fs", image.path)


@pytest.mark.parametrize("block_size", (512, 1024))
def test_each_level_of_indirection(tmp_path, block_size):
    image = Image.new(tmp_path / "s5.img", MIB, block_size)
    free, per_block = image.super("tfree"), block_size // 4
    firsts = [0, 10, 10 + per_block, 10 + per_block + per_block**2]
    volumes.batch(image.path, "\n".join(f"write f {first * block_size} level{level}"
                                        for level, first in enumerate(firsts)))
    for level, index in enumerate((0, 10, 11, 12)):
        block = image.inode("f", f"addr{index}")
        for _ in range(level):
            block = image.number(block * block_size, 4)
        assert image.block(block).rstrip(b"\0") == f"level{level}".encode()
    for level, blocks in ((3, 10), (2, 6), (1, 3), (0, 1)):
        assert volumes.stat(image.path, "f")["blocks"] == blocks * block_size // 512
        assert image.super("tfree") == free - blocks
        volumes.batch(image.path, f"truncate f {firsts[level] * block_size}")
        volumes.assert_clean("s5fs", image.path)
    assert image.super("tfree") == free


def test_a_cut_inside_a_hole_frees_the_emptied_indirect_blocks(image):
    volumes.batch(image.path, "write f 100M x\ntruncate f 99M")
    assert volumes.stat(image.path, "f")["blocks"] == image.inode("f", "addr12") == 0


def test_the_free_list_is_a_stack_in_pieces_of_fifty(image):
    top = image.piece()
    volumes.batch(image.path, "\n".join(f"write {name} 0 x" for name in range(len(top))))
    assert [image.inode(str(name), "addr0") for name in range(len(top))] == top[::-1]
    full = image.piece()
    assert len(full) == 50, "taking slot 0 loads the next piece"

    first, second = image.inode("3", "addr0"), image.inode("1", "addr0")
    volumes.batch(image.path, "rm 3\nsync\nrm 1")
    assert image.piece() == [first, second]
    assert image.piece(first * image.block_size) == full


def test_a_deleted_file_leaves_its_blocks_in_ascending_order(image):
    before = image.free_blocks()
    volumes.batch(image.path, "fill f 0 600K\nsync\nrm f")
    assert image.free_blocks() == before


def test_the_name_that_was_removed_makes_room_for_the_next(image):
    volumes.batch(image.path, "touch a\ntouch b\ntouch c")
    place, number = image.entry("b"), image.lookup("b")
    volumes.batch(image.path, "rm b\nsync\ntouch d\nmv d e")
    assert (image.entry("e"), image.lookup("e")) == (place, number)


@pytest.mark.parametrize("start", (214, 216), ids=("SVR4.2", "Linux"))
def test_a_foreign_list_of_free_inodes_is_never_believed(image, start):
    volumes.batch(image.path, "write precious 0 keep")
    image.set_super("ninode", 100)
    image.write(512 + start, struct.pack("<100H", *[image.lookup("precious"), 2] * 50))
    image.write(512 + 438, b"volumepack01")
    volumes.assert_clean("s5fs", image.path)
    assert volumes.batch(image.path, "write a 0 x\nmkdir b\ncat precious").stdout == "keep"
    assert (image.super("ninode"), image.read(512 + 438, 12)) == (0, b"volumepack01")
    volumes.assert_clean("s5fs", image.path)


def test_the_superblock_is_never_dated_before_1980(image, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1000")
    volumes.batch(image.path, "touch f")
    assert image.super("time") == 315532800 and image.is_clean()


def test_reading_changes_nothing(image):
    volumes.batch(image.path, "fill f 0 20K")
    before = image.path.read_bytes()
    volumes.batch(image.path, "verify f 0 20K\nfails EROFS touch g", "-r")
    assert image.path.read_bytes() == before


def test_a_directory_of_ten_thousand_names(tmp_path):
    image = Image.new(tmp_path / "s5.img", 2 * MIB, 512, inodes=10100)
    script = [f"touch name{number}" for number in range(10000)]
    script += [f"rm name{number}" for number in range(0, 10000, 3)]
    script += [f"touch new{number}" for number in range(0, 10000, 3)]
    names = volumes.batch(image.path, "\n".join([*script, "remount", "ls /"])).stdout.split()
    assert set(names) == {f"{'name' if number % 3 else 'new'}{number}" for number in range(10000)}
    assert image.inode("", "size") == 16 * 10002
    volumes.assert_clean("s5fs", image.path)


@pytest.mark.parametrize("block_size", BLOCK_SIZES)
def test_filling_to_the_last_block_and_inode(tmp_path, block_size):
    workload.fill_and_empty("s5fs", Image.new(tmp_path / "s5.img", 700 * KIB, block_size).path)


@pytest.mark.parametrize("block_size", BLOCK_SIZES)
@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.long)
                                       for seed in range(2, 12))])
def test_a_random_workload(tmp_path, block_size, seed):
    image = Image.new(tmp_path / "s5.img", 8 * MIB, block_size, inodes=512)
    workload.exercise("s5fs", image.path, seed * block_size)
