"""The one fold of the log, the ids that it keeps, and schedules as timed effects."""

import math
from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import restoresim as rs
from feeders.tables.table import write_table
from optimizer.logbook import Logbook
from optimizer.network.problem import Problem
from optimizer.state import discovery
from optimizer.state.effects import Effect, ready_steps
from optimizer.state.events import BOOKKEEPING
from restoresim.replanning.journal import Journal
from tests.logs import QUICK
from tests.real_storms import real_storm

# Between them, these have late, hidden and unassessed damage, with assessors and without.
SEEDS = (1, 2, 7, 8)


@cache
def paused_run(seed):
    """Return a run's result, and the snapshot at each of its pauses."""
    simulation = rs.Simulation(real_storm(seed), "ratio", seed=seed)
    snapshots = []
    while not simulation.done:
        snapshots.append(simulation.snapshot)
        simulation.advance()
    return simulation.result(), snapshots


def state(snapshot):
    field = snapshot.crews, snapshot.jobs, snapshot.stock, snapshot.scenario.damage
    return *field, snapshot.grid, snapshot.cost_so_far


@settings(max_examples=8)
@given(seed=st.sampled_from(SEEDS), share=st.floats(0, 0.99))
def test_a_run_its_replay_and_advice_reach_the_same_state(tmp_path_factory, seed, share):
    result, snapshots = paused_run(seed)
    # At these pauses the log holds nothing that came after the snapshot.
    busy_h = set(result.events["time_h"].round(6))
    quiet = [snapshot for snapshot in snapshots if round(snapshot.now_h, 6) not in busy_h]
    seen = quiet[int(share * len(quiet))]
    log = tmp_path_factory.mktemp("log") / "events.csv"
    write_table(result.events, log)
    advice = rs.replan(result.scenario, log, seen.now_h, policy="ratio", **QUICK)
    assert state(rs.snapshot_at(result, seen.now_h)) == state(seen)
    assert state(advice.snapshot) == state(seen)


def test_the_runs_have_reports_and_assessments_that_add_tasks():
    runs = [paused_run(seed)[1] for seed in SEEDS]
    assert any(len(run[0].jobs) < len(run[-1].jobs) for run in runs)
    jobs = [pair for run in runs for pair in zip(run[0].jobs, run[-1].jobs, strict=False)]
    assert any(len(first.tasks) < len(last.tasks) for first, last in jobs)


@pytest.mark.parametrize("seed", SEEDS)
def test_ids_stay_put_through_reports_and_assessments(seed):
    result, snapshots = paused_run(seed)
    tasks = {}
    for snapshot in snapshots:
        now = {task.name: (task.site, task.activity, task.effect) for task in snapshot.tasks}
        assert len(now) == len(snapshot.tasks)
        assert tasks.items() <= now.items()
        tasks = now
        assert snapshot.scenario.depot_index == result.scenario.depot_index
        assert all(snapshot.job(depot.name) is None for depot in snapshot.scenario.depots)
        for job in snapshot.jobs:
            assert snapshot.job(job.damage.line) is job
            assert [task.after for task in job.tasks] == [None, *(t.name for t in job.tasks[:-1])]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_task_names_the_crews_that_have_it_in_hand(seed):
    for snapshot in paused_run(seed)[1]:
        in_hand = [(snapshot.task_in_hand(s).name, s.crew.name) for s in snapshot.crews if s.busy]
        named = [(task.name, crew) for task in snapshot.tasks for crew in task.crews]
        assert sorted(named) == sorted(in_hand)
        for task in snapshot.tasks:
            assert task.taken == (bool(task.crews) or task.finish_h is not None)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_zone_is_ready_once_the_last_of_its_jobs_is_repaired(seed):
    for snapshot in paused_run(seed)[1][::10]:
        problem = snapshot.problem
        expected = [0] * problem.topology.zone_count
        finish_h = snapshot.finish_hours(snapshot.routes)
        for time_h, zone in zip(finish_h.values(), problem.zone_of_job, strict=True):
            steps = math.ceil(time_h / snapshot.scenario.clock.step_hours - 1e-7)
            expected[zone] = max(expected[zone], steps)
        assert list(snapshot.ready_steps(snapshot.routes)) == expected


def test_a_foreseen_failure_holds_its_zone_only_once_it_has_happened():
    demo = rs.load_scenario("demo")
    late = replace(demo.damage[0], fails_h=3.0, clearing_hours=0.0)
    case = replace(demo, damage=(late,), clock=rs.Clock(step_minutes=60))
    snapshot = rs.Simulation(case, "hindsight", noise=False).snapshot
    failure, repair = effects = snapshot.draft().completed().effects()
    assert (failure.effect, failure.time_h) == (Effect.FAILURE, 3.0)
    assert (repair.effect, repair.time_h) == (Effect.REPAIR, 3.0 + late.repair_hours)
    assert max(ready_steps(snapshot.problem, effects, now_step=2)) == 0
    assert max(ready_steps(snapshot.problem, effects, now_step=3)) == math.ceil(repair.time_h)


def test_new_damage_gets_new_prices_and_keeps_the_ties_limits():
    demo = rs.load_scenario("demo")
    case = replace(demo, damage=(*demo.damage[1:], replace(demo.damage[0], reported_h=2.0)))
    logbook = Logbook(discovery.first_known(Problem(case)))
    before = logbook.pricer
    logbook.record(discovery.report(case, logbook.known, demo.damage[0].line, 2.0, "call"))
    assert len(logbook.problem.zone_of_job) == len(before.problem.zone_of_job) + 1
    assert logbook.pricer.ties is before.ties


def test_bookkeeping_is_in_the_fold_but_not_among_the_events_that_users_get(ieee123):
    case = replace(
        ieee123, damage=(replace(ieee123.damage[0], assess_hours=1.0), *ieee123.damage[1:])
    )
    case = replace(case, crews=(*case.crews, rs.Crew("A", "assessor", "D1")))
    helper = rs.Crew("Aid", "line", "D1", 30.0, available_h=1.0)
    journal = Journal(Problem(case), replace(case, crews=(*case.crews, helper)), {})
    start = journal.problem
    unassessed, job, *_ = journal.known.jobs
    parts = (2.0,) * len(case.resources)

    journal.join("Aid")
    journal.put_on_truck("Aid", parts)
    journal.add_to_stock("D1", case.resources[0].name, 3.0)
    journal.restate(replace(job, damage=replace(job.damage, repair_hours=9.0)))
    journal.leave_to(unassessed.assessment, "line")

    known = journal.known
    assert known.status("Aid").onboard == parts
    assert known.stock[0][0] == case.depots[0].stock[0] + 3
    assert known.jobs[1].repair.hours == known.scenario.damage[1].repair_hours == 9
    assert known.jobs[0].assessment.skill == "line"
    assert [event.event for event in journal.events] == ["back"]
    assert {event.event for event in journal.entries} == {"back", *BOOKKEEPING}
    again = Logbook(start)
    for event in journal.entries:
        again.record(event)
    assert again.known == known
