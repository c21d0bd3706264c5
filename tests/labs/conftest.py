import functools
import shutil
import subprocess

import pytest

from spindlelib.lab import manifest, toolchain
from support import build, spindle


class Copy:
    """A student's copy. It starts with our objects, so that only the lab's files are compiled."""

    def __init__(self, lab, folder, flavours):
        self.lab, self.folder = lab, folder
        toolchain.prepare(lab)
        spindle.tool("lab", "start", lab.name, folder)
        for flavour in flavours:
            shutil.copytree(build.BUILD / flavour, folder / "build" / flavour,
                            ignore=shutil.ignore_patterns("bin", "tests"))

    def sh(self, script):
        """Its status, and both of its streams."""
        done = subprocess.run(
            ["env", "-uMAKEFLAGS", "-uMAKELEVEL", "-uSPINDLE_STATE", "-uSPINDLE_BUILD", "sh", "-ec",
             script], cwd=self.folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT, text=True, errors="replace", timeout=1800)
        return done.returncode, done.stdout


@functools.cache
def build_everything():
    build.make("all", "debug-kernel")


@pytest.fixture
def student_copy(tmp_path):
    def start(name, whole=False):
        if whole:
            build_everything()
        flavours = ["checked", *["host", "guest", "kernel", "debug"] * whole]
        return Copy(manifest.load(name), tmp_path / "моя лаба", flavours)

    yield start
    shutil.rmtree(tmp_path / "моя лаба", ignore_errors=True)
