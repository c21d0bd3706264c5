"""ext2 directories: records, hash indexes, and blocks torn by a power cut."""

import itertools
import random

import pytest

from e2tools import blocks_of, change, debugfs, directory_block, inode_fact, make, records
from support import foreign, volumes
from support.volumes import MIB

HASH_INDEXED = 0x1000


def with_names(folder, names, options=""):
    (folder / "tree/dir").mkdir(parents=True)
    for name in names:
        (folder / "tree/dir" / name).touch()
    return make(folder, options, tree=folder / "tree")


def names_outside(image):
    return sorted(path[4:] for path in volumes.outside_listing("ext2", image) if path != "dir")


def test_deleting_a_name_lets_the_previous_record_grow_over_it(tmp_path):
    """The course's example."""
    image = make(tmp_path)
    change(image, "mkdir d\ntouch d/first\ntouch d/second-name\ntouch d/third")
    lengths = {record.name: record.length for record in directory_block(image, "d")}
    assert lengths == {".": 12, "..": 12, "first": 16, "second-name": 20, "third": 964}
    change(image, "rm d/second-name")
    lengths = {record.name: record.length for record in directory_block(image, "d")}
    assert lengths == {".": 12, "..": 12, "first": 36, "third": 964}


def test_a_deleted_first_entry_in_a_later_block(tmp_path):
    names = [f"name-{number:03}" for number in range(100)]
    image = with_names(tmp_path, names)
    gone = directory_block(image, "dir", 1)[0].name
    debugfs(image, f"rm dir/{gone}")
    assert directory_block(image, "dir", 1)[0].inode == 0
    names.remove(gone)
    assert sorted(foreign.names(image, "/dir")) == names
    change(image, f"fails ENOENT cat dir/{gone}\ntouch dir/new-name")
    assert directory_block(image, "dir", 1)[0].name == "new-name"


@pytest.mark.parametrize("script, gone, new, indexed", [
    ("rm dir/name-007\nrm dir/name-150", ["name-007", "name-150"], [], True),
    ("mv dir/name-007 dir/name-150", ["name-007"], [], True),
    ("mv dir/name-007 dir/renamed", ["name-007"], ["renamed"], False),
    ("".join(f"touch dir/new-{n}\n" for n in range(200)), [], [f"new-{n}" for n in range(200)],
     False),
], ids=["remove", "replace", "rename", "add"])
def test_a_hash_indexed_directory_stays_valid(tmp_path, script, gone, new, indexed):
    names = [f"name-{number:03}" for number in range(200)]
    image = with_names(tmp_path, names)
    volumes.run("e2fsck", "-fyD", image, check=False)
    assert int(inode_fact(image, "dir", "Flags"), 16) & HASH_INDEXED
    assert sorted(foreign.names(image, "/dir")) == names
    change(image, script)
    assert names_outside(image) == sorted({*names, *new} - {*gone})
    assert bool(int(inode_fact(image, "dir", "Flags"), 16) & HASH_INDEXED) == indexed


def test_linux_and_we_take_turns_in_one_directory(tmp_path):
    """Linux indexes the block that we began, and has to find our names in what we leave."""
    image = make(tmp_path)
    change(image, "mkdir dir\n" + "".join(f"touch dir/ours-{n}\n" for n in range(45)))
    foreign.fill_in_linux([("-t ext2", image, "for n in $(seq 0 199); do : >dir/theirs-$n; done")])
    assert int(inode_fact(image, "dir", "Flags"), 16) & HASH_INDEXED
    change(image, "".join(f"mv dir/theirs-{n} dir/renamed-by-us-{n}\n" for n in range(200)))
    foreign.fill_in_linux([("-t ext2", image, "rm dir/ours-* dir/renamed-by-us-??*; : >dir/last")])
    volumes.assert_clean("ext2", image)
    expected = ["last", *(f"renamed-by-us-{n}" for n in range(10))]
    assert sorted(foreign.names(image, "/dir")) == expected


