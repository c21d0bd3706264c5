"""Runs checks, each in a process of its own, and works out what became of them.

A check reports in lines that begin with a mark. It passes only if it says so and exits with 0.
"""

from __future__ import annotations

import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from spindlelib import build, paths
from spindlelib.errors import Failure
from spindlelib.lab import submission, toolchain
from spindlelib.lab.manifest import Check, Lab

MARK = "@check "
WAIT_SECONDS = 120  # only for a check that sleeps for ever; a loop runs out of CPU time first
MAX_FILE_BYTES, READ_BYTES, OUTPUT_LINES, LINE_LENGTH, STACK_DEPTH = 64 << 20, 1 << 18, 8, 300, 6
SANITIZERS = {
    "ASAN_OPTIONS": "detect_leaks=0:handle_abort=1:print_legend=0:hard_rss_limit_mb=1024",
    "UBSAN_OPTIONS": "print_stacktrace=1",
}


@dataclass
class Result:
    check: Check
    passed: bool = False
    facts: dict[str, str] = field(default_factory=dict)  # expected, happened, hint, where, note
    output: list[str] = field(default_factory=list)

    @property
    def points(self) -> int:
        return self.check.points * self.passed


@dataclass
class Grade:
    name: str
    seed: int
    results: list[Result]
    rejection: str = ""
    notes: list[str] = field(default_factory=list)

    @property
    def points(self) -> int:
        return sum(result.points for result in self.results)

    @property
    def maximum(self) -> int:
        return sum(result.check.points for result in self.results)


def call_stack(output: str) -> str:
    """Our own frames in a sanitizer's first backtrace."""
    first = re.search(r"(?:^ *#\d+ .*\n)+", output, re.MULTILINE)
    frames = re.findall(r" in (\w+) (?:.*?/)??((?:fs|labs)/[\w/.]+:\d+)", first[0] if first else "")
    ours = [f"{name}() at {place}" for name, place in frames if "labs/frame/" not in place]
    return "\ncalled by ".join(ours[:STACK_DEPTH])


def cause_of_death(output: str, status: int | None) -> str:
    for pattern, words in ((r"^panic: (.*)", "a panic: {}"),
                           (r"runtime error: (.*)", "undefined behaviour: {}"),
                           (r"ERROR: AddressSanitizer: ((?!ABRT)[\w-]+)", "a memory error: {}"),
                           (r"(hard rss limit exhausted)", "it ran out of memory")):
        if found := re.search(pattern, output, re.MULTILINE):
            return words.format(found[1])
    if status is None:
        return "it waited for ever, and was stopped"
    if status == -signal.SIGXCPU:
        return "it seems to loop for ever, and was stopped"
    if status < 0:
        return f"it was ended by a signal: {signal.strsignal(-status)}"
    return f"the process exited with {status} before the check's end"


def judged(check: Check, output: str, status: int | None) -> Result:
    result = Result(check)
    for line in output.splitlines():
        before, marked, fact = line.partition(MARK)
        key, _, value = fact.partition(": ")
        if marked:
            result.facts[key] = value[:LINE_LENGTH]
        if before.strip():
            result.output.append(before[:LINE_LENGTH])
    result.passed = status == 0 and "passed" in result.facts
    if not result.passed:
        result.facts.setdefault("expected", f"the check runs to its end: {check.title}")
        result.facts.setdefault("happened", cause_of_death(output, status))
    if stack := call_stack(output):
        result.facts["where"] = stack
        result.output = []
    result.output = result.output[-OUTPUT_LINES:]
    return result


