"""`spindle buffers`, `mounts`, `super` and `bmap`."""

from __future__ import annotations

import re
from collections.abc import Iterator

import gdb

from spindlelib import text
from spindlelib.debugger import kernel

MS_RDONLY = 1
HOLE = (1 << 64) - 1
NEWEST_BUFFERS = 16
LEVEL_NAMES = ("single", "double", "triple")


def buffers(device: str = "") -> None:
    """List the buffer cache: its counters, and each device's newest buffers.
    Usage: spindle buffers [DEVICE]
    With a device, such as hda2, list all of its buffers."""
    known = {kernel.text(each["name"]): each for each in kernel.devices()}
    if device and device not in known:
        raise gdb.GdbError(f"There is no device {device}; these are: {' '.join(known) or 'none'}")
    counters = kernel.variable("cache_counters")
    print(" ".join(f"{field.name}={int(counters[field])}" for field in counters.type.fields()))
    rows = [["device", "state", "block", "size", "count"]]
    for name in [device] if device else known:
        listed = list(kernel.buffers(known[name]))
        shown = listed if device else listed[-NEWEST_BUFFERS:]
        if len(shown) < len(listed):
            rows.append([name, f"({len(listed) - len(shown)} older)", "", "", ""])
        rows += [[name, kernel.buffer_state(buffer),
                  *(str(int(buffer[field])) for field in ("block", "size", "count"))]
                 for buffer in shown]
    print(text.table(rows, left=2))


def mounts() -> None:
    """List the mounted volumes, and the directory that each one covers.
    Usage: spindle mounts"""
    rows = [["volume", "format", "mode", "root", "covers", "active inodes"]]
    rows += [[kernel.volume_name(volume), kernel.text(volume["format"]["name"]),
              "ro" if int(volume["flags"]) & MS_RDONLY else "rw", kernel.inode_name(volume["root"]),
              kernel.inode_name(volume["covered"]) if volume["covered"] else "-",
              str(int(volume["active_inodes"]))] for volume in kernel.volumes()]
    print(text.table(rows, left=5))


def own_types(volume: gdb.Value, operation: str, common: str) -> Iterator[gdb.Type]:
    """A format gets at its own structures with functions such as s5_of(volume). Finding those
    among the helpers of one of its operations spares us a list of formats."""
    source = gdb.find_pc_line(int(volume["format"][operation])).symtab
    for symbol in source.static_block():
        if symbol.is_function and symbol.name.endswith("_of") and len(symbol.type.fields()) == 1:
            takes, gives = symbol.type.fields()[0].type, symbol.type.target()
            if (takes.code == gives.code == gdb.TYPE_CODE_PTR
                    and takes.target().unqualified().tag == common):
                yield gives


def s5_superblock(state: gdb.Value) -> None:
    """With the course's names. The cache of free inodes is in memory only."""
    block, cached = state["super"], int(state["free_inode_count"])
    free = int(block["list"]["nfree"])
    for name in ("s_isize", "s_fsize", "s_tfree", "s_tinode"):
        print(f"{name:9}{int(block[name])}")
    print(f"s_nfree  {free}")
    print("s_free  ", *(int(block["list"]["free"][slot]) for slot in range(free)))
    print(f"s_ninode {cached}")
    print("s_inode ", *(int(state["free_inodes"][slot]) for slot in range(cached)))


def superblock(name: str = "") -> None:
    """Show a mounted volume's superblock, as it is in memory.
    Usage: spindle super [DEVICE]
    The default is the root volume."""
    volume = kernel.find_volume(name or "hda1")
    if not volume["device"]:
        raise gdb.GdbError(f"{name} is on no disk, so it has no superblock.")
    size, format_name = int(volume["device"]["block_size"]), kernel.text(volume["format"]["name"])
    print(f"{kernel.volume_name(volume)}: {format_name}, {size}-byte blocks")
    for pointer in own_types(volume, "mount", "volume"):
        state = volume["state"].cast(pointer).dereference()
        if format_name == "s5fs":
            s5_superblock(state)
        else:
            print(state.format_string(pretty_structs=True, max_elements=32))
        return


