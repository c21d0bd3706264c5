"""FAT in the booted kernel, beside Linux."""

from pathlib import Path

import pytest

import fat_volume
from support import linux, spindle, trees, volumes, workload
from support.volumes import KIB, MIB

SESSION = Path(__file__).with_name("session.sh")
TOPICS = ("names", "kinds", "modes", "attributes", "times", "open files", "sizes")


@pytest.fixture(scope="module")
def sessions(tmp_path_factory):
    """The output by topic and the volume afterwards, for Spindle and then for Linux."""
    results = []
    for system in (spindle, linux):
        volume = fat_volume.make(tmp_path_factory.mktemp("session"), 12, "-s", "4")
        output = system.run("sh /tmp/session.sh", disks=[volume.path], put=[SESSION]).stdout
        results.append((dict(part.split("\n", 1) for part in output.split("== ")[1:]), volume))
    return results


@pytest.mark.parametrize("topic", TOPICS)
def test_a_session_prints_what_it_does_on_linux(sessions, topic):
    (ours, _), (theirs, _) = sessions
    assert ours[topic].splitlines() == theirs[topic].splitlines() != []


def test_a_session_leaves_the_entries_that_linux_does(sessions):
    def entries(volume):
        return sorted(slot[:13] for slot in volume.slots().values())

    def short_names(volume):
        return sorted(volume.short_names(b"NAMES"))

    (_, ours), (_, theirs) = sessions
    ours.assert_clean()
    assert entries(ours) == entries(theirs)
    assert short_names(ours) == short_names(theirs)


def test_trees_from_mtools_read_back_with_and_without_a_partition_table(tmp_path):
    expected = trees.make_tree(tmp_path / "tree", links=False, holes=False, many=30)
    bare = [fat_volume.make(tmp_path, bits, tree=tmp_path / "tree").path for bits in (12, 16, 32)]
    disk = tmp_path / "disk.img"
    disk.write_bytes(bytes(MIB) + bare.pop(1).read_bytes())
    volumes.run("sfdisk", "-q", disk, stdin="2048,,e\n")
    devices = ("/dev/hdb", "/dev/hdc", "/dev/hdd1")
    output = spindle.run(" && ".join(
        f"mount {device} /mnt && {trees.list_command('/mnt', device)} && umount /mnt"
        for device in devices), disks=[*bare, disk], timeout=volumes.TIMEOUT).stdout
    assert [trees.of_output(output, device) for device in devices] == [expected] * 3


def test_random_work_and_a_full_volume_in_the_kernel(tmp_path):
    large, small = fat_volume.make(tmp_path, 32), fat_volume.make(tmp_path, 12)
    work = workload.Workload("vfat", seed=77, steps=300)
    command, put = work.for_guest(tmp_path / "script", "/mnt")
    result = spindle.run(f"""set -e
        mount -t vfat /dev/hdb /mnt; {command}; umount /mnt
        mount -t msdos /dev/hdc /mnt; ! cat /dev/zero >/mnt/full; stat -f -c %f /mnt
        truncate -s {100 * KIB} /mnt/full""", disks=[large.path, small.path], put=put, debug=True,
                         timeout=volumes.TIMEOUT)
    assert result.stdout == "0\n" and "No space left" in result.stderr
    assert volumes.outside_listing("vfat", large) == work.tree
    assert volumes.statfs(small)["bfree"] == small.clusters - 200
    large.assert_clean()
    small.assert_clean()
