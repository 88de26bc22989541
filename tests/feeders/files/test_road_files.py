"""Directions, speeds and geometry, as GraphML files and road tables have them."""

import math
import shutil
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import pyproj
import pytest

from feeders.files.load import load_scenario
from feeders.files.save import write_scenario
from feeders.model.geo import project
from feeders.support.errors import InputError

INPUTS = Path(__file__).parents[2] / "inputs"
# The yard is at node 1 and the job at node 2. By node 3 is 10 km, which takes a third of an hour.
NODES = {"1": (0, 0), "2": (6, 0), "3": (3, 4)}
WAY_ROUND = [(a, b, {"length": 5000, "oneway": False}) for a, b in ("23", "31")]
ROUND_H = 1 / 3
# A road of 14 km from node 1 to node 2, in a loop to the south.
LOOP = [(0, 0), (0, -4), (6, -4), (6, 0)]


def out_and_back(scenario):
    return scenario.travel_hours[1][0], scenario.travel_hours[0][1]


def warnings_of(scenario):
    return " ".join(note for note in scenario.notes if note.startswith("Warning:"))


def wkt(points):
    return f"LINESTRING ({', '.join(f'{x} {y}' for x, y in points)})"


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(INPUTS / "one-way-undirected", tmp_path / "s"))


def with_graph(folder, edges, directed=True, nodes=NODES, crs="", keys=""):
    """The scenario with this graph, after a check that it is saved whole."""

    def data(values):
        return "".join(f'<data key="{k}">{escape(str(v))}</data>' for k, v in values.items())

    kind = "directed" if directed else "undirected"
    parts = [f'<graphml>{keys}<graph edgedefault="{kind}">{data({"crs": crs})}']
    for name, node in nodes.items():
        values = node if isinstance(node, dict) else dict(zip("xy", node, strict=True))
        parts.append(f'<node id="{name}">{data(values)}</node>')
    for source, target, values in edges:
        parts.append(f'<edge id="0" source="{source}" target="{target}">{data(values)}</edge>')
    (folder / "roads.graphml").write_text("\n".join([*parts, "</graph></graphml>"]))
    return loaded_and_saved(folder)


def with_table(folder, text):
    (folder / "roads.graphml").unlink(missing_ok=True)
    edit(folder / "scenario.toml", 'file = "roads.graphml"', "")
    (folder / "junctions.csv").write_text("name,x,y\n1,0,0\n2,6,0\n3,3,4\n")
    (folder / "roads.csv").write_text(text)
    return loaded_and_saved(folder)


def loaded_and_saved(folder):
    scenario = load_scenario(folder)
    write_scenario(scenario, folder.parent / "copy")
    copy = load_scenario(folder.parent / "copy")
    assert (copy, copy.travel_hours) == (scenario, scenario.travel_hours)
    return scenario


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def move_job(folder, x, y):
    edit(folder / "buses.csv", "mill,ABC,7.2,6,0", f"mill,ABC,7.2,{x},{y}")


@pytest.mark.parametrize(
    ("case", "hours"),
    [
        ("two-way-saved-once", (0.2, 0.2)),
        ("one-way-undirected", (0.2, ROUND_H)),
        ("road-speed-mph", (6 / 80.4672, 6 / 80.4672)),
        ("site-beside-a-long-road", (0.05, 0.05)),
    ],
)
def test_roads_are_driven_as_the_file_has_them(case, hours):
    scenario = load_scenario(INPUTS / case)
    assert out_and_back(scenario) == pytest.approx(hours)
    assert scenario.notes == ()


DIRECTIONS = [
    *((word, (0.2, ROUND_H)) for word in ("True", "yes", "1", "1.0", "FT", "[False, True]")),
    *((word, (ROUND_H, 0.2)) for word in ("-1", "reversed", "reverse", "TF")),
    *((word, (0.2, 0.2)) for word in ("False", "no", "0", "B", "reversible")),
]


@pytest.mark.parametrize(("oneway", "hours"), DIRECTIONS)
def test_each_spelling_of_oneway_is_read(folder, oneway, hours):
    edges = [("1", "2", {"length": 6000, "oneway": oneway, "reversed": True}), *WAY_ROUND]
    assert out_and_back(with_graph(folder, edges)) == pytest.approx(hours)
    assert out_and_back(with_graph(folder, edges, directed=False)) == pytest.approx(hours)
    table = f'u,v,oneway\n1,2,"{oneway}"\n2,3,\n3,1,-\n'
    assert out_and_back(with_table(folder, table)) == pytest.approx(hours)


