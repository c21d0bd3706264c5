"""Checks in Python, for a lab that is judged by what a whole program does.

Run as: python3 -m spindlelib.lab.scripted CHECKS.PY PROGRAM CHECK SEED [--gdb]
"""

from __future__ import annotations

import runpy
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from spindlelib.errors import Failure
from spindlelib.lab.running import MARK, gdb


@dataclass
class Context:
    """The current directory is a scratch folder."""

    program: Path  # the lab's `sources`, with the student's files
    seed: int
    wants_gdb: bool

    def offer_gdb(self, function: str, arguments: list[str], standard_input: bytes) -> None:
        """Names the run that a student would want to step through, from that function on."""
        if self.wants_gdb:
            Path("input").write_bytes(standard_input)
            run = f"run {' '.join(arguments)} < input > /dev/null"
            sys.exit(subprocess.call([*gdb(f"break {function}", run), self.program]))


CheckFunction = Callable[[Context], None]


def check(_points: int, _title: str) -> Callable[[CheckFunction], CheckFunction]:
    """Marks a check. The grader reads the points and the title from the source."""
    return lambda function: function


def report(key: str, text: str) -> None:
    print(f"{MARK}{key}: {text}", flush=True)


def note(text: str) -> None:
    """A figure that is shown if the check passes."""
    report("note", text)


def fail(expected: str, happened: str, hint: str = "") -> NoReturn:
    for key, text in (("expected", expected), ("happened", happened), ("hint", hint)):
        report(key, text)
    sys.exit(1)


def main(script: str, program: str, name: str, seed: str, *flags: str) -> None:
    try:
        runpy.run_path(script)[name](Context(Path(program), int(seed), "--gdb" in flags))
    except Failure as error:
        fail("the program runs", str(error))
    report("passed", "")


if __name__ == "__main__":
    main(*sys.argv[1:])
