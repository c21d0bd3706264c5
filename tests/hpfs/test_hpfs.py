"""Volumes that mkfs.hpfs made and Linux filled."""

import os
import re

import pytest

from support import build, foreign, spindle, volumes
from support.foreign import complaint, content, le, names, patched, peek
from support.volumes import GIB, MIB

SECTOR = 512
SUPER, SPARE = 16 * SECTOR, 17 * SECTOR
FNODE_TREE, ANODE_TREE, HAS_BRANCHES = 56, 12, 0x80


def fnode(image, path):
    return volumes.stat(image, path)["ino"] * SECTOR


def first_anode(image, path):
    return peek(image, fnode(image, path) + FNODE_TREE + 12) * SECTOR


def root_dnode(image, path):
    return peek(image, fnode(image, path) + FNODE_TREE + 16) * SECTOR


def test_linux_finds_no_fault_in_a_new_volume(hpfs):
    assert "Linux had no complaint" in hpfs.linux


def test_names_sizes_and_digests(hpfs):
    assert volumes.listing(hpfs.image, top="/tree") == hpfs.source


def test_owners_modes_times_and_devices_are_linuxs(hpfs):
    _, facts = foreign.surveyed(hpfs.linux, "hpfs")
    assert foreign.facts_on_host(hpfs.image, facts) == facts
    assert any(line.startswith("./special/owned|81a0|1000|100|") for line in facts)


@pytest.mark.parametrize("pieces, anode_levels", [(3, 0), (60, 1), (1100, 2)])
def test_allocation_trees_of_each_depth(hpfs, pieces, anode_levels):
    path = f"/extents/a{pieces}"
    tree, levels = fnode(hpfs.image, path) + FNODE_TREE, 0
    while peek(hpfs.image, tree, 1) & HAS_BRANCHES:
        tree, levels = peek(hpfs.image, tree + 12) * SECTOR + ANODE_TREE, levels + 1
    assert levels == anode_levels
    expected = "".join(f"a{number + 1}".rjust(511) + "\n" for number in range(pieces))
    assert content(hpfs.image, path) == expected.encode()


def test_link_target_outside_the_fnode(hpfs):
    assert volumes.batch(hpfs.image, "readlink /special/long-link").stdout == f"{7:0700}\n"


def test_every_name_of_a_large_directory(hpfs):
    lines = volumes.spindle_image("ls", hpfs.crowd, "/crowd", "-l").stdout.splitlines()
    assert [line.split()[-1] for line in lines] == [f"name-{n}" for n in range(10000, 20000)]


@pytest.mark.parametrize("check", ["explain", "seek", "forget"])
def test_deep_trees_pass_inspection(hpfs, check):
    volumes.run(build.program("checked", "inspect"), check, hpfs.image, "ro")


def test_lookup_ignores_case(hpfs):
    assert volumes.stat(hpfs.image, "/TREE/ReadMe") == volumes.stat(hpfs.image, "/tree/readme")
    volumes.batch(hpfs.crowd, "".join(f"fails ENOENT stat /crowd/{name}\n"
                                      for name in ("a", "name-1", "name-150000", "z", "\1\1")))


def test_names_in_the_volumes_code_page(hpfs):
    assert names(hpfs.cyrillic) == ["zebra", "Бележка", "Ябълка", "писмо", "ёж"]
    for name in ("Ябълка", "писмо", "ёж"):
        assert content(hpfs.cyrillic, f"/{name.swapcase()}").decode("cp866") == name + "\n"
    misread = "писмо".encode("cp866").decode("cp437")
    assert misread in names(hpfs.cyrillic, "/", "-o", "codepage=437")
    assert "code page 1 is unknown" in complaint(hpfs.cyrillic, "", "codepage=1")


def test_free_space_is_linuxs(hpfs):
    status = volumes.statfs(hpfs.image)
    assert f"space {status['blocks']} {status['bfree']}\n" in hpfs.linux


def test_writes_are_refused(hpfs):
    foreign.assert_read_only(hpfs.image, "/tree/readme")