def test_t_is_backward_only_beside_a_b(folder):
    assert out_and_back(with_table(folder, "from,to,oneway\n1,2,T\n2,3,B\n3,1,B\n"))[1] == 0.2
    with pytest.raises(InputError, match="row 2: oneway must be yes or no, not 'T'"):
        with_table(folder, "from,to,oneway\n1,2,T\n2,3,F\n3,1,F\n")


@pytest.mark.parametrize(
    ("values", "guessed"),
    [({"from": "1", "to": "2"}, False), ({"geometry": wkt([(0, 0), (6, 0)])}, True)],
)
def test_an_undirected_edge_may_have_its_ends_in_any_order(folder, values, guessed):
    edges = [("2", "1", {"length": 6000, "oneway": True, **values}), *WAY_ROUND]
    scenario = with_graph(folder, edges, directed=False)
    assert out_and_back(scenario) == pytest.approx((0.2, ROUND_H))
    assert bool(warnings_of(scenario)) == guessed


def test_igraph_renames_the_nodes_and_fills_gaps_with_nan(folder):
    nodes = {f"n{name}": {"x": x, "y": y, "id": name} for name, (x, y) in NODES.items()}
    edges = [("n2", "n1", {"length": 6000, "oneway": "true", "from": 1, "travel_time": "NaN"})]
    edges += [(f"n{a}", f"n{b}", values | {"name": "None"}) for a, b, values in WAY_ROUND]
    scenario = with_graph(folder, edges, directed=False, nodes=nodes)
    assert out_and_back(scenario) == pytest.approx((0.2, ROUND_H))


def test_each_direction_of_a_street_keeps_its_own_speed(folder):
    street = {"length": 6000, "oneway": False}
    edges = [("1", "2", street | {"maxspeed": 60}), ("2", "1", street | {"maxspeed": 20})]
    assert out_and_back(with_graph(folder, edges)) == pytest.approx((0.1, 0.3))


def test_another_road_back_does_not_make_a_street_one_way(folder):
    edges = [("1", "2", {"length": 6000, "oneway": False}), ("2", "1", {"length": 9000})]
    assert out_and_back(with_graph(folder, edges)) == pytest.approx((0.2, 0.2))


def test_the_default_of_a_key_holds_for_edges_without_it(folder):
    keys = '<key id="d0" for="edge" attr.name="MaxSpeed"><default>60</default></key>'
    scenario = with_graph(folder, [("1", "2", {})], directed=False, keys=keys)
    assert out_and_back(scenario) == (0.1, 0.1)


@pytest.mark.parametrize(
    ("maxspeed", "kmh"),
    [
        ("60", 60),
        ("60 km/h", 60),
        ("50mph", 80.4672),
        ("['30', '50']", 40),
        ("['25 mph', 'signals']", 40.2336),
        ("30;50", 40),
        ("DE:zone:20", 20),
        *((word, None) for word in ("none", "RU:urban", "0")),
    ],
)
def test_a_speed_limit_is_read_or_named(folder, maxspeed, kmh):
    graph = with_graph(folder, [("1", "2", {"length": 6000, "maxspeed": maxspeed})], False)
    table = with_table(folder, f'from,to,maxspeed\n1,2,"{maxspeed}"\n')
    for scenario in (graph, table):
        assert scenario.travel_hours[0][1] == pytest.approx(6 / (kmh or 30))
        assert (repr(maxspeed) in warnings_of(scenario)) == (kmh is None)


def test_a_heading_may_give_the_unit_of_maxspeed(folder):
    scenario = with_table(folder, "from,to,Max speed (mph)\n1,2,50\n")
    assert scenario.travel_hours[0][1] == pytest.approx(6 / 80.4672)


