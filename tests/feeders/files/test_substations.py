"""On the village: `sub` feeds everything, and a second substation at `far` lies behind a tie."""

from dataclasses import replace

import pytest

from feeders.checks.scenario import validate
from feeders.files.load import load_scenario
from feeders.files.save import write_scenario
from feeders.model.network import Substation
from feeders.support.errors import InputError

TOML = "scenario.toml"
HEADER = "name,bus,voltage_pu\n"
NORTH, SOUTH = Substation("North", "sub", 1.02), Substation("South", "far", 1.04)
UNNAMED = replace(NORTH, name="substation")


@pytest.fixture
def town(village, tmp_path):
    scenario = load_scenario(village.folder)
    network = scenario.network
    network = replace(
        network,
        buses=(*network.buses, replace(network.bus["2"], name="far")),
        branches=(
            *network.branches,
            replace(network.branch["tie"], name="link", from_bus="far", to_bus="2"),
        ),
    )
    write_scenario(replace(scenario, network=network, notes=()), village.folder)
    return village


def with_table(town, rows, *, without=()):
    town.write("substations.csv", HEADER + rows)
    for setting in without:
        town.edit(TOML, f"\n{setting} =", f"\n# {setting} =")
    return load_scenario(town.folder)


@pytest.mark.parametrize(
    ("rows", "without", "expected"),
    [
        ("", (), (UNNAMED,)),
        ("South,far,1.04", (), (UNNAMED, SOUTH)),
        ("South,FAR,104%\nNorth,Sub,", (), (NORTH, SOUTH)),
        ("South,far,1.04\nNorth,sub,1.02", (), (NORTH, SOUTH)),
        ("South,far,1.04\nNorth,sub,1.02", ("source_bus", "source_pu"), (SOUTH, NORTH)),
        ("North,sub,\nSouth,far,", ("source_bus",), (NORTH, replace(SOUTH, voltage_pu=1))),
        ("North,sub,1.02", ("source_pu",), (NORTH,)),
    ],
)
def test_the_table_lists_the_further_substations_or_all(town, tmp_path, rows, without, expected):
    scenario = with_table(town, rows, without=without)
    assert (scenario.network.substations, scenario.notes) == (expected, ())
    write_scenario(scenario, tmp_path / "copy")
    assert load_scenario(tmp_path / "copy") == scenario
    assert (tmp_path / "copy" / "substations.csv").exists() == bool(rows)


def test_writing_over_a_scenario_leaves_no_old_substation(town):
    before = load_scenario(town.folder)
    with_table(town, "South,far,1.04")
    write_scenario(before, town.folder)
    assert load_scenario(town.folder) == before


@pytest.mark.parametrize(
    ("rows", "place", "cause"),
    [
        ("South,fra,1", "row 2", "unknown bus 'fra'. Did you mean 'far'"),
        ("South,far,12.47", "row 2", "voltage_pu is 12.47, above the limit of 1.5"),
        ("South,far,1\nsouth,sub,", "row 2", "substation 'South' appears twice; see"),
        ("South,far,1\nEast,far,1", "row 3", "the substation of bus 'far' appears twice"),
        ("North,sub,\nEast,sub,", "row 3", "the substation of bus 'sub' appears twice"),
        ("Substation,far,1", "row 2", "the name of the one at [network] source_bus 'sub'"),
        ("North,sub,1.03", "row 2", "1.03, but [network] source_pu gives this substation 1.02"),
        ("Diesel,far,1", "row 2", "'Diesel' appears twice; see"),
        ("South,far,1.07", TOML, "must admit the source's 1.07 pu; see"),
        ("South,2,1", "branches.csv, row 2", "'breaker' joins the substations 'substation' and"),
        ("A,1,1\nB,2,1", "branches.csv, row 4", "'trunk' joins the substations 'A' and 'B'"),
    ],
)
def test_a_mistake_is_refused_with_its_place_and_cause(town, rows, place, cause):
    with pytest.raises(InputError) as refusal:
        with_table(town, rows)
    told_place, _, told_cause = str(refusal.value).partition(": ")
    assert told_place.endswith(place) and cause in told_cause


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ("", "substations.csv: lists no substation"),
        ("North,subb,", "substations.csv, row 2: unknown bus 'subb'"),
        ("North,sub,0.1", "substations.csv, row 2: voltage_pu must be at least 0.5"),
    ],
)
def test_a_first_substation_from_the_table_is_blamed_on_its_row(town, rows, told):
    with pytest.raises(InputError, match=told):
        with_table(town, rows, without=("source_bus", "source_pu"))


def test_any_substation_may_feed_a_load_but_one_must(town):
    town.edit("loads.csv", "\n4,", "\nfar,")
    town.edit("priorities.csv", "\n4,", "\nfar,")
    assert with_table(town, "South,far,1").network.loads[-1].bus == "far"
    town.edit("branches.csv", "sub,1,ABC,0.0,yes", "sub,1,ABC,0.0,no")
    with pytest.raises(InputError, match=r"loads.csv, row 2: .* bus '2' from any substation"):
        load_scenario(town.folder)


def test_a_generator_may_still_be_called_substation(town):
    town.edit("generators.csv", "diesel", "substation")
    assert with_table(town, "South,far,1.04").network.substations == (UNNAMED, SOUTH)


def test_substations_built_in_python_are_checked_too(town):
    scenario = load_scenario(town.folder)
    network = replace(scenario.network, more_substations=(Substation("South", "nowhere"),))
    with pytest.raises(InputError, match="Substation 'South': unknown bus 'nowhere'"):
        validate(replace(scenario, network=network))


def test_format_1_still_opens_beside_a_users_own_list_of_substations(village):
    before = load_scenario(village.folder)
    village.write("substations.csv", "station,owner\nMill,us\n")
    after = load_scenario(village.folder)
    assert after == before and "substations.csv was not read" in after.notes[-1]