def hot_fixed(image, copy, offsets):
    """Moves these sectors to spares as OS/2 would, and spoils the originals."""
    table, slots = peek(image, SPARE + 12) * SECTOR, peek(image, SPARE + 20)
    changes, old = {SPARE + 16: le(len(offsets))}, image.read_bytes()
    for index, offset in enumerate(offsets):
        changes[table + 4 * index] = le(offset // SECTOR)
        changes[peek(image, table + 4 * (slots + index)) * SECTOR] = old[offset:offset + SECTOR]
        changes[offset] = b"\xbd" * SECTOR
    return patched(image, copy, changes)


def test_hot_fixed_sectors(hpfs, tmp_path):
    image = hpfs.image
    extent = int(volumes.batch(image, "runs /tree/sizes/70000").stdout.split()[1]) * SECTOR
    fixed = hot_fixed(image, tmp_path / "image", [
        extent + 2 * SECTOR, extent, fnode(image, "/tree/readme"),
        root_dnode(image, "/tree/names") + SECTOR, first_anode(image, "/extents/a60")])
    assert volumes.listing(fixed, top="/tree") == hpfs.source
    assert content(fixed, "/extents/a60") == content(image, "/extents/a60")
    assert volumes.linux_listings([("-t hpfs -o ro", fixed)]) == [
        foreign.surveyed(hpfs.linux, "hpfs")[0]]


def start(image, path):
    return 0


@pytest.mark.parametrize("place, path, offset, value, message", [
    (start, "/", SPARE, b"\0", "spare block has the wrong magic"),
    (start, "/", SUPER + 16, le(1 << 30), "super block claims"),
    (start, "/", SUPER + 12, le(1 << 30), "an fnode at sector .* is outside"),
    (start, "/", SPARE + 16, le(999), "999 hot fixes"),
    (start, "/", SPARE + 32, le(24) + le(1), "code page directory"),
    (fnode, "/extents/a3", 0, b"\0", r"fnode \d+ has the magic"),
    (fnode, "/extents/a3", FNODE_TREE + 5, b"\x09", "claims 9 tree entries"),
    (fnode, "/extents/a3", FNODE_TREE + 16, le(1 << 30), "an extent at sector .* is outside"),
    (fnode, "/extents/a3", 160, le(9000), "has no extent for sector 3"),
    (first_anode, "/extents/a60", 4, le(1), r"anode \d+ has the wrong magic or address"),
    (root_dnode, "/thinned", 12, le(99), r"dnode \d+ belongs to another parent"),
    (root_dnode, "/thinned", 20, le(0, 2), r"dnode \d+ has an entry that overruns"),
])
def test_damage_is_named(hpfs, tmp_path, place, path, offset, value, message):
    foreign.assert_refused(hpfs.image, tmp_path, {place(hpfs.image, path) + offset: value},
                           f"get {path} {volumes.quote(str(tmp_path / 'out'))}", message)


def mkfs(*arguments):
    return volumes.run(build.program("host", "mkfs.hpfs"), *arguments, check=False)


@pytest.mark.parametrize("size", [MIB, 8 * MIB + 2048, 16 * MIB + 3000, 5 * GIB])
def test_mkfs_sizes(tmp_path, size):
    assert mkfs("-L", "COURSE", tmp_path / "image", str(size)).returncode == 0
    report = volumes.run("blkid", "-p", tmp_path / "image").stdout
    assert 'TYPE="hpfs"' in report and 'LABEL="COURSE"' in report
    status = volumes.statfs(tmp_path / "image")
    assert status["blocks"] == size // 2048 * 4 and status["bfree"] > status["blocks"] * 0.75
    assert names(tmp_path / "image") == []


@pytest.mark.parametrize("arguments, message", [
    (["100K"], "from 1 MiB to 64 GiB"), (["65G"], "from 1 MiB to 64 GiB"), (["big"], "not a size"),
    (["1M", "-c", "1"], "known ones"), (["1M", "-L", "x" * 12], "longer than 11"),
    ([], "No such file")])
def test_mkfs_refuses(tmp_path, arguments, message):
    result = mkfs(tmp_path / "image", *arguments)
    assert result.returncode != 0 and re.search(message, result.stderr)
    assert not os.listdir(tmp_path)


@pytest.fixture(scope="module")
def guest(hpfs):
    return spindle.run_each({
        "survey": foreign.mounted("hdb", foreign.survey("hpfs")),
        "crowd": foreign.mounted("hdc", "ls /mnt/crowd"),
        "lookup": foreign.lookup_cost("hdc", "/crowd", "name-17777"),
    }, disks=[hpfs.image, hpfs.crowd], timeout=600)


def test_the_booted_kernel_sees_what_linux_sees(guest, hpfs):
    assert foreign.surveyed(guest["survey"].stdout, "hpfs") == foreign.surveyed(hpfs.linux, "hpfs")


def test_the_booted_kernel_lists_a_large_directory(guest):
    assert guest["crowd"].stdout.split() == [f"name-{n}" for n in range(10000, 20000)]


def test_one_name_among_10000_takes_a_few_dnodes(guest):
    commands, sectors = map(int, guest["lookup"].stdout.split())
    print(f"{commands} commands, {sectors} sectors")
    assert 2 <= commands <= 5 and sectors <= 4 * 4 + 1
