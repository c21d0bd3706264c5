from types import SimpleNamespace

import pytest

from support import foreign, trees
from support.volumes import MIB

VARIANTS = {"1-14": ("-1", "-n", "14"), "1-30": ("-1", "-n", "30"), "2-14": ("-2", "-n", "14"),
            "2-30": ("-2", "-n", "30"), "3-60": ("-3",)}
LOW_ZONES = 33000
FILL = """
    cp -a /tmp/tree tree
    for i in $(seq 200); do : >root-name-$i; done
    rm root-name-1?
    : >"$(printf %0{name_max}d 1)"
    mknod tty c 4 64 && mkfifo fifo
    seq 150000 >double && chown 1000:100 double && chmod 4750 double
    touch -d '2040-01-02 03:04:05' double
    cd / && umount /mnt && mount -t minix -o ro $device /mnt
"""


def take_low_zones(image):
    """Marks them as used, which is quicker than filling 32 MiB under emulation."""
    zone_map = (2 + foreign.peek(image, 1024 + 4, 2)) * 1024
    with open(image, "r+b") as file:
        file.seek(zone_map)
        file.write(b"\xff" * (LOW_ZONES // 8))


@pytest.fixture(scope="session")
def minix(tmp_path_factory):
    """A volume of each variant that Linux has filled, and what it then saw there."""
    folder = tmp_path_factory.mktemp("minix")
    (folder / "tree").mkdir()
    source = trees.make_tree(folder / "tree", name_max=14, many=10)
    images = {name: foreign.mkfs_minix(folder / name, 40 * MIB, "-i", "512", *options)
              for name, options in VARIANTS.items()}
    take_low_zones(images["1-14"])
    output = foreign.fill_in_linux([
        ("-t minix", image, FILL.format(name_max=name[2:]) + foreign.survey(name)
         + f" && stat -f -c 'space {name} %b %f %c %d %l' /mnt")
        for name, image in images.items()], put=[f"{folder / 'tree'}:/tmp/tree"])
    return SimpleNamespace(images=images, source=source, linux=output)


@pytest.fixture(params=VARIANTS)
def variant(request):
    return request.param
