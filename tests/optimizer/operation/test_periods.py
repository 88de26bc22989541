"""The bounded look-ahead."""

from dataclasses import replace
from itertools import pairwise

import pytest

import restoresim as rs
from feeders.model.network import Generator, Solar, Storage
from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.operation.horizon import build_model
from optimizer.operation.periods import periods_until
from optimizer.operation.stages import next_step
from optimizer.state.effects import zone_ready_steps
from tests.cases import line, load, network, scenario, small_storm, switch


@pytest.mark.parametrize("last", [0, 1, 3, 12, 13, 14, 15, 40, 2000])
def test_periods_cover_every_step_once_and_grow_no_more_numerous(last):
    problem = Problem(small_storm(0))
    ready = range(last + 1)  # a repair in every step, so that no two steps are alike
    periods = periods_until(problem, GridState.after_storm(problem), last, 3, 10, ready)
    assert len(periods) == min(last + 1, 14)
    assert periods[0].first == 0
    assert (periods[-1].first, periods[-1].steps) == (last, 1)
    assert all(a.steps >= 1 and a.first + a.steps == b.first for a, b in pairwise(periods))


def test_the_model_of_a_step_does_not_grow_with_the_storm():
    problem = Problem(small_storm(0))
    state = GridState.after_storm(problem)
    models = (
        build_model(problem, state, zone_ready_steps(problem, [hours] * 4), 2)
        for hours in (60, 3000)
    )
    assert len({len(model.steps) for model in models}) == 1


def test_a_long_storm_costs_what_it_does_with_the_full_look_ahead():
    case = small_storm(3)
    damage = tuple(replace(d, repair_hours=8 * d.repair_hours) for d in case.damage)
    bounded, full = (
        rs.simulate(replace(case, damage=damage), "priority-list", look_ahead=periods).summary
        for periods in (3, 1000)
    )
    assert bounded["total_cost"] == pytest.approx(full["total_cost"], rel=0.005)


def first_step_of_an_island(repair_hours, **sources):
    """Whether a load of 30 kW is picked up on its island, while another repair takes 200 hours."""
    branches = [switch("s", "a"), line("a", "b"), switch("b", "c"), line("c", "d")]
    net = network([*branches, switch("s", "x"), line("x", "y")], [load("d", 10.0)], **sources)
    sun = tuple(1000.0 * (8 <= hour < 16) for hour in range(24))
    problem = Problem(scenario(net, {"a-b": repair_hours, "x-y": 200}, irradiance_w_m2=sun))
    ready = zone_ready_steps(problem, [repair_hours, 200])
    return next_step(problem, GridState.after_storm(problem), ready).served[0]


@pytest.mark.parametrize(("kwh", "is_served"), [(700.0, False), (750.0, True)])
def test_a_solar_island_takes_up_only_what_its_battery_carries_through_the_night(kwh, is_served):
    # A night of 16 hours takes 480 kWh, and a battery gives 0.7 × 0.95 of its size: 722 are enough.
    sources = {
        "solar": [Solar("PV", "c", "grid-forming", 2000.0, 2000.0)],
        "storage": [Storage("B", "c", 500.0, 500.0, kwh)],
    }
    assert first_step_of_an_island(200, **sources) == is_served


@pytest.mark.parametrize(("repair_hours", "is_served"), [(44, True), (46, False)])
def test_a_battery_takes_up_only_what_it_carries_until_a_distant_repair(repair_hours, is_served):
    # It gives 0.7 × 0.95 × 2,080 = 1,383 kWh: the surge and 45 hours.
    sources = {
        "generators": [Generator("G", "c", 0.001, 0.0)],
        "storage": [Storage("B", "c", 500.0, 500.0, 2080.0)],
    }
    assert first_step_of_an_island(repair_hours, **sources) == is_served
