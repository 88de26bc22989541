"""`hindsight` against every order of the jobs, when one of them has yet to fail."""

from itertools import permutations

import pytest

import restoresim
from feeders.model.scenario import Damage
from tests.cases import line, load, network, scenario, switch


class InOrder:
    def __init__(self, lines):
        self.lines = lines

    def plan(self, snapshot):
        left = {job.damage.line for job in snapshot.open_jobs("line")}
        return {"L": [name for name in self.lines if name in left]}


def first_of_the_best_order(hours, fails_h, spur_kw):
    """Line a-b feeds c-d and its 50 kW. The others are spurs."""
    branches = [switch("s", "a"), line("a", "b"), switch("b", "c"), line("c", "d")]
    branches += [switch("s", "e"), line("e", "f"), switch("s", "g"), line("g", "h")]
    net = network(branches, [load("d", 50.0), load("f", spur_kw), load("h", 0.5)])
    damage = tuple(Damage(job, job, h, fails_h=fails_h.get(job, 0.0)) for job, h in hours.items())
    case = scenario(net, {}, damage=damage)
    costs = [
        restoresim.simulate(case, InOrder(order), noise=False).summary["total_cost"]
        for order in permutations(hours)
    ]
    result = restoresim.simulate(case, "hindsight", noise=False, effort=0.1)
    assert result.summary["total_cost"] == pytest.approx(min(costs))
    return result.repairs.sort_values("finish_h").line.iloc[0]


@pytest.mark.parametrize(("fails_h", "first"), [(0.5, "e-f"), (9.0, "a-b")])
def test_a_trunk_comes_first_only_if_the_line_beyond_it_will_hold_for_a_while(fails_h, first):
    hours = {"a-b": 1.0, "c-d": 2.0, "e-f": 1.0}
    assert first_of_the_best_order(hours, {"c-d": fails_h}, 20.0) == first


def test_a_load_is_served_until_the_trunk_before_it_fails():
    hours = {"a-b": 1.0, "c-d": 1.0, "e-f": 5.0, "g-h": 12.0}
    assert first_of_the_best_order(hours, {"a-b": 5.5}, 5.0) == "c-d"
