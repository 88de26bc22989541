"""A copy of a run plays on to the same result, and leaves the original where it was."""

import copy
import pickle
import subprocess
import sys
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pytest

import restoresim as rs
from optimizer.operation.standing import StepDecider
from tests import field_cases

TABLES = ("events", "replans", "routes", "grid", "repairs")


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


class TakingTurns:
    """Deals the jobs in an order that depends on how often it was asked, and keeps a snapshot."""

    def __init__(self):
        self.calls = 0

    def plan(self, snapshot):
        self.calls += 1
        self.last = snapshot
        urgency = np.roll(np.arange(len(snapshot.jobs), dtype=float), self.calls)
        return snapshot.draft().completed(urgency.tolist()).plan()


def advanced(simulation, pauses):
    for _ in range(pauses):
        simulation.advance()
    return simulation


def assert_same(result, expected):
    assert result.summary["total_cost"] == expected.summary["total_cost"]
    assert result.summary["policy"] == expected.summary["policy"]
    for table in TABLES:
        assert getattr(result, table).equals(getattr(expected, table)), table


@pytest.mark.parametrize(
    "scenario, policy",
    [
        ("demo-gusts", "reoptimize"),
        ("demo-gusts", "hindsight"),
        ("demo-gusts", TakingTurns()),
        (field_cases.field_storm(28, without=["generators"]), "ratio"),
        (field_cases.field_storm(8, without=["generators"]), "anticipate"),
    ],
)
def test_copies_of_copies_end_as_a_run_that_was_never_copied(scenario, policy):
    def start():
        return rs.Simulation(scenario, policy, seed=1, pause_on_news=True, effort=0.02)

    original = advanced(start(), 2)
    paused_h = original.now_h
    simulation = original
    for make_copy in (copy.copy, pickled, copy.deepcopy):
        simulation = advanced(make_copy(simulation), 1)
    expected = start().finish()
    assert_same(simulation.finish(), expected)
    assert original.now_h == paused_h
    assert_same(original.finish(), expected)
    assert_same(pickled(original).result(), expected)


@pytest.mark.parametrize("make_copy", [copy.copy, pickled])
def test_orders_that_are_not_yet_carried_out_go_with_the_copy(make_copy):
    original = rs.Simulation(field_cases.ticket_and_tie(), "ratio", noise=False)
    original.send("L1", "b1-b2")
    other = make_copy(original)
    assert other.free_crews == ["L2"]
    other.send("L2", "open b2-c1")
    assert original.free_crews == ["L2"]
    original.send("L2", "open b2-c1")
    assert_same(other.finish(), original.finish())


def test_a_copy_calls_no_policy_or_solver_and_keeps_the_ties_limits(monkeypatch):
    case = field_cases.feed_around()
    branches = tuple(
        replace(
            branch,
            control="remote",
            rating_kva=branch.rating_kva if branch.normally_closed else 20.0,
        )
        for branch in case.network.branches
    )
    case = replace(case, network=replace(case.network, branches=branches))
    original = advanced(rs.Simulation(case, "reoptimize"), 3)
    ties = original.snapshot.pricer.ties
    assert ties.version
    monkeypatch.delattr(StepDecider, "next_step")
    monkeypatch.setattr(rs.POLICIES["reoptimize"], "plan", None)
    other = copy.copy(original)
    assert other.snapshot.pricer.ties is not ties
    assert np.array_equal(other.snapshot.pricer.ties.kw, ties.kw)
    assert other.expected_cost == original.expected_cost


def test_a_pickle_plays_on_in_another_process():
    original = advanced(rs.Simulation("demo-gusts", "ratio", seed=2), 6)
    program = (
        "import pickle, sys; print(pickle.load(sys.stdin.buffer).finish().summary['total_cost'])"
    )
    run = subprocess.run(
        [sys.executable, "-c", program],
        input=pickle.dumps(original),
        capture_output=True,
        check=True,
    )
    assert float(run.stdout) == original.finish().summary["total_cost"]


def test_the_copy_of_a_run_that_has_stopped_says_why():
    idle = rs.Simulation(replace(rs.load_scenario("demo"), clock=rs.Clock(8.0, 240.0, 240.0)))
    with pytest.raises(rs.RunError, match="no job was taken"):
        idle.finish()
    with pytest.raises(rs.RunError, match=r"has stopped.*no job was taken"):
        copy.copy(idle).advance()


@lru_cache
def cached_function():
    return 1


def test_other_cached_functions_are_still_pickled_by_name():
    assert pickled(cached_function) is cached_function
