"""A lab is a folder in labs/ with a lab.toml. docs/instructors.md describes the keys."""

from __future__ import annotations

import codecs
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spindlelib import paths
from spindlelib.errors import Failure
from spindlelib.lab import csource

LABS = paths.SOURCE / "labs"
HIDDEN_CHECKS = "hidden.c"
STRINGS = r'((?:\s*"(?:\\.|[^"\\])*")+)'
C_CHECK = re.compile(rf"^CHECK\(\s*(?P<name>\w+),\s*(?P<points>\d+),(?P<title>{STRINGS})\s*\)",
                     re.MULTILINE)
PYTHON_CHECK = re.compile(
    rf"^@check\((?P<points>\d+),(?P<title>{STRINGS})\)\ndef (?P<name>\w+)", re.MULTILINE)
KINDS = {int: "a whole number", str: "text in quotes", list: "a list", dict: "a table"}


@dataclass
class Gap:
    file: str
    function: str
    task: str
    starter: str | None = None


@dataclass
class Check:
    name: str
    points: int
    title: str
    hidden: bool


@dataclass
class Lab:
    name: str
    gaps: list[Gap]
    checks: list[Check]
    number: int
    title: str
    sources: list[str]
    adds: dict[str, str]
    omit: list[str]
    cpu_seconds: int

    @property
    def folder(self) -> Path:
        return LABS / self.name

    @property
    def files(self) -> list[str]:
        """What a student hands in."""
        return list(dict.fromkeys(gap.file for gap in self.gaps))

    @property
    def script(self) -> Path | None:
        return path if (path := self.folder / "checks.py").exists() else None

    def original(self, file: str) -> str:
        return read_text(self.folder / self.adds[file] if file in self.adds
                         else paths.SOURCE / file)

    def handed_out(self, file: str) -> str:
        text = self.original(file)
        for gap in (gap for gap in self.gaps if gap.file == file):
            starter = gap.starter
            if starter is None:
                starter = f'panic("{gap.function}() in {file} is not written yet");'
            try:
                text = csource.emptied(text, gap.function, gap.task, starter)
            except ValueError as error:
                raise Failure(f"labs/{self.name}/lab.toml does not match {file}: {error}")
        return text


def read_text(path: Path) -> str:
    """As any editor saves it. Bytes of an old code page are kept: in C they are only comments."""
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    else:
        text = data.decode("utf-8-sig", "surrogateescape")
    return re.sub(r"\r\n?", "\n", text)


def write_text(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8", "surrogateescape")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if re.search("[\0\udc80-\udcff]", text):
        raise Failure(f"{path}: save it as UTF-8")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise Failure(f"{path}: {error}")


def fields(where: str, table: Any, needed: dict[str, type],
           optional: dict[str, Any]) -> dict[str, Any]:
    """The table with its defaults filled in. A default of None stands for text."""
    kinds: dict[str, type] = dict(needed)
    for key, value in optional.items():
        kinds[key] = type("" if value is None else value)
    if not isinstance(table, dict):
        raise Failure(f"{where} must be a table")
    for key, value in table.items():
        if key not in kinds:
            raise Failure(f"{where}: there is no key `{key}`; the keys are {', '.join(kinds)}")
        if type(value) is not kinds[key]:
            raise Failure(f"{where}: `{key}` must be {KINDS[kinds[key]]}")
    if missing := [key for key in needed if key not in table]:
        raise Failure(f"{where}: `{missing[0]}` is missing")
    return optional | table


def checks_in(path: Path) -> list[Check]:
    text = read_text(path) if path.exists() else ""
    found = list((PYTHON_CHECK if path.suffix == ".py" else C_CHECK).finditer(text))
    if len(found) != len(re.findall(r"^\s*(?:CHECK|@check)\b", text, re.MULTILINE)):
        raise Failure(f'{path}: a check must begin its line, as in CHECK(name, 10, "title")')
    return [Check(each["name"], int(each["points"]),
                  "".join(re.findall(r'"((?:\\.|[^"\\])*)"', each["title"])).replace('\\"', '"'),
                  path.name == HIDDEN_CHECKS) for each in found]


def names() -> list[str]:
    return sorted(path.parent.name for path in LABS.glob("*/lab.toml"))


def load(name: str) -> Lab:
    if name not in names():
        raise Failure(f"there is no lab {name}; the labs are {', '.join(names())}")
    where = f"labs/{name}/lab.toml"
    table = fields(where, read_toml(LABS / name / "lab.toml"),
                   {"number": int, "title": str, "gap": list},
                   {"sources": [], "adds": {}, "omit": [], "cpu_seconds": 3})
    gaps = [Gap(**fields(f"{where}, gap {number}", gap, {"file": str, "function": str, "task": str},
                         {"starter": None})) for number, gap in enumerate(table.pop("gap"), 1)]
    checks = [check for file in ("checks.c", "checks.py", HIDDEN_CHECKS)
              for check in checks_in(LABS / name / file)]
    if not gaps or not sum(check.points for check in checks):
        raise Failure(f"labs/{name} needs a [[gap]] in lab.toml, and a check with points")
    return Lab(name, gaps, checks, **table)


def all_labs() -> list[Lab]:
    return sorted(map(load, names()), key=lambda lab: lab.number)


def chosen(word: str) -> Lab:
    """By name or by number."""
    numbered = [lab for lab in all_labs() if lab.number == int(word)] if word.isdecimal() else []
    return numbered[0] if numbered else load(word)
