"""What all four read-only formats must do: see inspect.c."""

import pytest

from support import build, foreign, volumes

CASES = [("ntfs", 0, "ro"), ("hpfs", 0, "ro"), ("iso9660", 0, "ro"), ("iso9660", 0, "norock"),
         ("iso9660", 1, "ro"), ("minix", 0, "ro"), ("minix", 2, "ro")]


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    return foreign.seed_volumes(tmp_path_factory.mktemp("seeds"))


@pytest.mark.parametrize("check", [
    "explain", "seek", "forget", "reads", pytest.param("allocations", marks=pytest.mark.long)])
@pytest.mark.parametrize("kind, index, options", CASES)
def test_inspection(seeds, kind, index, options, check):
    volumes.run(build.program("checked", "inspect"), check, seeds[kind][index], options)
