"""Ordinary volumes that other FAT drivers have got wrong."""

import random

import pytest

import fat_volume
from support import trees, volumes, workload
from support.volumes import KIB, MIB, quote

TOO_FEW_CLUSTERS = r"Warning: Filesystem is FAT32 .*|  but has only .*|  This may lead .*"
INFO_FREE, INFO_NEXT = 512 + 488, 512 + 492


def noise(size):
    return random.Random(size).randbytes(size)


def assert_reads_and_writes(volume, files, tolerate=""):
    """We read `files`. After we add one, so does mtools, and fsck.fat is content."""
    expected = {name: trees.regular(content) for name, content in files.items()}
    assert volumes.listing(volume) == expected
    volume.batch("fill 'added by us' 0 5000 9")
    expected["added by us"] = trees.regular(workload.pattern(0, 5000, 9))
    assert volumes.outside_listing("vfat", volume) == volumes.listing(volume) == expected
    volume.assert_clean(tolerate)


def test_fat32_with_fewer_than_65525_clusters(tmp_path):
    volume = fat_volume.make(tmp_path, 32, size=32 * MIB)
    assert volume.bits == 32 and volume.clusters < 65525
    volume.batch("mkdir d\nfill d/file 0 70000 1")
    volume.assert_clean(TOO_FEW_CLUSTERS)
    expected = {"d": trees.DIRECTORY, "d/file": trees.regular(workload.pattern(0, 70000, 1))}
    assert volumes.linux_listings([("vfat", volume)]) == [expected] == [volumes.listing(volume)]


def test_fat32_root_that_starts_elsewhere_and_has_several_clusters(tmp_path):
    volume = fat_volume.make(tmp_path, 32)
    for boot_sector in (0, 6 * 512):
        volume.set_number(boot_sector + 44, 4, 77)
    volume.set_link(2, 0)
    volume.set_link(77, volume.end_mark)
    files = {f"file number {number}": noise(600 + number) for number in range(20)}
    for name, content in files.items():
        volume.mcopy(name, content)
    assert len(volume.chain(77)) > 2
    assert_reads_and_writes(volume, files)


def test_start_cluster_above_65535(tmp_path):
    volume = fat_volume.make(tmp_path, 32)
    volume.set_number(INFO_NEXT, 4, 66000)
    volume.mcopy("HIGH", noise(3000))
    assert_reads_and_writes(volume, {"HIGH": noise(3000)})
    volume.batch("mkdir D\nmkdir D/E\nmv HIGH D/E/HIGH")
    assert min(volume.first_cluster(volume.entry(name)) for name in (b"D", b"ADDEDB~1")) > 65535
    assert volumes.outside_listing("vfat", volume)["D/E/HIGH"] == trees.regular(noise(3000))
    volume.assert_clean()


@pytest.mark.parametrize("bits", (12, 16))
def test_junk_in_the_high_half_of_the_start_cluster(tmp_path, bits):
    volume = fat_volume.make(tmp_path, bits)
    volume.mtools("mmd", "::D")
    volume.mcopy("D/F", noise(2000))
    for entry in (volume.entry(b"D"), volume.entry(b"F", b"D")):
        volume.set_number(entry + 20, 2, 0xBEEF)
    volume.batch("write D/F end more")
    assert volumes.listing(volume)["D/F"] == trees.regular(noise(2000) + b"more")
    assert volume.number(volume.entry(b"F", b"D") + 20, 2) == 0xBEEF


def test_lower_case_flags_without_a_long_name(tmp_path):
    volume = fat_volume.make(tmp_path)
    files = {"syslinux.cfg": b"both", "base.EXT": b"base", "BASE2.ext": b"extension"}
    for name, content in files.items():
        volume.mcopy(name, content)
    assert len(volume.slots()) == len(files)
    assert_reads_and_writes(volume, files)


@pytest.mark.parametrize("writer", ("mtools", "spindle"))
def test_long_names_that_fill_their_slots_or_reach_the_limit(tmp_path, writer):
    volume = fat_volume.make(tmp_path, 32, "-s", "2", size=68 * MIB)
    names = [f"{length}".ljust(length, "n") for length in (13, 26, 39, *range(248, 256))]
    for name in names:
        if writer == "mtools":
            volume.mcopy(name, name.encode())
        else:
            volume.batch(f"write {name} 0 {name}")
    assert len(volume.slots()) == (1 + 2 + 3 + 8 * 20) + len(names)
    assert_reads_and_writes(volume, {name: name.encode() for name in names})
    volume.batch("\n".join(f"rm {quote(name)}" for name in volume.names()))
    assert volume.slots() == {}


@pytest.mark.parametrize("label", ("STICK", "stick"))
def test_a_label_is_not_a_file(tmp_path, label):
    volume = fat_volume.make(tmp_path, 16, "-n", label)
    assert volume.names() == []
    volume.batch("fails ENOENT rm stick\nwrite STICK 0 file\nmv STICK OTHER")
    assert volume.short_names() == [label.encode().ljust(11), b"OTHER".ljust(11)]
    volume.assert_clean()


