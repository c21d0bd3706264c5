"""The meaning of `--put SRC[:DEST]`."""

import os
import posixpath
from pathlib import Path

from spindlelib.errors import Failure


def parse(text: str) -> tuple[Path, str]:
    """The host's file and its absolute path in the guest. SRC may have colons of its own."""
    source, destination = text, ""
    if not os.path.lexists(text) and ":" in text:
        source, destination = text.rsplit(":", 1)
    if not os.path.exists(source):
        raise Failure(f"--put {source}: no such file or folder")
    if not destination or destination.endswith("/"):
        destination = (destination or "/tmp/") + os.path.basename(os.path.abspath(source))
    return Path(source).resolve(), posixpath.normpath(posixpath.join("/", destination))
