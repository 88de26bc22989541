"""Whole runs: what they must always satisfy, and what crews may know when."""

from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import restoresim as rs
from feeders.model.network import Solar
from feeders.model.scenario import Clock, ColdLoad, Noise
from optimizer.solvers.backends import SolverError
from optimizer.solvers.program import Program
from tests.cases import line, load, network, scenario, small_storm, switch

QUICK = {"effort": 0.1}
POLICIES = ["reoptimize", "priority", "priority-list", "static", "anticipate", "hindsight"]


def run(case, policy="reoptimize", **more):
    """A run that ends with all repaired and all served, and passes the audit."""
    result = rs.simulate(case, policy, **(QUICK | more))
    assert rs.check(result).passed, rs.check(result)
    assert result.summary["restored"]
    repaired = result.visits.loc[result.visits["activity"] == "repair", "site"]
    assert sorted(repaired) == sorted(damage.line for damage in result.scenario.damage)
    return result


@settings(max_examples=16)
@given(
    seed=st.integers(0, 10**6),
    lines=st.integers(1, 6),
    binding=st.sampled_from([None, "voltage", "rating", "stock", "capacity"]),
    line_crews=st.integers(1, 4),
    trees=st.integers(0, 3),
    policy=st.sampled_from(POLICIES),
    start_hour=st.sampled_from([0.0, 8.0, 17.5]),
    step_minutes=st.sampled_from([60.0, 60.0, 40.0]),
)
def test_every_run_restores_all_and_passes_the_audit(
    seed, lines, binding, line_crews, trees, policy, start_hour, step_minutes
):
    clock = Clock(start_hour, step_minutes)
    case = small_storm(seed, lines, binding, line_crews, 1 + seed % 2, trees, clock=clock)
    crews = [replace(crew, speed=1 + 0.25 * (i % 3)) for i, crew in enumerate(case.crews)]
    result = run(replace(case, crews=tuple(crews)), policy, seed=seed, log_plans=False)
    assert result.summary["solver_failures"] == 0


def test_no_damage_costs_nothing(ieee123):
    result = run(replace(ieee123, damage=()))
    assert result.summary["total_cost"] == result.summary["restoration_hours"] == 0
    assert result.visits.empty


def test_no_tree_crews_are_needed_without_trees():
    assert set(run(small_storm(1, trees=0, tree_crews=0)).visits["kind"]) == {"line"}


def test_more_crews_than_jobs(ieee123):
    visits = run(replace(ieee123, damage=ieee123.damage[:2])).visits
    assert visits["crew"].nunique() <= 3


def test_a_storm_at_night_gets_no_sun(ieee123):
    result = run(replace(ieee123, clock=Clock(start_hour=20)), seed=3, log_plans=False)
    dark = result.dispatch[(result.dispatch["kind"] == "solar") & (result.dispatch["hour"] < 10)]
    assert (dark["kw"] == 0).all()


def test_a_restoration_of_several_days_is_costed_to_its_end(ieee123):
    damage = [replace(d, repair_hours=2.5 * d.repair_hours) for d in ieee123.damage[:10]]
    crews = [crew for crew in ieee123.crews if crew.name in ("L1", "T1")]
    case = replace(ieee123, damage=tuple(damage), crews=tuple(crews))
    result = run(case, seed=1, log_plans=False)
    assert result.summary["restoration_hours"] > 48
    assert result.grid["shed_cost"].iloc[-2] > 0


def test_without_noise_the_run_costs_what_the_plan_does(ieee123):
    planned = rs.plan(ieee123).summary["total_cost"]
    simulated = run(ieee123, noise=False, effort=1).summary["total_cost"]
    assert simulated == pytest.approx(planned, rel=0.005)


def test_a_seed_gives_the_same_tables_with_or_without_the_plan_log(ieee123):
    first, again = run(ieee123, seed=4), run(ieee123, seed=4, log_plans=False)
    for name in ("visits", "pickups", "grid", "loads", "switching", "dispatch", "taps"):
        pd.testing.assert_frame_equal(first.tables[name], again.tables[name], check_exact=True)


def test_every_policy_meets_the_same_truth():
    case = small_storm(2, 5, noise=Noise(demand=0.05))
    one, other = run(case, "static", seed=9), run(case, "priority-list", seed=9)
    for column in ("repair_hours", "clearing_hours"):
        assert one.repairs[column].tolist() == other.repairs[column].tolist()
    assert one.repairs["repair_hours"].tolist() != [d.repair_hours for d in case.damage]
    for column in ("demand_factor", "irradiance_w_m2"):
        assert one.grid[column][:3].tolist() == other.grid[column][:3].tolist()


@pytest.mark.parametrize("policy", ["reoptimize", "anticipate", "priority"])
def test_a_duration_changes_nothing_before_it_is_revealed(ieee123, policy):
    before = run(ieee123, policy, seed=5)
    repairs = before.visits[before.visits["activity"] == "repair"]
    last = repairs.sort_values("arrive_h").iloc[-1]
    truth = rs.Truth({last["site"]: last["finish_h"] - last["start_h"] + 5})
    after = run(ieee123, policy, seed=5, truth=truth)
    for name, clock in (("events", "time_h"), ("routes", "time_h"), ("dispatch", "hour")):
        one, other = (
            r.tables[name].query(f"{clock} < {last['arrive_h']}") for r in (before, after)
        )
        pd.testing.assert_frame_equal(one, other, check_exact=True)
    assert after.summary["last_repair_h"] > before.summary["last_repair_h"]


