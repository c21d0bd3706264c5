"""An ordinary user makes calls with random arguments."""

import pytest

from support import build, spindle, volumes

MIB = 1 << 20

COMMAND = """set -e
cd /mnt; mkdir s5fs ext2 vfat
mount -t s5fs /dev/hdb s5fs; mount -t ext2 /dev/hdc ext2; mount -t vfat -o umask=0 /dev/hdd vfat
chmod 777 s5fs ext2; echo secret >/root/secret; cp /etc/passwd /root
cd s5fs; /tmp/wild_calls {seed} {count}; cd /
cmp /etc/passwd /root/passwd; cat /root/secret
umount /mnt/*
"""


@pytest.mark.parametrize("seed, count, debug", [
    (1, 100_000, False),
    *(pytest.param(seed, 300_000, seed % 2 == 0, marks=pytest.mark.long) for seed in (2, 3, 4)),
])
def test_the_kernel_and_the_volumes_survive(tmp_path, seed, count, debug):
    disks = {kind: volumes.mkfs(kind, tmp_path / kind, 4 * MIB) for kind in volumes.WRITABLE}
    boot_disk = tmp_path / "boot"
    done = spindle.run(COMMAND.format(seed=seed, count=count), disks=disks.values(), mem=32,
                       put=[build.program("guest", "wild_calls")], image=boot_disk, debug=debug,
                       timeout=1800)
    print(done.stdout)
    _, calls, _, succeeded, _, kinds, secret = done.stdout.split()
    assert (int(calls), secret) == (count, "secret")
    assert int(succeeded) > count / 10 and int(kinds) > 100, "the calls should get somewhere"
    assert "damaged" not in done.stderr
    for kind, disk in disks.items():
        volumes.assert_clean(kind, disk)
    volumes.run(build.program("host", "fsck.s5fs"), "-n", "-P", "1", boot_disk)
