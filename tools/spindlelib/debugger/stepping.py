"""`spindle catch`, `step` and `finish`: getting into a system call, and out of it again."""

from __future__ import annotations

import os
from collections.abc import Iterator

import gdb

from spindlelib.debugger import kernel, unwind

NAME_BYTES = 15  # what the kernel keeps of a program's name
# BusyBox's C library makes these calls when a program asks for the classic one.
MODERN_CALLS = {"open": "openat", "stat": "newfstatat", "lstat": "newfstatat",
                "fstat": "newfstatat", "fork": "clone", "pipe": "pipe2", "exit": "exit_group"}


def frames() -> Iterator[gdb.Frame]:
    frame = gdb.newest_frame()
    while frame:
        yield frame
        frame = None if unwind.is_stripped(frame) else frame.older()


def handler_exists(call: str) -> bool:
    return gdb.lookup_global_symbol(f"sys_{call}") is not None


class Catches(gdb.Function):  # type: ignore[misc]
    """$_called_by("NAME"): did that program make this system call? "" stands for any."""

    def __init__(self) -> None:
        super().__init__("_called_by")

    def invoke(self, program: gdb.Value) -> bool:
        wanted = os.fsencode(kernel.raw_text(program))[:NAME_BYTES]
        if wanted and os.fsencode(kernel.raw_text(kernel.current()["name"])) != wanted:
            return False
        return not (gdb.newest_frame().older().name() or "").startswith("sys_")


def catch(call: str, program: str = "") -> None:
    """Stop in sys_CALL when a program makes that system call.
    Usage: spindle catch CALL [PROGRAM]
    It makes ordinary breakpoints: `delete` removes them. `open` also catches openat, `stat`
    newfstatat and `fork` clone, which BusyBox makes in their place."""
    call = call.removeprefix("sys_")
    if not handler_exists(call):
        raise gdb.GdbError(f"The kernel has no sys_{call}; `info functions ^sys_` lists them.")
    name = "".join(f"\\{ord(letter):03o}" if letter in '\\"' else letter
                   for letter in os.path.basename(program))
    for each in filter(handler_exists, [call, MODERN_CALLS.get(call, "")]):
        gdb.Breakpoint(function=f"sys_{each}").condition = f'$_called_by("{name}")'


class Trap(gdb.Breakpoint):  # type: ignore[misc]
    """Stops only the process that was current when it was set."""

    def __init__(self, location: str) -> None:
        super().__init__(location, internal=True)
        self.pid, self.silent, self.sprung = int(kernel.current()["pid"]), True, False

    def stop(self) -> bool:
        self.sprung = int(kernel.current()["pid"]) == self.pid
        return self.sprung


def run_to(location: str) -> bool:
    """False if something else stopped the machine first."""
    trap = Trap(location)
    try:
        gdb.execute("continue")
        return trap.sprung
    finally:
        trap.delete()


def require_process() -> None:
    if not kernel.current() or not kernel.current()["program"]:
        raise gdb.GdbError("No program is running: `spindle catch` or `break` stops in one.")


def step() -> None:
    """Run the current process into its next system call.
    Usage: spindle step"""
    require_process()
    if not run_to("*syscall_entry"):
        return
    table, number = kernel.variable("syscall_table"), int(gdb.parse_and_eval("$rax"))
    handler = int(table[number]) if 0 <= number <= table.type.range()[1] else 0
    if not handler or run_to(gdb.block_for_pc(handler).function.name):
        gdb.execute("frame")


def finish() -> None:
    """Run out of the kernel, back to the program's own source line.
    Usage: spindle finish"""
    require_process()
    stack = list(frames())
    in_program = [frame for frame in stack if frame.pc() < kernel.KERNEL_START]
    if not in_program or in_program[0] == stack[0]:
        raise gdb.GdbError("The process is not in a system call.")
    with_source = [frame.pc() for frame in in_program if frame.find_sal().symtab]
    if not run_to(f"*{in_program[0].pc()}"):
        return
    result = int(gdb.parse_and_eval("$rax"))
    error = f" ({os.strerror(-result)})" if -4096 < result < 0 else ""
    print(f"The kernel returned {result}{error}.")
    if not with_source or with_source[0] == gdb.newest_frame().pc() or run_to(f"*{with_source[0]}"):
        gdb.execute("frame")
