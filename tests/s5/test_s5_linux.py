"""Linux's sysv driver reads what we wrote and changes it; then we read that and go on."""

import re
from types import SimpleNamespace

import pytest
from s5_image import Image

from support import linux, trees, volumes, workload
from support.volumes import MIB

BLOCK_SIZES = (1024, 2048, 512)  # Linux spoils a volume of 512-byte blocks by writing to it
WRITTEN = BLOCK_SIZES[:2]
FAR = {512: 9 * MIB, 1024: 70 * MIB, 2048: 600 * MIB}  # under the triple indirect block
STAT = "stat -c '%n %a %h %u %g %t:%T %Y' special/tty special/file"
SURVEY = """
    stat -f -c 'free {size} %f %d' .
    echo far {size} $(tail -c 3 special/far)
    {stat} | sed 's/^/{size} /'
"""
CHANGES = """
    rm -r special many sizes/300000 a/b/c/d/e/deep
    mkdir theirs
    mv names a/b theirs
    for i in $(seq 150); do echo $i >theirs/$i; done
    cat sizes/70000 sizes/70000 sizes/70000 sizes/70000 sizes/70000 >theirs/large
    echo more >>readme
    truncate -s 11000 sizes/70000
    ln theirs/large hard
    ln -s theirs/large soft
    mkfifo fifo
    sync
    stat -f -c 'left {size} %f %d' .
"""


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    folder = tmp_path_factory.mktemp("s5-linux")
    tree = trees.make_tree(folder / "tree", name_max=14)
    volume_of, script = {}, ["set -e"]
    for size, drive in zip(BLOCK_SIZES, volumes.DRIVES):
        path = volumes.mkfs("s5fs", folder / f"{size}.img", 8 * MIB, "-b", str(size),
                            tree=folder / "tree")
        load = workload.Workload("s5fs", size, steps=120, room=MIB)
        volumes.batch(path, load.script + f"""mkdir special
            write special/far {FAR[size]} end
            mknod special/tty c 620 4 65
            touch special/file
            ln special/file special/again
            chown 1000 50000 special/file
            chmod 2751 special/file
            utime special/file 1 1234567890
            utime special/tty 1 86400""")
        volume_of[size] = SimpleNamespace(image=Image(path), tree=tree | load.tree,
                                          before=volumes.statfs(path))
        script += [f"mount -t sysv -o {'rw' if size in WRITTEN else 'ro'} {drive} /mnt", "cd /mnt",
                   SURVEY.format(size=size, stat=STAT),
                   "mount -t tmpfs hide special", trees.list_command("/mnt", f"before {size}"),
                   "umount special"]
        if size in WRITTEN:
            script += [CHANGES.format(size=size), trees.list_command("/mnt", f"after {size}")]
        script += ["cd /", "umount /mnt"]
    output = linux.run("\n".join([*script, "dmesg"]), timeout=volumes.TIMEOUT,
                       disks=[volume.image.path for volume in volume_of.values()]).stdout
    return output, volume_of


@pytest.mark.parametrize("size", BLOCK_SIZES)
def test_linux_sees_our_tree(session, size):
    output, volume_of = session
    expected = volume_of[size].tree | {"special": trees.DIRECTORY}
    assert trees.of_output(output, f"before {size}") == expected
    assert f"far {size} end\n" in output
    assert f"{size} special/tty 620 1 0 0 4:41 86400\n" in output
    assert f"{size} special/file 2751 2 1000 50000 0:0 1234567890\n" in output


@pytest.mark.parametrize("size", BLOCK_SIZES)
def test_linux_counts_the_same_free_space(session, size):
    output, volume_of = session
    before = volume_of[size].before
    assert f"free {size} {before['bfree']} {before['ffree']}\n" in output


def test_linux_has_no_complaint(session):
    assert "Attached SCSI disk" in session[0], "the output holds the log"
    assert not re.findall(r".*sysv_\w+:.*", session[0])


@pytest.mark.parametrize("size", WRITTEN)
def test_we_read_what_linux_changed_and_go_on(session, size):
    output, volume_of = session
    path = volume_of[size].image.path
    theirs = trees.of_output(output, f"after {size}")
    assert theirs["theirs/large"].size == 350000 and "many" not in theirs
    volumes.assert_clean("s5fs", path)
    assert volumes.listing(path) == theirs
    left = volumes.statfs(path)
    assert f"left {size} {left['bfree']} {left['ffree']}\n" in output

    assert volume_of[size].image.super("ninode") > 0, "Linux left its list of free inodes"
    volumes.batch(path, "\n".join(f"write ours{number} 0 x" for number in range(150)))
    ours = {f"ours{number}": trees.regular(b"x") for number in range(150)}
    assert volumes.listing(path) == theirs | ours
    volumes.assert_clean("s5fs", path)