def test_hindsight_alone_reacts_to_an_unrevealed_duration():
    net = network(
        [switch("s", "a"), line("a", "b"), switch("s", "c"), line("c", "d")],
        [load("b", 10.0), load("d", 10.0)],
    )
    case, truth = scenario(net, {"a-b": 1.0, "c-d": 2.0}), rs.Truth({"a-b": 5.0})
    for policy, first in (("reoptimize", "a-b"), ("anticipate", "a-b"), ("hindsight", "c-d")):
        visits = run(case, policy, noise=False, truth=truth).visits
        assert visits.loc[visits["activity"] == "repair", "site"].iloc[0] == first


def test_replanning_pays_after_a_surprise(ieee123):
    truth = rs.Truth({"7-8": 8.0})
    static, replanned = (
        run(ieee123, p, noise=False, truth=truth) for p in ("static", "reoptimize")
    )
    assert replanned.summary["total_cost"] < static.summary["total_cost"]
    assert static.replans["changed"].sum() == 1
    assert replanned.replans["time_h"].diff().dropna().eq(0.25).all()


def test_an_island_that_loses_its_sun_drops_load_and_is_cold_again():
    branches = [switch("s", "a"), line("a", "b"), switch("b", "c"), line("c", "d"), line("d", "e")]
    loads = [load("c", 10.0), load("e", 10.0, priority=5.0)]
    net = network(branches, loads, solar=[Solar("PV", "d", "grid-forming", 300.0, 300.0)])
    # The crew is two hours away, and finds that the repair will outlast the sun.
    far = tuple(replace(bus, x=2.0 * (bus.name != "s")) for bus in net.buses)
    sun = tuple(1000.0 if hour < 12 else 150.0 for hour in range(24))
    case = scenario(replace(net, buses=far), {"a-b": 1.0}, irradiance_w_m2=sun)
    result = run(case, noise=False, truth=rs.Truth({"a-b": 4.0}))
    drops = result.events[result.events["event"] == "drop"]
    assert drops[["time_h", "site"]].to_numpy().tolist() == [[4, "c"]]
    assert result.grid["cold_load_kw"].tolist() == [60, 0, 0, 0, 0, 0, 30]


def test_cold_load_of_several_steps_with_demand_error():
    case = small_storm(3, 5, cold_load=ColdLoad(1.6, 2.5), noise=Noise("normal", demand=0.1))
    assert run(case, seed=2).grid["cold_load_kw"].gt(0).sum() >= 3


def test_a_failing_solver_leaves_a_safe_state_and_is_reported(ieee123, monkeypatch):
    def fail(*_, **__):
        raise SolverError("highs crashed")

    monkeypatch.setattr(Program, "solve", fail)
    result = run(ieee123, seed=1)
    assert result.summary["solver_failures"] >= len(result.grid)
    assert set(result.dispatch.query("kw != 0")["kind"]) == {"substation", "solar"}


def test_a_solver_that_times_out_is_reported(ieee123):
    result = run(ieee123, seed=1, grid_time_limit=1e-6, log_plans=False)
    assert result.summary["solver_failures"] > 0


class OneAtATime:
    def plan(self, snapshot):
        routes = {}
        for kind in ("line", "tree"):
            free = [s.crew.name for s in snapshot.crews if s.crew.kind == kind and not s.busy]
            jobs = [[job.damage.line] for job in snapshot.open_jobs(kind)]
            routes |= zip(free, jobs, strict=False)
        return routes


@pytest.mark.parametrize("binding", [None, "stock", "capacity"])
def test_a_users_policy_need_not_plan_reloads_or_all_jobs(binding):
    result = run(small_storm(4, 6, binding, trees=2), OneAtATime(), seed=1)
    assert result.summary["policy"] == "OneAtATime"


class Fixed:
    def __init__(self, routes):
        self.routes = routes

    def plan(self, snapshot):
        return self.routes


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ({}, "no job was taken or finished"),
        (None, "returned NoneType"),
        ({"nobody": []}, "unknown crew, 'nobody'"),
        ({"L": ["nowhere"]}, "unknown site, 'nowhere'"),
        ({"L": ["a-b", "a-b"]}, "to a-b twice"),
    ],
)
def test_a_faulty_policy_is_told_what_is_wrong(routes, message):
    case = scenario(network([switch("s", "a"), line("a", "b")], [load("b", 1.0)]), {"a-b": 1.0})
    with pytest.raises(rs.RunError, match=message):
        rs.simulate(case, Fixed(routes), log_plans=False)


def test_a_snapshot_rebuilt_from_a_result_is_the_one_the_policy_saw(ieee123):
    seen = {}

    class Watched:
        inner = rs.POLICIES["priority-list"]()

        def plan(self, snapshot):
            seen[snapshot.now_h] = snapshot
            return self.inner.plan(snapshot)

    result = run(ieee123, Watched(), seed=6)
    for time_h in (0.75, 2.25, 4.5):
        rebuilt, real = rs.snapshot_at(result, time_h), seen[time_h]
        assert (rebuilt.crews, rebuilt.jobs, rebuilt.stock) == (real.crews, real.jobs, real.stock)
        assert (rebuilt.grid.steps_on, rebuilt.grid.closed) == (
            real.grid.steps_on,
            real.grid.closed,
        )
        assert rebuilt.cost_so_far == pytest.approx(real.cost_so_far)
