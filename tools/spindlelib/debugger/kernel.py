"""Reads the kernel's structures. Nothing here runs guest code or changes guest memory."""

from __future__ import annotations

import stat
from collections.abc import Iterator

import gdb

from spindlelib.text import printable

KERNEL_START = 1 << 63
O_APPEND, O_NONBLOCK, O_DSYNC = 0o2000, 0o4000, 0o10000
FILE_TYPES = {stat.S_IFREG: "regular", stat.S_IFDIR: "directory", stat.S_IFCHR: "character",
              stat.S_IFBLK: "block", stat.S_IFIFO: "fifo", stat.S_IFLNK: "symlink",
              stat.S_IFSOCK: "socket"}


def variable(name: str) -> gdb.Value:
    """The kernel's own, even if the selected frame or the user's program has one of that name."""
    kernel = gdb.objfiles()[0]
    return (kernel.lookup_global_symbol(name) or kernel.lookup_static_symbol(name)).value()


def struct(name: str) -> gdb.Type:
    return gdb.lookup_type(f"struct {name}")


def is_pointer_to(value: gdb.Value, name: str) -> bool:
    kind = value.type.strip_typedefs()
    return bool(kind.code == gdb.TYPE_CODE_PTR and kind.target().unqualified().tag == name)


def members(head: gdb.Value, name: str, link: str) -> Iterator[gdb.Value]:
    """Pointers to the structures on a list."""
    kind = struct(name)
    at, seen = head["next"], {0, int(head.address)}
    while int(at) not in seen:
        seen.add(int(at))
        yield gdb.Value(int(at) - kind[link].bitpos // 8).cast(kind.pointer())
        at = at["next"]


def text(characters: gdb.Value) -> str:
    return printable(raw_text(characters))


def raw_text(characters: gdb.Value) -> str:
    return str(characters.string("utf-8", "surrogateescape")).partition("\0")[0]


def read(address: int, size: int) -> bytes:
    return bytes(gdb.selected_inferior().read_memory(address, size))


def is_readable(address: int) -> bool:
    try:
        return bool(read(address, 1))
    except gdb.MemoryError:
        return False


def word_at(address: int) -> int:
    return int.from_bytes(read(address, 8), "little")


def current() -> gdb.Value:
    return variable("current")


def processes() -> Iterator[gdb.Value]:
    return members(variable("process_table"), "process", "table_link")


def descriptors(process: gdb.Value) -> Iterator[tuple[int, gdb.Value]]:
    own = process["fs"]
    for fd in range(int(own["descriptor_slots"])):
        if file := own["descriptors"][fd]["file"]:
            yield fd, file


def volumes() -> Iterator[gdb.Value]:
    return members(variable("all_volumes"), "volume", "link")


def devices() -> Iterator[gdb.Value]:
    for disk in members(variable("all_disks"), "disk", "link"):
        for index in range(disk["devices"].type.range()[1] + 1):
            if disk["devices"][index]["sectors"]:
                yield disk["devices"][index].address


def buffers(device: gdb.Value) -> Iterator[gdb.Value]:
    return members(device["buffers"], "buffer", "device_link")


def inodes(volume: gdb.Value) -> Iterator[gdb.Value]:
    return members(volume["inodes"], "inode", "volume_link")


def volume_name(volume: gdb.Value) -> str:
    return text((volume["device"] or volume["format"])["name"])


def find_volume(name: str) -> gdb.Value:
    known = {volume_name(volume): volume for volume in volumes()}
    if name.removeprefix("/dev/") not in known:
        raise gdb.GdbError(f"{name} is not mounted; these are: {' '.join(known) or 'none'}")
    return known[name.removeprefix("/dev/")]


def process_name(process: gdb.Value) -> str:
    return f"{text(process['name'])}({int(process['pid'])})"


def inode_name(inode: gdb.Value) -> str:
    return f"{volume_name(inode['volume'])}:{int(inode['number'])}"


def describe_inode(inode: gdb.Value) -> str:
    mode = int(inode["mode"])
    flags = {"locked": inode["lock"]["holder"], "modified": inode["modified"],
             "mounted-on": inode["mounted"]}
    return " ".join([
        inode_name(inode), f"count={int(inode['count'])}", FILE_TYPES.get(stat.S_IFMT(mode), "?"),
        f"{stat.S_IMODE(mode):04o} links={int(inode['nlink'])} size={int(inode['size'])}",
        *(name for name, on in flags.items() if on)])


def describe_file(file: gdb.Value) -> str:
    access = ("r" if file["readable"] else "") + ("w" if file["writable"] else "")
    flags = {"append": O_APPEND, "sync": O_DSYNC, "nonblock": O_NONBLOCK}
    mode = ",".join([access or "-", *(n for n, bit in flags.items() if int(file["flags"]) & bit)])
    return f"file {int(file['id'])} count={int(file['count'])} offset={int(file['offset'])} {mode}"


def buffer_state(buffer: gdb.Value) -> str:
    kind = str(buffer["dirty"]).removeprefix("WRITE_").lower()
    state = "invalid" if not buffer["valid"] else "clean" if kind == "nothing" else f"dirty:{kind}"
    return state + (" locked" if buffer["lock"]["holder"] else "")


def describe_buffer(buffer: gdb.Value) -> str:
    return (f"{text(buffer['device']['name'])} block {int(buffer['block'])}"
            f" count={int(buffer['count'])} {buffer_state(buffer)}")
