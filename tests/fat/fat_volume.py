"""A FAT image as bytes, for tests that inspect it or make what no tool makes on request."""

import struct

from support import volumes
from support.volumes import KIB, MIB

SLOT = 32
DELETED = 0xE5
LONG_PART = 0x0F
SIZES = {12: 1440 * KIB, 16: 8 * MIB, 32: 34 * MIB}


def make(folder, bits=16, *options, size=None, tree=None):
    """With clusters of one sector, unless the options say otherwise."""
    image = folder / f"fat{bits}.img"
    volumes.mkfs("vfat", image, size or SIZES[bits], "-F", str(bits), "-s", "1", *options,
                 tree=tree)
    return Volume(image)


class Volume:
    def __init__(self, path):
        self.path = path
        self.sector, per_cluster, reserved, self.fats, self.root_slots, small, _, fat_sectors = (
            struct.unpack("<HBHBHHBH", self.read(11, 13)))
        self.cluster_size = self.sector * per_cluster
        self.table = reserved * self.sector
        self.table_size = (fat_sectors or self.number(36, 4)) * self.sector
        self.root = self.table + self.fats * self.table_size
        self.data = self.root + -(-self.root_slots * SLOT // self.sector) * self.sector
        sectors = small or self.number(32, 4)
        self.clusters = (sectors * self.sector - self.data) // self.cluster_size
        self.bits = 32 if not fat_sectors else 12 if self.clusters < 4085 else 16
        self.end_mark = (1 << min(self.bits, 28)) - 1

    def __fspath__(self):
        return str(self.path)

    def read(self, offset, size):
        with open(self.path, "rb") as file:
            file.seek(offset)
            return file.read(size)

    def write(self, offset, data):
        with open(self.path, "r+b") as file:
            file.seek(offset)
            file.write(data)

    def number(self, offset, size):
        return int.from_bytes(self.read(offset, size), "little")

    def set_number(self, offset, size, value):
        self.write(offset, value.to_bytes(size, "little"))

    def link(self, cluster, copy=0):
        position, shift = divmod(cluster * self.bits, 8)
        raw = self.number(self.table + copy * self.table_size + position, 4)
        return raw >> shift & self.end_mark

    def set_link(self, cluster, value):
        position, shift = divmod(cluster * self.bits, 8)
        for copy in range(self.fats):
            offset = self.table + copy * self.table_size + position
            kept = self.number(offset, 4) & ~(self.end_mark << shift)
            self.set_number(offset, 4, kept | value << shift)

    def offset_of(self, cluster):
        return self.data + (cluster - 2) * self.cluster_size

    def chain(self, cluster):
        clusters = []
        while 2 <= cluster < self.clusters + 2:
            clusters.append(cluster)
            cluster = self.link(cluster)
        return clusters

    def first_cluster(self, entry):
        return self.number(entry + 26, 2) | (self.number(entry + 20, 2) << 16) * (self.bits == 32)

    def slots(self, directory=None):
        """{offset: bytes} of the slots in use: the root's, or those of an 8.3 name in the root."""
        if directory or self.bits == 32:
            first = self.first_cluster(self.entry(directory)) if directory else self.number(44, 4)
            areas = [(self.offset_of(cluster), self.cluster_size) for cluster in self.chain(first)]
        else:
            areas = [(self.root, self.root_slots * SLOT)]
        found = {}
        for start, size in areas:
            data = self.read(start, size)
            found |= {start + at: data[at:at + SLOT] for at in range(0, size, SLOT)
                      if data[at] not in (0, DELETED)}
        return found

    def short_names(self, directory=None):
        return [slot[:11] for slot in self.slots(directory).values() if slot[11] != LONG_PART]

    def entry(self, name, directory=None):
        """The offset of the 8.3 entry with these eleven bytes, which may lack the last blanks."""
        return next(offset for offset, slot in self.slots(directory).items()
                    if slot[:11] == name.ljust(11) and slot[11] != LONG_PART)

    def mtools(self, tool, *arguments):
        return volumes.run(tool, "-i", self.path, *arguments).stdout

    def mcopy(self, name, content):
        source = self.path.with_name("source")
        source.write_bytes(content)
        self.mtools("mcopy", source, f"::{name}")

    def batch(self, script, *flags, **settings):
        return volumes.batch(self.path, script, *flags, **settings)

    def names(self, directory="/", options=""):
        """As our driver lists them."""
        return sorted(self.batch(f"ls {directory}", "-r", options=options).stdout.splitlines())

    def assert_clean(self, tolerate=""):
        volumes.assert_clean("vfat", self.path, tolerate)
