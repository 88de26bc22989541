import math
import pickle
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall

from feeders.checks.scenario import validate
from feeders.files.graphml.projections import unprojection
from feeders.files.load import load_scenario
from feeders.model.travel import Junction, Road, RoadNetwork, TravelMatrix, shortest_hours
from feeders.support.errors import InputError

MATRIX = "Hours\n,Süd,Ticket 7,trunk\nSüd,,1,2\n1-2,3,4,0\nticket 7,5,0,6\n"
IN_MINUTES = "{corner},Süd,2-1,Ticket 7\nSüd,0,6,12\n2-1,9,0,15\nTicket 7,12,18,0\n"
IN_HOURS = ((0, 0.25, 0.15), (0.3, 0, 0.2), (0.1, 0.2, 0))
# From the depot: 360 s to the first site. The second is 24/29 of the way along a road of 0.3 h,
# and 1/√29 km off it, at 20 km/h.
BY_OSMNX_ROADS = (0.1, 0.1 + 0.3 * 24 / 29 + 29**-0.5 / 20, 0)


def travel_by(village, settings):
    village.edit("scenario.toml", 'kind = "roads"\nspeed = 20\nblocked = ["Ford Lane"]', settings)


def with_matrix(village, text):
    travel_by(village, 'kind = "matrix"\nspeed = 60')
    (village.folder / "roads.csv").unlink()
    (village.folder / "junctions.csv").unlink()
    village.write("travel.csv", text)
    return load_scenario(village.folder)


@pytest.fixture
def osmnx_village(village):
    """Junctions at the three sites, and a nearer one on a one-way street that leaves the map."""
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for node, east_km, north_km in [(1, 0, 0), (2, 1, 0), (3, 2, 2.5), (4, 2, 2)]:
        graph.add_node(node, x=str(8 + east_km / 55.5975), y=str(60 + north_km / 111.195))
    for a, b in [(1, 2), (2, 1)]:
        graph.add_edge(a, b, length="1000", travel_time="360", name="['Mill Road', 'A1']")
        graph.add_edge(a, b, length="4000")
    for a, b in [(2, 3), (3, 2), (3, 4)]:
        graph.add_edge(a, b, length="3000", speed_kph="10", name="Hill Road")
    nx.write_graphml(graph, village.folder / "map.graphml")
    travel_by(village, 'kind = "roads"\nspeed = 20\nfile = "map.graphml"\nblocked = []')
    return village


@pytest.mark.parametrize("seed", range(5))
def test_road_times_equal_those_of_another_algorithm(seed):
    rng = np.random.default_rng(seed)
    xy = rng.random((12, 2))
    roads = [Road(str(i), str((i + 1) % 12), 1.0) for i in range(12)]
    for a, b in rng.integers(12, size=(30, 2)):
        roads.append(Road(str(a), str(b), rng.random(), rng.random() < 0.5, rng.random() < 0.3))
    direct = np.full((12, 12), np.inf)
    for road in roads:
        ends = int(road.start), int(road.end)
        for a, b in [] if road.blocked else [ends] if road.oneway else [ends, ends[::-1]]:
            direct[a, b] = min(direct[a, b], road.hours)
    travel = RoadNetwork(tuple(Junction(str(i), *p) for i, p in enumerate(xy)), tuple(roads))
    copy = pickle.loads(pickle.dumps(travel))
    np.testing.assert_allclose(copy.hours(list("abcdefghijkl"), xy), floyd_warshall(direct))


def test_graphml_is_projected_onto_the_feeders_map(osmnx_village):
    hours = load_scenario(osmnx_village.folder).travel_hours
    assert hours[2] == pytest.approx(BY_OSMNX_ROADS, abs=1e-4)


@pytest.mark.parametrize("blocked", ["mill road", "A1"])
def test_a_blocked_street_forces_a_detour(osmnx_village, blocked):
    osmnx_village.edit("scenario.toml", "[]", f'["{blocked}"]')
    assert load_scenario(osmnx_village.folder).travel_hours[2][0] == pytest.approx(0.2, abs=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[]", '["3-2"]', r"map\.graphml: unreachable: 'Ticket 7'\. .* from 'Süd'"),
        ("[]", '["Hil Road"]', "Did you mean 'Hill Road'"),
        ("origin_lon_lat = [8.0, 60.0]", "", "not tied to the globe"),
        ("[8.0, 60.0]", "[9.0, 60.0]", "on the same map"),
        ("map.graphml", "other.graphml", r"other\.graphml: cannot be read"),
    ],
)
def test_roads_that_do_not_serve_are_refused(osmnx_village, old, new, cause):
    osmnx_village.edit("scenario.toml", old, new)
    with pytest.raises(InputError, match=cause):
        load_scenario(osmnx_village.folder)


def test_roads_may_run_between_buses(village):
    (village.folder / "junctions.csv").unlink()
    village.write("roads.csv", "from,to\nSUB,2\n2,3\n")
    travel_by(village, 'kind = "roads"\nspeed = 20')
    # 2 km by road to bus 2, then 2 km along the damaged line to its middle.
    assert load_scenario(village.folder).travel_hours[2][1] == pytest.approx(4 / 20)


