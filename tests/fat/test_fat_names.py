"""Long and short names, and the slots that hold them."""

import json

import pytest

import fat_volume
from fat_volume import LONG_PART, SLOT
from support import trees, volumes
from support.volumes import quote


@pytest.fixture
def volume(tmp_path):
    return fat_volume.make(tmp_path)


def test_the_course_s_long_name_takes_three_entries_before_the_8_3_one(volume):
    volume.batch("touch 'My Long document file name.doc'")
    *parts, entry = volume.slots().values()
    assert [(part[0], part[11]) for part in parts] == [(0x43, 0x0F), (2, 0x0F), (1, 0x0F)]
    assert entry[:11] == b"MYLONG~1DOC"
    assert volume.mtools("mdir", "-b") == "::/My Long document file name.doc\n"


@pytest.mark.parametrize("name, short, slots", [
    ("README.TXT", b"README  TXT", 1), ("readme.txt", b"README  TXT", 2),
    ("ninechars", b"NINECH~1   ", 2), ("a.html", b"A~1     HTM", 2),
    (".profile", b"PROFIL~1   ", 2), ("a.b.c.tar.gz", b"ABCTAR~1GZ ", 2),
    ("A B", b"AB~1       ", 2), ("A+B=C[1];", b"A_B_C_~1   ", 2), ("é.ü", b"\x90       \x9A  ", 2),
    ("писмо", b"_____~1    ", 2), ("DOTS...", b"DOTS       ", 1), (" .X", b"X~1        ", 2),
])
def test_the_short_name_of_a_new_file(volume, name, short, slots):
    volume.batch(f"touch {quote(name)}")
    assert (volume.short_names(), len(volume.slots())) == ([short], slots)
    assert volume.names() == [name.rstrip(".")]
    volume.assert_clean()


def test_either_name_opens_the_file_in_any_case(volume):
    volume.batch("write 'Довге ім’я Ґудзика.txt' 0 a\nwrite LongFileName.text 0 b")
    names = ("ДОВГЕ ІМ’Я ґУДЗИКА.TXT", "longfilename.TEXT", "longfi~1.tex", "LongFileName.text..")
    assert volume.batch("\n".join(f"cat {quote(name)}" for name in names)).stdout == "abbb"
    volume.batch("fails EEXIST mkdir LONGFI~1.TEX\nrm LONGFI~1.TEX")
    assert volume.names() == ["Довге ім’я Ґудзика.txt"]


def test_a_short_name_avoids_the_long_names_of_others(volume):
    volume.batch("write longfi~1 0 first\nwrite longfilename 0 second")
    assert volume.short_names() == [b"LONGFI~1   ", b"LONGFI~2   "]


