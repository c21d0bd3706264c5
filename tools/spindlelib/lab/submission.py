"""Takes a lab's files, and nothing else, from a student's folder."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

from spindlelib.errors import describe
from spindlelib.lab import manifest
from spindlelib.lab.manifest import Lab

MAX_FILE_BYTES = 1 << 20
SKIPPED_FOLDERS = ("build", ".git", "__MACOSX")


class Rejected(Exception):
    """No check can run, for this reason."""


@dataclass
class Submission:
    texts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def namesakes(folder: Path, name: str) -> list[Path]:
    found = []
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(set(folders) - set(SKIPPED_FOLDERS))
        found += [Path(parent, name)] * (name in files)
    return found


def locate(folder: Path, file: str) -> Path | None:
    """At its own path, at that path deeper down, as an archive leaves it, or loose by its name."""
    if os.path.lexists(folder / file):
        return folder / file
    found = namesakes(folder, Path(file).name)
    found = [path for path in found if path.match(file)] or found
    if len(found) > 1:
        names = ", ".join(str(path.relative_to(folder)) for path in found)
        raise Rejected(f"there is no {file}, and several files could stand for it: {names}")
    return found[0] if found else None


def read(folder: Path, path: Path) -> str:
    name = path.relative_to(folder)
    if not Path(os.path.realpath(path)).is_relative_to(folder.resolve()):
        raise Rejected(f"{name} is a link that leads out of the submission")
    if not path.is_file() or path.stat().st_size > MAX_FILE_BYTES:
        raise Rejected(f"{name} is not a regular file of up to 1 MiB")
    return manifest.read_text(path)


def take(lab: Lab, folder: Path) -> Submission:
    submission = Submission()
    for file in lab.files:
        try:
            path = locate(folder, file)
            submission.texts[file] = read(folder, path) if path else lab.handed_out(file)
        except OSError as error:
            raise Rejected(describe(error))
        if not path:
            submission.notes.append(f"{file} is missing; the hand-out's was used in its place")
    if len(submission.notes) == len(lab.files):
        raise Rejected(f"none of the lab's files is there: {', '.join(lab.files)}")
    return submission
