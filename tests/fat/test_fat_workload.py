"""Whole trees and random work on every shape of volume, judged by fsck.fat, mtools and Linux."""

import itertools

import pytest

import fat_volume
from support import trees, volumes, workload
from support.volumes import KIB, MIB

# Bits, bytes in a sector, sectors in a cluster, FATs, and more for mkfs.fat.
SAMPLE = [(12, 512, 4, 2), (12, 4096, 1, 1), (16, 512, 1, 2, "-a"), (16, 512, 8, 2),
          (16, 2048, 2, 1), (32, 512, 1, 2), (32, 1024, 8, 2)]
MATRIX = [shape + more for shape in itertools.product((12, 16, 32), (512, 1024, 2048, 4096),
                                                      (1, 4, 16), (1, 2))
          for more in ((), ("-a",))] + [(12, 512, 128, 2), (16, 512, 128, 2), (16, 4096, 64, 2)]
CLUSTERS = {12: 4000, 16: 9000, 32: 68000}


def label(shape):
    return "-".join(map(str, shape))


def make(folder, bits, sector, per_cluster, fats, *more):
    return fat_volume.make(folder, bits, "-S", str(sector), "-s", str(per_cluster), "-f", str(fats),
                           *more, size=CLUSTERS[bits] * sector * per_cluster).path


def exercise(folder, shape, seed, steps=400):
    image = make(folder, *shape)
    room = min(image.stat().st_size // 4, 3 * MIB)
    expected = workload.exercise("vfat", image, seed, steps, room)
    assert volumes.outside_listing("vfat", image) == expected
    return image, expected


@pytest.mark.parametrize("shape", SAMPLE, ids=label)
def test_random_work_leaves_the_expected_tree(tmp_path, shape):
    exercise(tmp_path, shape, seed=SAMPLE.index(shape))


@pytest.mark.long
@pytest.mark.parametrize("shape", MATRIX, ids=label)
def test_wide_matrix(tmp_path, shape):
    image, expected = exercise(tmp_path, shape, seed=100 + MATRIX.index(shape), steps=800)
    if MATRIX.index(shape) % 7 == 0:
        assert volumes.linux_listings([("vfat", image)]) == [expected]


def test_linux_reads_what_we_wrote(tmp_path):
    made = [exercise(tmp_path, shape, seed=50, steps=200)
            for shape in (SAMPLE[1], SAMPLE[3], SAMPLE[5])]
    assert volumes.linux_listings([("vfat", image) for image, _ in made]) == [
        expected for _, expected in made]


@pytest.mark.parametrize("bits", (12, 16, 32))
def test_a_tree_from_mtools_reads_back_and_can_be_deleted(tmp_path, bits):
    expected = trees.make_tree(tmp_path / "tree", links=False, holes=False)
    volume = fat_volume.make(tmp_path, bits, tree=tmp_path / "tree")
    assert volumes.listing(volume) == expected
    volume.batch("\n".join(f"rm -r {name}" for name in volume.names()))
    volume.assert_clean()
    assert volume.slots() == {}
    assert volumes.statfs(volume)["bfree"] == volume.clusters - (bits == 32)


@pytest.mark.parametrize("bits", (12, 16, 32))
def test_filling_gives_enospc_and_deleting_gives_all_back(tmp_path, bits):
    workload.fill_and_empty("vfat", fat_volume.make(tmp_path, bits).path)


@pytest.mark.parametrize("fats", (3, 4))
def test_every_one_of_many_fats_is_kept(tmp_path, fats):
    """fsck.fat takes no more than two."""
    volume = fat_volume.make(tmp_path, 16, "-f", str(fats))
    work = workload.Workload("vfat", fats, steps=150, room=MIB)
    volume.batch(work.script)
    assert volumes.outside_listing("vfat", volume) == work.tree
    copies = {volume.read(volume.table + copy * volume.table_size, volume.table_size)
              for copy in range(fats)}
    assert len(copies) == 1


def test_a_full_volume_refuses_a_directory_and_growth_without_harm(tmp_path):
    volume = fat_volume.make(tmp_path, 12)
    fill_directory = "\n".join(f"touch D/F{number}" for number in range(14))
    volume.batch(f"""mkdir D\n{fill_directory}
        fill SMALL 0 100 3
        fails ENOSPC truncate SMALL 2M
        fails ENOSPC write SMALL 2M x
        fails ENOSPC fill BIG 0 2M
        fails ENOSPC mkdir E
        fails ENOSPC touch D/MORE
        fails ENOSPC mv SMALL D/MORE
        verify SMALL 0 100 3""")
    volume.assert_clean()
    assert volume.names() == ["BIG", "D", "SMALL"]
    assert volumes.stat(volume, "SMALL")["size"] == 100


def test_growth_shows_zeros_whatever_the_disk_held(tmp_path):
    volume = fat_volume.make(tmp_path, 12, "-s", "32", size=8 * MIB)
    volume.write(volume.data, b"\xAA" * MIB)
    for name in "ABC":
        volume.mcopy(name, b"old")
        first = volume.first_cluster(volume.entry(name.encode()))
        volume.write(volume.offset_of(first) + 3, b"\xAA" * (volume.cluster_size - 3))
    volume.batch("truncate A 40K\nwrite B 9000 new\nfill C 0 15K\ntruncate C 1\ntruncate C 15K")
    volume.assert_clean()
    assert volumes.outside_listing("vfat", volume) == {
        "A": trees.regular(b"old".ljust(40 * KIB, b"\0")),
        "B": trees.regular(b"old".ljust(9000, b"\0") + b"new"),
        "C": trees.regular(bytes(15 * KIB))}


def test_a_file_ends_one_byte_short_of_4_gib(tmp_path):
    """The file is laid out by hand in a sparse image, as writing it would take long."""
    volume = fat_volume.make(tmp_path, 32, "-s", "64", size=4200 * MIB)
    count = (1 << 32) // volume.cluster_size
    volume.batch("touch HUGE\nfails EFBIG truncate HUGE 4G\nfails EFBIG write HUGE 4G x")
    links = b"".join(link.to_bytes(4, "little") for link in [*range(4, count + 3), volume.end_mark])
    for copy in range(volume.fats):
        volume.write(volume.table + copy * volume.table_size + 3 * 4, links)
    volume.set_number(volume.sector + 488, 4, volume.clusters - 1 - count)
    volume.set_number(volume.entry(b"HUGE") + 26, 6, 3 | (0xFFFFFFFF - 10) << 16)
    volume.batch(f"fails EFBIG fill HUGE end 20\nverify HUGE {0xFFFFFFFF - 10} 10")
    assert volumes.stat(volume, "HUGE")["size"] == 0xFFFFFFFF
    volume.batch("truncate HUGE 1")
    volume.assert_clean()
