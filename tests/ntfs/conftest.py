import random
import struct
from types import SimpleNamespace

import pytest

from support import foreign, trees
from support.foreign import JUNCTION, SYMLINK, WOF, WSL_SYMLINK, reparse, windows_link
from support.volumes import MIB, quote


def mixed_content():
    """Compression units of all three kinds: packed, stored as they are, and left out."""
    chance = random.Random(1)
    text = "".join(f"line {chance.randrange(999)}\n" for _ in range(20000)).encode()
    return text + chance.randbytes(150000) + bytes(200000) + b"ab" * 40000 + text[:5001]


@pytest.fixture(scope="session")
def ntfs_sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ntfs-sources")
    (folder / "tree").mkdir()
    (folder / "mixed").write_bytes(mixed_content())
    (folder / "short").write_bytes(b"short\n")
    return SimpleNamespace(
        tree=folder / "tree", listing=trees.make_tree(folder / "tree"), content=mixed_content(),
        mixed=quote(str(folder / "mixed")), short=quote(str(folder / "short")))


@pytest.fixture(scope="session")
def ntfs(tmp_path_factory, ntfs_sources):
    """The common tree under /tree, and beside it what only NTFS has."""
    mixed, short = ntfs_sources.mixed, ntfs_sources.short
    links = {"relative": windows_link(SYMLINK, r"..\tree\readme"),
             "absolute": windows_link(SYMLINK, r"\??\D:\tree\readme"),
             "rooted": windows_link(SYMLINK, r"\tree\readme"),
             "wsl": reparse(WSL_SYMLINK, struct.pack("<I", 2) + b"../tree/readme")}
    junction = windows_link(JUNCTION, r"\??\C:\tree\a")
    script = "mkdir /tree\n" + foreign.ntfs_script(ntfs_sources.tree, "/tree") + f"""
        create /plain \n write /plain 0 {mixed}
        write /plain:small 0 {short} \n write /plain:Голям 0 {mixed} \n write /tree:note 0 {short}
        mkdir /packed \n flags /packed {foreign.NTFS_COMPRESSED}
        create /packed/mixed \n write /packed/mixed 0 {mixed}
        create /packed/short \n write /packed/short 0 {short}
        create /sparse \n write /sparse 3M {short}
        mkdir /names \n create '/names/A long name.text' \n create /names/a:b \n create /names/😀
        write '/names/A long name.text' 0 {short} \n alias '/names/A long name.text' ALONGN~1.TEX
        create /names/case \n create /names/CASE \n create /names/Case
        write /names/CASE 0 {short} \n write /names/Case 1 {short}
        create /names/{'я' * 255} \n flags /names/case 1
        create /elsewhere \n write /elsewhere 0 {short}
        reparse /elsewhere {reparse(WOF, bytes(16))}
        mkdir /links \n mkdir /links/deep \n mkdir /links/deep/junction
        reparse /links/deep/junction {junction}
        times /plain {foreign.ntfs_ticks(5000000000)} {foreign.ntfs_ticks(-86400)}
    """ + "".join(f"create /links/{name}\nreparse /links/{name} {data}\n"
                  for name, data in links.items())
    return foreign.mkntfs(tmp_path_factory.mktemp("ntfs") / "image", 16 * MIB, script=script)


@pytest.fixture(scope="session")
def ntfs_crowd(tmp_path_factory):
    """10,000 names in /crowd, added in no order."""
    names = [f"name-{number:05}" for number in range(10000)]
    shuffled = random.Random(1).sample(names, len(names))
    script = "mkdir /crowd\n" + "".join(f"create /crowd/{name}\n" for name in shuffled)
    image = tmp_path_factory.mktemp("ntfs-crowd") / "image"
    return SimpleNamespace(image=foreign.mkntfs(image, 32 * MIB, script=script), names=names)