def test_a_matrix_may_order_and_spell_its_sites_as_it_likes(village):
    assert with_matrix(village, MATRIX).travel_hours == ((0, 4, 3), (6, 0, 5), (2, 1, 0))


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (MATRIX.replace(",5,", ",-5,"), "row 5: the time to 'Süd' cannot be -5"),
        (MATRIX.replace("5,0,6", ",0,"), "unreachable: 'Ticket 7'"),
        (MATRIX.replace("trunk", "Feb-01"), "looks like a date"),
        ("from,Süd,2-1\nSüd,0,1\n2-1,1,0\n", "has no site 'Ticket 7'"),
    ],
)
def test_a_faulty_matrix_is_refused(village, matrix, cause):
    with pytest.raises(InputError, match=cause):
        with_matrix(village, matrix)


@pytest.mark.parametrize(
    ("matrix", "guessed"),
    [
        (IN_MINUTES.format(corner="minutes"), False),
        (IN_MINUTES.format(corner="From / to (min)"), False),
        (IN_MINUTES.format(corner="Minutes at 30 km/h"), False),
        (IN_MINUTES.format(corner="from").replace("7\n", "7\n,min,min,min\n", 1), False),
        (",Süd (min),2-1 (min),Ticket 7 (min)\n" + IN_MINUTES.partition("\n")[2], False),
        ("O/D,Süd,2-1,Ticket 7\nSüd,-,0.1,0:12\n2-1,9 min,-,0.25\nTicket 7,720 s,0h18,-\n", False),
        (IN_MINUTES.format(corner="minutes") + "Total,21,24,27\n", False),
        ("Driving times in minutes\n" + IN_MINUTES.format(corner=""), True),
        (IN_MINUTES.format(corner="km"), True),
        ("Süd,2-1,Ticket 7,minutes\n0,6,12,Süd\n9,0,15,2-1\n12,18,0,Ticket 7\n", False),
    ],
)
def test_a_matrix_is_read_in_the_unit_that_it_gives(village, matrix, guessed):
    scenario = with_matrix(village, matrix)
    assert scenario.travel_hours == IN_HOURS
    assert any(note.startswith("Warning:") for note in scenario.notes) == guessed


def test_half_a_matrix_serves_both_ways(village):
    scenario = with_matrix(village, "from,2-1,Ticket 7,Süd\n2-1,0,2,3\nTicket 7,,0,4\nSüd,,,0\n")
    assert scenario.travel_hours == ((0, 2, 3), (2, 0, 4), (3, 4, 0))
    assert scenario.notes[-1].startswith("Warning: travel.csv: only one side")


@pytest.mark.parametrize("direct", ["20", "", "900"])
def test_crews_take_the_quicker_way_by_the_depot(village, direct):
    rows = f"from,Süd,2-1,Ticket 7\nSüd,0,0.1,0.1\n2-1,0.1,0,{direct}\nTicket 7,0.1,{direct},0\n"
    scenario = with_matrix(village, rows)
    assert scenario.travel_hours == ((0, 0.2, 0.1), (0.2, 0, 0.1), (0.1, 0.1, 0))
    assert scenario.travel.stated_hours(scenario.sites)[0, 1] == float(direct or "inf")
    assert (f"is 0.2 h, not {direct} h" in scenario.notes[-1]) == bool(direct)


@pytest.mark.parametrize("seed", range(3))
def test_times_given_in_python_are_shortest_ways_too(seed):
    rng = np.random.default_rng(seed)
    given = np.where(rng.random((9, 9)) < 0.4, np.inf, rng.random((9, 9)))
    sites, expected = tuple("abcdefghi"), floyd_warshall(given)

    class Own:
        def hours(self, sites, xy):
            return given

    np.testing.assert_allclose(shortest_hours(Own(), sites, ()), expected)
    with_spares = TravelMatrix(sites, tuple(map(tuple, given)))
    np.testing.assert_allclose(shortest_hours(with_spares, sites[:4], ()), expected[:4, :4])


def test_times_that_are_shortest_already_keep_every_bit(ieee123):
    xy = np.array(ieee123.site_xy)
    straight = np.linalg.norm(xy[:, None] - xy[None], axis=2) / ieee123.travel.speed
    for travel in (ieee123.travel, TravelMatrix(ieee123.sites, tuple(map(tuple, straight)))):
        assert (shortest_hours(travel, ieee123.sites, ieee123.site_xy) == straight).all()


@pytest.mark.parametrize("bad", [-1, math.nan])
def test_a_way_round_does_not_hide_a_bad_time(ieee123, bad):
    hours = np.array(ieee123.travel_hours)
    hours[0, 1] = bad
    with pytest.raises(InputError, match="negative or not a number"):
        validate(replace(ieee123, travel=TravelMatrix(ieee123.sites, tuple(map(tuple, hours)))))


