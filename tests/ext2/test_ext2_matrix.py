"""Over many kinds of volume: we read what mke2fs wrote; e2fsck, debugfs and Linux accept ours."""

import itertools

import pytest

from support import trees, volumes, workload
from support.volumes import MIB

KINDS = [
    "-b 1024 -g 1024",
    "-b 2048 -I 128 -O ^filetype -g 2048",
    "-b 4096 -I 1024 -g 1024",
    "-b 1024 -r 0 -g 2048",
    "-b 1024 -O ^sparse_super,^resize_inode -g 1024",
    "-b 1024 -O meta_bg,^resize_inode -g 256",
    "-b 2048 -O sparse_super2 -g 1024",
    "-b 1024 -j",
]
FEATURES = ["-r 0", "-O none", "-O ^filetype", "-O ^sparse_super,^resize_inode", "-j",
            "-O meta_bg,^resize_inode", "-O ^dir_index,^ext_attr,^large_file"]
ALL_KINDS = [
    f"-b {block} -I {inode} {features} {groups}"
    for block, inode, features, groups
    in itertools.product((1024, 2048, 4096), (128, 256, 1024), FEATURES, ("", "-g 1024"))
    if features != "-r 0" or inode == 128
]


def exercised(image, options, seed):
    volumes.mkfs("ext2", image, 20 * MIB, "-N", "1024", *options.split())
    expected = workload.exercise("ext2", image, seed)
    assert volumes.outside_listing("ext2", image) == expected
    return expected


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tree")
    return folder, trees.make_tree(folder)


@pytest.mark.parametrize("options", KINDS)
def test_reads_what_mke2fs_wrote(tmp_path, tree, options):
    folder, expected = tree
    image = volumes.mkfs("ext2", tmp_path / "image", 16 * MIB, *options.split(), tree=folder)
    assert volumes.listing(image) == expected


@pytest.mark.parametrize("first", range(0, len(KINDS), 3))
def test_workload_satisfies_e2fsck_debugfs_and_linux(tmp_path, first):
    images = {tmp_path / f"image{seed}": (options, seed)
              for seed, options in enumerate(KINDS[first:first + 3], first)}
    expected = [exercised(image, *recipe) for image, recipe in images.items()]
    mounts = [("-t ext4 -o ro", image) for image in images]
    assert volumes.linux_listings(mounts) == expected


@pytest.mark.long
@pytest.mark.parametrize("options", ALL_KINDS)
def test_workload_on_every_kind(tmp_path, options):
    exercised(tmp_path / "image", options, 100 + ALL_KINDS.index(options))


@pytest.mark.parametrize("size, options", [
    (2, "-b 1024"), (12, "-b 1024 -N 256"), (2, "-b 4096"), (3, "-b 2048 -r 0 -g 512"),
], ids=["one short group", "short last group", "4 KiB", "revision 0"])
def test_fills_to_the_last_block_and_inode_and_empties(tmp_path, size, options):
    image = volumes.mkfs("ext2", tmp_path / "image", size * MIB, *options.split())
    workload.fill_and_empty("ext2", image)
