from types import SimpleNamespace

import pytest

from support import foreign, trees
from support.volumes import MIB

# Two files that grow by turns get an extent for every sector or two.
FILL = """
    cp -a /tmp/tree tree
    mkdir extents && cd extents
    for pieces in 3 60 1100; do
        for i in $(seq $pieces); do
            printf '%511s\\n' "a$i" >>a$pieces
            printf '%511s\\n' "b$i" >>b$pieces
        done
    done
    cd ..
    mkdir special && cd special
    mknod tty c 4 64 && mknod disk b 3 1 && mkfifo fifo
    echo owned >owned && chown 1000:100 owned && chmod 640 owned
    echo fixed >fixed && chmod 555 fixed && touch -d '1999-12-31 23:59:59' fixed
    ln -s "$(printf '%0700d' 7)" long-link
    : >"$(printf '%0254d' 1)"
    cd ..
    mkdir -p thinned/a-directory-with-a-long-name-1/in thinned/a-directory-with-a-long-name-2
    for i in $(seq 400); do : >thinned/$i; done
    for i in $(seq 100); do touch -d @$((1000000000 + i)) thinned/names-that-begin-alike-$i.x; done
    rm thinned/*[1-9][1-8]
    mv thinned/a-directory-with-a-long-name-1 special/moved-here-under-another-name
"""
CROWD = "mkdir crowd && for i in $(seq 10000 19999); do : >crowd/name-$i; done"
CYRILLIC = "for name in Ябълка писмо Бележка ёж zebra; do echo $name >$name; done"


@pytest.fixture(scope="session")
def hpfs(tmp_path_factory):
    """Three volumes that Linux has filled, and what it then saw on the first."""
    folder = tmp_path_factory.mktemp("hpfs")
    (folder / "tree").mkdir()
    trees.make_tree(folder / "tree")
    (folder / "tree/a/hard").unlink()  # HPFS has no hard links
    image = foreign.mkfs_hpfs(folder / "image", 20 * MIB)
    crowd = foreign.mkfs_hpfs(folder / "crowd", 16 * MIB)
    cyrillic = foreign.mkfs_hpfs(folder / "cyrillic", MIB, "-c", "866")
    how = "-t hpfs -o check=strict,eas=rw,umask=022"
    output = foreign.fill_in_linux([
        (how, image, FILL + f"""cd / && umount /mnt && mount {how},ro /dev/hdb /mnt
            {foreign.survey('hpfs')} && stat -f -c 'space %b %f' /mnt"""),
        ("-t hpfs", crowd, CROWD),
        (how, cyrillic, CYRILLIC.encode("cp866").decode(errors="surrogateescape")
         + "\ndmesg | grep '] hpfs: ' || echo 'Linux had no complaint'"),
    ], put=[f"{folder / 'tree'}:/tmp/tree"])
    return SimpleNamespace(image=image, crowd=crowd, cyrillic=cyrillic, linux=output,
                           source=trees.of_folder(folder / "tree"))