def test_a_stray_fragment_beside_a_site_is_passed_over(village):
    village.edit("junctions.csv", "hill,2,2,,", "hill,2,3,,\ntrack,2,2,,\ngate,2.1,2,,")
    village.edit("roads.csv", "yard,bend,", "track,gate,0.1\nyard,bend,")
    scenario = load_scenario(village.folder)
    # To the bend, 0.7 of the half hour from there to the hill, then 1/√10 km at 20 km/h.
    assert scenario.travel_hours[2][1] == pytest.approx(0.25 + 0.35 + 10**-0.5 / 20)
    assert scenario.notes[-1].startswith("Warning: the road nearest to 'Ticket 7' is not joined")


def test_a_site_far_from_the_main_roads_is_still_cut_off():
    places = {"a": 0, "b": 1, "c": 2, "isle": 50, "pier": 51}
    junctions = tuple(Junction(name, x, 0) for name, x in places.items())
    roads = RoadNetwork(junctions, (Road("a", "b", 1), Road("b", "c", 1), Road("isle", "pier", 1)))
    assert roads.hours(["home", "away"], [(0, 0), (50, 0)])[0, 1] == math.inf


# The coordinates on the map are those that PROJ gives.
@pytest.mark.parametrize(
    ("crs", "on_map", "lon_lat"),
    [
        ("EPSG:32617", (591253.3, 3873499.9), (-80, 35)),
        ("epsg:32756", (333568.9, 6247473.3), (151.2, -33.9)),
        ("EPSG:26910", (712525.4, 5420394.0), (-120.1, 48.9)),
        ("EPSG:25833", (380058.1, 7657294.5), (12, 69)),
        ("+proj=utm +zone=23 +south +ellps=WGS84", (336625.1, 7400218.9), (-46.6, -23.5)),
        ("EPSG:3857", (890555.9, 8399737.9), (8, 60)),
    ],
)
def test_a_projection_is_undone(crs, on_map, lon_lat):
    assert unprojection(crs)(*on_map) == pytest.approx(lon_lat, abs=1e-5)


def project_roads(village, crs):
    """Move the junctions to where they lie in UTM zone 32."""
    graph = nx.read_graphml(village.folder / "map.graphml")
    graph.graph["crs"] = crs
    in_utm = [(444224, 6651833), (445227, 6651818), (446267, 6654307), (446259, 6653806)]
    for node, (x, y) in zip(graph.nodes.values(), in_utm, strict=True):
        node.update(x=str(x), y=str(y))
    nx.write_graphml(graph, village.folder / "map.graphml")


def test_projected_roads_give_the_same_times(osmnx_village):
    project_roads(osmnx_village, "EPSG:32632")
    hours = load_scenario(osmnx_village.folder).travel_hours
    assert hours[2] == pytest.approx(BY_OSMNX_ROADS, abs=2e-4)


def test_a_projection_that_cannot_be_undone_is_named(osmnx_village):
    project_roads(osmnx_village, "EPSG:999999")
    with pytest.raises(InputError, match="in the projection 'EPSG:999999', and the feeder is not"):
        load_scenario(osmnx_village.folder)
    project_roads(osmnx_village, "EPSG:32632")
    osmnx_village.edit("scenario.toml", "origin_lon_lat = [8.0, 60.0]", "")
    with pytest.raises(InputError, match=r"'EPSG:32632', but .* not tied to the globe"):
        load_scenario(osmnx_village.folder)


def test_roads_in_the_feeders_own_projection_stay_as_they_are(osmnx_village):
    graph = nx.read_graphml(osmnx_village.folder / "map.graphml")
    graph.graph["crs"] = "EPSG:2264"
    for node, (x, y) in zip(graph.nodes.values(), [(0, 0), (1, 0), (2, 2.5), (2, 2)], strict=True):
        node.update(x=str(x), y=str(y))
    nx.write_graphml(graph, osmnx_village.folder / "map.graphml")
    assert load_scenario(osmnx_village.folder).travel_hours[2] == pytest.approx(BY_OSMNX_ROADS)


def test_the_main_roads_are_those_that_serve_the_most_sites():
    street = [Junction(f"s{n}", float(n), 0.0) for n in range(3)]
    car_park = [Junction(f"p{n}", 1.0 + n / 1000, 0.1) for n in range(30)]
    roads = [Road(a.name, b.name, 0.1) for part in (street, car_park) for a, b in pairwise(part)]
    travel = RoadNetwork((*street, *car_park), tuple(roads), speed=1.0)
    hours = travel.hours("abc", [(0.0, 0.0), (1.0, 0.1), (2.0, 0.0)])
    assert hours[0].tolist() == pytest.approx([0, 0.2, 0.2])


@pytest.mark.parametrize(
    "corner, hours",
    [("Minuten von/nach", 0.5), ("Travel (mn) from/to", 0.5), ("Driver's", 30)],
)
def test_the_unit_of_a_matrix_may_stand_anywhere_in_its_corner(study, corner, hours):
    sites = load_scenario(study.folder).sites
    rows = [",".join([a, *(str(30 * (a != b)) for b in sites)]) for a in sites]
    study.write("travel.csv", "\n".join([",".join([corner, *sites]), *rows]))
    study.edit("scenario.toml", '"straight-line"', '"matrix"')
    assert load_scenario(study.folder).travel_hours[0][1] == hours
