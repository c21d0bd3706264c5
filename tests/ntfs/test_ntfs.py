"""Sound volumes, made by mkntfs and filled by ntfs-3g's library."""

import re

import pytest

from ntfs_tools import info, ntfscat, ntfsls, record_number, runs
from support import foreign, volumes
from support.foreign import complaint, content, names
from support.volumes import KIB, MIB


def test_names_sizes_and_digests(ntfs, ntfs_sources):
    assert volumes.listing(ntfs, top="/tree") == ntfs_sources.listing


@pytest.mark.parametrize("sector, cluster", [
    (512, 512), (512, 64 * KIB), (512, 2 * MIB), (4096, 4096),
    *(pytest.param(512, 1 << shift, marks=pytest.mark.long)
      for shift in (10, 11, 13, 14, 15, 17, 18, 19, 20))])
def test_cluster_sizes(tmp_path, ntfs_sources, sector, cluster):
    image = foreign.mkntfs(tmp_path / "image", max(8 * MIB, 256 * cluster), "-s", str(sector),
                           "-c", str(cluster), script=foreign.ntfs_script(ntfs_sources.tree))
    assert volumes.listing(image) == ntfs_sources.listing
    assert volumes.statfs(image)["bsize"] == cluster


def test_times_outside_32_bits(ntfs):
    status = volumes.stat(ntfs, "/plain")
    assert (status["mtime"], status["atime"]) == (5000000000, -86400)


def test_hard_links_share_the_record(ntfs):
    first, second = (volumes.stat(ntfs, path) for path in ("/tree/readme", "/tree/a/hard"))
    assert first == second
    assert (first["ino"], first["nlink"]) == (record_number(ntfs, "/tree/readme"), 2)


def test_dos_alias_opens_but_is_neither_listed_nor_a_link(ntfs):
    assert "ALONGN~1.TEX" in ntfsls(ntfs, "-x", "-p", "/names")
    assert names(ntfs, "/names") == ntfsls(ntfs, "-p", "/names")
    assert "ALONGN~1.TEX" not in names(ntfs, "/names")
    assert content(ntfs, "/names/alongn~1.tex") == b"short\n"
    assert volumes.stat(ntfs, "/names/A long name.text")["nlink"] == 1


def test_lookup_ignores_case_but_prefers_the_exact_name(ntfs):
    assert volumes.stat(ntfs, "/TREE/NAMES/ПИСМО") == volumes.stat(ntfs, "/tree/names/писмо")
    sizes = [volumes.stat(ntfs, f"/names/{name}")["size"] for name in ("case", "CASE", "Case")]
    assert sizes == [0, 6, 7]


def test_odd_names(ntfs):
    volumes.batch(ntfs, f"""stat /names/a:b \n stat /names/😀 \n stat /names/{'Я' * 255}
        fails ENAMETOOLONG stat /names/{'x' * 256} \n fails ENOENT stat /names/\udcff
        cd /tree/a/b \n stat ../../../plain""")


def test_named_streams(ntfs, ntfs_sources):
    assert content(ntfs, "/plain:small") == ntfscat(ntfs, "/plain", "-n", "small") == b"short\n"
    assert content(ntfs, "/plain:голям") == ntfs_sources.content
    assert content(ntfs, "/tree:note") == b"short\n"
    volumes.batch(ntfs, "fails ENOENT stat /plain:none\nfails ENOENT stat /plain:\n"
                        "fails ENOENT stat /none:small")


def test_compressed_files(ntfs, ntfs_sources):
    stored = sum(count for start, count in runs(ntfs, "/packed/mixed") if start) * 4096
    assert 150000 < stored < len(ntfs_sources.content) / 2
    assert content(ntfs, "/packed/mixed") == ntfs_sources.content
    assert volumes.stat(ntfs, "/packed/mixed")["blocks"] * 512 == stored
    assert content(ntfs, "/packed/short") == b"short\n"


@pytest.mark.parametrize("cluster", [512, 2048])
def test_compression_units_of_other_sizes(tmp_path, ntfs_sources, cluster):
    image = foreign.mkntfs(tmp_path / "image", 4 * MIB, "-C", "-c", str(cluster),
                           script=f"create /mixed\nwrite /mixed 0 {ntfs_sources.mixed}")
    assert re.search(r"Compression unit:\s+4", info(image, "/mixed"))
    assert content(image, "/mixed") == ntfs_sources.content


def test_sparse_file(ntfs):
    assert content(ntfs, "/sparse") == bytes(3 * MIB) + b"short\n"
    assert volumes.stat(ntfs, "/sparse")["blocks"] == 8


@pytest.mark.parametrize("link, target", [
    ("relative", "../tree/readme"), ("absolute", "../tree/readme"), ("rooted", "../tree/readme"),
    ("wsl", "../tree/readme"), ("deep/junction", "../../tree/a")])
def test_reparse_points_that_are_links(ntfs, link, target):
    assert volumes.batch(ntfs, f"readlink /links/{link}").stdout == target + "\n"
    assert volumes.stat(ntfs, f"/links/{link}")["size"] == len(target)


def test_content_kept_by_a_filter_is_refused(ntfs):
    assert "reparse point" in complaint(ntfs, "cat /elsewhere")
    volumes.batch(ntfs, "fails EOPNOTSUPP cat /elsewhere\nstat /elsewhere")


@pytest.mark.parametrize("option", ["show_sys_files", "showmeta"])
def test_metafiles_are_listed_on_request(ntfs, option):
    assert names(ntfs) == ntfsls(ntfs)
    assert names(ntfs, "/", "-o", option) == ntfsls(ntfs, "-a", "-s") != names(ntfs)


@pytest.mark.parametrize("name", ["$Bitmap", "$UpCase", "$AttrDef"])
def test_metafiles_open_by_name(ntfs, name):
    assert content(ntfs, f"/{name}") == ntfscat(ntfs, name)


def test_owner_and_mode_come_from_options(ntfs):
    status = volumes.stat(ntfs, "/plain", "-o", "uid=5,gid=6,fmask=137")
    assert (status["uid"], status["gid"], status["mode"]) == (5, 6, 0o100640)
    assert volumes.stat(ntfs, "/names/case")["mode"] == 0o100555
    assert 'no mount option "showmet"' in complaint(ntfs, "", "showmet")


def test_free_space(ntfs):
    report = volumes.run("ntfsinfo", "-m", ntfs).stdout
    status = volumes.statfs(ntfs)
    assert status["bfree"] == int(re.search(r"Free Clusters: (\d+)", report)[1])
    assert status["blocks"] == int(re.search(r"Volume Size in Clusters: (\d+)", report)[1])


def test_writes_are_refused(ntfs):
    foreign.assert_read_only(ntfs, "/plain")


def test_every_name_of_a_large_directory(ntfs_crowd):
    lines = volumes.spindle_image("ls", ntfs_crowd.image, "/crowd", "-l").stdout.splitlines()
    assert [line.split()[-1] for line in lines] == ntfs_crowd.names


def test_freed_index_blocks_are_not_listed(tmp_path):
    paths = [f"/file-{number:03}" for number in range(300)]
    script = [f"create {path}" for path in paths] + [f"remove {path}" for path in paths[5:-5]]
    image = foreign.mkntfs(tmp_path / "image", 4 * MIB, script="\n".join(script))
    assert names(image) == [path[1:] for path in paths[:5] + paths[-5:]]
