"""`spindle tables` and `spindle procs`."""

from __future__ import annotations

from collections.abc import Iterator

import gdb

from spindlelib import text
from spindlelib.debugger import kernel

MAX_FRAMES = 64


def chosen(which: str) -> list[gdb.Value]:
    """The processes with this id or name; all for "all"."""
    found = [process for process in kernel.processes()
             if which in ("all", str(int(process["pid"])), kernel.raw_text(process["name"]))]
    if not found and which != "all":
        raise gdb.GdbError(f"There is no process {which}; `spindle procs` lists them.")
    return found


def joined(parts: list[list[str]], target: str, width: int) -> list[str]:
    """Draws an arrow from the first line of each part to `target`, which is on the first line."""
    lines = []
    for index, (first, *rest) in enumerate(parts):
        last = index == len(parts) - 1
        joint = (f"{'─' if last else '┬'}─▶ {target}" if index == 0 else "┘" if last else "┤")
        lines.append(f"{first} ".ljust(width + 2, "─") + joint)
        lines += [line if last else line.ljust(width + 2) + "│" for line in rest]
    return lines


def drawing(processes: list[gdb.Value]) -> list[str]:
    """Rows are grouped by inode and then by open file, so that no arrows cross."""
    inodes: dict[str, dict[str, list[str]]] = {}
    for process in processes:
        name = kernel.process_name(process)
        for fd, file in kernel.descriptors(process):
            files = inodes.setdefault(kernel.describe_inode(file["inode"]), {})
            files.setdefault(kernel.describe_file(file), []).append(f"{name} fd {fd}")
    for process in processes:
        if directory := process["fs"]["cwd"]:
            files = inodes.setdefault(kernel.describe_inode(directory), {})
            files.setdefault("", []).append(f"{kernel.process_name(process)} cwd")
    groups = [(file, users) for files in inodes.values() for file, users in files.items()]
    left = max([len("descriptors"), *(len(user) for _, users in groups for user in users)])
    middle = left + 6 + max([len("open files"), *(len(file) for file, _ in groups)])
    lines = [f"{'descriptors':{left + 6}}open files".ljust(middle + 6) + "inodes"]
    for inode, files in inodes.items():
        parts = [joined([[user] for user in users], file, left)
                 for file, users in files.items() if file]
        lines += joined(parts + [[user] for user in files.get("", [])], inode, middle)
    return lines


def tables(*which: str) -> None:
    """Draw descriptors -> open files -> inodes, with their counts.
    Usage: spindle tables [PID | NAME]...
    The default is all processes. A count may exceed the arrows: a process's root, its program,
    a mount and a call in progress hold inodes too."""
    processes = {int(process): process for name in which or ["all"] for process in chosen(name)}
    print("\n".join(drawing(list(processes.values()))))


def frame_line(pc: int) -> str:
    block, place = gdb.block_for_pc(pc), gdb.find_pc_line(pc)
    while block and not block.function:
        block = block.superblock
    where = f" at {place.symtab.filename}:{place.line}" if place.symtab else ""
    return f"{block.function.name if block else hex(pc)}{where}"


def kernel_stack(process: gdb.Value) -> Iterator[int]:
    """Return addresses, by the frame pointers that switch_stacks() and each function saved."""
    pc, frame = int(process["context"]["rip"]), int(process["context"]["rbp"])
    for _ in range(MAX_FRAMES):
        yield pc
        if frame < int(process["kernel_stack"]):
            return
        pc, frame = kernel.word_at(frame + 8), kernel.word_at(frame)


def stack_lines(process: gdb.Value) -> list[str]:
    if process == kernel.current() or str(process["state"]) == "PROCESS_ZOMBIE":
        return []
    return [f"      #{depth:<2} {frame_line(pc - 1)}"
            for depth, pc in enumerate(kernel_stack(process))]


def procs(which: str = "all") -> None:
    """List the processes, with the kernel stack of each that is not running.
    Usage: spindle procs [PID | NAME]
    The current process has a star; `backtrace` shows its stack."""
    found = chosen(which)
    rows = [["", "pid", "parent", "uid", "state", "name"]]
    rows += [["*" if process == kernel.current() else " ", str(int(process["pid"])),
              str(int(process["parent"]["pid"])) if process["parent"] else "-",
              str(int(process["fs"]["credentials"]["euid"])),
              str(process["state"]).removeprefix("PROCESS_").lower(), kernel.text(process["name"])]
             for process in found]
    header, *lines = text.table(rows, left=len(rows[0])).split("\n")
    print(header)
    for process, line in zip(found, lines):
        print("\n".join([line, *stack_lines(process)]))
