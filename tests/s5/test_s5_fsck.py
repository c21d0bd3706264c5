"""fsck.s5fs names each kind of damage, repairs it in one run, and keeps what can be kept."""

import random
import shutil
from pathlib import Path

import pytest
from s5_image import Image, tool

from support import volumes
from support.volumes import KIB

CONTENT = """mkdir d
    mkdir d/sub
    fill d/sub/deep 0 100 1
    fill small 0 3000 2
    fill large 0 300K 3
    ln small d/again
    symlink small link
    mknod tty c 600 5 0"""


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    image = Image.new(tmp_path_factory.mktemp("s5-fsck") / "sound.img", 700 * KIB, inodes=32)
    volumes.batch(image.path, CONTENT)
    return image.path, volumes.listing(image.path, top="d")


@pytest.fixture
def image(sound, tmp_path):
    return Image(Path(shutil.copy(sound[0], tmp_path)))


def repair(image, complaint=""):
    before = image.path.read_bytes()
    report = tool("fsck", "-n", image.path)
    assert report.returncode == 4 and complaint in report.stdout, report
    assert image.path.read_bytes() == before
    assert tool("fsck", "-y", image.path).returncode == 1
    volumes.assert_clean("s5fs", image.path)


def remove_entry(image, path):
    number = image.lookup(path)
    image.set_number(image.entry(path), 2, 0)
    return number


def add_entry(image, folder, name, number):
    size = image.inode(folder, "size")
    image.write(image.inode(folder, "addr0") * image.block_size + size,
                number.to_bytes(2, "little") + name.ljust(14, b"\0"))
    image.set_inode(folder, "size", size + 16)


def lead_free_list_in_a_circle(image):
    block = image.piece()[0]
    image.set_number(block * image.block_size + 4, 4, block)


HARMLESS = {
    "marked as in use": lambda image: image.set_super("state", 0),
    "s_tfree": lambda image: image.set_super("tfree", 1),
    "s_tinode": lambda image: image.set_super("tinode", 1),
    "s_ninode": lambda image: image.set_super("ninode", 101),
    "a count of 51": lambda image: image.set_super("nfree", 51),
    "are not in it": lambda image: image.set_super("nfree", 0),
    "is in use": lambda image: image.set_number(528, 4, image.inode("small", "addr1")),
    "is outside": lambda image: image.set_number(528, 4, 1),
    "listed twice": lead_free_list_in_a_circle,
    "link count 9 should be 2": lambda image: image.set_inode("small", "nlink", 9),
    "link count 0 should be 3": lambda image: image.set_inode("d", "nlink", 0),
    "the root is not a directory": lambda image: image.set_inode("", "mode", 0),
    "is impossible": lambda image: image.set_inode("d", "size", 2**32 - 1),
    "past the file's end": lambda image: image.set_inode("small", "addr12", 650),
    "is not a data block": lambda image: image.set_inode("small", "addr3", 2),
    'should be ".."': lambda image: image.set_number(image.entry("d/sub/.."), 2, 2),
    'should be "."': lambda image: image.write(image.entry("d/.") + 2, b"x"),
    "which is free": lambda image: add_entry(image, "d", b"ghost", 30),
    "outside the inode table": lambda image: add_entry(image, "d", b"\x1b[2J", 33),
    "cannot have that name": lambda image: add_entry(image, "d", b"a/b", image.lookup("large")),
    "an earlier entry": lambda image: add_entry(image, "d", b"again", image.lookup("large")),
    "has a name already": lambda image: add_entry(image, "d/sub", b"loop", image.lookup("d")),
}


@pytest.mark.parametrize("complaint", HARMLESS)
def test_damage_that_costs_nothing(image, sound, complaint):
    totals = volumes.statfs(image.path)
    HARMLESS[complaint](image)
    repair(image, complaint)
    volumes.batch(image.path, "verify small 0 3000 2\nverify large 0 300K 3", "-r")
    assert volumes.listing(image.path, top="d") == sound[1]
    assert volumes.statfs(image.path) == totals


def test_names_cannot_steer_the_terminal(image):
    add_entry(image, "d", b"\x1b[2J", 30)
    assert '"\\x1b[2j"' in tool("fsck", image.path).stdout.lower()


def test_a_lost_tree_goes_to_lost_and_found_whole(image, sound):
    folder, file = remove_entry(image, "d"), remove_entry(image, "large")
    repair(image, "has no name")
    assert volumes.listing(image.path, top=f"lost+found/#{folder}") == sound[1]
    names = volumes.batch(image.path, f"verify 'lost+found/#{file}' 0 300K 3\nls lost+found").stdout
    assert set(names.split()) == {f"#{folder}", f"#{file}"}


def test_a_circle_of_lost_directories(image, sound):
    add_entry(image, "d/sub", b"loop", image.lookup("d"))
    folder = remove_entry(image, "d")
    repair(image, "has no name")
    assert volumes.listing(image.path, top=f"lost+found/#{folder}") == sound[1]


def test_a_name_in_lost_and_found_is_not_used_twice(image):
    number = image.lookup("large")
    volumes.batch(image.path, f"mkdir lost+found\nwrite 'lost+found/#{number}' 0 mine")
    remove_entry(image, "large")
    repair(image)
    script = f"verify 'lost+found/#{number}.1' 0 300K 3\ncat 'lost+found/#{number}'"
    assert volumes.batch(image.path, script).stdout == "mine"


