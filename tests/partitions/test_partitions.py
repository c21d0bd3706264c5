"""Partition tables that sfdisk wrote, whole and damaged."""

import json
import os
import struct
import zlib

import pytest

from support import foreign, spindle, trees, volumes
from support.foreign import le, patched
from support.volumes import GIB, MIB

SECTOR = 512
SLOTS = 446
LOGICAL = "label: dos\n,1M\n,1M\n,,{extended}\n" + ",1M\n" * 5
GPT = "label: gpt\n,1M\n,2M\n,1M\n"


def partitioned(image, script, size=16 * MIB):
    volumes.run("sfdisk", "-q", "--no-tell-kernel", foreign.blank(image, size), stdin=script)
    return image


def by_sfdisk(image):
    table = json.loads(volumes.run("sfdisk", "--json", image).stdout)["partitiontable"]
    return {int(entry["node"].removeprefix(str(image))): (entry["start"], entry["size"])
            for entry in table["partitions"] if entry["type"] not in ("5", "f", "85")}


def by_us(image):
    """The partitions, and the warnings."""
    result = volumes.spindle_image("partitions", image)
    rows = [[int(word) for word in line.split()[:3]] for line in result.stdout.splitlines()]
    return {number: (start, size) for number, start, size in rows if number}, result.stderr


def without(table, *numbers):
    return {number: place for number, place in table.items() if number not in numbers}


def put_volume(image, number, volume):
    with open(image, "r+b") as disk:
        os.pwrite(disk.fileno(), volume.read_bytes(), by_sfdisk(image)[number][0] * SECTOR)


@pytest.fixture(scope="module")
def mbr(tmp_path_factory):
    return partitioned(tmp_path_factory.mktemp("mbr") / "disk", LOGICAL.format(extended="05"))


@pytest.fixture(scope="module")
def gpt(tmp_path_factory):
    return partitioned(tmp_path_factory.mktemp("gpt") / "disk", GPT)


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """An ext2 volume of 2 MiB, and its listing."""
    folder = tmp_path_factory.mktemp("filled")
    expected = trees.make_tree(folder / "tree", many=5)
    return volumes.mkfs("ext2", folder / "volume", 2 * MIB, tree=folder / "tree"), expected


@pytest.mark.parametrize("extended", ["05", "0f", "85"])
def test_five_logical_partitions(tmp_path, extended):
    disk = partitioned(tmp_path / "disk", LOGICAL.format(extended=extended))
    assert list(by_sfdisk(disk)) == [1, 2, 5, 6, 7, 8, 9]
    assert by_us(disk) == (by_sfdisk(disk), "")


def test_gpt_keeps_its_numbers_when_the_first_entry_is_unused(tmp_path):
    disk = partitioned(tmp_path / "disk", GPT)
    volumes.run("sfdisk", "-q", "--no-tell-kernel", "--delete", disk, "1")
    assert list(by_sfdisk(disk)) == [2, 3]
    assert by_us(disk) == (by_sfdisk(disk), "")


@pytest.mark.parametrize("label", ["dos", "gpt"])
def test_same_volume_with_and_without_a_table(tmp_path, filled, label):
    """The volume needs its partition's last sector, or it would not mount."""
    volume, expected = filled
    disk = partitioned(tmp_path / "disk", f"label: {label}\n,1M\n,2M\n")
    put_volume(disk, 2, volume)
    assert volumes.listing(disk, "-p", "2") == volumes.listing(volume) == expected
    assert by_us(volume) == ({}, "")


@pytest.mark.parametrize("command", [
    "mkfs.fat -F 12", "mkfs.fat -F 32 -s 1", "mkfs.fat --mbr=y", "mkntfs -FQq", "mkfs.exfat",
    "mformat -T 16384 -h 2 -s 32 :: -i"])
def test_a_boot_sector_is_not_an_mbr(tmp_path, command):
    volume = foreign.blank(tmp_path / "volume", 8 * MIB)
    volumes.run(*command.split(), volume)
    assert foreign.peek(volume, 510, 2) == 0xAA55
    assert by_us(volume) == ({}, "")


def test_boot_code_where_the_slots_would_be_is_not_a_table(tmp_path):
    volume = volumes.mkfs("vfat", tmp_path / "volume", 8 * MIB)
    message = b"Non-system disk or disk error. Replace it and press any key.\r\n"
    assert by_us(patched(volume, tmp_path / "dos", {SLOTS: message})) == ({}, "")


def test_a_table_counts_beside_an_old_parameter_block(tmp_path, mbr):
    old = volumes.mkfs("vfat", tmp_path / "volume", 16 * MIB).read_bytes()[:90]
    assert by_us(patched(mbr, tmp_path / "disk", {0: old})) == (by_sfdisk(mbr), "")


