"""Reads and edits s5fs images by the format's byte offsets, with none of fs/s5's code."""

import os
import struct
from pathlib import Path

from support import build, volumes
from support.spindle import AnyPath, Result

BLOCK_SIZES = (512, 1024, 2048, 4096)
SUPERBLOCK = 512
CLEAN = 0x7C269D38
ROOT = 2
SUPER_FIELDS = {"isize": (0, 2), "fsize": (4, 4), "nfree": (8, 2), "ninode": (212, 2),
                "time": (420, 4), "tfree": (432, 4), "tinode": (436, 2), "state": (500, 4),
                "magic": (504, 4), "type": (508, 4)}
INODE_FIELDS = {"mode": (0, 2), "nlink": (2, 2), "uid": (4, 2), "gid": (6, 2), "size": (8, 4),
                "atime": (52, 4), "mtime": (56, 4), "ctime": (60, 4)}
INODE_FIELDS |= {f"addr{index}": (12 + 3 * index, 3) for index in range(13)}


def tool(name: str, *arguments: AnyPath) -> Result:
    """mkfs or fsck, under the sanitizers."""
    return volumes.run(build.program("checked", f"{name}.s5fs"), *arguments, check=False)


class Image:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.block_size = 256 << self.super("type")

    @classmethod
    def new(cls, path: Path, size: int = volumes.MIB, block_size: int = 1024,
            inodes: int = 256) -> "Image":
        return cls(volumes.mkfs("s5fs", path, size, "-b", str(block_size), "-N", str(inodes)))

    def read(self, offset: int, size: int) -> bytes:
        with open(self.path, "rb") as file:
            return os.pread(file.fileno(), size, offset)

    def write(self, offset: int, data: bytes) -> None:
        with open(self.path, "r+b") as file:
            os.pwrite(file.fileno(), data, offset)

    def number(self, offset: int, size: int) -> int:
        return int.from_bytes(self.read(offset, size), "little")

    def set_number(self, offset: int, size: int, value: int) -> None:
        self.write(offset, value.to_bytes(size, "little"))

    def block(self, number: int) -> bytes:
        return self.read(number * self.block_size, self.block_size)

    def super(self, field: str) -> int:
        offset, size = SUPER_FIELDS[field]
        return self.number(SUPERBLOCK + offset, size)

    def set_super(self, field: str, value: int) -> None:
        offset, size = SUPER_FIELDS[field]
        self.set_number(SUPERBLOCK + offset, size, value)

    def is_clean(self) -> bool:
        return (self.super("state") + self.super("time")) % 2**32 == CLEAN

    def _inode_field(self, number: int, field: str) -> tuple[int, int]:
        offset, size = INODE_FIELDS[field]
        return 2 * self.block_size + 64 * (number - 1) + offset, size

    def inode(self, path: str, field: str) -> int:
        return self.number(*self._inode_field(self.lookup(path), field))

    def set_inode(self, path: str, field: str, value: int) -> None:
        self.set_number(*self._inode_field(self.lookup(path), field), value)

    def entry(self, path: str) -> int:
        """Where the entry lies. It must be in its directory's first block."""
        folder, _, name = path.rpartition("/")
        start = self.inode(folder, "addr0") * self.block_size
        for offset in range(start, start + self.block_size, 16):
            number, held = struct.unpack("<H14s", self.read(offset, 16))
            if number and held.rstrip(b"\0") == name.encode():
                return offset
        raise KeyError(path)

    def lookup(self, path: str) -> int:
        return self.number(self.entry(path), 2) if path else ROOT

    def piece(self, offset: int = SUPERBLOCK + 8) -> list[int]:
        count, *slots = struct.unpack("<Hxx50I", self.read(offset, 204))
        return slots[:count]

    def free_blocks(self) -> list[int]:
        """In the order in which they will be allocated."""
        blocks: list[int] = []
        piece = self.piece()
        while piece[0]:
            blocks += reversed(piece)
            piece = self.piece(piece[0] * self.block_size)
        return blocks + piece[:0:-1]