def test_a_full_volume_keeps_its_orphans_too(image):
    volumes.batch(image.path, "fails ENOSPC fill d/rest 0 1M\ntry fill d/more 0 5K")
    number = remove_entry(image, "large")
    repair(image)
    volumes.batch(image.path, f"verify '#{number}' 0 300K 3")


def test_lost_and_found_grows_past_its_direct_blocks(tmp_path):
    image = Image.new(tmp_path / "s5.img", block_size=512, inodes=5000)
    volumes.batch(image.path, "mkdir d\n" + "".join(f"touch d/{name}\n" for name in range(4500)))
    image.set_inode("d", "mode", 0o170000)
    repair(image, "is of no type")
    assert len(volumes.listing(image.path, top="lost+found")) == 4500
    assert image.inode("lost+found", "addr11") != 0


@pytest.mark.parametrize("field", ("addr0", "addr10"))
@pytest.mark.parametrize("thief", ("d/sub/deep", "later"))
def test_the_true_owner_of_a_shared_block_loses_nothing(image, thief, field):
    volumes.batch(image.path, f"truncate d/sub/deep 20K\ntouch later\ntruncate {thief} 20K")
    image.set_inode(thief, field, image.inode("large", "addr10" if field == "addr0" else "addr0"))
    repair(image, "held more than once")
    volumes.batch(image.path, "verify large 0 300K 3")


def test_a_tree_that_names_itself_everywhere(image):
    block = image.inode("large", "addr11")
    image.write(block * image.block_size, block.to_bytes(4, "little") * 256)
    image.set_inode("large", "addr12", block)
    image.set_inode("large", "size", 2**32 - 1)
    assert "more blocks than the volume" in volumes.batch(
        image.path, "fails EUCLEAN stat large", "-r").stderr
    repair(image, "held more than once")


def test_a_directory_without_its_block(image):
    deep = image.lookup("d/sub/deep")
    image.set_inode("d/sub", "addr0", 0)
    repair(image, "has no first block")
    volumes.batch(image.path, f"verify 'lost+found/#{deep}' 0 100 1\nrmdir d/sub")


@pytest.mark.parametrize("field, value, reason", [
    ("magic", 0, "no s5fs superblock"), ("magic", 0x207E18FD, "big-endian"),
    ("type", 9, "s_type 9"), ("type", 0x20, "variant"), ("fsize", 701, "room for only 700"),
    ("isize", 700, "s_isize 700")])
def test_a_hopeless_superblock_is_refused_untouched(image, field, value, reason):
    image.set_super(field, value)
    before = image.path.read_bytes()
    report = tool("fsck", "-y", image.path)
    assert report.returncode == 8 and reason in report.stderr
    mounting = volumes.batch(image.path, "touch f", check=False)
    assert mounting.returncode == 1 and (reason in mounting.stderr or value == 0)
    assert image.path.read_bytes() == before


def test_mounting_for_writing_repairs_a_dirty_volume(image):
    free = volumes.statfs(image.path)["bfree"]
    script = "open large\nrm large\nfill new 0 5K 4\nfsync new\ncrash"
    volumes.batch(image.path, script, check=False)
    assert not image.is_clean()
    assert "was unlinked, but never freed" in tool("fsck", image.path).stdout
    assert "fsck.s5fs -y" in volumes.batch(image.path, "verify new 0 5K 4", "-r").stderr
    assert not image.is_clean()

    assert "checked and repaired" in volumes.batch(image.path, "verify new 0 5K 4").stderr
    volumes.assert_clean("s5fs", image.path)
    assert volumes.statfs(image.path)["bfree"] == free + 303 - 5


def test_damage_that_the_driver_meets_is_repaired_at_the_next_mount(image):
    image.set_inode("small", "addr1", 5000)
    report = volumes.batch(image.path, "fails EUCLEAN verify small 1K 1K 2").stderr
    assert "block address 5000" in report and not image.is_clean()
    volumes.batch(image.path, "verify small 2K 900 2")
    volumes.assert_clean("s5fs", image.path)


@pytest.mark.parametrize("seeds", [range(25),
                                   pytest.param(range(25, 1500), marks=pytest.mark.long)])
def test_random_damage_is_repaired_in_one_run(sound, tmp_path, seeds):
    original = Image(sound[0])
    blocks = [2, 2, 2, original.piece()[0], *(original.inode(path, field) for path, field in (
        ("", "addr0"), ("d", "addr0"), ("large", "addr10"), ("large", "addr11")))]
    for seed in seeds:
        print("seed", seed)
        chance = random.Random(seed)
        image = Image(Path(shutil.copy(sound[0], tmp_path)))
        for _ in range(chance.choice((1, 5, 40))):
            block = chance.choice(blocks)
            value = chance.choice((0, chance.randrange(16), chance.randrange(256)))
            image.set_number(block * KIB + chance.randrange(700 if block == 2 else 128), 1, value)
        report = tool("fsck", "-y", image.path)
        assert report.returncode in (0, 1), report
        volumes.assert_clean("s5fs", image.path)
