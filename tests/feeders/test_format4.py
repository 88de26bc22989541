"""Users keep their scenarios, so every later release must open this one and lose nothing."""

from pathlib import Path

import pytest

from feeders.files.load import load_scenario
from feeders.files.save import write_scenario
from feeders.model.work import SKILLS, FieldWork


@pytest.fixture(scope="module")
def stored():
    return load_scenario(Path(__file__).parent / "format4")


def test_its_switches_are_read(stored):
    assert {s.name: (s.control, s.protective, s.equipment) for s in stored.network.switches} == {
        "CB1": ("remote", True, "breaker"),
        "S1": ("manual", False, ""),
        "F1": ("manual", True, "fuse"),
        "CB2": ("remote", True, ""),
        "TIE": ("remote", False, "automated"),
    }


def test_its_tickets_and_crews_are_read(stored):
    assert [(job.branch, job.device) for job in stored.damage] == [("Spur", "F1"), ("Mill", "")]
    skills = [list(filter(crew.can, SKILLS)) for crew in stored.crews]
    assert skills == [["switch", "repair"], ["repair"], ["assess", "switch"]]


def test_its_settings_and_drives_are_read(stored):
    assert stored.field == FieldWork(True, 0.5, 6, 3, 0.3, True, 0.1)
    assert stored.storm.device_share == 0.4
    assert stored.drives_between(["Yard", "F1", "T100"])[1] == pytest.approx([0.1, 0, 0.05])
    assert not stored.notes


def test_it_comes_back_equal(stored, tmp_path):
    write_scenario(stored, tmp_path)
    assert load_scenario(tmp_path) == stored
