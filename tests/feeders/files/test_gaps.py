"""What a scenario leaves out is filled in or warned of."""

import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from feeders.files.load import load_scenario
from feeders.files.save import write_scenario
from feeders.model.travel import StraightLine
from feeders.support.errors import InputError
from restoresim.arguments import checked_scenario

INPUTS = Path(__file__).parents[2] / "inputs"
TICKETS = INPUTS / "tickets-without-hours"


def with_tickets(tmp_path, text):
    (tmp_path / "tickets.csv").write_text(text)
    return load_scenario(TICKETS / "s", damage=tmp_path / "tickets.csv")


def hours_by_line(scenario):
    return {job.line: job.repair_hours for job in scenario.damage}


def test_tickets_without_hours_take_those_of_the_storm():
    scenario = load_scenario(TICKETS / "s", damage=TICKETS / "tickets.csv")
    assert hours_by_line(scenario) == {"North": 3, "East": 3, "South": 3}
    assert "given 3 h, the [storm] repair_hours" in scenario.notes[-1]


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("line\nNorth\n", {"North": 3}),
        ("Ticket,x,y\nT1,0,4\n", {"North": 3}),
        ("bus\nnorth\n", {"bus north": 3}),
        (
            "line,repair_minutes\nNorth,\nEast,30\nSouth,N/A\n",
            {"North": 3, "East": 0.5, "South": 3},
        ),
        ("line,#hours\nNorth,9\n", {"North": 3}),
    ],
)
def test_any_ticket_may_lack_its_hours(tmp_path, text, hours):
    assert hours_by_line(with_tickets(tmp_path, text)) == hours


def test_a_scenario_s_own_table_may_have_no_hours(study):
    study.write("damage.csv", "line\n7-8\n")
    assert hours_by_line(load_scenario(study.folder)) == {"7-8": 2}


@pytest.mark.parametrize("heading", ["hours", "Duration", "Est. hrs", "repiar_hours", "Repair"])
def test_estimates_under_another_heading_are_not_replaced(tmp_path, heading):
    with pytest.raises(InputError, match="repair_hours"):
        with_tickets(tmp_path, f"line,{heading}\nNorth,9\n")


@pytest.mark.parametrize(
    "word", ["null", "None", "NaN", "N/A", "#N/A", "NA", "inf", "Infinity", "∞", "–", "no route"]
)
def test_a_word_for_no_route_is_an_empty_cell(tmp_path, word):
    folder = shutil.copytree(INPUTS / "matrix-no-route-word", tmp_path / "s")
    text = (folder / "travel.csv").read_text().replace("null", word)
    (folder / "travel.csv").write_text(text.replace("600,0,", f"600,{word},"), encoding="utf-8")
    assert load_scenario(folder).travel_hours[2][1] == pytest.approx(1500 / 3600)


def test_no_switches_and_no_coordinates_are_warned_of_until_they_are_given(tmp_path):
    scenario = load_scenario(INPUTS / "no-switches")
    no_switch, no_coordinates = scenario.notes
    assert no_switch.startswith("Warning: the network has no switch")
    assert no_coordinates.startswith("Warning: the buses have no coordinates")
    write_scenario(scenario, tmp_path)
    assert load_scenario(tmp_path).notes == scenario.notes
    rows = "".join(f"{bus.name},A,7.2,{x},0\n" for x, bus in enumerate(scenario.network.buses))
    (tmp_path / "buses.csv").write_text(f"name,phases,base_kv,x,y\n{rows}")
    assert load_scenario(tmp_path).notes == (no_switch,)


def test_a_speed_left_out_on_a_map_in_km_is_warned_of(tmp_path):
    scenario = load_scenario(TICKETS / "s")
    travel = pickle.loads(pickle.dumps(StraightLine()))
    assert travel == StraightLine(1.0)
    slow = checked_scenario(replace(scenario, travel=travel))
    assert slow.notes[0].startswith("Warning: the travel speed was left out")
    write_scenario(slow, tmp_path)
    assert load_scenario(tmp_path).notes == slow.notes
    assert checked_scenario(replace(scenario, travel=StraightLine(1.0))).notes == ()
    assert checked_scenario(replace(slow, travel=StraightLine(40))).notes == ()


@pytest.mark.parametrize(
    ("old", "new", "setting"),
    [
        ("[network]", "[network]\nsectionalisers = 3", "[network] sectionalisers"),
        ("[clock]", "[noise]\nsigma = 1.5\n[clock]", "[noise] sigma"),
        ("[storm]", "[storm]\nlate_share = 0.5", "[storm] late_share"),
        ("[storm]", "[storm]\nhidden_share = 0.5", "[storm] hidden_share"),
    ],
)
def test_a_setting_with_no_effect_is_warned_of(tmp_path, old, new, setting):
    settings = shutil.copytree(TICKETS / "s", tmp_path / "s") / "scenario.toml"
    settings.write_text(settings.read_text().replace(old, new))
    (note,) = load_scenario(settings).notes
    assert note.startswith(f"Warning: {setting} was ignored")
