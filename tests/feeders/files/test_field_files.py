"""The columns of field work, as people type them and as earlier formats meant them."""

import math
from dataclasses import replace

import pytest

from feeders.files.load import load_scenario
from feeders.files.save import write_scenario

S1 = "S1,switch,b,c,ABC,,,manual,no,"


@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        ("Manual,No,", ("manual", False, "")),
        ("SCADA,Y,", ("remote", True, "")),
        ("Remote-controlled,FALSE,N/A", ("remote", False, "")),
        ("by hand,,Fuse Cutout", ("manual", True, "fuse")),
        ("-,-,Circuit Breaker", ("remote", True, "breaker")),
        ("Motor operated,0,RECLOSER", ("remote", False, "recloser")),
        ("local,,switch", ("manual", False, "")),
    ],
)
def test_a_switch_is_read_as_typed_and_saved_alike(fused, tmp_path, cells, meant):
    fused.edit("branches.csv", S1, f"S1,switch,b,c,ABC,,,{cells}")
    scenario = load_scenario(fused.folder)
    switch = scenario.network.branch["S1"]
    assert (switch.control, switch.protective, switch.equipment) == meant
    write_scenario(scenario, tmp_path / "copy")
    assert load_scenario(tmp_path / "copy") == scenario


@pytest.mark.parametrize(
    "cell",
    ["switch; repair", '"Switch, Repair"', "switching and repairs", "\"['switch', 'repair']\""],
)
def test_skills_are_read_as_typed(fused, cell):
    fused.edit("crews.csv", "switch repair", cell)
    assert load_scenario(fused.folder).crews[0].skills == ("switch", "repair")


@pytest.mark.parametrize("cell", ["f1", "e-b", "Fuse F1", "Fuse.F1", "Switch F1"])
def test_a_device_is_found_as_typed(fused, cell):
    fused.edit("damage.csv", ",F1", f",{cell}")
    assert load_scenario(fused.folder).damage[0].device == "F1"


def test_a_ticket_with_no_place_lies_at_its_device(fused):
    fused.edit("damage.csv", "T100,Spur", "T100,")
    scenario = load_scenario(fused.folder)
    assert (scenario.damage[0].branch, scenario.damage[0].device) == ("F1", "F1")
    assert "row 2: it gives no place behind 'F1'" in scenario.notes[0]


def test_a_matrix_may_name_a_switch_by_its_buses(fused):
    text = (fused.folder / "travel.csv").read_text()
    fused.write("travel.csv", text.replace("S1", "c-b").replace("F1", "f1"))
    assert load_scenario(fused.folder).drives_between(["S1", "Yard"])[0, 1] == pytest.approx(0.1)


def test_format_3_keeps_its_meaning_beside_columns_of_these_names(fused):
    fused.edit("scenario.toml", "format = 4", "format = 3")
    scenario = load_scenario(fused.folder)
    assert not any(s.protective or s.equipment for s in scenario.network.switches)
    assert not scenario.switch_sites
    assert [(crew.kind, crew.skills) for crew in scenario.crews[::2]] == [
        ("line", ()),
        ("assessor", ()),
    ]
    warned = [note.split()[1] for note in scenario.notes if "format = 4" in note]
    assert sorted(warned) == ["branches.csv:", "crews.csv,", "crews.csv:", "damage.csv:"]


def test_saving_over_a_table_of_switches_does_not_bring_it_back(fused):
    scenario = load_scenario(fused.folder)
    plain = [replace(branch, equipment="") for branch in scenario.network.branches]
    scenario = replace(scenario, network=replace(scenario.network, branches=plain))
    write_scenario(scenario, fused.folder)
    assert load_scenario(fused.folder) == scenario


def test_travel_of_ones_own_is_saved_with_its_drives_to_switches(fused, tmp_path):
    class Blocks:
        def hours(self, sites, xy):
            return [[(abs(x - u) + abs(y - v)) / 10 for u, v in xy] for x, y in xy]

    write_scenario(replace(load_scenario(fused.folder), travel=Blocks()), tmp_path / "copy")
    hours = load_scenario(tmp_path / "copy").drives_between(["F1", "T100"])
    assert math.isclose(hours[0, 1], 0.05)
