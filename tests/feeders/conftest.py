import shutil
from pathlib import Path

import pytest

from feeders.files.load import CASES


class Study:
    """A copy of a scenario's folder, to be edited as a user would."""

    def __init__(self, original, folder):
        self.folder = Path(shutil.copytree(original, folder))

    def edit(self, name, old, new):
        text = (self.folder / name).read_text(encoding="utf-8")
        assert old in text
        self.write(name, text.replace(old, new, 1))

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")


@pytest.fixture
def study(tmp_path):
    return Study(CASES / "ieee123", tmp_path / "study")


@pytest.fixture
def village(tmp_path):
    """Six buses, with every table and setting, and travel by road."""
    return Study(Path(__file__).parent / "format1", tmp_path / "village")


@pytest.fixture
def fused(tmp_path):
    """Two feeders with breakers, a fuse, a manual switch, a ticket and a travel matrix."""
    return Study(Path(__file__).parent / "format4", tmp_path / "fused")
