"""Makes trees of files, and lists them in one form wherever they are, so that they compare."""

import hashlib
import os
import random
import shlex
import stat
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple


class Entry(NamedTuple):
    kind: str  # as in `find -type`: d, f, l, p, c, b or s
    size: int = 0  # of a regular file
    content: str = ""  # a regular file's MD5 digest, or a link's target


# Keyed by the path below the top. The top itself and the checkers' lost+found are left out.
Listing = dict[str, Entry]

DIRECTORY = Entry("d")
LOST_AND_FOUND = "lost+found"
# Around the ends of sectors, blocks and the direct addresses, and into double indirection.
SIZES = (0, 1, 511, 512, 513, 1024, 4095, 4096, 4097, 10240, 10241, 12288, 12289, 70000, 300000)
SHORT_NAMES = ("UPPER.TXT", "lower.c", "Mixed.Case", "with space", ".hidden", "писмо",
               "fourteen_bytes")
LONG_NAMES = ("My Long document file name.doc", "My Long document file name 2.doc",
              "Довге ім'я файлу.txt", "a.b.c.d.tar.gz", "n" * 100)


def regular(content: bytes | bytearray) -> Entry:
    return Entry("f", len(content), hashlib.md5(content).hexdigest())


def make_tree(top: Path, seed: int = 1, *, name_max: int = 255, links: bool = True,
              holes: bool = True, many: int = 70) -> Listing:
    """Fills `top` with about 0.7 MiB of varied files, and returns its listing."""
    chance = random.Random(seed)
    for folder in ("sizes", "names", "many", "empty", "a/b/c/d/e"):
        (top / folder).mkdir(parents=True)
    files = {f"sizes/{size}": size for size in SIZES}
    files |= {f"names/{name}": chance.randrange(3000) for name in SHORT_NAMES + LONG_NAMES
              if len(name.encode()) <= name_max}
    files |= {f"many/file{number}": chance.randrange(200) for number in range(many)}
    files |= {"a/b/c/d/e/deep": 100, "readme": 1500}
    for path, size in files.items():
        (top / path).write_bytes(chance.randbytes(size))
    if holes:
        with open(top / "holes", "wb") as file:
            for offset in (5000, 90000):
                file.seek(offset)
                file.write(chance.randbytes(100))
            file.truncate(150000)
    if links:
        os.link(top / "readme", top / "a/hard")
        (top / "a/relative").symlink_to("../readme")
        (top / "dangling").symlink_to("/no/such" + "/long" * 20)
        (top / "to-folder").symlink_to("a/b")
    return of_folder(top)


def _entry(path: Path) -> Entry:
    status = path.lstat()
    if stat.S_ISREG(status.st_mode):
        with open(path, "rb") as file:
            return Entry("f", status.st_size, hashlib.file_digest(file, "md5").hexdigest())
    if stat.S_ISLNK(status.st_mode):
        return Entry("l", 0, os.readlink(path))
    return Entry(stat.filemode(status.st_mode)[0])


def _without_lost_and_found(entries: Iterable[tuple[str, Entry]]) -> Listing:
    return {path: entry for path, entry in sorted(entries)
            if path.split("/")[0] != LOST_AND_FOUND}


def of_folder(top: Path) -> Listing:
    paths = (Path(folder, name) for folder, folders, files in os.walk(top)
             for name in folders + files)
    return _without_lost_and_found((str(path.relative_to(top)), _entry(path)) for path in paths)


def list_command(top: str, label: str = "tree") -> str:
    """A shell command for Spindle or Linux, whose output of_output() reads. No name may hold a
    newline. Several can share one run's output if their labels differ."""
    lister = Path(__file__).with_name("list_tree.sh").read_text()
    return f"(set -- {shlex.quote(top)} {shlex.quote(label)}\n{lister})"


def of_output(output: str, label: str = "tree") -> Listing:
    _, begun, rest = output.partition(f"begin {label}\n")
    text, ended, _ = rest.partition(f"end {label}\n")
    assert begun and ended, f"no complete listing of {label} in:\n{output[-2000:]}"
    entries: Listing = {}
    lines = iter(text.split("\n")[:-1])
    for line in lines:
        facts, path = line.split(" ./", 1)
        kind, *size = facts.split()
        if kind == "l":
            entries[path] = Entry(kind, 0, next(lines))
        elif path in entries:  # its second line has the digest
            entries[path] = entries[path]._replace(content=kind)
        else:
            entries[path] = Entry(kind[0], int(size[0]) if size else 0)
    return _without_lost_and_found(entries.items())