@pytest.mark.parametrize(
    ("values", "hours"),
    [
        ({"travel_time": 360, "speed_kph": 10, "maxspeed": 20}, 0.1),
        ({"speed_kph": 10, "maxspeed": 20}, 0.6),
        ({"speed_mph": 50}, 6 / 80.4672),
        ({"travel_time": "[120.0, 240.0]", "length": "[2000, 4000]"}, 0.1),
        ({"speed_kph": "[np.float64(40.0), np.float64(8e1)]"}, 0.1),
        ({"minutes": 30}, 0.5),
        ({"geometry": wkt(LOOP)}, 14 / 30),
    ],
)
def test_a_time_comes_before_a_speed_and_a_speed_before_a_limit(folder, values, hours):
    scenario = with_graph(folder, [("1", "2", values)], directed=False)
    assert scenario.travel_hours[0][1] == pytest.approx(hours)


@pytest.mark.parametrize(
    "values",
    [
        {"weight": 3},
        {"maxspeed:backward": 30},
        {"closed": "yes"},
        {"oneway": "mornings"},
        {"blocked": "partly"},
        {"highway": "steps"},
        {"geometry": "POINT (1 2)"},
        {"geometry": wkt([(500, 500), (506, 500)])},
    ],
)
def test_what_may_bear_on_a_drive_and_is_not_used_is_named(folder, values):
    scenario = with_graph(folder, [("1", "2", {"length": 6000, **values})], directed=False)
    assert out_and_back(scenario) == (0.2, 0.2)
    assert next(iter(values)) in warnings_of(scenario)


@pytest.mark.parametrize(
    ("edge", "cause"),
    [
        (("1", "2", {"length": -5}), "edge 1-2: length cannot be negative"),
        (("1", "2", {"length": "far"}), "edge 1-2: length is missing or not a number"),
        (("1", "2", {"speed_kph": 0}), "edge 1-2: speed_kph must be above 0"),
        (("1", "9", {}), "edge 1-9: there is no node '9'"),
    ],
)
def test_a_faulty_edge_is_refused(folder, edge, cause):
    with pytest.raises(InputError, match=cause):
        with_graph(folder, [edge])


@pytest.mark.parametrize(
    "geometry",
    [
        wkt(LOOP),
        wkt(LOOP[::-1]),
        "LineString Z (0 0 9,0 -4 9,6 -4 9,6 0 9)",
        "MULTILINESTRING ((0 0, 0 -4), (6 0, 6 -4, 0 -4))",
    ],
)
def test_a_site_joins_a_road_along_its_geometry(folder, geometry):
    # The job is 1 km off the loop, 7 km along it.
    move_job(folder, 3, -5)
    graph = with_graph(folder, [("1", "2", {"geometry": geometry, "speed_kph": 70})], False)
    table = with_table(folder, f'from,to,speed_kmh,WKT\n1,2,70,"{geometry}"\n')
    for scenario in (graph, table):
        assert out_and_back(scenario) == pytest.approx((0.1 + 1 / 30, 0.1 + 1 / 30))


def test_a_road_of_very_many_points_is_saved_whole(folder):
    line = [(x, 0.1 * math.sin(math.pi * x)) for x in np.linspace(0, 6, 5000).tolist()]
    scenario = with_graph(folder, [("1", "2", {"geometry": wkt(line)})], directed=False)
    assert len(scenario.travel.roads[0].bends) == 4998


def test_a_table_s_geometry_is_in_any_unit_that_puts_it_at_its_junctions(folder):
    in_metres = wkt((1000 * x, 1000 * y) for x, y in LOOP)
    scenario = with_table(folder, f'from,to,geometry\n1,2,"{in_metres}"\n')
    assert scenario.travel_hours[0][1] == pytest.approx(14 / 30)
    scenario = with_table(folder, 'from,to,geometry\n1,2,"LINESTRING (70 70, 71 70)"\n2,3,bent\n')
    assert scenario.travel_hours[0][1] == 0.2
    assert "geometry was ignored in row 2, 3" in warnings_of(scenario)


