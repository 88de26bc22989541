"""Routes see voltages and ratings, at any size of feeder."""

from functools import cache

import pytest

import restoresim as rs
from feeders.model.scenario import ColdLoad, Crew
from tests.brute import best_cost
from tests.cases import INPUTS, line, load, network, padded, scenario, small_storm, switch


@cache
def least(seed, binding):
    return best_cost(small_storm(seed, binding=binding))


@pytest.mark.parametrize("loads", [13, 50, 250])
@pytest.mark.parametrize(("seed", "binding"), [(1, "voltage"), (2, "rating")])
def test_tiny_loads_leave_a_plan_as_good_as_brute_force(seed, binding, loads):
    result = rs.plan(padded(small_storm(seed, binding=binding), loads))
    assert result.summary["total_cost"] == pytest.approx(least(seed, binding), rel=0.005)


def test_seven_loads_of_three_watts_do_not_hide_the_voltage_limit():
    assert rs.plan(INPUTS / "thirteen-loads").summary["total_cost"] == pytest.approx(22_239, abs=1)


@pytest.mark.parametrize(("tie_kva", "first"), [(1000.0, "q1-q2"), (12.0, "p1-p2")])
def test_the_search_learns_what_a_tie_can_carry(tie_kva, first):
    """Thirty loads lie behind p, and a tie reaches them. Fewer lie behind q, and none does."""
    branches = [line("s", "t"), line("t", "u", rating_kva=tie_kva)]
    branches += [switch("u", "far", closed=False), switch("p2", "far")]
    for name in "pq":
        branches += [switch("s", f"{name}1"), line(f"{name}1", f"{name}2")]
    branches += [line("far", f"x{n}") for n in range(30)]
    loads = [load("q2", 60.0), *(load(f"x{n}", 5.0) for n in range(30))]
    case = scenario(
        network(branches, loads),
        {"p1-p2": 40.0, "q1-q2": 40.0},
        crews=(Crew("L", "line", "D"),),
        cold_load=ColdLoad(1.0, 0.0),
    )
    visits = rs.plan(case).visits
    assert visits.loc[visits["activity"] == "repair", "site"].iloc[0] == first
