"""`new` with coordinates in a projected system, and with arguments that have nothing to act on."""

import math
import shutil
from pathlib import Path

import networkx as nx
import pytest
from pyproj import Geod, Transformer

from feeders.support.errors import InputError
from restoresim import load_scenario, new_scenario
from tests.dss_models import noted, warnings, write_master

CITY = Path(__file__).parents[1] / "inputs" / "utm-map-rescaled"
UTM = "EPSG:32617"
STATE_PLANE_FEET = "EPSG:2264"
ON_ELM_STREET = (614_000, 3_992_800)


def converted(point, crs):
    return Transformer.from_crs(UTM, crs, always_xy=True).transform(*point)


def city_in(folder, crs):
    """The master file of the city, with its coordinates in another system."""
    rows = [line.split(",") for line in (CITY / "buscoords.dat").read_text().split()]
    places = ((bus, *converted((float(x), float(y)), crs)) for bus, x, y in rows)
    (folder / "buscoords.dat").write_text("\n".join(f"{bus},{x},{y}" for bus, x, y in places))
    return shutil.copy(CITY / "Master.dss", folder)


def km(scenario, a, b):
    a, b = scenario.network.bus[a], scenario.network.bus[b]
    return math.dist((a.x, a.y), (b.x, b.y))


def test_a_ticket_lands_on_its_street_in_a_map_of_metres():
    scenario = load_scenario(CITY)
    assert km(scenario, "sourcebus", "east") == 10
    assert scenario.damage[0].branch == "elm_street"
    assert noted(scenario, "coordinates as metres")


def test_feet_are_not_rescaled_either(tmp_path):
    scenario = new_scenario(city_in(tmp_path, STATE_PLANE_FEET), tmp_path / "s")
    assert km(scenario, "sourcebus", "east") == pytest.approx(10, abs=0.005)
    assert noted(scenario, "coordinates as feet")


def test_stated_coordinates_are_used_as_they_are(tmp_path):
    new_scenario(CITY / "Master.dss", tmp_path / "s", crs=UTM)
    new_scenario(tmp_path / "s", tmp_path / "copy")
    network = load_scenario(tmp_path / "copy").network
    assert network.crs == UTM
    assert (network.bus["far_top"].x, network.bus["far_top"].y) == (10, 1.5)


@pytest.mark.parametrize("crs", [UTM, STATE_PLANE_FEET, "EPSG:3857", "epsg:4326"])
def test_tickets_in_degrees_land_where_they_are(tmp_path, crs):
    scenario = new_scenario(city_in(tmp_path, crs), tmp_path / "s", crs=crs)
    ends = (*converted((604_000, 3_992_000), 4326), *converted((614_000, 3_992_000), 4326))
    on_the_ground_km = Geod(ellps="WGS84").inv(*ends)[2] / 1000
    assert km(scenario, "sourcebus", "east") == pytest.approx(on_the_ground_km, rel=0.003)
    lon, lat = converted(ON_ELM_STREET, 4326)
    (tmp_path / "s/damage.csv").write_text(f"line,lon,lat,repair_hours\nT1,{lon},{lat},2\n")
    assert noted(load_scenario(tmp_path / "s"), "'elm_street', is 0 m away")


def test_a_ticket_may_be_in_the_systems_own_feet(tmp_path):
    new_scenario(city_in(tmp_path, STATE_PLANE_FEET), tmp_path / "s", crs=STATE_PLANE_FEET)
    x, y = converted(ON_ELM_STREET, STATE_PLANE_FEET)
    (tmp_path / "s/damage.csv").write_text(f"line,x,y,repair_hours\nT1,{x},{y},2\n")
    assert noted(load_scenario(tmp_path / "s"), "'elm_street', is 0 m away")


