"""`hindsight` against every order of the jobs, when one of them has yet to fail."""

from itertools import permutations

import pytest

import restoresim
from feeders.scenario import Damage
from tests.cases import line, load, network, scenario, switch


class InOrder:
    def __init__(self, lines):
        self.lines = lines

    def plan(self, snapshot):
        left = {job.damage.line for job in snapshot.open_jobs("line")}
        return {"L": [name for name in self.lines if name in left]}


@pytest.mark.parametrize(("fails_h", "first"), [(0.5, "e-f"), (9.0, "a-b")])
def test_a_trunk_comes_first_only_if_the_line_beyond_it_will_hold_for_a_while(fails_h, first):
    trunk = [switch("s", "a"), line("a", "b"), switch("b", "c"), line("c", "d")]
    net = network([*trunk, switch("s", "e"), line("e", "f")], [load("d", 50.0), load("f", 20.0)])
    damage = (
        Damage("a-b", "a-b", 1.0),
        Damage("c-d", "c-d", 2.0, fails_h=fails_h),
        Damage("e-f", "e-f", 1.0),
    )
    case = scenario(net, {}, damage=damage)
    costs = [
        restoresim.simulate(case, InOrder(order), noise=False).summary["total_cost"]
        for order in permutations(job.line for job in damage)
    ]
    result = restoresim.simulate(case, "hindsight", noise=False, effort=0.1)
    assert result.summary["total_cost"] == pytest.approx(min(costs))
    assert result.repairs.sort_values("finish_h").line.iloc[0] == first
