"""Where things are, in a checkout and once installed. No other module knows."""

import os
from pathlib import Path

from spindlelib.errors import Failure


def _user_folder(variable: str, default: str) -> Path:
    return Path(os.environ.get(variable) or os.path.expanduser(default)) / "spindle"


# The source tree. An installed one is read-only and has its build folder filled already.
SOURCE = Path(__file__).resolve().parents[2]
INSTALLED = (SOURCE / "build/installed").exists()
BUILD = SOURCE / (not INSTALLED and os.environ.get("SPINDLE_BUILD") or "build")

# What was fetched once and outlives `make clean`.
CACHE = _user_folder("XDG_CACHE_HOME", "~/.cache")

# Programs of other projects that go onto the boot disk.
BUSYBOX = Path(os.environ.get("SPINDLE_BUSYBOX") or "/bin/busybox")
GRUB = Path(os.environ.get("SPINDLE_GRUB") or "/usr/lib/grub/i386-pc")


def templates() -> Path:
    """The folder of the untouched boot disks, which can always be made again."""
    return (CACHE if INSTALLED else BUILD) / "templates"


def state() -> Path:
    """The folder of the persistent boot disk."""
    if chosen := os.environ.get("SPINDLE_STATE"):
        return Path(chosen).absolute()
    return _user_folder("XDG_DATA_HOME", "~/.local/share") if INSTALLED else SOURCE / "disk"


def find_tool(name: str) -> str | None:
    """Like `which`, but also looks in the sbin folders, which an ordinary user's PATH lacks."""
    for folder in (*os.get_exec_path(), "/usr/sbin", "/sbin"):
        path = os.path.join(folder, name)
        if os.path.isfile(path) and os.access(path, os.X_OK):
            return path
    return None


def need_tool(name: str) -> str:
    if path := find_tool(name):
        return path
    raise Failure(f"{name} is not installed; `spindle doctor` tells what to do")
