"""tools/setup, on a pretended machine: its dpkg-query, id, sudo and apt-get are scripts."""

import subprocess

import pytest

from support.build import ROOT


@pytest.fixture
def setup(tmp_path):
    def run(*groups, uid, sudo=False, installed=("gdb", "binutils")):
        scripts = {
            "id": f"echo {uid}",
            "dpkg-query": "".join(f"echo installed {name}\n" for name in installed),
            "apt-get": 'echo "apt-get $*"',
            "sudo": '[ "$1" = -n ] || { echo sudo; "$@"; }' if sudo else "exit 1",
        }
        for name, text in scripts.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
            (tmp_path / name).chmod(0o755)
        return subprocess.run([ROOT / "tools/setup", *groups], capture_output=True, text=True,
                              stdin=subprocess.DEVNULL, env={"PATH": f"{tmp_path}:/usr/bin:/bin"})
    return run


def test_nothing_happens_when_all_is_there(setup):
    done = setup("debug", uid=1000)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.parametrize("uid", [0, 1000])
def test_only_what_is_missing_is_installed(setup, uid):
    done = setup("debug", "window", uid=uid, sudo=True)
    assert done.returncode == 0
    assert done.stderr.endswith("install --yes --no-install-recommends qemu-system-gui\n")
    assert ("sudo\n" in done.stderr) == (uid != 0)


def test_without_root_the_command_is_printed(setup):
    done = setup("debug", "window", uid=1000)
    assert done.returncode == 1
    assert done.stderr.endswith("apt-get install --no-install-recommends qemu-system-gui'\n")


def test_unknown_group_is_named(setup):
    done = setup("debug", "nonsense", uid=0)
    assert done.returncode == 2 and "no group 'nonsense'" in done.stderr
