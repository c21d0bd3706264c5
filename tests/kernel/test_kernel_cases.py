"""The guest cases in behaviour/, which Linux must pass too, and those in abuse/."""

import re
import tempfile
from pathlib import Path

import pytest

from support import build, linux, spindle, volumes

MIB = 1 << 20
FORMATS = {"behaviour": "ext2", "abuse": "s5fs"}


def cases_in(folder):
    sources = sorted((Path(__file__).parent / folder).glob("*.c"))
    return [name for source in sources
            for name in re.findall(r"^CORNER\((\w+)\)", source.read_text(), re.MULTILINE)]


def outcomes(run, name, **options):
    """Boots once, and gives each case's line."""
    kind = FORMATS[name]
    with tempfile.TemporaryDirectory() as folder:
        disk = volumes.mkfs(kind, Path(folder) / "disk", 24 * MIB, "-N", "512")
        done = run(f"/tmp/{name} /dev/hdb {kind}", disks=[disk],
                   put=[build.program("guest", name)], timeout=600, **options)
        volumes.assert_clean(kind, disk)
    return dict(line.split(": ", 1) for line in done.stdout.splitlines())


@pytest.fixture(scope="module")
def behaviour():
    return outcomes(spindle.run, "behaviour")


@pytest.fixture(scope="module")
def abuse():
    return outcomes(spindle.run, "abuse", mem=32)


@pytest.mark.parametrize("case", cases_in("behaviour"))
def test_behaviour(behaviour, case):
    assert behaviour[case] == "ok"


def test_linux_behaves_the_same():
    assert outcomes(linux.run, "behaviour") == dict.fromkeys(cases_in("behaviour"), "ok")


@pytest.mark.parametrize("case", cases_in("abuse"))
def test_abuse(abuse, case):
    assert abuse[case] == "ok"


@pytest.mark.long
@pytest.mark.parametrize("name", ["behaviour", "abuse"])
def test_the_debug_kernel_with_much_memory(name):
    assert outcomes(spindle.run, name, mem=256, debug=True) == dict.fromkeys(cases_in(name), "ok")
