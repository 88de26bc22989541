"""The bounded look-ahead."""

from dataclasses import replace
from itertools import pairwise

import pytest

import restoresim as rs
from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.operation.horizon import build_model
from optimizer.operation.periods import periods_until
from tests.cases import small_storm


@pytest.mark.parametrize("last", [0, 1, 3, 12, 13, 14, 15, 40, 2000])
def test_periods_cover_every_step_once_and_grow_no_more_numerous(last):
    problem = Problem(small_storm(0))
    periods = periods_until(problem, GridState.after_storm(problem), last, 3, 10)
    assert len(periods) == min(last + 1, 14)
    assert periods[0].first == 0
    assert (periods[-1].first, periods[-1].steps) == (last, 1)
    assert all(a.steps >= 1 and a.first + a.steps == b.first for a, b in pairwise(periods))


def test_the_model_of_a_step_does_not_grow_with_the_storm():
    problem = Problem(small_storm(0))
    state = GridState.after_storm(problem)
    models = (
        build_model(problem, state, problem.zone_ready_steps([hours] * 4), 2)
        for hours in (30, 3000)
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
