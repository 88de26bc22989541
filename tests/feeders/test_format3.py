"""Users keep their scenarios, so every later release must open this one and lose nothing."""

from dataclasses import replace
from pathlib import Path

import pytest

from feeders.files.load import load_scenario
from feeders.files.save import write_scenario


@pytest.fixture(scope="module")
def stored():
    return load_scenario(Path(__file__).parent / "format3")


def test_its_equipment_is_read(stored):
    network = stored.network
    assert [bus.name for bus in network.buses if bus.three_wire] == ["north"]
    assert network.branch["North"].b_us == ((200, 0, 0), (0, 200, 0), (0, 0, 200))
    assert network.branch["ltc"].ganged and network.branch["TIE"].locked
    assert network.branch["delta"].common_phase == 1
    assert [bank.control for bank in network.capacitors] == ["fixed", "switched"]
    sources = (*network.generators, *network.solar, *network.storage)
    assert [source.phases for source in sources] == [(0,), (1,), (0,)]


def test_its_clock_and_map_are_read(stored):
    assert stored.clock.start_hour == 21
    assert stored.clock.real_time(6).isoformat() == "2027-03-14T04:00:00-04:00"
    assert stored.network.crs == "EPSG:32617"


def test_its_roads_are_driven_by_their_directions_speeds_and_geometry(stored):
    hours, site = stored.travel_array, stored.site_index
    mill_road_h = 2.5 / (25 * 1.609344)
    assert hours[site["Yard"], site["North"]] == pytest.approx(mill_road_h)
    assert hours[site["Yard"], site["East"]] == pytest.approx(mill_road_h + 2.5 / 50)
    assert hours[site["East"], site["Yard"]] == pytest.approx(1.5 / 30)


def test_it_comes_back_equal(stored, tmp_path):
    write_scenario(replace(stored, notes=()), tmp_path)
    assert load_scenario(tmp_path) == stored
