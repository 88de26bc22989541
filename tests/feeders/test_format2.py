"""Users keep their scenarios, so every later release must open this one and lose nothing."""

from dataclasses import replace
from pathlib import Path

import pytest

from feeders.files.load import load_scenario
from feeders.files.save import write_scenario
from feeders.model.scenario import Crew, Damage, Noise, Storm

NONE = (0, 0)


@pytest.fixture(scope="module")
def stored():
    return load_scenario(Path(__file__).parent / "format2")


def test_its_settings_and_crews_are_read(stored):
    assert stored.noise == Noise("lognormal", 1, 0.5, 0.1, 0.02, sigma=0.5)
    assert stored.storm == Storm(4, 0.25, 0.75, 1.5, 0.2, 3, 0.4, 5)
    assert stored.crews == (
        Crew("Jürgen", "line", "Süd", 12, 1.25, shift_start=6.5, shift_hours=16),
        Crew("=1+1", "tree", "Süd", shift_hours=12),
        Crew("Ada", "assessor", "Süd"),
        Crew("Aid", "line", "Süd", 12, available_h=32, shift_start=18, shift_hours=8),
    )


def test_its_jobs_are_read(stored):
    assert stored.damage == (
        Damage("2-1", "trunk", 2.5, 0, (1, 2), assess_hours=0.5),
        Damage("2-1 #2", "trunk", 1, 0, NONE, fails_h=2.5, reported_h=4),
        Damage("Ticket 7", "spur", 1.25, 0.75, (0, 3), reported_h=6),
        Damage("Ticket 8", "", 3, 0, (1, 0), fails_h=1, bus="3"),
        Damage("bus 2", "", 1, 0, NONE, bus="2"),
        Damage("reg", "reg", 2, 0, NONE),
        Damage("tie", "tie", 2, 0, NONE),
        Damage("3-4", "pole", 2, 0, NONE),
        Damage("Ticket 9", "trunk", 1, 0, NONE),
        Damage("Ticket 10", "spur", 1, 0, NONE),
    )


@pytest.mark.parametrize(
    "told",
    [
        "row 3: '2-1 #2' is another job at '2-1'",
        "row 10: the nearest line, 'trunk', is 111 m away",
        "row 11: the nearest line, 'spur', is 250 m away",
    ],
)
def test_its_guesses_are_warned_of(stored, told):
    assert any(note.startswith("Warning:") and told in note for note in stored.notes)


def test_it_comes_back_equal_with_no_new_warning(stored, tmp_path):
    write_scenario(replace(stored, notes=()), tmp_path)
    back = load_scenario(tmp_path)
    assert (back, back.notes) == (stored, ())
