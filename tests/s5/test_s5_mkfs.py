"""The command lines of mkfs.s5fs and fsck.s5fs."""

import pytest
from s5_image import Image, tool

from support import trees, volumes
from support.volumes import MIB


def test_from_a_folder_into_the_middle_of_a_file(tmp_path):
    tree = trees.make_tree(tmp_path / "tree", name_max=14)
    path = tmp_path / "диск, 1.img"
    path.write_bytes(b"\xAA" * 5 * MIB)
    assert tool("mkfs", "-o", "1M", "-d", tmp_path / "tree", path, "3M").returncode == 0
    assert tool("fsck", "-o", "1M", path).returncode == 0
    content = path.read_bytes()
    assert content[:MIB] == content[4 * MIB:] == b"\xAA" * MIB
    path.write_bytes(content[MIB:4 * MIB])
    assert volumes.listing(path) == tree
    assert volumes.stat(path, "readme")["uid"] == 0


def test_in_a_partition_and_not_over_the_table(tmp_path):
    path = tmp_path / "disk.img"
    path.write_bytes(bytes(4 * MIB))
    volumes.run("sfdisk", path, stdin="2048,2048\n4096,4096\n")
    assert "partition table" in tool("mkfs", path).stderr
    assert "has no partition 3" in tool("mkfs", "-P", "3", path).stderr
    assert tool("mkfs", "-P", "2", path).returncode == 0
    assert "/2048 blocks" in tool("fsck", "-P", "2", path).stdout
    assert not any(path.read_bytes()[512:2 * MIB])


def test_blkid_knows_the_volume_and_not_the_one_before(tmp_path):
    path = volumes.mkfs("ext2", tmp_path / "s5.img", 2 * MIB)
    assert tool("mkfs", "-L", "home", path).returncode == 0
    found = volumes.run("blkid", "-p", path).stdout
    assert 'TYPE="sysv"' in found and 'LABEL="home"' in found


def test_the_most_inodes(tmp_path):
    assert tool("mkfs", "-N", "65535", tmp_path / "s5.img", "5M").returncode == 0
    assert Image(tmp_path / "s5.img").super("tinode") == 65520 - 2


@pytest.mark.parametrize("options, size, reason", [
    ("-b 3000", "1M", "block size"), ("-N 65536", "1M", "65535"), ("-L toolong", "1M", "label"),
    ("-o 100", "1M", "multiple of 512"), ("-d /no/such", "1M", "/no/such"), ("", "1X", "SIZE"),
    ("", "3K", "too few"), ("-b 512", "9G", "ends at 8 GiB"), ("", "", "No such file"),
    ("-z", "1M", "usage")])
def test_a_bad_request_makes_no_file(tmp_path, options, size, reason):
    result = tool("mkfs", *options.split(), tmp_path / "s5.img", *size.split())
    assert result.returncode == 1 and reason in result.stderr
    assert not (tmp_path / "s5.img").exists()


def test_a_name_that_is_too_long_is_reported(tmp_path):
    (tmp_path / "tree").mkdir()
    (tmp_path / "tree/fifteen_letters").touch()
    result = tool("mkfs", "-d", tmp_path / "tree", tmp_path / "s5.img", "1M")
    assert result.returncode == 1 and "fifteen_letters" in result.stderr
    volumes.assert_clean("s5fs", tmp_path / "s5.img")


def test_fsck_tells_wrong_usage_from_a_missing_image(tmp_path):
    assert tool("fsck").returncode == tool("fsck", "-n", "-y", "x").returncode == 16
    assert tool("fsck", tmp_path / "missing").returncode == 8
