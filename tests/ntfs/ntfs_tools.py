"""Asks ntfs-3g's tools about a volume."""

import os
import re

from support import foreign, volumes

RECORD = 1024


def ntfscat(image, path, *options):
    return os.fsencode(volumes.run("ntfscat", "-f", *options, image, path).stdout)


def ntfsls(image, *options):
    lines = volumes.run("ntfsls", "-f", *options, image).stdout.splitlines()
    return sorted(line for line in lines if line not in (".", ".."))


def info(image, path):
    return volumes.run("ntfsinfo", "-f", "-v", "-F", path, image).stdout


def record_number(image, path):
    return int(re.search(r"Dumping Inode (\d+)", info(image, path))[1])


def holders(image, path, attribute):
    """The records that hold the attributes of this type."""
    pattern = rf"Dumping attribute {re.escape(attribute)} \(0x\w+\) from mft record (\d+)"
    return [int(number) for number in re.findall(pattern, info(image, path))]


def runs(image, path):
    """(first cluster or None, count) for each run of each attribute."""
    found = re.findall(r"^\t\t\t0x\w+\t\t(0x\w+|<HOLE>)\t\t(0x\w+)$", info(image, path), re.M)
    return [(None if start == "<HOLE>" else int(start, 16), int(count, 16))
            for start, count in found]


def cluster_size(image):
    return foreign.peek(image, 11, 2) * foreign.peek(image, 13, 1)


def record_offset(image, number):
    """For an MFT that is in one piece."""
    return foreign.peek(image, 48, 8) * cluster_size(image) + number * RECORD


def attribute_offset(image, path, wanted):
    offset = record_offset(image, record_number(image, path))
    offset += foreign.peek(image, offset + 20, 2)
    while (found := foreign.peek(image, offset)) != wanted:
        assert found < wanted
        offset += foreign.peek(image, offset + 4)
    return offset