class Processes:
    """Runs commands from several threads, and can end them all with their children."""

    def __init__(self) -> None:
        self._groups: set[int] = set()
        self._lock = threading.Lock()
        self._stopped = False

    def run(self, command: list[str], folder: str, seconds: int) -> tuple[str, int | None]:
        """The end of its output, and its status; None if the time ran out."""
        status: int | None = None
        with tempfile.TemporaryFile() as output:
            with self._lock:
                if self._stopped:
                    raise Failure("interrupted")
                process = subprocess.Popen(
                    command, cwd=folder, env=environment(folder), stdin=subprocess.DEVNULL,
                    stdout=output, stderr=output, start_new_session=True)
                self._groups.add(process.pid)
            with suppress(subprocess.TimeoutExpired):
                status = process.wait(seconds)
            self._end(process.pid)
            process.wait()
            output.seek(max(0, output.seek(0, os.SEEK_END) - READ_BYTES))
            return output.read().decode(errors="replace"), status

    def _end(self, group: int) -> None:
        with self._lock, suppress(ProcessLookupError):
            self._groups.discard(group)
            os.killpg(group, signal.SIGKILL)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
        for group in list(self._groups):
            self._end(group)


def environment(folder: str) -> dict[str, str]:
    """Not the instructor's own, whose variables may hold secrets and could change a grade."""
    path = os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/sbin"])
    return SANITIZERS | {"PATH": path, "LC_ALL": "C.UTF-8",
                         "PYTHONPATH": str(paths.SOURCE / "tools"), "TMPDIR": folder}


class Grader:
    def __init__(self, lab: Lab, seed: int, checks: list[Check]) -> None:
        self.lab, self.seed, self.checks = lab, seed, checks
        self.toolchain = toolchain.prepare(lab)
        self.processes = Processes()

    def command(self, program: Path, check: Check) -> list[str]:
        script = [sys.executable, "-B", "-m", "spindlelib.lab.scripted", self.lab.script]
        return [str(word) for word in (*script * bool(self.lab.script), program, check.name,
                                       self.seed)]

    def run_check(self, program: Path, check: Check) -> Result:
        seconds = self.lab.cpu_seconds  # the time after it is for the backtrace
        limits = ["prlimit", f"--cpu={seconds}:{seconds + 5}", f"--fsize={MAX_FILE_BYTES}",
                  "--core=0"]
        with tempfile.TemporaryDirectory(prefix="spindle-") as folder:
            return judged(check, *self.processes.run(limits + self.command(program, check), folder,
                                                     WAIT_SECONDS))

    def grade(self, name: str, folder: Path, jobs: int = 1) -> Grade:
        with tempfile.TemporaryDirectory(prefix="spindle-") as scratch:
            try:
                taken = submission.take(self.lab, folder)
                program, warnings = self.toolchain.link(taken.texts, Path(scratch), folder)
            except submission.Rejected as reason:
                return Grade(name, self.seed, [*map(Result, self.checks)], str(reason))
            results = self.in_parallel(program, jobs)
        return Grade(name, self.seed, results, notes=taken.notes + warnings)

    def in_parallel(self, program: Path, jobs: int) -> list[Result]:
        with ThreadPoolExecutor(jobs) as pool:
            try:
                return list(pool.map(lambda check: self.run_check(program, check), self.checks))
            except BaseException:
                self.processes.stop()
                raise

    def debug(self, check: Check) -> int:
        """Runs this tree's own answer in gdb, stopped where the check begins."""
        if not paths.find_tool("gdb"):
            build.install_packages("debug")
        with tempfile.TemporaryDirectory(prefix="spindle-") as scratch:
            try:
                texts = submission.take(self.lab, paths.SOURCE).texts
                program, _ = self.toolchain.link(texts, Path(scratch), paths.SOURCE)
            except submission.Rejected as reason:
                raise Failure(str(reason))
            signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for gdb
            return subprocess.call(self.in_gdb(program, check), cwd=scratch,
                                   env=os.environ | environment(scratch))

    def in_gdb(self, program: Path, check: Check) -> list[str]:
        if self.lab.script:
            return [*self.command(program, check), "--gdb"]
        stops = (f"tbreak check_{check.name}", "break check_failed", "break panic")
        return [*gdb(*stops, "run"), "--args", *self.command(program, check)]


def gdb(*commands: str) -> list[str]:
    return ["gdb", "--quiet", f"--directory={paths.SOURCE}",
            *(f"--eval-command={command}" for command in commands)]