@pytest.mark.parametrize(("crs", "unit"), [(UTM, "m"), (STATE_PLANE_FEET, "ft")])
def test_a_ticket_with_a_unit_counts_from_the_origin_that_fits(tmp_path, crs, unit):
    scenario = new_scenario(city_in(tmp_path, crs), tmp_path / "s", crs=crs)
    x, y = converted(ON_ELM_STREET, crs)
    top = scenario.network.bus["far_top"]
    for table in (
        f"Easting ({unit}),Northing ({unit}),repair_hours\n{x},{y},2",
        f"x,y,repair_hours\n{x} {unit},{y} {unit},2",
        f"x (m),y (m),repair_hours\n{1000 * top.x},{1000 * top.y},2",
    ):
        (tmp_path / "s/damage.csv").write_text(table)
        assert noted(load_scenario(tmp_path / "s"), "'elm_street', is 0 m away")


@pytest.mark.parametrize("roads_crs", ["epsg:4326", UTM, STATE_PLANE_FEET])
def test_roads_in_any_system_lie_on_the_feeder(tmp_path, roads_crs):
    shutil.copytree(CITY, tmp_path, dirs_exist_ok=True)
    with (tmp_path / "scenario.toml").open("w") as file:
        file.write(f'format = 3\n[network]\nopendss = "Master.dss"\ncrs = "{UTM}"\n')
        file.write('[travel]\nkind = "roads"\nfile = "roads.graphml"\n')
    graph = nx.Graph(crs=roads_crs)
    for name, point in {"west": (604_000, 3_992_000), "elm": ON_ELM_STREET}.items():
        graph.add_node(name, **dict(zip("xy", converted(point, roads_crs), strict=True)))
    graph.add_edge("west", "elm", length=10_032)
    nx.write_graphml(graph, tmp_path / "roads.graphml")
    places = {j.name: (j.x, j.y) for j in load_scenario(tmp_path).travel.junctions}
    assert places["elm"] == pytest.approx((10, 0.8), abs=0.002)


@pytest.mark.parametrize(
    ("crs", "message"),
    [
        ("EPSG:999999", "not a known coordinate reference system"),
        ("", "not a known coordinate reference system"),
        ("EPSG:5703", "no system for a map"),
        ("EPSG:4326", "outside the area of WGS 84"),
        (STATE_PLANE_FEET, "outside the area of NAD83 / North Carolina"),
    ],
)
def test_a_system_that_cannot_be_the_models_is_refused(tmp_path, crs, message):
    with pytest.raises(InputError, match=message):
        new_scenario(CITY / "Master.dss", tmp_path / "s", crs=crs)
    assert not (tmp_path / "s").exists()


def test_a_projected_system_for_degrees_is_refused(tmp_path):
    with pytest.raises(InputError, match="look like degrees"):
        new_scenario(city_in(tmp_path, "EPSG:4326"), tmp_path / "s", crs=UTM)


def test_a_system_in_the_wrong_unit_is_warned_of(tmp_path):
    in_feet = "+proj=utm +zone=17 +datum=WGS84 +units=ft"
    assert noted(new_scenario(CITY / "Master.dss", tmp_path / "s", crs=in_feet), "3.41 times")


def test_a_system_with_no_coordinates_to_apply_to_is_refused(tmp_path):
    with pytest.raises(InputError, match="the model has none"):
        new_scenario(write_master(tmp_path), tmp_path / "s", crs=UTM)
    with pytest.raises(InputError, match="--crs applies to an OpenDSS master file"):
        new_scenario("demo", tmp_path / "s", crs=UTM)


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [
        ({"seed": 3}, ["--seed"]),
        ({"seed": 3, "storm": 0}, ["--seed"]),
        ({"seed": 3, "storm": 1}, []),
        ({"seed": 3, "real": True}, []),
        ({"protection": False}, ["--no-protection"]),
    ],
)
def test_an_argument_with_no_effect_is_named(tmp_path, arguments, unused):
    scenario = new_scenario("demo", tmp_path / "s", **arguments)
    assert [note.split()[1] for note in warnings(scenario) if "no effect" in note] == unused
    assert not noted(load_scenario(tmp_path / "s"), "no effect")
