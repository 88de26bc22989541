"""Every run ends: restored, or with an error that says what the policy left undone."""

from dataclasses import replace

import pytest

import restoresim as rs
from tests.cases import INPUTS, line, load, network, scenario, small_storm, switch
from tests.random_cases import odd_storm


class Shuttle:
    """Keeps a crew driving between the depots with its job always just ahead."""

    def plan(self, snapshot):
        status = snapshot.crews[0]
        other = "D2" if status.site == "D1" else "D1"
        return {status.crew.name: [other, status.site, snapshot.jobs[0].damage.line]}


class NoTreeCrews:
    def plan(self, snapshot):
        return {"L1": [job.damage.line for job in snapshot.open_jobs("line")]}


def far_depots():
    case = small_storm(0, lines=1, trees=0)
    return replace(case, travel=rs.StraightLine(0.1))


def test_crews_do_not_swap_jobs_for_ever_on_the_way_to_depots():
    result = rs.simulate(INPUTS / "endless-reloads", "priority-list", seed=70)
    assert result.summary["restored"]
    assert rs.check(result).passed


@pytest.mark.parametrize("policy, case", [(Shuttle, far_depots()), (NoTreeCrews, small_storm(0))])
def test_neither_driving_nor_waiting_counts_as_progress(policy, case):
    with pytest.raises(rs.RunError, match="no job was taken or finished"):
        rs.simulate(case, policy)


def test_a_stuck_replication_is_reported_with_its_seed():
    with pytest.raises(rs.RunError, match=r"seed 3000000, policy Shuttle.*no job was taken"):
        rs.compare(far_depots(), [Shuttle()], runs=1, seed=3, jobs=1, progress=False)


def test_a_job_of_days_is_progress():
    net = network([switch("s", "a"), line("a", "b")], [load("b", 10)])
    case = scenario(net, {"a-b": 60.0}, clock=rs.Clock(step_minutes=240))
    assert rs.simulate(case, "priority-list", noise=False).summary["last_repair_h"] == 60


def test_a_load_worth_less_than_the_solvers_gap_is_restored():
    net = network([switch("s", "a"), line("a", "b")], [load("a", 30), load("b", 0.001)])
    result = rs.simulate(scenario(net, {"a-b": 1.0}, costs=rs.Costs(0.001, 0.0)), noise=False)
    assert result.summary["restoration_hours"] == 1


def test_one_phase_of_the_substation_may_take_power_back():
    result = rs.simulate(INPUTS / "delta-load-alone", noise=False)
    assert result.summary["restoration_hours"] == 3
    assert result.dispatch["kw"].min() < 0
    assert rs.check(result).passed


@pytest.mark.parametrize("seed", range(1000, 1012))
def test_odd_storms_end_restored(seed):
    for policy in ("priority-list", "priority"):
        result = rs.simulate(odd_storm(seed), policy, seed=seed, effort=0.05)
        assert result.summary["restored"]
        assert rs.check(result).passed, rs.check(result)
