"""ext2 inodes and their content."""

import re

import pytest

from e2tools import blocks_of, change, debugfs, inode_fact, make, superblock
from support import foreign, trees, volumes
from support.volumes import GIB, KIB, MIB


def test_holes_made_by_mke2fs_also_at_the_end(tmp_path):
    tree = tmp_path / "tree"
    tree.mkdir()
    (tree / "holes").write_bytes(bytes(20 * KIB) + b"middle" + bytes(400 * KIB))
    (tree / "nothing").write_bytes(bytes(50 * KIB))
    image = make(tmp_path, tree=tree)
    assert len(blocks_of(image, "holes")) == 2 and blocks_of(image, "nothing") == []
    assert volumes.listing(image) == trees.of_folder(tree)


@pytest.mark.parametrize("block", [1024, 2048, 4096])
def test_i_blocks_counts_sectors_of_data_and_indirect_blocks(tmp_path, block):
    image = make(tmp_path, f"-b {block}")
    change(image, f"fill file 0 {13 * block}")
    assert volumes.stat(image, "file")["blocks"] == 14 * block // 512
    assert inode_fact(image, "file", "Blockcount") == str(14 * block // 512)


@pytest.mark.parametrize("options", ["-b 1024", "-b 4096", "-r 0", "-O ^large_file"])
def test_a_file_over_4_gib(tmp_path, options):
    image = make(tmp_path, options)
    change(image, "fill big 5G 3000 7\nremount\nverify big 5G 3000 7")
    assert inode_fact(image, "big", "Size") == str(5 * GIB + 3000)
    assert "large_file" in superblock(image)["Filesystem features"]
    change(image, "truncate big 1")
    assert blocks_of(image, "big") == []


def test_revision_0_stays_so_without_large_files(tmp_path):
    image = make(tmp_path, "-r 0")
    change(image, f"mkdir d\nwrite d/file {2 * GIB - 2} x")
    assert superblock(image)["Filesystem revision #"].startswith("0")


@pytest.mark.parametrize("length, blocks", [(1, 0), (59, 0), (60, 2), (1023, 2)])
def test_links_are_fast_up_to_59_bytes(tmp_path, length, blocks):
    image, target = make(tmp_path), "t" * length
    debugfs(image, f"symlink theirs {target}")
    assert change(image, f"symlink {target} ours\nreadlink theirs").strip() == target
    assert inode_fact(image, "ours", "Blockcount") == str(blocks)
    assert volumes.outside_listing("ext2", image)["ours"].content == target
    change(image, f"rm ours\nrm theirs\nfails ENAMETOOLONG symlink {'t' * 1024} long")


@pytest.mark.parametrize("length", [59, 60])
def test_a_link_with_an_attribute_block(tmp_path, length):
    image, target = make(tmp_path, "-I 128"), "t" * length
    before = volumes.statfs(image)
    debugfs(image, f"symlink link {target}", "ea_set link user.colour red")
    assert inode_fact(image, "link", "File ACL") != "0"
    assert change(image, "readlink link\nrm link").strip() == target
    assert volumes.statfs(image) == before


def test_a_shared_attribute_block_goes_with_its_last_user(tmp_path):
    image = make(tmp_path, "-I 128")
    before = volumes.statfs(image)
    debugfs(image, "write /dev/null one", "write /dev/null two", "ea_set one user.colour red")
    block = int(inode_fact(image, "one", "File ACL"))
    debugfs(image, f"sif two file_acl {block}", "sif two blocks 2",
            f"zap_block -o 4 -l 1 -p 2 {block}")
    change(image, "fill two 0 20K\ntruncate two 0\nrm one")
    assert "red" in debugfs(image, "ea_get two user.colour")
    change(image, "rm two")
    assert volumes.statfs(image) == before


def test_attributes_inside_an_inode_stay_with_their_file_alone(tmp_path):
    image = make(tmp_path, "-I 256")
    debugfs(image, "write /dev/null old", "ea_set old user.colour red")
    number = volumes.stat(image, "old")["ino"]
    change(image, "write old 0 text\nchmod 600 old")
    assert "red" in debugfs(image, "ea_list old")
    change(image, "rm old\nsync\ntouch new")
    assert volumes.stat(image, "new")["ino"] == number and debugfs(image, "ea_list new") == ""


def test_ids_have_32_bits(tmp_path):
    image = make(tmp_path)
    debugfs(image, "write /dev/null theirs", "sif theirs uid 100000", "sif theirs gid 2000000")
    change(image, "touch ours\nchown 70000 1234567 ours")
    theirs = volumes.stat(image, "theirs")
    assert (theirs["uid"], theirs["gid"]) == (100000, 2000000)
    assert [inode_fact(image, "ours", name) for name in ("User", "Group")] == ["70000", "1234567"]


@pytest.mark.parametrize("major, minor", [(4, 64), (300, 7), (8, 70000)])
def test_device_numbers_in_both_encodings(tmp_path, major, minor):
    image = make(tmp_path)
    change(image, f"mknod node b 600 {major} {minor}\nremount\nchmod 644 node")
    node = volumes.stat(image, "node")
    assert (node["major"], node["minor"]) == (major, minor)
    assert inode_fact(image, "node", "number") == f"{major:02}:{minor:02}"
    change(image, "rm node")


@pytest.mark.parametrize("inode_size, stored", [(128, 2**31 - 1), (256, 5_000_000_000)])
def test_times_past_2038_need_a_large_inode(tmp_path, inode_size, stored):
    image = make(tmp_path, f"-I {inode_size}")
    change(image, "touch file\nutime file 1 5000000000")
    assert volumes.stat(image, "file")["mtime"] == stored
    assert ("2128" if inode_size == 256 else "2038") in debugfs(image, "stat file")


def test_files_stay_in_their_directorys_group_and_trees_spread(tmp_path):
    image = make(tmp_path, "-g 2048 -N 256", 8 * MIB)
    change(image, "".join(f"mkdir -p {top}/sub\nfill {top}/sub/file 0 30K\n" for top in "abc"))
    groups = set()
    for top in "abc":
        inodes = [volumes.stat(image, path)["ino"] for path in (top, f"{top}/sub/file")]
        blocks = blocks_of(image, f"{top}/sub/file")
        assert sorted(blocks) == list(range(blocks[0], blocks[0] + 31))
        [group] = {(number - 1) // 64 for number in inodes} | {(n - 1) // 2048 for n in blocks}
        groups.add(group)
    assert len(groups) == 3


@pytest.mark.parametrize("options, left", [("", "reserved"), ("resuid=7", 0), ("resgid=8", 0)])
def test_reserved_blocks_are_for_root(tmp_path, options, left):
    image = make(tmp_path, "-m 20", MIB)
    change(image, "chmod 777 /\nuser 7 8\nfails ENOSPC fill mine 0 1M", options)
    reserved = int(superblock(image)["Reserved block count"])
    totals = volumes.statfs(image)
    assert (totals["bfree"], totals["bavail"]) == (reserved if left else 0, 0)
    change(image, "fails ENOSPC fill roots 0 1M")
    assert volumes.statfs(image)["bfree"] == 0


def flagged(folder, flags):
    image = make(folder)
    change(image, "write file 0 a-secret-worth-keeping\nfill file 20K 100\nmkdir dir\ntouch dir/x")
    debugfs(image, f"sif file flags {flags}", f"sif dir flags {flags}")
    return image


def test_an_immutable_file_cannot_change(tmp_path):
    changes = ["write file 0 x", "write file end x", "truncate file 0", "rm file", "mv file other",
               "ln file other", "chmod 600 file", "utime file 1 1", "touch dir/new", "rm dir/x"]
    change(flagged(tmp_path, 0x10), "".join(f"fails EPERM {line}\n" for line in changes))


def test_an_append_only_file_only_grows(tmp_path):
    changes = ["write file 0 x", "truncate file 0", "rm file", "mv file other", "rm dir/x"]
    change(flagged(tmp_path, 0x20),
           "touch dir/new\n" + "".join(f"fails EPERM {line}\n" for line in changes))


@pytest.mark.parametrize("flags, survives", [(0x8, True), (0, False)])
def test_a_synchronous_file_survives_a_crash(tmp_path, flags, survives):
    image = flagged(tmp_path, flags)
    volumes.batch(image, "write file end last-words\ncrash")
    assert foreign.content(image, "file").endswith(b"last-words") == survives


@pytest.mark.parametrize("flags, wiped", [(0x1, True), (0, False)])
def test_secure_deletion_wipes_the_blocks(tmp_path, flags, wiped):
    image = flagged(tmp_path, flags)
    change(image, "rm file")
    assert (b"a-secret-worth-keeping" not in image.read_bytes()) == wiped


def test_other_flags_are_kept_and_inherited(tmp_path):
    image = flagged(tmp_path, 0x100046)
    change(image, "write file 0 x\nchmod 600 file\ntouch dir/new\nsymlink x dir/link")
    flags = [inode_fact(image, path, "Flags") for path in ("file", "dir", "dir/new", "dir/link")]
    assert flags == ["0x100046", "0x100046", "0x46", "0x40"]


@pytest.mark.parametrize("damage, script, words", [
    ("sif file block[0] 99999", "cat file", "block address 99999"),
    ("sif file links_count 0", "cat file", "which is free"),
    ("sif file flags 0x80000", "cat file", "belong to ext4"),
    ("sif dir size 1000", "ls dir", "size 1000 is impossible"),
    ("sif dir block[0] 0", "ls dir", "is missing"),
    ("zap_block -f dir -o 4 -l 2 -p 0 0", "ls dir", "record at byte 0"),
    ("zap_block -f dir -o 16 -l 2 -p 0xfc 0", "touch dir/new", "record at byte 12"),
    ("zap_block -f dir -o 24 -l 4 -p 0x7f 0", "cat dir/x", "names inode 2139062143"),
    ("freei file", "touch new", "inode 12 is in use"),
    ("freeb 2", "fill new 0 1K", "hold its tables"),
])
def test_damage_is_named_and_the_volume_not_marked_clean(tmp_path, damage, script, words):
    image = flagged(tmp_path, 0)
    debugfs(image, damage)
    assert re.search(f"damaged ext2: .*{words}", foreign.complaint(image, script))
    assert superblock(image)["Filesystem state"] == "not clean"
