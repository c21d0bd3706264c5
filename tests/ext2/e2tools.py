"""e2fsprogs' view of a volume."""

import re
import struct
from pathlib import Path
from typing import NamedTuple

from support import volumes

EXT4_FEATURES = "has_journal,extent,huge_file,flex_bg,metadata_csum,64bit,dir_nlink,extra_isize"


class Record(NamedTuple):
    offset: int
    inode: int
    length: int
    name: str


def make(folder: Path, options: str = "", size: int = 4 * volumes.MIB,
         tree: Path | None = None) -> Path:
    """Blocks have 1 KiB, unless the options say otherwise."""
    return volumes.mkfs("ext2", folder / "image", size, "-b", "1024", *options.split(), tree=tree)


def debugfs(image: Path, *commands: str) -> str:
    result = volumes.run("debugfs", "-w", "-f", "-", image, stdin="\n".join(commands) + "\n")
    assert len(result.stderr.splitlines()) == 1, result.stderr  # its version
    return re.sub(r"(?m)^debugfs: .*\n", "", result.stdout)


def inode_fact(image: Path, path: str, name: str) -> str:
    """A value from debugfs's stat."""
    found = re.search(rf"\b{name}: +(\S+)", debugfs(image, f"stat {path}"))
    assert found, name
    return found[1]


def superblock(image: Path) -> dict[str, str]:
    return dict(re.findall(r"(?m)^([^:\n]+):\s+(.*)$", volumes.run("dumpe2fs", "-h", image).stdout))


def blocks_of(image: Path, path: str) -> list[int]:
    return [int(word) for word in debugfs(image, f"blocks {path}").split()]


def records(block: bytes) -> list[Record]:
    """The chain of a directory block, which must be sound."""
    chain, offset = [], 0
    while offset < len(block):
        inode, length, name_length = struct.unpack_from("<IHB", block, offset)
        assert length % 4 == 0 and max(12, 8 + name_length) <= length <= len(block) - offset
        name = block[offset + 8:offset + 8 + name_length].decode("latin-1")
        chain.append(Record(offset, inode, length, name))
        offset += length
    return chain


def directory_block(image: Path, path: str, index: int = 0) -> list[Record]:
    start = blocks_of(image, path)[index] * 1024
    return records(image.read_bytes()[start:start + 1024])


def change(image: Path, script: str, options: str = "") -> str:
    """Runs a script of ours, after which e2fsck must have nothing to say."""
    result = volumes.batch(image, script, options=options)
    assert result.stderr == ""
    volumes.assert_clean("ext2", image)
    return result.stdout
