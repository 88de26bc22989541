import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from restoresim.montecarlo.replication import Goal, Replication, StoppingRule

COSTS = np.random.default_rng(0).normal(100, 10, (40, 2))


def last_run(order):
    finish, outcomes = StoppingRule(Goal(40, "a", precision=0.06)), {}
    for run in order:
        figures = {"a": {"total_cost": COSTS[run, 0]}, "b": {"total_cost": COSTS[run, 1]}}
        outcomes[run] = Replication(run, run, 1, figures, {})
        if finish.reached(outcomes):
            return finish.runs
    return None


@given(st.permutations(range(40)))
def test_where_a_study_stops_does_not_depend_on_the_order_in_which_runs_end(order):
    assert 10 < last_run(order) == last_run(range(40)) < 40
