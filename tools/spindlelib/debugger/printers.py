"""Pretty-printers: a pointer to an inode, an open file or a buffer says what it points at, and the
structure itself shows its textbook fields. `print -raw-values -- *inode` shows them all."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

import gdb

from spindlelib.debugger import kernel, programs
from spindlelib.text import printable

SUMMARIES: dict[str, Callable[[gdb.Value], str]] = {
    "inode": kernel.describe_inode,
    "file": lambda file: f"{kernel.describe_file(file)} -> {kernel.inode_name(file['inode'])}",
    "buffer": kernel.describe_buffer,
    "volume": kernel.volume_name,
    "block_device": lambda device: kernel.text(device["name"]),
    "process": kernel.process_name,
}
FIELDS = {
    "inode": ("volume", "number", "count", "modified", "mode", "nlink", "uid", "gid", "size",
              "rdev", "mtime", "mounted"),
    "file": ("inode", "offset", "flags", "count", "ops"),
    "buffer": ("device", "block", "size", "count", "valid", "dirty", "data"),
}
IN_OCTAL = ("mode", "flags")
STRING_BYTES = 200


class Pointer:
    def __init__(self, text: str) -> None:
        self._text = text

    def to_string(self) -> str:
        return self._text


class Structure(Pointer):
    def __init__(self, value: gdb.Value, tag: str) -> None:
        super().__init__(SUMMARIES[tag](value))
        self._value, self._fields = value, FIELDS[tag]

    def children(self) -> Iterator[tuple[str, gdb.Value | str]]:
        for name in self._fields:
            value = self._value[name]
            if name in IN_OCTAL:
                yield name, f"0{int(value):o}"
            elif name == "data":  # not a string
                yield name, f"{int(value):#x}"
            else:
                yield name, value


def printer_for(value: gdb.Value) -> Pointer | None:
    """A variable that is not set yet may point anywhere, and is then left to gdb."""
    kind = value.type.strip_typedefs().unqualified()
    with suppress(gdb.error, ValueError):
        if kind.code == gdb.TYPE_CODE_PTR:
            tag = kind.target().unqualified().tag
            if tag in SUMMARIES and int(value) >= kernel.KERNEL_START:
                return Pointer(f"{int(value):#x} <{SUMMARIES[tag](value)}>")
        elif kind.tag in FIELDS and kind == kernel.struct(kind.tag):
            return Structure(value, kind.tag)
    return None


class AbsentStrings:
    """A program is read in a page at a time, so the path that it hands to open() is often not in
    memory until the kernel touches it. Such a string is taken from the program's file."""

    def __init__(self, symbols: programs.Symbols) -> None:
        self.symbols, self.name, self.enabled = symbols, "spindle-absent-strings", True

    def __call__(self, value: gdb.Value) -> Pointer | None:
        kind = value.type.strip_typedefs()
        if kind.code != gdb.TYPE_CODE_PTR or kind.target().unqualified().name != "char":
            return None
        with suppress(gdb.error):
            address = int(value)
            if 0 < address < kernel.KERNEL_START and not kernel.is_readable(address):
                program = self.symbols.running()
                string = program.string_at(address) if program else None
                return Pointer(f"{address:#x} <page not in memory>" if string is None
                               else f'{address:#x} "{printable(string[:STRING_BYTES])}"')
        return None
