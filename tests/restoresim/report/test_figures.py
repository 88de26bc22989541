import math
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeders.model.network import Substation
from feeders.support.errors import InputError
from restoresim.figures.geometry import Canvas, label_sides, parking_place
from restoresim.figures.movers import tag
from tests import storybook

# The storybook's map is 5 units across, drawn 1000 wide from the corner at (-1, 0).
MAIN, NORTH, WEST, DEPOT = (600, 0), (200, 400), (100, 200), (200, 0)


@pytest.fixture(scope="module")
def figures():
    return storybook.result().figures


def trace(figure, name):
    return next(trace for trace in figure.data if trace.name == name)


def points(figure, name):
    found = trace(figure, name)
    return [(x, y) for x, y in zip(found.x, found.y, strict=True) if x is not None]


def test_lines_take_the_colour_of_what_feeds_them(figures):
    c, d, f = (1000, 0), (1000, 400), (200, 600)
    start, mended, end = figures.map(0), figures.map(3), figures.map(5)
    assert points(start, "Island of G") == [c, d]
    assert points(start, "Fed by the substation") == []
    assert points(mended, "Island of G") == []
    assert d in points(mended, "Fed by the substation")
    assert f in points(mended, "Dead")
    assert points(end, "Dead") == []


def test_every_substation_is_drawn_and_named_and_has_its_own_lines():
    result = storybook.result()
    east = Substation("East <1>", "c")
    network = replace(result.scenario.network, source_name="Town", more_substations=(east,))
    switching = result.switching.query("switch != 'sw2' or action == 'open'")
    scenario = replace(result.scenario, network=network)
    end = replace(result, scenario=scenario, switching=switching).figures.map(5)
    c, d = (1000, 0), (1000, 400)
    assert points(end, "Substation") == [DEPOT, c]
    assert trace(end, "Substation").hovertext[0] == "Substation Town at bus s"
    assert {"Town", "East &lt;1&gt;"} <= set(trace(end, "Names").text)
    assert points(end, "Fed by East &lt;1&gt;") == [c, d]
    assert DEPOT in points(end, "Fed by Town") and d not in points(end, "Fed by Town")


@pytest.mark.parametrize(
    ("time_h", "state"),
    [(0.3, "Damage waiting"), (1, "Being cleared"), (1.4, "Being repaired"), (2.4, "Repaired")],
)
def test_damage_passes_through_its_states(figures, time_h, state):
    assert MAIN in points(figures.map(time_h), state)


def test_switches_and_loads_follow_their_tables(figures):
    counts = [
        (len(points(still, "Switch open")), len(points(still, "Load served")))
        for still in map(figures.map, (0, 2.99, 3, 5))
    ]
    assert counts == [(3, 1), (3, 1), (1, 2), (0, 4)]


def test_a_crew_drives_at_an_even_pace(figures):
    start, halfway, there = (points(figures.map(h), "Line crew")[0] for h in (0, 0.2, 0.4))
    assert halfway == pytest.approx(
        [(a + b) / 2 for a, b in zip(start, there, strict=True)], abs=0.1
    )
    assert math.dist(there, NORTH) < 35


def test_a_replanning_moves_the_dashed_route_to_another_crew(figures):
    before, after = figures.map(0.45), figures.map(0.5)
    first, second = points(before, "Line crew")
    assert points(before, "Line crew's plan") == [first, WEST]
    assert points(after, "Line crew's plan") == [second, DEPOT, WEST]
    assert points(figures.map(3), "Line crew's plan")[1:] == [WEST]
    assert points(figures.map(3.5), "Line crew's plan") == []


def test_each_frame_with_what_it_inherits_is_the_still_map(figures):
    playable = figures.map()
    shown = {}
    for frame in playable.frames:
        shown |= {i: (data.x, data.y) for i, data in zip(frame.traces, frame.data, strict=True)}
        if frame.name in ("0.5", "3.25", "6"):
            still = figures.map(float(frame.name)).data
            assert shown == {index: (still[index].x, still[index].y) for index in shown}
    assert [step.label for step in playable.layout.sliders[0].steps][::8] == ["0", "2", "4", "6"]


def test_the_gantt_chart_sets_the_estimate_against_the_work(figures):
    chart = figures.gantt()
    repair, wait = trace(chart, "Repair"), trace(chart, "Wait")
    assert (repair.text[0], repair.base[0], repair.x[0]) == ("North", 0.4, 3)
    assert trace(chart, "Estimate").x[:2] == (0.4, 1.4)
    assert (wait.y, wait.base, wait.x) == ((1,), (0.4,), (1,))
    assert trace(chart, "Reload").x == (2.8,)


def test_the_curves_show_the_tables(figures):
    assert trace(figures.load_served(), "Served").y == (30, 30, 30, 60, 60, 120, 120)
    assert trace(figures.dispatch(), "Substation").y == (0, 0, 0, 20, 20, 40)
    assert [bar.y for bar in figures.dispatch("generator").data] == [(10, 10, 10, 0, 0, 0)] * 3
    assert set(trace(figures.storage(), "B").y) == {90}
    assert set(trace(figures.voltage(), "Lowest").y) == {0.98}
    assert points(figures.expected_cost(), "Old plan, if kept") == [(0.5, 6348)]


@pytest.mark.parametrize(
    ("name", "unit", "highest"),
    [
        ("load_served", "kW", 120),
        ("dispatch", "kW", 40),
        ("storage", "kWh", 90),
        ("voltage", "pu", 1),
        ("expected_cost", "$", 6348),
    ],
)
def test_every_axis_has_a_unit(figures, name, unit, highest):
    chart = getattr(figures, name)()
    assert all(a.title.text.endswith(")") for a in (*chart.select_xaxes(), *chart.select_yaxes()))
    assert all(axis.title.text.endswith(f"({unit})") for axis in chart.select_yaxes())
    assert max(max(data.y) for data in chart.data if data.name != "Limits") == highest


def test_an_unknown_kind_of_source_is_refused(figures):
    with pytest.raises(InputError, match="substation, generator, solar, storage"):
        figures.dispatch("wind")


def test_runs_of_line_draw_each_branch_once(ieee123):
    canvas, branches = Canvas(ieee123.network), ieee123.network.branches
    pen = canvas.runs(branches)
    drawn = [(a, b) for a, b in pairwise(pen) if a and b]
    assert sorted(drawn) == sorted((canvas.bus[b.from_bus], canvas.bus[b.to_bus]) for b in branches)


@given(st.sets(st.integers(0, 80), min_size=2, max_size=2))
def test_parked_crews_do_not_cover_each_other(slots):
    assert math.dist(*map(parking_place, slots)) > 0.98


def test_a_label_with_no_room_is_left_out():
    sides = label_sides([(0, 0)] * 6, ["name"] * 6, 1)
    assert sides[0] == "bottom center"
    assert sides[-1] is None


def test_long_names_are_cut_to_tags():
    assert [*map(tag, ["L12", "Crew 12", "North Yard", "Alpha"])] == ["L12", "C12", "NY", "Al"]
    assert tag("L112") == "112"
