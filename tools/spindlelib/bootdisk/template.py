"""Keeps the template up to date.

Even a make with nothing to do is a large part of a short run. So the times and sizes of all that
a template depends on are noted beside it, and make is asked only when they differ.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from spindlelib import build, paths

SOURCES = ("Makefile", "mk", "boot", "drivers", "kernel", "fs", "user", "tools", "labs")


def facts_about(names: Iterable[str | Path]) -> Iterator[str]:
    """A line for each file, and for each file under a folder."""
    for name in map(str, names):
        if os.path.isdir(name):
            entries = (e for e in sorted(os.listdir(name)) if e[0] != "." and e != "__pycache__")
            yield from facts_about(f"{name}/{entry}" for entry in entries)
        elif os.path.exists(name):
            status = os.stat(name)
            yield f"{name!a} {status.st_mtime_ns} {status.st_size}\n"


def source_facts() -> str:
    foreign = [paths.BUSYBOX, paths.GRUB / "kernel.img"]
    return "".join(facts_about([*(paths.SOURCE / name for name in SOURCES), *foreign]))


def product_facts(flavour: str, template: Path) -> str:
    kernel = paths.BUILD / flavour
    return "".join(facts_about([kernel / "spindle.boot", kernel / "spindle.elf", template]))


def up_to_date(flavour: str, parts_are_built: bool = False) -> Path:
    """The template with the `kernel` or the `debug` flavour of the kernel."""
    template = paths.templates() / f"{flavour}.img"
    note = template.with_suffix(".facts")
    sources = source_facts()  # before the build, so that an edit during it is seen next time

    def is_current() -> bool:
        return note.exists() and note.read_text() == sources + product_facts(flavour, template)

    if is_current():
        return template
    if not parts_are_built and not paths.INSTALLED:
        build.install_packages("build", "boot")
        build.make("disk-parts", paths.BUILD / flavour / "spindle.boot")
    with build.locked(paths.templates() / "lock"):
        if not is_current():
            from spindlelib.bootdisk import assemble  # slow to import, and seldom needed

            assemble.make_template(template, paths.BUILD / flavour / "spindle.boot")
            note.write_text(sources + product_facts(flavour, template))
    return template