def test_a_directory_grows_empties_and_grows_again_in_the_same_space(tmp_path):
    image = make(tmp_path)
    change(image, "mkdir dir\n" + "".join(f"touch dir/old-{n:03}\n" for n in range(300)))
    size = volumes.stat(image, "dir")["size"]
    change(image, "".join(f"rm dir/old-{n:03}\n" for n in range(300) if n % 50)
           + "".join(f"touch dir/a-longer-name-{n:03}\n" for n in range(150)))
    assert volumes.stat(image, "dir")["size"] == size > 4096
    assert names_outside(image) == ([f"a-longer-name-{n:03}" for n in range(150)]
                                    + [f"old-{n:03}" for n in range(0, 300, 50)])


def test_a_short_name_fits_on_a_full_volume_where_a_long_one_did_not(tmp_path):
    image = make(tmp_path, size=MIB)
    long_names = [letter * 255 for letter in "abc"]
    change(image, f"mkdir d\ntouch d/{long_names[0]}\ntouch d/{long_names[1]}\n"
                  f"fails ENOSPC fill all 0 1M\ntry fill rest 0 5K\n"
                  f"fails ENOSPC touch d/{long_names[2]}\ntouch d/short\n"
                  f"fails ENAMETOOLONG touch d/{'x' * 256}")


def test_ten_thousand_names(tmp_path):
    image = make(tmp_path, "-N 10100 -I 128")
    change(image, "mkdir dir\n" + "".join(f"touch dir/entry-{n}\n" for n in range(10000))
           + "remount\n" + "".join(f"rm dir/entry-{n}\n" for n in range(0, 10000, 2)))
    assert sorted(foreign.names(image, "/dir")) == sorted(f"entry-{n}" for n in range(1, 10000, 2))


def entries(block):
    return {(record.name, record.inode) for record in records(block) if record.inode}


def assert_any_tear_is_sound(old, new):
    """Each mixture of sectors has all entries that stayed, and none that never existed."""
    choices = [{old[at:at + 512], new[at:at + 512]} for at in range(0, len(old), 512)]
    stayed, existed = entries(old) & entries(new), entries(old) | entries(new)
    for sectors in itertools.product(*choices):
        assert stayed <= entries(b"".join(sectors)) <= existed


@pytest.mark.parametrize("maker", ["spindle", "mke2fs"])
def test_a_block_torn_between_any_two_commits_is_a_sound_chain(tmp_path, maker):
    """Each batch of changes is also run up to a crash, which shows what it committed on the way."""
    chance = random.Random(1)
    serial = itertools.count()

    def new_name():
        return f"{next(serial)}".ljust(chance.choice([3, 9, 22, 47, 90]), "x")

    names = [new_name() for _ in range(25 if maker == "mke2fs" else 0)]
    image = with_names(tmp_path, names, "-b 2048")
    if maker == "spindle":
        change(image, "rmdir dir\nmkdir dir")
    start = blocks_of(image, "dir")[0] * 2048
    for _ in range(12):
        lines = []
        for _ in range(chance.randrange(1, 14)):
            if names and chance.random() < len(names) / 50:
                old = names.pop(chance.randrange(len(names)))
                renamed = [new_name()] if chance.random() < 0.3 else []
                lines.append(f"mv dir/{old} dir/{renamed[0]}" if renamed else f"rm dir/{old}")
                names += renamed
            else:
                names.append(new_name())
                lines.append(f"touch dir/{names[-1]}")
        cut = foreign.patched(image, tmp_path / "cut", {})
        volumes.batch(cut, "\n".join([*lines, "crash"]))
        volumes.batch(image, "\n".join(lines))
        assert_any_tear_is_sound(*(each.read_bytes()[start:start + 2048] for each in (cut, image)))
    volumes.assert_clean("ext2", image)
    assert names_outside(image) == sorted(names)