@pytest.mark.parametrize("bits", (12, 16, 32))
def test_the_last_cluster_and_files_of_whole_clusters(tmp_path, bits):
    volume = fat_volume.make(tmp_path, bits)
    files = {"ONE": noise(512), "TWO": noise(1024),
             "FILLER": bytes((volume.clusters - 4 - (bits == 32)) * 512), "LAST": noise(511)}
    for name, content in files.items():
        volume.mcopy(name, content)
    assert volume.first_cluster(volume.entry(b"LAST")) == volume.clusters + 1
    volume.batch("rm FILLER\nwrite LAST end xy\nwrite ONE end x")
    del files["FILLER"]
    assert_reads_and_writes(volume, files | {"LAST": noise(511) + b"xy", "ONE": noise(512) + b"x"})


def test_fat12_entries_that_span_two_sectors(tmp_path):
    volume = fat_volume.make(tmp_path, 12)
    volume.mcopy("BIG", noise(400 * KIB))
    assert {341, 682} < set(volume.chain(2))
    assert volumes.listing(volume) == {"BIG": trees.regular(noise(400 * KIB))}
    for last in (682, 341):
        size = (last - 1) * 512
        volume.batch(f"truncate BIG {size}")
        assert volume.link(last) == 0xFFF
        volume.batch("write BIG end more")
        assert volume.link(last) == last + 1
    assert_reads_and_writes(volume, {"BIG": noise(400 * KIB)[:size] + b"more"})


@pytest.mark.parametrize("size", (34 * MIB, 160 * MIB), ids=("small", "large"))
@pytest.mark.parametrize("count", (0, 1234, 0xFFFFFFFF), ids=("none", "stale", "unknown"))
def test_a_wrong_free_count_in_fsinfo(tmp_path, size, count):
    volume = fat_volume.make(tmp_path, 32, size=size)
    volume.set_number(INFO_FREE, 4, count)
    volume.set_number(INFO_NEXT, 4, 0xFFFFFFFF)
    assert volumes.statfs(volume)["bfree"] == volume.clusters - 1
    volume.batch("fill A 0 1M\ntouch B\ntruncate B 1M")
    volume.assert_clean()


def test_a_second_fat_that_was_never_updated(tmp_path):
    volume = fat_volume.make(tmp_path)
    empty = volume.read(volume.table, volume.table_size)
    volume.mcopy("OLD", noise(9000))
    volume.write(volume.table + volume.table_size, empty)
    assert_reads_and_writes(volume, {"OLD": noise(9000)})


@pytest.mark.parametrize("active", (0, 1))
def test_fat32_with_mirroring_off(tmp_path, active):
    volume = fat_volume.make(tmp_path, 32)
    empty = volume.read(volume.table, volume.table_size)
    volume.mcopy("OLD", noise(9000))
    volume.write(volume.table + (1 - active) * volume.table_size, empty)
    for boot_sector in (0, 6 * 512):
        volume.set_number(boot_sector + 40, 2, 0x80 | active)
    assert_reads_and_writes(volume, {"OLD": noise(9000)})


def test_an_old_boot_sector_with_code_after_the_short_parameter_block(tmp_path):
    volume = fat_volume.make(tmp_path, 12)
    volume.mcopy("OLD", noise(2000))
    volume.write(0, b"\xEB\x1C\x90")
    volume.write(0x1E, b"\xFA\x33\xC1\x8F\xD1" * 96 + b"\0\0")
    boot = volume.read(0, 512)
    assert volume.batch("fill NEW 0 3000 1\nsync\ncrash").stderr == ""
    assert volume.read(0, 512) == boot
    assert volumes.listing(volume) == volumes.outside_listing("vfat", volume) == {
        "OLD": trees.regular(noise(2000)), "NEW": trees.regular(workload.pattern(0, 3000, 1))}


@pytest.mark.parametrize("bits", (16, 32))
def test_dot_dot_of_a_top_level_directory_holds_cluster_0(tmp_path, bits):
    volume = fat_volume.make(tmp_path, bits)
    volume.batch("mkdir MADE\nmkdir MADE/MOVED\nmv MADE/MOVED MOVED")
    for name in (b"MADE", b"MOVED"):
        assert volume.short_names(name) == [b".".ljust(11), b"..".ljust(11)]
        assert volume.first_cluster(volume.entry(b"..", name)) == 0
    volume.assert_clean()


def test_a_long_name_is_padded_with_one_nul_and_then_ffff(tmp_path):
    volume = fat_volume.make(tmp_path)
    volume.batch("touch a+b")
    part = volume.read(volume.root, 32)
    assert part[1:11] + part[14:26] + part[28:] == "a+b\0".encode("utf-16-le") + b"\xFF" * 18
