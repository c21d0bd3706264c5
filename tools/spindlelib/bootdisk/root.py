"""What / and /home hold, as scripts for `spindle-image batch`."""

import hashlib
import os
import struct
from collections.abc import Iterator
from pathlib import Path

from spindlelib import paths
from spindlelib.bootdisk import layout, steps
from spindlelib.bootdisk.steps import line
from spindlelib.errors import Failure

S5_NAME_MAX = 14
MAX_PARTITIONS = 15
HOST_MAJOR = 240
FIRST_INPUT_MINOR = 16

DISKS = {"hda": (3, 0), "hdb": (3, 64), "hdc": (22, 0), "hdd": (22, 64)}
CHARACTER_DEVICES = {
    "null": ("666", 1, 3),
    "zero": ("666", 1, 5),
    "full": ("666", 1, 7),
    "random": ("666", 1, 8),
    "urandom": ("666", 1, 9),
    "tty": ("666", 5, 0),
    "console": ("600", 5, 1),
    "host/stdout": ("622", HOST_MAJOR, 1),
    "host/stderr": ("622", HOST_MAJOR, 2),
    "host/status": ("600", HOST_MAJOR, 3),
    "host/trace": ("600", HOST_MAJOR, 7),
    **{f"host/{name}": ("600", HOST_MAJOR, minor)
       for minor, name in enumerate(layout.HOST_INPUTS, FIRST_INPUT_MINOR)},
}
LINKS = {
    "/dev/fd": "/proc/self/fd",
    "/dev/stdin": "/proc/self/fd/0",
    "/dev/stdout": "/proc/self/fd/1",
    "/dev/stderr": "/proc/self/fd/2",
    "/dev/cdrom": "hdd",
    "/etc/mtab": "/proc/mounts",
    "/usr/bin": "../bin",
}


def is_static(program: Path) -> bool:
    """Whether a file is an x86-64 ELF program that asks for no dynamic linker."""
    em_x86_64, pt_interp = 62, 3
    image = program.read_bytes()
    if image[:5] != b"\x7fELF\2" or image[18] != em_x86_64:
        return False
    table, entry_size, entries = struct.unpack_from("<Q14xHH", image, 32)
    return all(struct.unpack_from("<I", image, table + n * entry_size)[0] != pt_interp
               for n in range(entries))


def skeleton(name: str) -> dict[str, Path]:
    """The files under user/NAME, by their paths on the volume. Editors' backups are left out."""
    top = paths.SOURCE / "user" / name
    return {f"/{path.relative_to(top)}": path for path in sorted(top.rglob("*"))
            if path.is_file() and not path.name.endswith(("~", ".swp", ".DS_Store"))}


def programs() -> dict[str, Path]:
    if not paths.BUSYBOX.exists() or not is_static(paths.BUSYBOX):
        raise Failure(f"{paths.BUSYBOX} is not a static x86-64 program: install busybox-static")
    guest = paths.BUILD / "guest"
    ours = {("/sbin/" if name == "init" else "/bin/") + name: guest / "bin" / name
            for name in (guest / "root-programs").read_text().split()}
    return {"/bin/busybox": paths.BUSYBOX, **ours}


def applet_links() -> dict[str, str]:
    names = steps.run(paths.BUSYBOX, "--list").split()
    return {f"/bin/{name}": "busybox" for name in names
            if len(name) <= S5_NAME_MAX and name not in ("busybox", "init", "linuxrc")}


def device_nodes() -> Iterator[tuple[str, str, str, int, int]]:
    for name, numbers in CHARACTER_DEVICES.items():
        yield (f"/dev/{name}", "c", *numbers)
    for name, (major, minor) in DISKS.items():
        for partition in range(MAX_PARTITIONS + 1):
            yield f"/dev/{name}{partition or ''}", "b", "600", major, minor + partition


def copy_lines(files: dict[str, Path], mode: str) -> Iterator[str]:
    """The mode is stated, because the one on the host depends on the user's umask."""
    for path, source in files.items():
        yield line("mkdir", "-p", os.path.dirname(path))
        yield line("try", "rm", path) + line("put", source, path) + line("chmod", mode, path)


def root_script() -> str:
    """Installs our files, on an empty volume or over older ones. It leaves all others alone."""
    lines = [line("mkdir", "-p", path) + line("chmod", f"{mode:o}", path)
             for path, mode in layout.FOLDERS.items()]
    for path, *kind in device_nodes():
        lines += [line("try", "rm", path), line("mknod", path, *kind)]
    for path, target in {**applet_links(), **LINKS}.items():
        lines += [line("try", "rm", path), line("symlink", target, path)]
    return "".join([*lines, *copy_lines(programs(), "755"), *copy_lines(skeleton("root"), "644")])


def root_digest() -> str:
    digest = hashlib.sha256(os.fsencode(root_script()))
    for source in (*programs().values(), *skeleton("root").values()):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def home_script() -> str:
    """A folder for each account of /etc/passwd, which owns what user/home has for it."""
    files = skeleton("home")
    lines = list(copy_lines(files, "644"))
    for account in (paths.SOURCE / "user/root/etc/passwd").read_text().splitlines():
        _, _, uid, gid, _, home, _ = account.split(":")
        if home.startswith("/home/"):
            folder = home.removeprefix("/home")
            owned = [folder, *(path for path in files if path.startswith(folder + "/"))]
            lines += [line("mkdir", "-p", folder), *(line("chown", uid, gid, p) for p in owned)]
    return "".join(lines)
