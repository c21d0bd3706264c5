"""Ordinary volumes that other NTFS drivers have got wrong."""

from ntfs_tools import holders, info, ntfscat, ntfsls, record_number, runs
from support import foreign, volumes
from support.foreign import content, names
from support.volumes import GIB, MIB, quote


def test_attribute_list_on_a_file(tmp_path):
    image, source = foreign.mkntfs(tmp_path / "image", 4 * MIB), tmp_path / "source"
    streams = {f"stream{number}": f"{number} ".encode() * 40 * number for number in range(30)}
    source.write_bytes(b"unnamed")
    volumes.run("ntfscp", image, source, "/file")
    for name, data in streams.items():
        source.write_bytes(data)
        volumes.run("ntfscp", "-N", name, image, source, "/file")
    assert holders(image, "/file", "$ATTRIBUTE_LIST")
    script = "cat /file\n" + "".join(f"cat /file:{name}\n" for name in streams)
    assert volumes.batch(image, script).stdout.encode() == b"unnamed" + b"".join(streams.values())


def test_attribute_list_on_a_directorys_index_root(tmp_path, ntfs_sources):
    directory = "/" + "d" * 200
    files = [f"{number:03}" + "n" * 100 for number in range(100)]
    script = [f"mkdir {directory}",
              *(f"write {directory}:{'s' * 100}{n} 0 {ntfs_sources.short}" for n in range(4)),
              *(f"create {directory}/{name}" for name in files)]
    image = foreign.mkntfs(tmp_path / "image", 4 * MIB, script="\n".join(script))
    assert holders(image, directory, "$INDEX_ROOT")[0] != record_number(image, directory)
    assert sorted(volumes.listing(image, top=directory)) == files


def test_attribute_list_on_a_compressed_file(tmp_path):
    data = "".join(f"{number // 7}\n" for number in range(700000)).encode()
    (tmp_path / "source").write_bytes(data)
    image = foreign.mkntfs(tmp_path / "image", 8 * MIB, "-C", "-c", "512",
                           script=f"create /file\nwrite /file 0 {quote(str(tmp_path / 'source'))}")
    assert len(set(holders(image, "/file", "$DATA"))) > 2
    assert volumes.stat(image, "/file")["blocks"] * 512 < len(data) / 2
    assert content(image, "/file") == data


def test_attribute_list_on_the_mft(tmp_path, ntfs_sources):
    script = "scatter\n" + "".join(f"create /f{n}\nwrite /f{n} {n % 50} {ntfs_sources.short}\n"
                                   for n in range(1500))
    image = foreign.mkntfs(tmp_path / "image", 32 * MIB, script=script)
    assert len(set(holders(image, "/$MFT", "$DATA"))) > 1
    assert names(image) == ntfsls(image)
    read = volumes.batch(image, "".join(f"cat /f{n}\n" for n in range(1500))).stdout
    assert read == "".join("\0" * (n % 50) + "short\n" for n in range(1500))


def test_bytes_past_the_initialised_size_are_zeros(tmp_path):
    image, source = tmp_path / "image", tmp_path / "source"
    image.write_bytes(b"\xaa" * 4 * MIB)
    source.write_bytes(b"x" * 5000)
    volumes.run("mkntfs", "-FQq", image)
    volumes.run("ntfscp", image, source, "/file")
    volumes.run("ntfsfallocate", "-l", "100000", image, "/file")
    start, count = runs(image, "/file")[-1]
    assert foreign.peek(image, (start + count - 1) * 4096, 1) == 0xAA
    assert content(image, "/file") == b"x" * 5000 + bytes(95000)


def test_sparse_run_longer_than_the_volume(tmp_path, ntfs_sources):
    image = foreign.mkntfs(tmp_path / "image", 4 * MIB,
                           script=f"create /file\nwrite /file 0 {ntfs_sources.mixed}")
    volumes.run("ntfstruncate", image, str(record_number(image, "/file")), str(9 * MIB))
    assert content(image, "/file") == ntfs_sources.content.ljust(9 * MIB, b"\0")
    (tmp_path / "pattern").write_bytes(bytes((5 * GIB + n) % 251 for n in range(9000)))
    foreign.fill_ntfs(image, f"write /file 5G {quote(str(tmp_path / 'pattern'))}")
    assert "<HOLE>" in info(image, "/file")
    volumes.batch(image, "verify /file 5G 9000")


def test_a_run_at_cluster_zero_is_not_a_hole(ntfs):
    assert content(ntfs, "/$Boot") == ntfscat(ntfs, "$Boot") == ntfs.read_bytes()[:8192]
