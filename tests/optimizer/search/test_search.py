"""The compiled search and its pricing, against brute force and the operation model."""

from dataclasses import replace

import numpy as np
import pytest

import restoresim as rs
from feeders.model.scenario import Crew, Damage, Depot, Resource
from optimizer.network.problem import Problem
from optimizer.operation.horizon import solve_horizon
from optimizer.policies.priority_classes import priority_weights
from optimizer.scheduling.draft import ShortOfParts
from optimizer.snapshot import first_snapshot
from optimizer.solvers.program import Budget, value
from optimizer.state.effects import zone_ready_steps
from tests.brute import best_cost
from tests.cases import line, load, network, scenario, small_storm, switch


@pytest.mark.parametrize(
    ("seed", "lines", "binding"),
    [
        (0, 6, None),
        (1, 6, None),
        (2, 5, None),
        (2, 4, "voltage"),
        (4, 4, "rating"),
        (5, 4, "capacity"),
        (8, 3, "stock"),
    ],
)
def test_the_plan_equals_brute_force(seed, lines, binding):
    case = small_storm(seed, lines, binding)
    assert rs.plan(case).summary["total_cost"] == pytest.approx(best_cost(case), rel=1e-4)


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_the_plan_equals_brute_force_on_the_123_bus_feeder(ieee123, seed):
    crews = [crew for crew in ieee123.crews if crew.name in ("L1", "L3", "T4")]
    case = rs.draw_storm(replace(ieee123, crews=tuple(crews)), 4, seed)
    assert rs.plan(case).summary["total_cost"] == pytest.approx(best_cost(case), rel=1e-4)


def test_the_papers_case_costs_no_more_than_the_independent_prototype(ieee123):
    summary = rs.plan(ieee123).summary
    assert summary["total_cost"] <= 1.005 * 204_200
    assert summary["restoration_hours"] == 9


def test_the_compiled_estimate_follows_the_linear_program(ieee123):
    start, rng = first_snapshot(Problem(ieee123)), np.random.default_rng(0)
    for _ in range(10):
        ready = zone_ready_steps(start.problem, rng.uniform(1, 8, len(ieee123.damage)).tolist())
        estimate = start.pricer.estimate(start.grid, ready)
        relaxed = solve_horizon(start.problem, start.grid, ready, Budget(), 0).program
        assert estimate == pytest.approx(value(relaxed.cost), rel=0.02)


def road(stocks, capacity):
    """Depots 0 and 2 hours along a road. Jobs x and y, at 1 and 3, each need a P and a Q."""
    xy = {"s": (0, 0), "x": (2, 0), "y": (4, 0)}
    net = network([line("s", "x"), line("x", "y")], [load("y", 1.0)], xy)
    damage = tuple(
        Damage(name, b, 1.0, 0.0, (1.0, 1.0)) for name, b in (("x", "s-x"), ("y", "x-y"))
    )
    case = scenario(
        net,
        {},
        damage=damage,
        depots=(Depot("near", "s", stocks[0]), Depot("far", "x", stocks[1])),
        crews=(Crew("L", "line", "near", capacity),),
        resources=(Resource("P", 1.0), Resource("Q", 1.0)),
    )
    return first_snapshot(Problem(case))


@pytest.mark.parametrize(
    ("stocks", "capacity", "stops", "finish_h"),
    [
        ([(2, 2), (0, 0)], 4, [("near", (2, 2)), "x", "y"], [2, 5]),
        ([(2, 2), (2, 2)], 2, [("near", (1, 1)), "x", ("far", (1, 1)), "y"], [2, 5]),
        ([(2, 2), (0, 0)], 2, [("near", (1, 1)), "x", ("near", (1, 1)), "y"], [2, 7]),
        ([(2, 1), (0, 1)], 4, [("near", (2, 1)), "x", ("far", (1, 1)), "y"], [2, 5]),
        ([(2, 0), (0, 2)], 4, [("near", (2, 0)), ("far", (2, 2)), "x", "y"], [4, 7]),
    ],
)
def test_reloads_are_added_where_the_truck_or_the_stock_runs_short(
    stocks, capacity, stops, finish_h
):
    draft = road(stocks, capacity).draft({"L": ["x", "y"]})
    assert [(s.site, s.carry) if s.carry else s.site for s in draft.plan()["L"]] == stops
    assert draft.finish_hours() == finish_h


def test_a_route_that_no_loading_allows_is_refused():
    with pytest.raises(ShortOfParts, match="crew L"):
        road([(1, 1), (0, 1)], 4).draft({"L": ["x", "y"]})


def test_priority_classes_follow_critical_loads_then_phases():
    branches = [switch("s", "a"), line("a", "b"), line("b", "lateral", phases=(0,))]
    branches += [switch("b", "c"), line("c", "d"), line("d", "e", phases=(1,))]
    net = network(branches, [load("b", 10.0, priority=3.0), load("d", 10.0)])
    case = scenario(net, dict.fromkeys(["a-b", "b-lateral", "c-d", "d-e"], 1.0))
    assert priority_weights(Problem(case)) == [10, 1, 5, 1]
    order = rs.simulate(case, "priority-list", noise=False).visits["site"].tolist()
    assert [site for site in order if site != "D"] == ["a-b", "c-d", "b-lateral", "d-e"]


def test_priority_minimises_weighted_starting_times():
    # With one crew and no travel, Smith's rule is optimal: by hours over weight.
    branches = [switch("s", "a"), line("a", "b"), switch("b", "c"), line("c", "d")]
    net = network([*branches, line("d", "e", phases=(1,))], [load("b", 10.0, priority=3.0)])
    case = scenario(net, {"a-b": 4.0, "c-d": 1.0, "d-e": 0.3})
    order = rs.plan(case, "priority").visits["site"].tolist()
    assert [site for site in order if site != "D"] == ["c-d", "d-e", "a-b"]
