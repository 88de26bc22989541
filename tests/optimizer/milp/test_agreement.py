"""Both exact models, brute force and the search reach the same cost."""

from dataclasses import replace

import pytest

import restoresim
from feeders.model.scenario import Limits
from optimizer.milp import Exact
from tests.brute import best_cost
from tests.cases import small_storm

# The limit that binds, the seed, and the number of damaged lines.
CASES = [(None, 0, 4), ("voltage", 2, 4), ("rating", 4, 4), ("stock", 6, 3), ("capacity", 4, 4)]


def lifted(case, binding):
    if binding == "voltage":
        return replace(case, limits=Limits(0.7, 1.3))
    if binding == "rating":
        branches = tuple(replace(b, rating_kva=1e4) for b in case.network.branches)
        return replace(case, network=replace(case.network, branches=branches))
    if binding == "stock":
        return replace(case, depots=tuple(replace(d, stock=(20.0, 20.0)) for d in case.depots))
    crews = tuple(replace(c, capacity=40.0) if c.kind == "line" else c for c in case.crews)
    return replace(case, crews=crews)


def cost_of(result):
    report = restoresim.check(result)
    assert report.passed, str(report)
    assert result.summary["solver_failures"] == 0
    assert result.summary["lower_bound"] <= result.summary["total_cost"] + 1e-6
    return result.summary["total_cost"]


@pytest.mark.parametrize(("binding", "seed", "lines"), CASES)
def test_four_ways_reach_the_same_cost(binding, seed, lines):
    case = small_storm(seed, lines, binding=binding)
    least = pytest.approx(best_cost(case), abs=0.01)
    cold = Exact(warm_start=False)
    assert cost_of(restoresim.plan(case, cold, network="bus")) == least
    assert cost_of(restoresim.plan(case, cold, network="zone")) == least
    assert cost_of(restoresim.plan(case, "reoptimize")) == least


@pytest.mark.parametrize(("binding", "seed", "lines"), CASES[1:])
def test_each_limit_really_binds(binding, seed, lines):
    case = small_storm(seed, lines, binding=binding)
    tight, loose = (cost_of(restoresim.plan(c, "exact")) for c in (case, lifted(case, binding)))
    assert loose < tight - 100
