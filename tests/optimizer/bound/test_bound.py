"""The lower bound against brute force, and against cases that can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from feeders.model.network import Generator
from feeders.model.scenario import Clock, ColdLoad, Costs, Crew
from feeders.storms.draw import draw_storm
from optimizer.bound import lower_bound
from optimizer.bound.budget import WorkBudget
from optimizer.bound.crews import trades
from optimizer.bound.dispatch import DispatchRelaxation
from optimizer.bound.shedding import GreedyRelaxation
from optimizer.bound.workload import workload_bound
from optimizer.catalog import POLICIES
from optimizer.network.problem import Problem
from optimizer.options import Options
from optimizer.solvers.backends import SolverError
from optimizer.solvers.program import Program
from optimizer.state.effects import zone_ready_steps
from restoresim.api import plan
from tests.brute import best_cost
from tests.cases import INPUTS, line, load, network, scenario, small_storm, switch
from tests.random_cases import odd_storm

POOR_PLAN = 1e12
BINDING = (None, "voltage", "rating", "stock", "capacity")


def bound(case, plan_cost=POOR_PLAN, steps=30, seconds=None):
    problem = Problem(case)
    return lower_bound(problem, plan_cost, (steps,) * problem.topology.zone_count, seconds)


def workload(case, steps=30):
    problem, (tree, line_crews) = Problem(case), trades(case)
    earliest = zone_ready_steps(problem, line_crews.earliest_finish_h)
    return workload_bound(problem, tree, line_crews, earliest, steps, WorkBudget(np.inf))


def star(kw_and_hours, **more):
    """A damaged spur for each load, each behind its own switch, at $1 a kWh."""
    branches, loads, repair_hours = [], [], {}
    for i, (kw, hours) in enumerate(kw_and_hours):
        branches += [switch("s", f"a{i}", (0,)), line(f"a{i}", f"b{i}", phases=(0,))]
        loads.append(load(f"b{i}", kw, phases=(0,)))
        repair_hours[f"a{i}-b{i}"] = hours
    return scenario(network(branches, loads), repair_hours, costs=Costs(1.0, 8.0), **more)


def smiths_rule(kw_and_hours):
    """The least weighted sum of finishing times for one crew."""
    kw, hours = np.array(sorted(kw_and_hours, key=lambda job: job[1] / job[0])).T
    return kw @ hours.cumsum()


def spurs(count):
    rng = np.random.default_rng(count)
    return [(float(rng.integers(5, 50)), float(rng.integers(1, 4))) for _ in range(count)]


@pytest.mark.parametrize("binding", BINDING)
@pytest.mark.parametrize("seed", [0, 4, 10])
def test_the_bound_is_below_brute_force_and_near_it(seed, binding):
    case = small_storm(seed, 3, binding, trees=2)
    best, proved = best_cost(case), bound(case)
    assert 0.85 * best <= proved <= best + 1e-6
    assert bound(case, plan_cost=best, steps=1) == pytest.approx(proved)
    assert 0 < workload(case) <= best


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_load_too_large_to_pick_up_stays_off(solver):
    """Served in part, it would warm up step by step until the generator carried all of it."""
    branches = [line("s", "a"), switch("a", "g"), line("g", "x")]
    net = network(branches, [load("x", 10.0)], generators=[Generator("G", "g", 15.0, 0.0)])
    problem = Problem(scenario(net, {"s-a": 3.0}, costs=Costs(1.0, 8.0)), Options(solver=solver))
    assert lower_bound(problem, POOR_PLAN, (3, 0)) == pytest.approx(30 * 3 + 2 * 8)


def test_one_crew_on_spurs_meets_smiths_rule_and_operates_each_switch_twice():
    jobs = spurs(6)
    assert bound(star(jobs)) == pytest.approx(smiths_rule(jobs) + 6 * 2 * 8)


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_storm_too_large_for_the_search_is_bounded_by_crew_hours(minutes):
    jobs = spurs(30)
    case = star(jobs, clock=Clock(step_minutes=minutes))
    steps = int(sum(hours for _, hours in jobs) * 60 / minutes)
    assert 0.9 * smiths_rule(jobs) <= workload(case, steps) <= smiths_rule(jobs)


def test_a_faster_crew_halves_the_shedding():
    jobs = [(10.0, 2.0), (30.0, 4.0), (20.0, 2.0)]
    case = star(jobs, crews=(Crew("L", "line", "D", speed=2.0),))
    assert bound(case) == pytest.approx(smiths_rule(jobs) / 2 + 3 * 2 * 8)
    assert workload(case) <= smiths_rule(jobs) / 2


def test_loads_that_differ_in_reactive_power_are_not_averaged():
    """The generator has no kvar, so it can serve one of the two loads but none of their mean."""
    branches = [line("s", "a"), switch("a", "g"), line("g", "x"), line("g", "y")]
    loads = [load("x", 10.0), load("y", 10.0, kvar=10.0)]
    net = network(branches, loads, generators=[Generator("G", "g", 100.0, 0.0)])
    case = scenario(net, {"s-a": 2.0}, costs=Costs(1.0, 8.0))
    assert bound(case) == pytest.approx(30 * 2 + 2 * 8)


@pytest.mark.parametrize("cold_hours", [0.0, 1.0, 2.0])
def test_the_quick_cost_never_exceeds_the_linear_program(ieee123, cold_hours):
    problem = Problem(replace(ieee123, cold_load=ColdLoad(2.5, cold_hours)))
    quick, dispatch = GreedyRelaxation(problem), DispatchRelaxation(problem, WorkBudget(np.inf))
    for finish_h in np.random.default_rng(0).uniform(0, 12, (4, len(ieee123.damage))):
        ready = zone_ready_steps(problem, finish_h)
        tight = dispatch.lp_cost(ready)
        assert 0.8 * tight <= quick.cost(ready) <= tight + 1e-3


def test_the_bound_repeats_and_a_short_time_limit_does_not_weaken_it(ieee123):
    case = draw_storm(ieee123, 16, seed=1)
    assert 0 < bound(case) == bound(case, seconds=1e-9)


def test_a_time_limit_finishes_what_the_counted_work_leaves(monkeypatch):
    monkeypatch.setattr("optimizer.bound._MOST_WORK", 1)
    jobs = spurs(5)
    best = smiths_rule(jobs) + 5 * 2 * 8
    assert bound(star(jobs)) < 0.95 * best
    assert bound(star(jobs), seconds=600) == pytest.approx(best)


def test_the_bundled_plan_is_proved_within_one_percent(ieee123):
    cost = plan(ieee123).summary["total_cost"]
    assert 0.99 * cost <= bound(ieee123) <= cost


def test_a_failing_solver_leaves_a_weaker_bound(monkeypatch):
    def fail(*_, **__):
        raise SolverError("no luck")

    case = star(spurs(15))
    monkeypatch.setattr(Program, "solve", fail)
    assert 0 < bound(case) <= smiths_rule(spurs(15)) + 15 * 2 * 8


def test_nothing_to_repair_costs_nothing():
    assert bound(replace(small_storm(0), damage=())) == 0
    assert bound(star([(10.0, 0.0)])) == 0


def test_a_zone_that_a_proof_does_not_need_loses_its_deadline(ieee123):
    # Its deadline was once put off for ever, and the steps up to it priced one by one.
    speeds = {"L1": 0.8, "L4": 1.5, "T1": 1.0, "T2": 1.0, "T3": 1.5, "T4": 1.0}
    crews = tuple(replace(c, speed=speeds[c.name]) for c in ieee123.crews if c.name in speeds)
    clock = replace(ieee123.clock, start_hour=10.0, step_minutes=30.0)
    storm = replace(draw_storm(ieee123, 10, 42), crews=crews, clock=clock)
    summary = plan(storm, effort=0.1).summary
    assert 0.8 * summary["total_cost"] < summary["lower_bound"] <= summary["total_cost"]


@pytest.mark.parametrize("seed", range(30))
def test_the_bound_holds_for_any_scenario_that_validates(seed):
    result = plan(odd_storm(seed, most_lines=4), "priority", effort=0.05)
    cost = result.summary["total_cost"]
    assert bound(result.scenario) <= cost + 0.01
    assert workload(result.scenario) <= cost + 0.01


def test_a_load_that_gives_power_back_on_one_phase_costs_its_total():
    summary = plan(INPUTS / "bound-above-cost").summary
    assert summary["lower_bound"] == pytest.approx(4216) == summary["total_cost"]


def test_a_bound_above_the_cost_is_not_shown(monkeypatch):
    monkeypatch.setattr("restoresim.api.lower_bound", lambda *_: 1e9)
    result = plan(star(spurs(2)))
    assert (result.summary["lower_bound"], result.summary["gap"]) == (0, 1)
    assert "was discarded" in str(result)


@pytest.mark.parametrize("parent", [object, POLICIES["exact"]])
def test_a_users_policy_cannot_supply_a_bound(parent):
    class Boaster(parent):
        def plan(self, snapshot):
            self.lower_bound = 120.0
            return {"L": ["a0-b0", "a1-b1"]}

    summary = plan(star([(1.0, 3.0), (30.0, 1.0)]), Boaster()).summary
    assert summary["total_cost"] == pytest.approx(3 + 120 + 32)
    assert summary["lower_bound"] == pytest.approx(30 + 4 + 32)
