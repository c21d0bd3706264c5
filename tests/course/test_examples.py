"""The course's worked examples about s5fs and the three tables, in the booted kernel."""

import pytest

from spindlelib.bootdisk import layout
from support import build, spindle, volumes

ALPHABET = "abcdefghijklmnopqrstuvwxyz"

# With 1 KiB blocks: the first and last block at each depth of the tree, and that depth.
DIRECT, PER_BLOCK = 10, 256
SINGLE_END = DIRECT + PER_BLOCK
DOUBLE_END = SINGLE_END + PER_BLOCK**2
DEPTHS = {0: 0, DIRECT - 1: 0, DIRECT: 1, SINGLE_END - 1: 1, SINGLE_END: 2, DOUBLE_END - 1: 2,
          DOUBLE_END: 3, 2**21 - 1: 3}

FORGET = "sync; echo 3 >/proc/sys/vm/drop_caches"
FREE = "stat -f -c %f /home"

EXAMPLES = {
    "hole": "cd /tmp; hole; stat -c '%s %a' file.hole; cat file.hole",
    "od": "cd /tmp; hole; od -c file.hole",
    "copy": "cd /tmp; seq 3000 >a; chmod 604 a; copy a b && cmp a b && stat -c %a b",
    "typef": f"cd /tmp; printf {ALPHABET} >abc; typef abc abc",
    "del": "cd /tmp; mkdir gone; touch gone/1 gone/2; del gone/1 gone/2 && rmdir gone",
    "copy missing": "copy /nothing /tmp/c",
    "copy directory": "copy /etc /tmp/c",
    "copy onto itself": "copy /tmp/abc /tmp/../tmp/abc",
    "typef missing": "typef /nothing",
    "typef device": "typef /dev/zero",
    "del missing": "del /nothing",
    "del directory": "del /mnt",
    "tables": """cd /tmp; touch one two; stat -c %i one two; mkfifo opened
        sleep 1000 3<one 4>>one 5>opened &
        sleep 1000 3<one 4<two 5>opened &
        exec 6<opened
        until [ $(ls -l /proc/[0-9]*/fd/ 2>&1 | grep -c /tmp/opened) -ge 4 ]; do :; done
        cat /proc/spindle/files; echo; cat /proc/spindle/inodes; killall sleep""",
    "dup": "stat -c %i /tmp/abc; /tmp/course_dup share /tmp/abc",
    "redirect": "/tmp/course_dup redirect /tmp/abc",
    "unlink": f"""{FREE}; seq 9999 >/home/t; exec 3</home/t; rm /home/t; {FREE}
        tail -n 1 <&3; exec 3<&-; {FREE}""",
    "killed": f"""{FREE}; seq 9999 >/home/t; exec 3</home/t; sleep 1000 & exec 3<&-; rm /home/t
        {FREE}; kill -KILL $!; wait; {FREE}""",
    "links": """cd /home; echo code >ivan/p.c; ln ivan/p.c mary/copy.c
        stat -c '%i %h' ivan/p.c mary/copy.c; rm mary/copy.c
        ln -s /home/ivan/p.c mary/copy.c; stat -c '%i %h %s %b' mary/copy.c; cat mary/copy.c""",
    "mount": """umount /home; ls /home; echo -; mount -t s5fs /dev/hda2 /home; ls /home
        stat -c '%d %i' / /home /home/ivan/.. /home/..""",
    "mount twice": "mount -t s5fs /dev/hdb /home",
    "mount in use": "cd /mnt; mount -t s5fs /dev/hdb /mnt",
    "umount in use": "cd /home/ivan; umount /home",
    "mount as ivan": "su ivan -c 'mount -t s5fs /dev/hdb /mnt'",
    "lookup": f"""echo 0 >/proc/sys/spindle/read_ahead; {FORGET}; test -f /home/ivan/letter
        grep ^hda2 /proc/spindle/buffers""",
    "depths": f"""mount -t s5fs /dev/hdb /mnt
        sectors() {{ awk '$1 == "hdb" {{ print $3 }}' /proc/spindle/disks; }}
        for block in {" ".join(map(str, DEPTHS))}; do
            printf x | dd of=/mnt/far bs=1k seek=$block conv=notrunc status=none
            umount /mnt; {FORGET}; mount -t s5fs /dev/hdb /mnt
            : </mnt/far; before=$(sectors)
            dd if=/mnt/far bs=1 skip=$((block * 1024)) count=1 status=none
            echo " $(( ($(sectors) - before) / 2 ))"
        done""",
}


@pytest.fixture(scope="module")
def boot_disk(tmp_path_factory):
    return tmp_path_factory.mktemp("course") / "boot.img"


@pytest.fixture(scope="module")
def ran(boot_disk):
    volume = volumes.mkfs("s5fs", boot_disk.with_name("s5.img"), volumes.MIB, "-b", "1024")
    return spindle.run_each(EXAMPLES, image=boot_disk, disks=[volume], debug=True,
                            put=[build.program("guest", "course_dup")])


