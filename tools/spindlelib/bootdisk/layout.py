"""Where things lie on the boot disk."""

from __future__ import annotations

import errno
import os

SECTOR = 512
MIB = 1 << 20

# Raise this when a partition moves. A disk of another version is refused, never overwritten.
VERSION = 1

# Ranges of bytes. GRUB has the first sector's code area and the gap before the first partition.
BOOT_CODE = range(0, 440)
PARTITION_TABLE = range(446, SECTOR)
GRUB_CORE = range(SECTOR, MIB - SECTOR)
RECORD = range(MIB - SECTOR, MIB)
ROOT = range(1 * MIB, 129 * MIB)
HOME = range(129 * MIB, 193 * MIB)
BOOT = range(193 * MIB, 201 * MIB)
EXTENDED = range(201 * MIB, 267 * MIB)
DOS = range(202 * MIB, 234 * MIB)
LINUX = range(235 * MIB, 267 * MIB)
WHOLE = range(0, 267 * MIB)

# hda1 to hda6, each with its type byte.
PARTITIONS = ((ROOT, 0x63), (HOME, 0x63), (BOOT, 0x83), (EXTENDED, 0x05), (DOS, 0x0E),
              (LINUX, 0x83))

# The folders of a new disk, with their modes.
FOLDERS = {
    **dict.fromkeys("/ /bin /boot /dev /dev/host /dos /etc /home /linux /mnt /sbin /usr".split(),
                    0o755),
    "/proc": 0o555,
    "/root": 0o700,
    "/tmp": 0o1777,
}

# What the host can hand to the guest: /dev/host/NAME, numbered in this order.
HOST_INPUTS = ("command", "put", "terminal")


def read(disk: int, area: range) -> bytes:
    return os.pread(disk, len(area), area.start)


def copy_data(source: int, area: range, target: int, start: int) -> None:
    """Copies an area to `start` in the target, all but its holes."""
    position = area.start
    while position < area.stop:
        try:
            position = os.lseek(source, position, os.SEEK_DATA)
        except OSError as error:
            if error.errno == errno.ENXIO:
                return
            raise
        end = min(os.lseek(source, position, os.SEEK_HOLE), area.stop)
        while position < end:
            data = os.pread(source, min(end - position, MIB), position)
            position += os.pwrite(target, data, start + position - area.start)


class Record:
    """The gap's last sector: the layout's version, and digests of the boot and root files."""

    MAGIC = "spindle-boot-disk"
    UNFINISHED = "unfinished"  # in place of a digest, while that part is being replaced

    def __init__(self, boot: str, root: str, version: int = VERSION) -> None:
        self.boot = boot
        self.root = root
        self.version = version

    @classmethod
    def of(cls, disk: int) -> Record | None:
        words = read(disk, RECORD).rstrip(b"\0").decode("ascii", "replace").split()
        if len(words) < 4 or words[0] != cls.MAGIC or not words[1].isdigit():
            return None
        return cls(words[2], words[3], int(words[1]))

    def write(self, disk: int) -> None:
        text = f"{self.MAGIC} {self.version} {self.boot} {self.root}\n"
        os.pwrite(disk, text.encode().ljust(len(RECORD), b"\0"), RECORD.start)
