"""A damaged or unreadable structure gets an error that names it, and never wrong bytes."""

import pytest

from ntfs_tools import attribute_offset, cluster_size, record_number, record_offset, runs
from support import foreign, volumes
from support.foreign import complaint, le, patched, peek

DATA, INDEX_ROOT = 0x80, 0x90


def boot(image):
    return 0


def record(image):
    return record_offset(image, record_number(image, "/plain"))


def data(image):
    return attribute_offset(image, "/packed/mixed", DATA)


def run_list(image):
    return data(image) + peek(image, data(image) + 32, 2)


def packed_unit(image):
    return runs(image, "/packed/mixed")[0][0] * cluster_size(image)


def index_block(image):
    return runs(image, "/tree/many")[0][0] * cluster_size(image)


def index_root(image):
    attribute = attribute_offset(image, "/packed", INDEX_ROOT)
    return attribute + peek(image, attribute + 20, 2)


@pytest.mark.parametrize("place, offset, value, script, message", [
    (boot, 13, b"\3", "", "boot sector gives .* clusters of 1536"),
    (boot, 40, le(1 << 40, 8), "", "boot sector claims .* but the device has only"),
    (boot, 48, le(1 << 60, 8), "", r"puts \$MFT or \$MFTMirr outside"),
    (record, 0, b"BAAD", "cat /plain", r"MFT record \d+ has the wrong magic"),
    (record, 1022, b"\xee\xee", "cat /plain", "a fix-up does not match"),
    (record, 16, le(99, 2), "cat /plain", "reference to MFT record .* is stale"),
    (record, 22, le(0, 2), "cat /plain", "is not in use"),
    (data, 4, le(5000), "cat /packed/mixed", "attribute that overruns"),
    (data, 12, le(0x4000, 2), "cat /packed/mixed", "it is encrypted"),
    (data, 12, le(2, 2), "cat /packed/mixed", "compressed in an unknown way"),
    (run_list, 0, b"\x31\x01\xff\xff\x7f", "cat /packed/mixed", "run list .* has 1 clusters at"),
    (run_list, 0, b"\0", "cat /packed/mixed", "run list .* ends before"),
    (packed_unit, 2, b"\xff", "cat /packed/mixed", "is not LZNT1"),
    (index_block, 510, b"\xee\xee", "ls /tree/many", "index block 0 .* partly written"),
    (index_block, 16, le(7), "ls /tree/many", "index block 0 .* another block's number"),
    (index_root, 8, le(3000), "ls /packed", "index root .* bad block size"),
])
def test_damage_is_named(ntfs, tmp_path, place, offset, value, script, message):
    foreign.assert_refused(ntfs, tmp_path, {place(ntfs) + offset: value}, script, message)


def test_the_mirror_stands_in_for_the_first_records(ntfs, ntfs_sources, tmp_path):
    image = patched(ntfs, tmp_path / "image", {record_offset(ntfs, 0): bytes(4096)})
    assert "MFT record 0 in $MFTMirr" in volumes.batch(image, "").stderr
    assert volumes.listing(image, top="/tree") == ntfs_sources.listing
    image = patched(image, tmp_path / "both", {peek(ntfs, 56, 8) * cluster_size(ntfs): bytes(4)})
    assert "MFT record 0 has the wrong magic" in complaint(image, "")


def test_a_dirty_volume_is_reported_and_read(ntfs, tmp_path):
    image = patched(ntfs, tmp_path / "image", {})
    volumes.run("ntfsfix", image)  # asks Windows for a check
    result = volumes.batch(image, "cat /packed/short")
    assert result.stdout == "short\n" and "chkdsk" in result.stderr
