"""Brings built files up to date before they are used."""

from __future__ import annotations

import fcntl
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spindlelib import paths
from spindlelib.errors import Failure


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Waits until no other process is inside a `with` for the same lock file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def install_packages(*groups: str) -> None:
    """Installs what is missing of some groups in tools/packages.txt, or prints how to."""
    if subprocess.run([paths.SOURCE / "tools/setup", *groups]).returncode != 0:
        raise Failure("packages are missing")


def make(*targets: str | Path) -> None:
    """Runs make, one at a time, with its output on standard error. Paths are under paths.BUILD."""
    if not paths.INSTALLED:
        make_in(paths.SOURCE, paths.BUILD, *targets)


def make_in(tree: Path, output: Path, *targets: str | Path) -> None:
    """The same in any source tree, whose build folder is `output`."""
    names = [os.path.relpath(t, tree) if isinstance(t, Path) else t for t in targets]
    # A make that started us must not pass its job server or its level on.
    environment = {k: v for k, v in os.environ.items() if k not in ("MAKEFLAGS", "MAKELEVEL")}
    jobs = len(os.sched_getaffinity(0))
    with locked(output / "lock"):
        done = subprocess.run(
            ["make", "--silent", f"--jobs={jobs}", *names],
            cwd=tree,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=sys.__stderr__,
        )
    if done.returncode != 0:
        raise Failure("the build failed")


def program(flavour: str, name: str) -> Path:
    """The up-to-date program NAME of a flavour: host, checked or guest."""
    path = paths.BUILD / flavour / "bin" / name
    make(path)
    return path