def find_inode(name: str) -> gdb.Value:
    if match := re.fullmatch(r"(\w+):(\d+)", name):
        for inode in kernel.inodes(kernel.find_volume(match[1])):
            if int(inode["number"]) == int(match[2]):
                return inode
        raise gdb.GdbError(f"Inode {name} is not in the inode table.")
    value = gdb.parse_and_eval(name)
    if value.type.strip_typedefs().code == gdb.TYPE_CODE_INT:
        opened = dict(kernel.descriptors(kernel.current())) if kernel.current() else {}
        if int(value) not in opened:
            raise gdb.GdbError(f"Descriptor {int(value)} is not open in the current process.")
        value = opened[int(value)]
    if kernel.is_pointer_to(value, "file"):
        value = value["inode"]
    if not kernel.is_pointer_to(value, "inode"):
        raise gdb.GdbError(f"{name} is not a descriptor, an open file or an inode.")
    return value


def parts_of(value: gdb.Value) -> Iterator[gdb.Value]:
    """A structure, and all the structures within it."""
    if value.type.code == gdb.TYPE_CODE_STRUCT:
        yield value
        for field in value.type.fields():
            yield from parts_of(value[field])


def block_map(inode: gdb.Value) -> gdb.Value:
    """The tree_inode or run_list in the format's own inode."""
    volume = inode["volume"]
    for pointer in own_types(volume, "read_inode", "inode") if volume["device"] else ():
        if pointer.target().sizeof <= int(volume["format"]["inode_size"]):
            for part in parts_of(inode.cast(pointer).dereference()):
                if part.type.tag in ("tree_inode", "run_list"):
                    return part
    raise gdb.GdbError(f"{kernel.inode_name(inode)} keeps no list of blocks in memory;"
                       " `tools/spindle explain` decodes one from the image.")


def cached_block(device: gdb.Value, block: int) -> bytes | None:
    for buffer in kernel.buffers(device):
        if int(buffer["block"]) == block and buffer["valid"]:
            return kernel.read(int(buffer["data"]), int(buffer["size"]))
    return None


def way_to(block: int, layout: gdb.Value, per_block: int) -> list[int]:
    """The index into the inode's addresses, then into each indirect block."""
    direct = int(layout["direct"])
    if block < direct:
        return [block]
    block -= direct
    for depth in range(1, int(layout["levels"]) + 1):
        if block < per_block ** depth:
            return [direct + depth - 1,
                    *(block // per_block ** level % per_block for level in reversed(range(depth)))]
        block -= per_block ** depth
    raise gdb.GdbError("No file on this volume can have so many blocks.")


def follow_tree(tree: gdb.Value, block: int) -> None:
    device, width = tree["inode"]["volume"]["device"], int(tree["layout"]["address_size"])
    first, *indexes = way_to(block, tree["layout"], int(device["block_size"]) // width)
    address = int(tree["addresses"][first])
    print(f"the inode's address {first} is {address}")
    for index in indexes:
        if not address:
            break
        table = cached_block(device, address)
        if table is None:
            print(f"indirect block {address} is not in the cache; bmap would read it,"
                  f" and take entry {index}")
            return
        holder, address = address, int.from_bytes(table[index * width:][:width], "little")
        print(f"entry {index} of indirect block {holder} is {address}")
    print(f"file block {block} is " + (f"block {address}" if address else "a hole"))


def show_tree(tree: gdb.Value) -> None:
    direct = int(tree["layout"]["direct"])
    print("direct          ", *(int(tree["addresses"][index]) for index in range(direct)))
    for level, name in enumerate(LEVEL_NAMES[:int(tree["layout"]["levels"])]):
        print(f"{name} indirect  {int(tree['addresses'][direct + level])}")


def show_runs(runs: gdb.Value, wanted: int | None) -> None:
    print("runs, in the format's units (FAT: clusters), as far as they have been followed:")
    for index in range(int(runs["count"])):
        extent = runs["extents"][index]
        position, start = int(extent["position"]), int(extent["run"]["start"])
        count = int(extent["run"]["count"])
        if wanted is None or position <= wanted < position + count:
            place = "a hole" if start == HOLE else f"{start}-{start + count - 1}"
            print(f"{position}-{position + count - 1} -> {place}")


def bmap(name: str, block: str = "") -> None:
    """Show where a file's blocks lie, or the way to one of them.
    Usage: spindle bmap FILE [BLOCK]
    FILE is a descriptor of the current process, an inode such as hda2:5, or an expression
    for an inode or an open file. The disk is never read."""
    inode = find_inode(name)
    wanted = int(gdb.parse_and_eval(block)) if block else None
    if wanted is not None and wanted < 0:
        raise gdb.GdbError("A file's blocks count from 0.")
    print(kernel.describe_inode(inode))
    blocks = block_map(inode)
    if blocks.type.tag == "run_list":
        show_runs(blocks, wanted)
    elif wanted is None:
        show_tree(blocks)
    else:
        follow_tree(blocks, wanted)