def rows(table, inode):
    """The rows of a table in /proc/spindle that are about an inode of the root volume."""
    header, *lines = (line.split() for line in table.splitlines())
    named = (dict(zip(header, line)) for line in lines)
    return [row for row in named if (row["device"], row["inode"]) == ("hda1", inode)]


def test_hole_has_ten_nuls_in_the_middle(ran):
    assert ran["hole"].stdout == "22 640\nABCDEF" + "\0" * 10 + "abcdef"
    assert ran["od"].stdout.split() == [
        "0000000", *"ABCDEF", *[r"\0"] * 10, "0000020", *"abcdef", "0000026"]


@pytest.mark.parametrize("name, output", [("copy", "604\n"), ("typef", ALPHABET * 2), ("del", "")])
def test_example_program_does_its_job(ran, name, output):
    assert (ran[name].returncode, ran[name].stdout, ran[name].stderr) == (0, output, "")


@pytest.mark.parametrize("name, message", [
    ("copy missing", "copy: /nothing: No such file or directory"),
    ("copy directory", "copy: /etc: not a regular file"),
    ("copy onto itself", "copy: /tmp/../tmp/abc: is the file to be copied"),
    ("typef missing", "typef: /nothing: No such file or directory"),
    ("typef device", "typef: /dev/zero: not a regular file"),
    ("del missing", "del: /nothing: No such file or directory"),
    ("del directory", "del: /mnt: not a regular file"),
])
def test_example_program_refuses(ran, name, message):
    assert (ran[name].returncode, ran[name].stderr) == (1, message + "\n")


def test_four_opens_make_four_entries_and_two_inodes(ran):
    one, two, tables = ran["tables"].stdout.split("\n", 2)
    files, inodes = tables.split("\n\n")
    assert [row["count"] for row in rows(files, one) + rows(files, two)] == ["1"] * 4
    assert [row["count"] for row in rows(inodes, one) + rows(inodes, two)] == ["3", "1"]


def test_dup_shares_one_entry_and_its_offset(ran):
    inode, *pieces, files = ran["dup"].stdout.split("\n", 4)
    assert pieces == ["abc", "def", "ghi"]
    assert [(row["count"], row["offset"]) for row in rows(files, inode)] == [("2", "9")]


def test_close_and_dup_redirect_standard_input(ran):
    assert ran["redirect"].stdout == "0\n" + ALPHABET


def test_unlinked_file_is_usable_and_freed_at_close(ran):
    before, while_open, last_line, after = map(int, ran["unlink"].stdout.split())
    assert (before - while_open, last_line, after) == (48 + 1, 9999, before)


def test_unlinked_file_is_freed_when_its_process_is_killed(ran):
    before, while_open, after = map(int, ran["killed"].stdout.split())
    assert (before - while_open, after) == (48 + 1, before)


def test_hard_link_shares_the_inode_and_symbolic_link_has_its_own(ran, boot_disk):
    original, hard, symbolic, content = map(str.split, ran["links"].stdout.splitlines())
    assert original == hard and hard[1] == "2"
    assert symbolic[0] != original[0] and symbolic[1:] == ["1", "14", "2"]
    assert content == ["code"]
    with open(boot_disk, "rb") as disk:
        disk.seek(layout.HOME.start)
        home = disk.read(len(layout.HOME))
    assert home.index(b"/home/ivan/p.c\0") % 1024 == 0


def test_mount_makes_one_tree_of_two_volumes(ran):
    *names, root, home, above_ivan, above_home = ran["mount"].stdout.splitlines()
    assert names == ["-", "ivan", "mary"]
    assert root == above_home != home == above_ivan
    assert root.split()[1] == home.split()[1] == "2"


@pytest.mark.parametrize("name, message", [
    ("mount twice", "busy"), ("mount in use", "busy"), ("umount in use", "busy"),
    ("mount as ivan", "root"),
])
def test_mount_is_refused(ran, name, message):
    assert ran[name].returncode != 0 and message in ran[name].stderr


def test_lookup_reads_one_directory_for_each_component(ran, boot_disk):
    """On /home that leaves `ivan` and `letter`: two searches, and inodes that share block 2."""
    script = "runs /\nruns /ivan\n"
    runs = volumes.batch(boot_disk, script, "-r", "-p", "2").stdout.splitlines()
    directories = {int(line.split()[1]) for line in runs}
    cached = {int(line.split()[1]) for line in ran["lookup"].stdout.splitlines()}
    assert len(directories) == 2
    assert cached - {0} == directories | {2}  # block 0 holds the superblock


def test_any_byte_is_at_most_three_indirect_blocks_away(ran):
    assert ran["depths"].stdout.splitlines() == [f"x {depth + 1}" for depth in DEPTHS.values()]
