"""The reference solution, and wrong ones that are small edits of it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from spindlelib.errors import Failure
from spindlelib.lab import csource, manifest
from spindlelib.lab.manifest import Lab

REFERENCE = "reference"
FOLDER, WRONG_ONES = "solution", "wrong.toml"


@dataclass
class Mistake:
    function: str
    old: str
    new: str
    fails: str  # a check that must catch it
    says: str  # words that this check's message must have


def mistakes(lab: Lab) -> dict[str, Mistake]:
    path = lab.folder / WRONG_ONES
    tables = manifest.read_toml(path) if path.exists() else {}
    keys: dict[str, type] = dict.fromkeys(("function", "old", "new", "fails", "says"), str)
    return {name: Mistake(**manifest.fields(f"{path}, [{name}]", table, keys, {}))
            for name, table in tables.items()}


def reference(lab: Lab, file: str) -> str:
    """The kernel's own code, unless the lab asks for something else."""
    own = lab.folder / FOLDER / Path(file).name
    return manifest.read_text(own) if own.exists() else lab.original(file)


def texts(lab: Lab, name: str) -> dict[str, str]:
    files = {file: reference(lab, file) for file in lab.files}
    if name == REFERENCE:
        return files
    known = mistakes(lab)
    if name not in known:
        raise Failure(f"{lab.name} has no solution {name}; it has {', '.join([REFERENCE, *known])}")
    mistake = known[name]
    file = next((gap.file for gap in lab.gaps if gap.function == mistake.function), lab.files[0])
    try:
        files[file] = csource.edited(files[file], mistake.function, mistake.old, mistake.new)
    except ValueError as error:
        raise Failure(f"labs/{lab.name}/{WRONG_ONES}: [{name}] does not match {file}: {error}")
    return files


def write(lab: Lab, name: str, folder: Path) -> None:
    for file, text in texts(lab, name).items():
        manifest.write_text(folder / file, text)
