"""NTFS in the booted kernel."""

import hashlib

import pytest

from support import foreign, spindle


@pytest.fixture(scope="module")
def guest(ntfs, ntfs_crowd):
    on_volume = {
        "tree": foreign.survey("ntfs", "%n|%Y", "/mnt/tree"),
        "digests": "cd /mnt && md5sum packed/mixed plain:Голям",
        "time": "stat -c '%Y %X' /mnt/plain",
        "write": "grep /mnt /proc/mounts; touch /mnt/new",
        "filter": "cat /mnt/elsewhere",
    }
    return spindle.run_each(
        {name: foreign.mounted("hdb", command) for name, command in on_volume.items()}
        | {"crowd": foreign.mounted("hdc", "ls /mnt/crowd"),
           "lookup": foreign.lookup_cost("hdc", "/crowd", "name-07777")},
        disks=[ntfs, ntfs_crowd.image], timeout=600)


def test_names_sizes_times_and_digests(guest, ntfs_sources):
    listing, facts = foreign.surveyed(guest["tree"].stdout, "ntfs")
    assert listing == ntfs_sources.listing
    times = [f"./{path}|{int((ntfs_sources.tree / path).lstat().st_mtime)}" for path in listing]
    assert [line for line in facts if not line.startswith(".|")] == sorted(times)
    assert guest["time"].stdout == "5000000000 -86400\n"


def test_compressed_file_and_named_stream(guest, ntfs_sources):
    digest = hashlib.md5(ntfs_sources.content).hexdigest()
    assert guest["digests"].stdout.split()[::2] == [digest, digest]


def test_a_mount_for_writing_becomes_read_only(guest):
    assert " ntfs ro," in guest["write"].stdout
    assert "Read-only file system" in guest["write"].stderr


def test_unsupported_content_is_an_error(guest):
    assert guest["filter"].returncode != 0 and guest["filter"].stdout == ""


def test_a_large_directory_is_listed(guest, ntfs_crowd):
    assert guest["crowd"].stdout.split() == ntfs_crowd.names


def test_one_name_among_10000_takes_a_few_blocks(guest):
    commands, sectors = map(int, guest["lookup"].stdout.split())
    print(f"{commands} commands, {sectors} sectors")
    assert 2 <= commands <= 5 and sectors <= 5 * 8
