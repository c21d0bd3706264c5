"""The tests' own instruments: the model, the listings and the checkers' wrappers."""

import pytest

from support import build, trees, volumes
from support.workload import Workload


@pytest.mark.parametrize("kind", volumes.WRITABLE)
def test_the_model_predicts_what_the_host_kernel_does(kind, tmp_path):
    workload = Workload(kind, seed=1, steps=1000)
    volumes.run(build.program("guest", "replay"), tmp_path, stdin=workload.script)
    assert len(workload.tree) > 100
    assert trees.of_folder(tmp_path) == workload.tree


def test_the_shell_lists_a_tree_as_python_does(tmp_path):
    expected = trees.make_tree(tmp_path)
    output = volumes.run("busybox", "sh", "-c", trees.list_command(str(tmp_path))).stdout
    assert trees.of_output(output) == expected


@pytest.mark.parametrize("kind", ["ext2", "vfat"])
def test_outside_tools_read_back_what_they_wrote(kind, tmp_path):
    expected = trees.make_tree(tmp_path / "tree", links=kind != "vfat")
    image = volumes.mkfs(kind, tmp_path / "image", 8 * volumes.MIB, tree=tmp_path / "tree")
    volumes.assert_clean(kind, image)
    assert volumes.outside_listing(kind, image) == expected


def test_a_complaint_counts_even_if_the_checker_exits_with_0(tmp_path):
    image = volumes.mkfs("ext2", tmp_path / "image", 2 * volumes.MIB)
    volumes.run("debugfs", "-w", "-R", "ssv free_blocks_count 5", image)
    with pytest.raises(AssertionError, match="Free blocks count wrong"):
        volumes.assert_clean("ext2", image)
