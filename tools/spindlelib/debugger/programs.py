"""Keeps the symbols of the right user program loaded.

All programs are linked at the same address, so gdb can hold only one at a time. It gets the new
program's at each exec, which also resolves pending breakpoints, and the current one's at each stop.
A breakpoint in a program gets a condition, lest another program stop at the same address.
"""

from __future__ import annotations

import os
import struct
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import gdb

from spindlelib.debugger import kernel

INIT_PID = 1
ET_EXEC, PT_LOAD, PF_W = 2, 1, 2
PAGE_BYTES, SAMPLE_BYTES, SAMPLED_PAGES = 4096, 256, 8
GUARD = "$_in_program()"
AFTER_EXEC = "reset_registers"  # exec's last step
AFTER_SWITCH = "switch_stacks"


@dataclass(frozen=True)
class Program:
    path: str  # on the host
    name: str  # in the guest

    @cached_property
    def image(self) -> bytes:
        with open(self.path, "rb") as file:
            return file.read()

    def constants(self) -> Iterator[tuple[int, bytes]]:
        """Its read-only segments, with their addresses."""
        table, size, count = struct.unpack_from("<Q14xHH", self.image, 32)
        for entry in range(table, min(table + size * count, len(self.image) - size), size):
            kind, flags, offset, address, length = struct.unpack_from("<IIQQ8xQ", self.image, entry)
            if kind == PT_LOAD and not flags & PF_W:
                yield address, self.image[offset:offset + length]

    def samples(self) -> Iterator[tuple[int, bytes]]:
        for address, content in self.constants():
            for at in range(0, len(content), PAGE_BYTES)[:SAMPLED_PAGES]:
                yield address + at, content[at:at + SAMPLE_BYTES]

    def string_at(self, address: int) -> bytes | None:
        for start, content in self.constants():
            if 0 <= address - start < len(content):
                return content[address - start:].partition(b"\0")[0]
        return None

    def is_in_memory(self) -> bool:
        for address, expected in self.samples():
            with suppress(gdb.MemoryError):  # a page that the program has not touched yet
                if kernel.read(address, len(expected)) != expected:
                    return False
        return True


def is_program(path: str) -> bool:
    with suppress(OSError), open(path, "rb") as file:
        head = file.read(64)
        return len(head) == 64 and head[:5] == b"\x7fELF\2" and head[16] == ET_EXEC
    return False


def programs_in(path: str, name: str) -> Iterator[Program]:
    if os.path.isfile(path) and is_program(path):
        yield Program(path, name)
    for folder, _, names in os.walk(path):
        for each in names:
            if os.path.isfile(file := os.path.join(folder, each)):
                yield from programs_in(file, each)


class Hook(gdb.Breakpoint):  # type: ignore[misc]
    """Looks at the current program in passing."""

    def __init__(self, function: str, symbols: Symbols, only_if_wanted: bool) -> None:
        super().__init__(function=function, internal=True)
        self.symbols, self.only_if_wanted = symbols, only_if_wanted

    def stop(self) -> bool:
        program = self.symbols.running()
        if program and (program in self.symbols.with_breakpoints or not self.only_if_wanted
                        and int(kernel.current()["pid"]) != INIT_PID):
            self.symbols.load(program)
        return False


class Guard(gdb.Function):  # type: ignore[misc]
    """Is the CPU in the kernel, or in the program whose symbols are loaded?"""

    def __init__(self, symbols: Symbols) -> None:
        super().__init__(GUARD.strip("$()"))
        self.symbols = symbols

    def invoke(self) -> bool:
        return bool(gdb.newest_frame().pc() >= kernel.KERNEL_START
                    or self.symbols.running() == self.symbols.loaded)


def in_user_code(point: gdb.Breakpoint) -> bool:
    return bool(point.visible and point.type == gdb.BP_BREAKPOINT and
                any(place.address < kernel.KERNEL_START for place in point.locations))


class Symbols:
    def __init__(self, places: Iterable[tuple[str, str]]) -> None:
        """A place is a file or folder on the host, and the file's name in the guest."""
        self.by_size: dict[int, list[Program]] = {}
        for path, name in places:
            for program in programs_in(path, name):
                self.by_size.setdefault(os.path.getsize(program.path), []).append(program)
        self.loaded: Program | None = None
        self.with_breakpoints: set[Program] = set()
        self.exec_hook = Hook(AFTER_EXEC, self, only_if_wanted=False)
        self.switch_hook = Hook(AFTER_SWITCH, self, only_if_wanted=True)
        self.exec_hook.enabled = self.switch_hook.enabled = False
        Guard(self)
        gdb.events.stop.connect(lambda _event: self.load(self.running()))
        gdb.events.breakpoint_created.connect(self.guard)
        gdb.events.breakpoint_modified.connect(self.guard)

    def running(self) -> Program | None:
        """A file of the same size is the program, unless its code in memory differs."""
        process = kernel.current()
        if not process or not process["program"]:
            return None
        alike = self.by_size.get(int(process["program"]["size"]), [])
        name = kernel.raw_text(process["name"])
        likely_first = sorted(alike, key=lambda program: not program.name.startswith(name))
        return next((program for program in likely_first if program.is_in_memory()), None)

    def load(self, program: Program | None) -> None:
        if program == self.loaded:
            return
        if self.loaded:
            if any(map(in_user_code, gdb.breakpoints())):
                self.with_breakpoints.add(self.loaded)
            gdb.execute(f"remove-symbol-file {quoted(self.loaded.path)}", to_string=True)
        self.loaded = program
        if program:
            gdb.execute(f"add-symbol-file {quoted(program.path)}", to_string=True)
        # Stopping at every switch is slow, so do it only while a program may need its symbols back.
        self.switch_hook.enabled = bool(self.with_breakpoints - {program})

    def guard(self, point: gdb.Breakpoint) -> None:
        if point.visible and (point.pending or in_user_code(point)):
            self.exec_hook.enabled = True
        if self.loaded and in_user_code(point) and GUARD not in (point.condition or ""):
            point.condition = f"{GUARD} && ({point.condition})" if point.condition else GUARD


def quoted(path: str) -> str:
    return '"' + path.replace("\\", "\\\\").replace('"', '\\"') + '"'
