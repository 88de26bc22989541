"""Whole runs with field work: their replay, the times that plans expect, and what stays hidden."""

from dataclasses import replace

import pandas as pd
import pytest

import restoresim as rs
from feeders.model.patrols import km_behind
from tests.field_cases import field_storm, street

QUICK = {"effort": 0.1}


def state(snapshot):
    field = snapshot.crews, snapshot.jobs, snapshot.stock, snapshot.scenario.damage
    drives = snapshot.scenario.travel_hours
    return *field, drives, snapshot.grid, snapshot.just_moved, snapshot.cost_so_far


@pytest.mark.parametrize("seed", range(4))
def test_the_saved_log_replays_to_the_state_that_the_run_had(seed, tmp_path):
    case = field_storm(seed, without=["generators"], always=["manual", "tickets", "helpers"])
    case = replace(case, clock=rs.Clock(step_minutes=60.0, replan_minutes=20.0))
    simulation = rs.Simulation(case, "ratio", seed=seed)
    snapshots = []
    while not simulation.done:
        snapshots.append(simulation.snapshot)
        simulation.advance()
    result = rs.load_result(simulation.result().save(tmp_path / "run"))
    # At these pauses the log holds nothing that came after the snapshot.
    busy_h = set(result.events["time_h"].round(6))
    quiet = [snapshot for snapshot in snapshots if round(snapshot.now_h, 6) not in busy_h]
    assert quiet
    for seen in quiet[:: 1 + len(quiet) // 6]:
        assert state(rs.snapshot_at(result, seen.now_h)) == state(seen)


@pytest.mark.parametrize("seed", range(8))
def test_crews_keep_the_times_that_the_plan_expects_when_nothing_new_is_learnt(seed):
    surprises = ["tickets", "late", "hidden", "assessment"]
    simulation = rs.Simulation(field_storm(seed, without=surprises), noise=False)
    snapshot = simulation.snapshot
    draft = snapshot.draft().completed([1.0] * len(snapshot.jobs))
    simulation.advance(draft.plan())
    finish_h = simulation.finish().repairs.finish_h.tolist()
    assert finish_h == pytest.approx(draft.finish_hours())


def ticket_at(branch, by_matrix):
    """A ticket names the feeder's breaker, and its damage may be anywhere behind that."""
    ticket = rs.Damage("T", branch, 1.0 if branch == "c1-c2" else 3.0, device="s-a1")
    others = [rs.Damage("d1-d2", "d1-d2", 1.0), rs.Damage("f2-f3", "f2-f3", 0.5, fails_h=0.6)]
    case = street([ticket, *others], crews=2, crews_per_job=2, handover=True, patrol_kmh=1.0)
    if not by_matrix:
        return case
    hours = case.drives_between(case.places)
    return replace(case, travel=rs.TravelMatrix(case.places, tuple(map(tuple, hours.tolist()))))


@pytest.mark.parametrize("by_matrix", [False, True])
@pytest.mark.parametrize("policy", ["ratio", "priority", "reoptimize", "anticipate"])
def test_no_decision_changes_when_damage_that_a_patrol_has_not_reached_is_moved(policy, by_matrix):
    cases = [ticket_at(branch, by_matrix) for branch in ("c1-c2", "f2-f3")]
    results = [rs.simulate(case, policy, seed=3, **QUICK) for case in cases]
    found_h = [result.events.query("event == 'located'").time_h.item() for result in results]
    until_h = min(found_h) - 1e-6
    assert until_h > 2
    for name, time in (("events", "time_h"), ("routes", "time_h"), ("replans", "time_h")):
        first, second = (r.tables[name][r.tables[name][time] < until_h] for r in results)
        pd.testing.assert_frame_equal(first, second)
    for name in ("grid", "switching", "dispatch"):
        first, second = (r.tables[name][r.tables[name].hour < until_h] for r in results)
        pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize("by_matrix", [False, True])
def test_nothing_of_a_tickets_place_is_in_what_a_policy_is_given(by_matrix):
    cases = [ticket_at(branch, by_matrix) for branch in ("c1-c2", "b1-b2")]
    assert {"c2", "b2"} <= km_behind(cases[0].network, "s-a1").keys()
    first, second = (rs.Simulation(case).snapshot for case in cases)
    assert first.scenario == second.scenario
    assert first.jobs == second.jobs
    assert first.travel_hours("D", "T") == pytest.approx(0.05)
    assert first.travel_hours("T", "b2-c1") == pytest.approx(0.4)