def test_partitions_past_the_fifteenth_are_reported(tmp_path):
    disk = partitioned(tmp_path / "disk", "label: gpt\n" + ",1M\n" * 16, 20 * MIB)
    table, said = by_us(disk)
    assert table == without(by_sfdisk(disk), 16) and "partition 16 is left out" in said


@pytest.mark.parametrize("change, reason", [
    ({SLOTS + 16 + 12: le(0xFFFFFFFF)}, "not within"),
    ({SLOTS + 16 + 8: le(0)}, "not within"),
    ({SLOTS + 16 + 8: le(2050)}, "overlaps partition 1"),
])
def test_a_bad_slot_costs_only_its_partition(tmp_path, mbr, change, reason):
    table, said = by_us(patched(mbr, tmp_path / "disk", change))
    assert table == without(by_sfdisk(mbr), 2)
    assert "partition 2 is left out" in said and reason in said


@pytest.mark.parametrize("link", ["first", "itself", "outside", "nothing"])
def test_a_broken_chain_ends(tmp_path, mbr, link):
    extended = foreign.peek(mbr, SLOTS + 2 * 16 + 8)
    second = foreign.peek(mbr, extended * SECTOR + SLOTS + 16 + 8)
    target = {"first": 0, "itself": second, "outside": 0xFFFFFF00, "nothing": 1}[link]
    change = {(extended + second) * SECTOR + SLOTS + 16 + 8: le(target)}
    table, said = by_us(patched(mbr, tmp_path / "disk", change))
    assert table == without(by_sfdisk(mbr), 7, 8, 9) and "broken or circular" in said


@pytest.mark.parametrize("offset, reason", [
    (SECTOR, "no signature"), (SECTOR + 56, "header's checksum"),
    (2 * SECTOR + 32, "entries' checksum")])
def test_a_damaged_gpt_is_read_from_its_backup(tmp_path, gpt, offset, reason):
    table, said = by_us(patched(gpt, tmp_path / "disk", {offset: b"junk"}))
    assert table == by_sfdisk(gpt) and reason in said and "using the backup" in said


def test_the_backup_of_an_enlarged_disk_is_found(tmp_path, gpt):
    disk = patched(gpt, tmp_path / "disk", {2 * SECTOR: b"junk", 32 * MIB - 1: b"\0"})
    assert by_us(disk)[0] == by_sfdisk(gpt)


def test_a_gpt_with_both_copies_damaged_gives_nothing(tmp_path, gpt):
    changes = {header + 56: b"junk" for header in (SECTOR, 16 * MIB - SECTOR)}
    table, said = by_us(patched(gpt, tmp_path / "disk", changes))
    assert table == {} and "damaged GPT" in said and "in the backup" in said


def test_a_gpt_entry_that_ends_before_it_starts(tmp_path, gpt):
    start = bytearray(gpt.read_bytes()[:34 * SECTOR])
    struct.pack_into("<Q", start, 2 * SECTOR + 40, 100)
    struct.pack_into("<I", start, SECTOR + 88, zlib.crc32(start[2 * SECTOR:]))
    struct.pack_into("<I", start, SECTOR + 16, 0)
    struct.pack_into("<I", start, SECTOR + 16, zlib.crc32(start[SECTOR:SECTOR + 92]))
    table, said = by_us(patched(gpt, tmp_path / "disk", {0: bytes(start)}))
    assert table == without(by_sfdisk(gpt), 1) and "partition 1 is left out" in said


def test_booted_kernel_uses_logical_gpt_and_far_partitions(tmp_path, filled):
    """The third disk has 200 GiB, with a partition past what 28 bits of sector number reach."""
    volume, expected = filled
    tables = {"hdb8": ("label: dos\n,,0f\n" + ",2M\n" * 4, 16 * MIB),
              "hdc2": (GPT, 16 * MIB), "hdd1": ("label: dos\n150G,2M\n", 200 * GIB)}
    disks, steps = [], []
    for device, (script, size) in tables.items():
        disks.append(partitioned(tmp_path / device[:3], script, size))
        put_volume(disks[-1], int(device[3]), volume)
        steps += [f"mount /dev/{device} /mnt", trees.list_command("/mnt", device),
                  f"echo {device} >/mnt/mark", "umount /mnt",
                  f"echo {device} $(wc -c </dev/{device}) bytes"]
    output = spindle.run(" && ".join(steps), disks=disks, timeout=600).stdout
    for device, disk in zip(tables, disks):
        assert trees.of_output(output, device) == expected
        assert f"{device} {2 * MIB} bytes" in output
        place = f"{disk}?offset={by_sfdisk(disk)[int(device[3])][0] * SECTOR}"
        volumes.assert_clean("ext2", place)
        assert volumes.run("debugfs", "-R", "cat mark", place).stdout == f"{device}\n"
