"""The fuzz targets without libFuzzer: on sound images, and on each image that once broke one."""

import lzma
from pathlib import Path

import pytest

import fuzz_seeds
from support import build, volumes

FINDINGS = sorted(Path(__file__).with_name("findings").glob("*/*.img.xz"))


def replay(target, *images):
    return volumes.run(build.program("checked", "fuzz-replay"), target, *images).stderr


@pytest.mark.parametrize("finding", FINDINGS,
                         ids=[f"{path.parent.name}/{path.name}" for path in FINDINGS])
def test_an_old_finding_stays_mended(tmp_path, finding):
    image = tmp_path / "image"
    image.write_bytes(lzma.decompress(finding.read_bytes()))
    assert "variant 3" in replay(finding.parent.name, image)


def test_sound_seeds_pass_with_no_damage_reported(tmp_path):
    for target, images in fuzz_seeds.own_seeds(tmp_path).items():
        said = replay(target, *images)
        assert said.count("variant 3") == len(images) and "damaged" not in said, said
