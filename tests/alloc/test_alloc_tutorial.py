"""docs/allocators.md, followed in a copy of the source; and what a faulty policy gets to see."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from support import build, volumes
from support.build import ROOT

MANUAL = (ROOT / "docs/allocators.md").read_text()
TUTORIAL = MANUAL.split("\n## ")[1]
COPIED = ("Makefile mk boot drivers fs kernel tools user build/host build/guest build/kernel"
          " build/checked/fs/alloc").split()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.DOTALL)


def shell(copy, command, check=True):
    return volumes.run("sh", "-ec", f"cd {shlex.quote(str(copy))}\n{command}", check=check)


def sources(top):
    return {path.relative_to(top): path.read_bytes() for path in top.rglob("*")
            if path.is_file() and not {"build", "__pycache__"} & set(path.relative_to(top).parts)}


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    """With what is built already, so that only the new files are compiled."""
    build.make("kernel", "disk-parts", build.BUILD / "host/bin/spindle-age",
               build.BUILD / "checked/bin/spindle-age")
    top = tmp_path_factory.mktemp("copy")
    volumes.run("sh", "-c", f"cd {shlex.quote(str(ROOT))} && cp -a --parents \"$@\"", "sh",
                *COPIED, top)
    shutil.copy(Path(__file__).with_name("faulty_policy.c"), top / "fs/alloc")
    return top


def test_from_new_to_mounted_with_one_file(copy):
    before = sources(copy)
    create, check, compare, boot = blocks("sh")
    shell(copy, create)
    [added] = sources(copy).keys() - before.keys()
    starter = (copy / added).read_text()
    old, new = blocks("c")
    assert old in starter
    (copy / added).write_text(starter.replace(old, new))
    assert len((copy / added).read_text().splitlines()) < 40

    assert "keeps the contract" in shell(copy, check).stdout
    figures = dict(re.findall(r"^(roomy|first-fit) +([\d.]+)", shell(copy, compare).stdout, re.M))
    assert float(figures["roomy"]) < float(figures["first-fit"]) / 10
    output = shell(copy, boot).stdout
    assert "alloc=roomy" in output
    assert re.findall(r": (\d+) extents? found", output) == ["1", "1"]
    assert before.items() <= sources(copy).items()


@pytest.mark.parametrize("kind, message, most_operations", [
    (0, r"policy faulty chose block \d+, which is in use", 3),
    (2, r"heap-buffer-overflow .*faulty_policy.c:\d+", 2),
    pytest.param(1, r"chose no block, though \d+ are free", 4, marks=pytest.mark.long),
    pytest.param(3, r"endless loop", 1, marks=pytest.mark.long),
    pytest.param(4, r"inode in group 4, which is out of range", 1, marks=pytest.mark.long),
])
def test_check_names_and_shrinks_a_fault(copy, kind, message, most_operations):
    result = shell(copy, f"tools/spindle alloc check faulty:kind={kind}", check=False)
    assert result.returncode == 1 and re.search(message, result.stdout), result
    *operations, again = re.findall(r"^    (.*)", result.stdout, re.M)[1:]
    assert 1 <= len(operations) <= most_operations
    if kind == 0:
        assert re.search(message, shell(copy, again, check=False).stdout)


def test_compare_reports_a_faulty_policy_beside_the_others(copy):
    result = shell(copy, "tools/spindle alloc compare faulty group -w turns --json", check=False)
    faulty, sound = json.loads(result.stdout)["workloads"][0]["results"]
    assert result.returncode == 1
    assert re.fullmatch(r"line \d+: policy faulty chose block .* in use", faulty["error"])
    assert sound["error"] is None and sound["extents"] > 0


def test_the_kernel_survives_a_faulty_policy(copy, tmp_path):
    images = [volumes.mkfs(kind, tmp_path / kind, 4 * volumes.MIB) for kind in volumes.WRITABLE]
    script = "".join(f"mount -o alloc=faulty {drive} /mnt; echo a >/mnt/a; echo b >/mnt/b;"
                     " head -c 9000 /bin/busybox | dd of=/mnt/a oflag=append conv=notrunc bs=9000;"
                     " cat /mnt/b; umount /mnt;" for drive in volumes.DRIVES)
    disks = " ".join(f"--disk {image}" for image in images)
    result = shell(copy, f"tools/spindle run {disks} -c {shlex.quote(script)}")
    assert result.stdout == "b\n" * 3
    assert result.stderr.count("Input/output error") == 3
    assert len(re.findall(r"hd[bcd]: policy faulty chose block \d+, which is in use",
                          result.stderr)) >= 3
    for kind, image in zip(volumes.WRITABLE, images):
        volumes.assert_clean(kind, image)


@pytest.mark.long
def test_new_overwrites_nothing_and_a_deleted_policy_is_gone(copy):
    for name in ("first-fit", "native", "../up"):
        assert shell(copy, f"tools/spindle alloc new {name}", check=False).returncode == 1
    listing = "tools/spindle alloc list"
    assert "brief" in shell(copy, f"tools/spindle alloc new brief >&2; {listing}").stdout
    assert "brief" not in shell(copy, f"rm fs/alloc/brief.c; {listing}").stdout
