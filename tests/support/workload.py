"""Seeded random file operations, as a script, with the tree that they must leave.

The script runs through fs/ on an image (volumes.batch), or on a directory in either guest
(for_guest). The expected tree comes from a model in Python, which shares nothing with fs/.
"""

import posixpath
import random
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from support import build, trees, volumes
from support.volumes import KIB, MIB, quote

PATTERN_PERIOD = 251  # of the script's `fill`
ALPHABETS = ("abcdefghijklmnopqrstuvwxyz", "ABCDEFGHIJKLMNOPQRSTUVWXYZ", "abcXYZ019_-+ .",
             "абвгдежзиіїКЛМНОП")
MAX_DEPTH = 5
MAX_HELD = 20


@dataclass(frozen=True)
class Limits:
    name_bytes: int
    links: bool  # hard and symbolic


LIMITS = {"s5fs": Limits(14, True), "ext2": Limits(120, True), "vfat": Limits(120, False)}


def pattern(offset: int, size: int, seed: int) -> bytes:
    """What `fill PATH OFFSET SIZE SEED` writes."""
    start = (offset + seed) % PATTERN_PERIOD
    return (bytes(range(PATTERN_PERIOD)) * (size // PATTERN_PERIOD + 2))[start:start + size]


class Workload:
    """`steps` operations within the limits of a format. The files never hold over `room` bytes,
    holes included: a volume of twice that plus 2 MiB, with steps / 3 inodes, does not fill up."""

    def __init__(self, kind: str, seed: int, steps: int = 400, room: int = 3 * MIB,
                 links: bool = True) -> None:
        print(f"workload for {kind}: seed {seed}, {steps} steps")
        self.limits, self.room = LIMITS[kind], room
        self.makes_links = links and self.limits.links
        self.chance = random.Random(seed)
        self.lines: list[str] = []
        self.folders = ["work"]
        self.files: dict[str, bytearray] = {}  # hard links share one
        self.links: dict[str, str] = {}
        self.held: list[bytearray] = []
        self.names_made = 0
        self._emit("mkdir", "work")
        actions, weights = zip(*self._actions())
        for _ in range(steps):
            (self.chance.choices(actions, weights)[0] if self.files else self._create)()
        self._close()

    @property
    def script(self) -> str:
        return "".join(line + "\n" for line in self.lines)

    @property
    def tree(self) -> trees.Listing:
        """All of it is below the folder "work"."""
        return ({path: trees.DIRECTORY for path in self.folders}
                | {path: trees.regular(content) for path, content in self.files.items()}
                | {path: trees.Entry("l", 0, target) for path, target in self.links.items()})

    def for_guest(self, script: Path, directory: str) -> tuple[str, list[Path]]:
        """Saves the script. Returns a command that runs it in `directory`, and what to `put`."""
        script.write_text(self.script)
        command = f"/tmp/replay {shlex.quote(directory)} </tmp/{shlex.quote(script.name)}"
        return command, [build.program("guest", "replay"), script]

    def _actions(self) -> list[tuple[Callable[[], None], float]]:
        links = 3 * self.makes_links
        return [(self._create, 20), (self._append, 18), (self._overwrite, 12), (self._truncate, 8),
                (self._remove, 10), (self._rename, 6), (self._replace, 3), (self._mkdir, 5),
                (self._rmdir, 2), (self._move_folder, 2), (self._link, links),
                (self._symlink, links), (self._hold, 3), (self._close, 1), (self._fsync, 3),
                (lambda: self._emit("sync"), 1), (self._remount, 0.5)]

    def _emit(self, command: str, *arguments: str | int) -> None:
        words = (quote(word) if isinstance(word, str) else str(word) for word in arguments)
        self.lines.append(" ".join([command, *words]))

    def _new_path(self, folder: str | None = None) -> str:
        """It ends in a number of its own, so no two names differ only in case."""
        self.names_made += 1
        ending = f"_{self.names_made}" + self.chance.choice(("", "", ".c", ".TXT"))
        length = self.chance.choice((1, 3, 8, 20, self.limits.name_bytes))
        letters = "".join(self.chance.choices(self.chance.choice(ALPHABETS), k=length)).lstrip()
        stem = letters.encode()[:self.limits.name_bytes - len(ending)].decode(errors="ignore")
        return f"{folder or self.chance.choice(self.folders)}/{stem}{ending}"

    def _any_file(self) -> str:
        return self.chance.choice(list(self.files))

    def _any_size(self) -> int:
        limit = self.chance.choices((600, 5 * KIB, 40 * KIB, 400 * KIB), (30, 40, 25, 5))[0]
        size = self.chance.randrange(limit)
        return size if self.chance.random() < 0.7 else size - size % 512

    def _fits(self, path: str, size: int) -> bool:
        used = sum(map(len, self.files.values())) + sum(map(len, self.held))
        return used + size - len(self.files[path]) <= self.room

    def _resize(self, path: str, size: int) -> None:
        content = self.files[path]
        content[size:] = bytes(max(0, size - len(content)))

    def _write(self, path: str, offset: int) -> None:
        size, seed = self._any_size(), self.chance.randrange(PATTERN_PERIOD)
        if not self._fits(path, offset + size):
            size = 0
        self._emit("fill", path, offset, size, seed)
        if size:
            self._resize(path, max(offset, len(self.files[path])))
            self.files[path][offset:offset + size] = pattern(offset, size, seed)
            self._emit("verify", path, offset, size, seed)

    def _create(self) -> None:
        path = self._new_path()
        self.files[path] = bytearray()
        self._write(path, 0)

    def _append(self) -> None:
        path = self._any_file()
        self._write(path, len(self.files[path]))

    def _overwrite(self) -> None:
        path = self._any_file()
        self._write(path, self.chance.randint(0, len(self.files[path]) + self._any_size()))

    def _truncate(self) -> None:
        path = self._any_file()
        size = self.chance.choice((0, self._any_size(), len(self.files[path]) // 2))
        if self._fits(path, size):
            self._emit("truncate", path, size)
            self._resize(path, size)

    def _remove(self) -> None:
        path = self.chance.choice([*self.files, *self.links])
        self._emit("rm", path)
        self.files.pop(path, None)
        self.links.pop(path, None)

    def _move_file(self, old: str, new: str) -> None:
        self._emit("mv", old, new)
        self.files[new] = self.files.pop(old)

    def _rename(self) -> None:
        self._move_file(self._any_file(), self._new_path())

    def _replace(self) -> None:
        old, new = self._any_file(), self._any_file()
        if self.files[old] is not self.files[new]:
            self._move_file(old, new)

    def _mkdir(self) -> None:
        path = self._new_path()
        if path.count("/") < MAX_DEPTH:
            self._emit("mkdir", path)
            self.folders.append(path)

    def _rmdir(self) -> None:
        parents = {posixpath.dirname(path) for path in (*self.folders, *self.files, *self.links)}
        if empty := [path for path in self.folders[1:] if path not in parents]:
            self._emit("rmdir", path := self.chance.choice(empty))
            self.folders.remove(path)

    def _move_folder(self) -> None:
        old, new = self.chance.choice(self.folders), self._new_path()
        if new.startswith(old + "/") or new.count("/") > 2:
            return

        def moved(path: str) -> str:
            return new + path[len(old):] if (path + "/").startswith(old + "/") else path

        self._emit("mv", old, new)
        self.folders = [moved(path) for path in self.folders]
        self.files = {moved(path): content for path, content in self.files.items()}
        self.links = {moved(path): target for path, target in self.links.items()}

    def _link(self) -> None:
        old, new = self._any_file(), self._new_path()
        self._emit("ln", old, new)
        self.files[new] = self.files[old]

    def _symlink(self) -> None:
        path, length = self._new_path(), self.chance.choice((1, 20, 59, 60, 61, 200))
        self.links[path] = ("to/" * length)[:length - 1] + "x"
        self._emit("symlink", self.links[path], path)

    def _hold(self) -> None:
        """Keeps a file open, so that it may be renamed or removed while it is."""
        if len(self.held) < MAX_HELD:
            self._emit("open", path := self._any_file())
            self.held.append(self.files[path])

    def _close(self) -> None:
        self._emit("close")
        self.held.clear()

    def _fsync(self) -> None:
        self._emit("fsync", self._any_file())

    def _remount(self) -> None:
        self._close()
        self._emit("remount")


def exercise(kind: str, image: Path, seed: int, steps: int = 400, room: int = 3 * MIB,
             options: str = "", tolerate: str = "") -> trees.Listing:
    """Runs a workload on an empty volume. The checker must then find nothing, and our code must
    read the expected tree, which is returned for other readers."""
    workload = Workload(kind, seed, steps, room)
    volumes.batch(image, workload.script, options=options)
    volumes.assert_clean(kind, image, tolerate)
    expected = workload.tree
    assert volumes.listing(image) == expected
    return expected


def fill_and_empty(kind: str, image: Path, options: str = "", tolerate: str = "") -> None:
    """Uses the last inode and the last block of a small volume, then deletes it all again."""
    before = volumes.statfs(image)
    count = 40 if kind == "vfat" else before["ffree"] - 1
    script = ["mkdir full", "cd full", *(f"touch {number}" for number in range(count))]
    if kind != "vfat":
        script += ["fails ENOSPC touch more", "fails ENOSPC mkdir more"]
    # A long file may stop short, for want of an indirect block. Short ones take what it leaves.
    script.append(f"fails ENOSPC fill 0 0 {image.stat().st_size} 7")
    script += [f"try fill {number} 0 1" for number in range(1, 6)]
    script += ["fails ENOSPC fill 6 0 1", "verify 0 0 20K 7"]
    volumes.batch(image, "\n".join(script), options=options)
    assert volumes.statfs(image)["bfree"] == 0
    volumes.assert_clean(kind, image, tolerate)

    volumes.batch(image, "rm -r full", options=options)
    assert volumes.statfs(image) == before
    volumes.assert_clean(kind, image, tolerate)
