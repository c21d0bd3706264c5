"""Keeps the tests away from the user's own disk, and runs each test_NAME.c as a test."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pytest

from support import build

UNIT_TEST_TIMEOUT = 600


def pytest_configure(config: pytest.Config) -> None:
    state = tempfile.TemporaryDirectory(prefix="spindle-state-")
    config.add_cleanup(state.cleanup)
    os.environ["SPINDLE_STATE"] = state.name
    os.environ["SPINDLE_ACCEL"] = "tcg"
    os.environ["PATH"] += ":/usr/sbin:/sbin"  # mkfs and fsck, for an ordinary user


class CmockaProgram(pytest.Item):
    """Passes if all of the program's cases do. It runs in an empty folder."""

    def runtest(self) -> None:
        program = build.program("checked", self.name)
        with tempfile.TemporaryDirectory() as folder:
            done = subprocess.run(
                [program], cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                text=True, errors="replace", timeout=UNIT_TEST_TIMEOUT,
            )
        if done.returncode != 0:
            pytest.fail(f"{program} ended with {done.returncode}:\n{done.stdout}", pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.name


class CmockaSource(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        yield CmockaProgram.from_parent(self, name=self.path.stem)


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if not file_path.match("tests/*/test_*.c"):
        return None
    source: pytest.Collector = CmockaSource.from_parent(parent, path=file_path)
    return source
