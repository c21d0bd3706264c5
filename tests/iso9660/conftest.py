import os
from types import SimpleNamespace

import pytest

from support import foreign, linux, trees

VIEWS = {"rock-ridge": "ro", "joliet": "ro,norock", "plain": "ro,norock,nojoliet"}


@pytest.fixture(scope="session")
def disc(tmp_path_factory):
    """One disc with all three kinds of names, and how Linux sees each."""
    folder = tmp_path_factory.mktemp("iso9660")
    tree = folder / "tree"
    tree.mkdir()
    trees.make_tree(tree, many=150)
    (tree / "/".join("123456789abc")).mkdir(parents=True)
    (tree / "/".join("123456789abc") / "bottom").write_text("bottom\n")
    (tree / ("L" * 250)).write_text("a name that goes on in a continuation area\n")
    (tree / "long-link").symlink_to("./../" + "x" * 252 + "/part" * 100)
    (tree / "to-root").symlink_to("/")
    (tree / "README").write_text("differs only in case\n")
    os.utime(tree / "README", (10**9, 10**9))
    image = foreign.xorriso(
        folder / "image", tree, "-joliet", "on", "-compliance", "deep_paths_off",
        "-rr_reloc_dir", "moved", "-chown", "1000", "/readme", "--", "-chmod", "04750", "/README",
        "--")
    steps = [f"mount -t iso9660 -o {options},utf8,check=strict /dev/hdd /mnt && "
             f"{foreign.survey(view)} && umount /mnt" for view, options in VIEWS.items()]
    return SimpleNamespace(image=image, source=trees.of_folder(tree), views=VIEWS,
                           linux=linux.run(" && ".join(steps), cdrom=image).stdout)


@pytest.fixture(params=VIEWS)
def view(request):
    return request.param