@pytest.mark.parametrize(
    ("crs", "named", "with_lon_lat"),
    [
        ("EPSG:4326", True, False),
        ("EPSG:4326", False, False),
        ("EPSG:32617", True, False),
        ("EPSG:3857", True, False),
        ("EPSG:2264", True, False),
        ("EPSG:2264", False, True),
        ("+proj=tmerc +lon_0=-80 +lat_0=35 +datum=WGS84", True, False),
    ],
)
def test_geometry_is_projected_like_the_nodes(folder, crs, named, with_lon_lat):
    origin = (-80, 35)
    edit(folder / "scenario.toml", "[network]", "[network]\norigin_lon_lat = [-80, 35]")
    move_job(folder, 3, -5)
    km_east, km_north = project(-79, 36, origin)
    lon_lat = [(-80 + x / km_east, 35 + y / km_north) for x, y in LOOP]
    to_crs = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    line = [to_crs(*point) for point in lon_lat]
    nodes = {}
    for name, at in (("1", 0), ("2", -1)):
        nodes[name] = dict(zip(("x", "y"), line[at], strict=True))
        if with_lon_lat:
            nodes[name] |= dict(zip(("lon", "lat"), lon_lat[at], strict=True))
    edges = [("1", "2", {"geometry": wkt(line), "length": 14000, "maxspeed": 70})]
    scenario = with_graph(folder, edges, False, nodes, crs if named else "")
    assert scenario.travel_hours[0][1] == pytest.approx(0.1 + 1 / 30, abs=1e-3)


@pytest.mark.parametrize("headings", ["x (m),y (m)", "x,y"])
def test_buses_may_be_in_the_metres_of_a_projected_graph(folder, headings):
    places = {"sub": 604_000, "head": 604_000, "mill": 607_000}
    rows = "".join(f"{name},ABC,7.2,{x},3992000\n" for name, x in places.items())
    (folder / "buses.csv").write_text(f"name,phases,base_kv,{headings}\n{rows}")
    nodes = {"1": (604_000, 3_992_000), "2": (610_000, 3_992_000)}
    scenario = with_graph(folder, [("1", "2", {"length": 6000})], False, nodes, "EPSG:32617")
    assert scenario.travel_hours[0][1] == pytest.approx(0.1)
    assert ("seems to be in metres" in warnings_of(scenario)) == (headings == "x,y")


def test_a_site_beside_a_blocked_road_is_named(folder):
    move_job(folder, 5, 0)
    scenario = with_graph(folder, [("1", "2", {"blocked": "True"}), *WAY_ROUND], directed=False)
    assert scenario.travel_hours[0][1] == pytest.approx(ROUND_H + 1 / 30)
    assert "the road nearest to 'bus mill' is blocked" in warnings_of(scenario)


def test_igraph_keeps_the_ids_of_a_networkx_graph_under_its_own_name(folder):
    nodes = {f"n{name}": {"x": x, "y": y, "_nx_name": name} for name, (x, y) in NODES.items()}
    edges = [("n2", "n1", {"length": 6000, "oneway": "true", "from": 1})]
    edges += [(f"n{a}", f"n{b}", values) for a, b, values in WAY_ROUND]
    scenario = with_graph(folder, edges, directed=False, nodes=nodes)
    assert out_and_back(scenario) == pytest.approx((0.2, ROUND_H))


def test_a_one_way_road_back_is_not_the_other_half_of_a_two_way_street(folder):
    street = {"length": 6000, "oneway": False, "maxspeed": 60}
    lane = {"length": 6000, "oneway": True, "maxspeed": 20}
    scenario = with_graph(folder, [("1", "2", street), ("2", "1", lane)])
    assert out_and_back(scenario) == pytest.approx((0.1, 0.1))


@pytest.mark.parametrize(("oneway", "km"), [("yes", (4, 16)), ("-1", (16, 4)), ("no", (4, 4))])
def test_a_loop_is_driven_in_its_own_direction(folder, oneway, km):
    move_job(folder, 0, -4)
    loop = wkt([*LOOP, (0, 0)])
    graph = with_graph(folder, [("1", "1", {"geometry": loop, "oneway": oneway})])
    table = with_table(folder, f'from,to,oneway,geometry\n1,1,{oneway},"{loop}"\n')
    for scenario in (graph, table):
        assert out_and_back(scenario) == pytest.approx((km[0] / 30, km[1] / 30))


def test_degrees_that_were_taken_for_km_are_warned_of(folder):
    assert not warnings_of(with_table(folder, "from,to\n1,2\n"))
    (folder / "junctions.csv").write_text("name,x,y\n1,3.38,6.52\n2,3.43,6.52\n")
    scenario = load_scenario(folder)
    assert "call them lon and lat" in warnings_of(scenario)
    assert scenario.travel.roads[0].hours == pytest.approx(0.05 / 30)
