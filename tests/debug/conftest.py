import subprocess
from pathlib import Path

import pytest

SOURCE = Path(__file__).with_name("lesson.c")


@pytest.fixture(scope="session")
def lesson(tmp_path_factory):
    program = tmp_path_factory.mktemp("my work, ж") / "lesson"
    subprocess.run(["musl-gcc", "-static", "-g", SOURCE, "-o", program], check=True)
    return program