def test_thousands_of_names_with_one_beginning_get_unique_short_names(volume):
    names = [f"holiday photograph {number}.jpeg" for number in range(3000)]
    script = ["mkdir D", "cd D", *(f"touch {quote(name)}" for name in names)]
    script += [f"rm {quote(name)}" for name in names[::3]]
    script += ["remount", "cd D", *(f"touch {quote(name)}" for name in names)]
    volume.batch("\n".join(script))
    short = volume.short_names(b"D")
    assert len(set(short)) == len(short) == len(names) + 2
    assert {b"HOLIDA~%dJPE" % number for number in range(1, 10)} < set(short)
    assert sorted(volume.mtools("mdir", "-b", "::D").splitlines()) == sorted(
        f"::/D/{name}" for name in names)
    assert volumes.stat(volume, "D")["size"] <= (len(names) // 4 + 1) * 512  # slots were reused
    volume.assert_clean()


def test_a_character_beyond_16_bits_is_a_surrogate_pair(volume):
    split = "twelve chars😀"  # the pair lies in two slots
    volume.batch(f"touch {quote(split)}\ntouch {'😀' * 127}\nfails ENAMETOOLONG touch {'😀' * 128}")
    second, first = list(volume.slots().values())[:2]
    assert first[30:] + second[1:3] == "😀".encode("utf-16-le")
    assert volume.names() == [split, "😀" * 127]
    volume.assert_clean()


def test_the_limit_is_255_characters_not_bytes(volume):
    volume.batch(f"touch {'я' * 255}\nfails ENAMETOOLONG touch {'x' * 256}")
    assert volume.mtools("mdir", "-b") == f"::/{'я' * 255}\n"


def test_forbidden_names_and_kinds_of_file(volume):
    bad = [f"a{character}b" for character in '"*:<>?\\|\t\x01'] + ["blank ", "not UTF-8 \udcff"]
    script = ["touch F", "fails ENOENT touch ...", "fails EPERM ln F G", "fails EPERM symlink F G",
              *(f"fails EPERM mknod G {kind} 644" for kind in "cbps")]
    script += [f"fails EINVAL {command} {quote(name)}" for name in bad
               for command in ("touch", "mkdir", "mv F")]
    volume.batch("\n".join(script))
    assert volume.short_names() == [b"F".ljust(11)]


@pytest.mark.parametrize("codepage", (437, 850, 866))
def test_short_names_are_in_the_code_page(volume, codepage):
    stored = bytes(range(0x80, 0x100))
    for at in range(0, len(stored), 8):
        volume.write(volume.root + at * 4, stored[at:at + 8] + b"   \x20")
    assert volume.names(options=f"codepage={codepage}") == sorted(
        stored[at:at + 8].decode(f"cp{codepage}") for at in range(0, len(stored), 8))


def test_a_cyrillic_short_name_is_written_in_code_page_866(volume):
    volume.batch("write писмо.txt 0 a\nwrite 'дълго име' 0 b", options="codepage=866")
    assert volume.short_names() == ["ПИСМО   TXT".encode("cp866"), "ДЪЛГОИ~1   ".encode("cp866")]
    assert volume.batch("cat дългои~1", options="codepage=866").stdout == "b"
    volume.assert_clean()


def test_a_first_byte_of_e5_is_stored_as_05(volume):
    volume.batch("touch ÕUN", options="codepage=850")
    assert volume.short_names() == [b"\x05UN".ljust(11)]
    volume.write(volume.root, b"\xE5")  # without its long name
    assert volume.names(options="codepage=866") == ["хUN"]


@pytest.mark.parametrize("slot, at, byte", [(1, 13, 0), (0, 0, 0xE5), (1, 0, 0xE5), (0, 0, 0x43),
                                            (0, 0, 0x02), (0, 0, 0x5F), (0, 0, 0x40)])
def test_a_broken_long_name_leaves_the_short_one(volume, slot, at, byte):
    volume.mcopy("a rather long name", b"data")
    volume.write(volume.root + slot * SLOT + at, bytes([byte]))
    assert volumes.listing(volume) == {"ARATHE~1": trees.regular(b"data")}


def test_a_new_file_does_not_adopt_an_orphaned_long_name(volume):
    volume.mcopy("a rather long name", b"")
    volume.write(volume.entry(b"ARATHE~1"), b"\xE5")  # as DOS deletes it
    volume.batch("touch ARATHE~1")
    assert volume.names() == ["ARATHE~1"]


@pytest.mark.parametrize("name, slots", [("F{}", 1), ("a long file name {}", 3)])
def test_the_fixed_root_fills_up(tmp_path, name, slots):
    volume = fat_volume.make(tmp_path, 12, "-r", "48")
    names = [quote(name.format(number)) for number in range(48 // slots)]
    script = [f"touch {name}" for name in names] + ["fails ENOSPC touch X", "fails ENOSPC mkdir X"]
    for again in names:
        script += [f"rm {again}", f"mkdir {again}"]
    volume.batch("\n".join(script))
    assert len(volume.slots()) == 48
    volume.assert_clean()


def test_a_directory_holds_65536_slots(tmp_path):
    volume = fat_volume.make(tmp_path, 16, "-s", "8", size=32 * volumes.MIB)
    script = ["mkdir D", "cd D", *(f"touch {number}" for number in range(65534))]
    volume.batch("\n".join(script + ["fails ENOSPC touch X", "rm 777", "touch X"]), flavour="host")
    assert len(volume.slots(b"D")) == 65536


def test_no_record_lies_across_sectors_or_behind_an_end_mark(volume):
    volume.batch("\n".join(["mkdir D", *(f"touch D/{'n' * size}" for size in range(1, 196, 7))]))
    slots = volume.slots(b"D")
    assert all(slot[11] != LONG_PART for offset, slot in slots.items() if offset % 512 == 480)
    assert len(volume.mtools("mdir", "-b", "::D").splitlines()) == len(range(1, 196, 7))


def test_rename_can_change_the_case_alone(volume):
    volume.batch("touch readme\nmv readme README\nmkdir 'long name'\nmv 'long name' 'Long Name'")
    assert volume.names() == ["Long Name", "README"]
    assert sorted(volume.short_names()) == [b"LONGNA~1   ", b"README     "]
    volume.assert_clean()


def test_inode_numbers_last_through_renames_and_are_never_shared(volume):
    crowd = [f"touch CROWD/{number}" for number in range(20000)]  # drives A from the inode table
    output = volume.batch("\n".join([
        "mkdir D", "mkdir CROWD", "touch A", "touch GONE", "stat A", "stat D", "stat GONE",
        "mv A D/MOVED", "touch NEW", "open GONE", "rm GONE", "touch NEWER", "mv D CROWD/D",
        "stat NEW", "stat NEWER", *crowd, "sync", "touch LAST",
        "stat CROWD/D/MOVED", "stat CROWD/D", "stat NEW", "stat NEWER", "close"]), flavour="host")
    numbers = [json.loads(line)["ino"] for line in output.stdout.splitlines()]
    a, d, gone, new, newer, *later = numbers
    assert len({a, d, gone, new, newer}) == 5
    assert later == [a, d, new, newer]
