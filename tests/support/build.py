"""Builds what a test needs, once in each pytest process."""

import functools
from pathlib import Path

from spindlelib import build, paths

ROOT = paths.SOURCE
BUILD = paths.BUILD


@functools.cache
def make(*targets: str | Path) -> None:
    build.make(*targets)


@functools.cache
def program(flavour: str, name: str) -> Path:
    """The path of an up-to-date program. The flavours are host, checked and guest."""
    return build.program(flavour, name)
