"""Puts a template together, without root, loop devices or the network.

Each volume is made in a file of its own, by the tool that owns its format, and then copied to its
place. The programs run in a scratch folder and get plain names, since mtools and debugfs give
some characters of a path a meaning.
"""

import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from spindlelib import paths
from spindlelib.bootdisk import layout, root, steps

GRUB_MODULES = ("biosdisk", "part_msdos", "ext2", "multiboot2", "reboot")
VOLUME = "volume"


def blank_file(path: Path, size: int) -> None:
    with open(path, "wb") as file:
        file.truncate(size)


def write_partition_table(disk: Path) -> None:
    script = "label: dos\nlabel-id: 0x5350494e\n"
    for area, kind in layout.PARTITIONS:
        script += f"start={area.start // layout.SECTOR}, size={len(area) // layout.SECTOR}, "
        script += f"type={kind:x}" + (", bootable\n" if area == layout.BOOT else "\n")
    steps.run("sfdisk", "--quiet", "--no-reread", "--no-tell-kernel", disk, script=script)


def make_grub_core(work: Path) -> Path:
    lines = (paths.SOURCE / "boot/grub.cfg").read_text().splitlines(keepends=True)
    (work / "grub.cfg").write_text("".join(line for line in lines if not line.startswith("#")))
    steps.run("grub-mkimage", "--format=i386-pc", f"--directory={paths.GRUB}", "--config=grub.cfg",
              "--prefix=(hd0,msdos3)/grub", "--output=core.img", *GRUB_MODULES, cwd=work)
    return work / "core.img"


def make_s5fs(work: Path, label: str, script: str) -> None:
    steps.run(steps.ours("mkfs.s5fs"), "-q", "-L", label, VOLUME, cwd=work)
    steps.run(steps.ours("spindle-image"), "batch", VOLUME, script=script, cwd=work)


def make_ext2(work: Path, label: str, block_size: int, files: dict[str, Path]) -> None:
    """debugfs gives the files to root; `mke2fs -d` would keep the user's own id."""
    steps.run("mke2fs", "-q", "-t", "ext2", "-b", block_size, "-L", label, VOLUME, cwd=work)
    script = ""
    for number, (path, source) in enumerate(files.items()):
        shutil.copyfile(source, work / str(number))
        (work / str(number)).chmod(0o644)
        script += f'write {number} "{path.lstrip("/")}"\n'
    steps.run("debugfs", "-w", "-f", "-", VOLUME, script=script, cwd=work)


def make_fat(work: Path, label: str, files: dict[str, Path]) -> None:
    hidden_sectors = layout.DOS.start // layout.SECTOR
    steps.run("mkfs.fat", "-F", 16, "-h", hidden_sectors, "-n", label, VOLUME, cwd=work)
    for path, source in files.items():
        steps.run("mcopy", "-i", VOLUME, "-", f"::{path}", script=source.read_text(), cwd=work)


def write_volumes(disk: int, work: Path, boot_files: dict[str, Path]) -> None:
    makers: tuple[tuple[range, Callable[[], None]], ...] = (
        (layout.ROOT, lambda: make_s5fs(work, "root", root.root_script())),
        (layout.HOME, lambda: make_s5fs(work, "home", root.home_script())),
        (layout.BOOT, lambda: make_ext2(work, "boot", 4096, boot_files)),
        (layout.DOS, lambda: make_fat(work, "DOS", root.skeleton("dos"))),
        (layout.LINUX, lambda: make_ext2(work, "linux", 1024, root.skeleton("linux"))),
    )
    for area, make in makers:
        blank_file(work / VOLUME, len(area))
        make()
        with open(work / VOLUME, "rb") as volume:
            layout.copy_data(volume.fileno(), range(len(area)), disk, area.start)


def make_template(template: Path, kernel: Path) -> None:
    """The caller holds the templates' lock. Runs that have the old template open keep it."""
    work = template.with_name("work")
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir()
    blank_file(work / "disk", len(layout.WHOLE))
    write_partition_table(work / "disk")
    core = make_grub_core(work)
    boot_digest = hashlib.sha256(core.read_bytes() + kernel.read_bytes()).hexdigest()
    with open(work / "disk", "r+b") as file:
        disk = file.fileno()
        os.pwrite(disk, (paths.GRUB / "boot.img").read_bytes()[:len(layout.BOOT_CODE)], 0)
        os.pwrite(disk, core.read_bytes(), layout.GRUB_CORE.start)
        write_volumes(disk, work, {"/spindle": kernel, "/core.img": core})
        layout.Record(boot_digest, root.root_digest()).write(disk)
    (work / "disk").replace(template)
    shutil.rmtree(work)
