"""`spindle explain` on the terminal: paths, partitions, long lists and bad input."""

import re

import pytest

from support import foreign, spindle, volumes
from support.volumes import KIB, MIB, quote

HOSTILE = "\x1b[2J\x9b\"<b>'\u202e\udcff\rя"


def explain(*arguments, check=True):
    return spindle.tool("explain", *arguments, check=check)


def steps(text):
    return re.findall(r'^Step \d+\. Look up "(.*)" in inode \d+: (.*)', text, re.MULTILINE)


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    made = volumes.mkfs("ext2", tmp_path_factory.mktemp("command") / "-a, б.img", MIB)
    volumes.batch(made, "\n".join([
        "mkdir -p a/b", "write a/file 0 text", "symlink a/b link", "symlink loop loop",
        f"touch {quote(HOSTILE)}", f"symlink {quote(HOSTILE)} evil",
        *(f"write sparse {block * 2}K x" for block in range(40))]))
    return made


def test_the_steps_are_namei_s_through_links_and_dot_dot(image):
    found = steps(explain(image, "link/./../file").stdout)
    assert [name for name, _ in found] == ["link", "a", "b", "..", "file"]
    assert found[0][1].endswith('a symbolic link to "a/b"') and found[1][1] == found[3][1]


def test_a_link_in_the_last_place_is_shown_itself(image):
    assert [name for name, _ in steps(explain(image, "link").stdout)] == ["link"]


@pytest.mark.parametrize("path, last, reason", [
    ("a/none/x", "none", "No such file"), ("a/file/x", "file", "Not a directory"),
    ("loop/x", "loop", "Too many levels")])
def test_a_lookup_that_fails_is_shown_as_far_as_it_gets(image, path, last, reason):
    result = explain(image, path, check=False)
    assert (result.returncode, steps(result.stdout)[-1][0]) == (1, last)
    assert f"{path}: {reason}" in result.stderr


def test_a_hostile_name_cannot_drive_the_terminal(image):
    result = explain(image, "evil/x", check=False)
    assert steps(result.stdout)[-1][0] == "\\x1b[2J\\xc2\\x9b\"<b>'\\xe2\\x80\\xae\\xff\\x0dя"
    assert (result.stdout + result.stderr).replace("\n", "").isprintable()


def test_a_long_list_is_cut_short_unless_all_is_asked_for(image):
    assert "more (--all lists them)" in explain(image, "sparse").stdout
    assert explain(image, "sparse", "--all").stdout.count("are a hole") == 39


def test_the_image_is_left_as_it_was(image):
    before = image.read_bytes()
    explain(image, "a/file")
    assert "names the image itself" in explain(image, "--html", image, check=False).stderr
    assert image.read_bytes() == before


@pytest.mark.parametrize("content, reason", [(None, "No such file"), (b"", "no file system"),
                                             (bytes(64 * KIB), "no file system")],
                         ids=("missing", "empty", "blank"))
def test_what_is_no_volume_is_refused_and_makes_no_page(tmp_path, content, reason):
    if content is not None:
        (tmp_path / "image").write_bytes(content)
    result = explain(tmp_path / "image", "--html", tmp_path / "page", check=False)
    assert result.returncode == 1 and reason in result.stderr
    assert not (tmp_path / "page").exists()


def test_a_damaged_chain_is_shown_up_to_the_damage(tmp_path):
    sound = volumes.mkfs("vfat", tmp_path / "sound", 8 * MIB, "-F", "16", "-s", "1", "-R", "1")
    volumes.batch(sound, "fill F 0 4K")
    damaged = foreign.patched(sound, tmp_path / "damaged", {512 + 2 * 4: foreign.le(60000, 2)})
    result = explain(damaged, "F", check=False)
    assert result.returncode == 1 and "cluster 4 leads to 60000" in result.stderr
    assert "clusters 2 to 4" in result.stdout and "FAT[4] = 60000" in result.stdout


@pytest.mark.parametrize("table, last, title", [
    ("label: dos\n,2M,c\n,,5\n,1M\n,1M\n", 6, "record of a logical partition"),
    ("label: gpt\n,2M\nsize=1M, name=\"писма\"\n", 2, '"писма"')], ids=("mbr", "gpt"))
def test_a_partitioned_disk_shows_its_table_as_sfdisk_does(tmp_path, table, last, title):
    disk = foreign.blank(tmp_path / "disk", 12 * MIB)
    volumes.run("sfdisk", "-q", disk, stdin=table)
    volumes.run("mkfs.fat", "--offset", "2048", disk, "2048")
    dump = volumes.run("sfdisk", "-d", disk).stdout
    expected = re.findall(r"disk(\d+) : start= *(\d+), size= *(\d+), type=(?!5\n)", dump)
    text = explain(disk).stdout
    assert re.findall(r"^  (\d+) +\w+ +(\d+) +(\d+) ", text, re.MULTILINE) == expected
    assert int(expected[-1][0]) == last and title in text and "partition 1: vfat" in text

    assert "vfat volume of 2 MiB in partition 1" in explain(disk, "/", "-p", "1").stdout
    assert "choose one with --partition" in explain(disk, "/", check=False).stderr
    assert "no partition 9" in explain(disk, "-p", "9", check=False).stderr
