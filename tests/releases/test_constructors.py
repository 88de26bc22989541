"""Constructors that take two forms build the same thing from either."""

import warnings
from dataclasses import replace

import pytest

from restoresim import POLICIES, Comparison, CrewStatus, JobStatus, Simulation, Snapshot, compare


@pytest.fixture(scope="module")
def snapshot():
    return Simulation("demo").snapshot


def test_a_job_is_built_from_its_clearing_and_its_repair(snapshot):
    assert {len(job.tasks) for job in snapshot.jobs} == {1, 2}  # with trees, and without
    for job in snapshot.jobs:
        assert JobStatus(job.damage, job.clearing, job.repair) == job
        assert JobStatus(damage=job.damage, clearing=job.clearing, repair=job.repair) == job
        assert JobStatus(job.damage, job.tasks) == job


def test_a_jobs_clearing_or_repair_is_replaced_alone(snapshot):
    for job in snapshot.jobs:
        longer = replace(job, repair=replace(job.repair, hours=9.0))
        assert (longer.clearing, longer.repair.hours) == (job.clearing, 9.0)
        wooded = replace(job, clearing=replace(job.clearing, hours=2.0, finish_h=None))
        assert [task.hours for task in wooded.before(wooded.repair)] == [2.0]


def test_a_job_needs_a_repair(snapshot):
    job = snapshot.jobs[0]
    with pytest.raises(TypeError, match="repair"):
        JobStatus(job.damage, job.clearing)


def test_a_snapshot_is_built_from_its_pricer(snapshot):
    names = ("pricer", "now_h", "crews", "jobs", "stock", "grid", "routes", "cost_so_far")
    parts = {name: getattr(snapshot, name) for name in names}
    assert Snapshot(*parts.values()) == Snapshot(**parts) == replace(snapshot) == snapshot
    assert Snapshot(**parts).price({}) == snapshot.price({})


def test_sorted_jobs_keep_their_own_finishing_times(snapshot):
    routes = snapshot.draft().completed().plan()
    backwards = replace(snapshot, jobs=snapshot.jobs[::-1])
    assert backwards.finish_hours(routes) == snapshot.finish_hours(routes)
    assert backwards.price(routes) == snapshot.price(routes)
    assert [backwards.job(job.damage.line) for job in snapshot.jobs] == list(snapshot.jobs)


def test_a_job_is_held_back_from_a_bundled_rule(snapshot):
    _, *others = snapshot.jobs
    fewer = replace(snapshot, jobs=tuple(others))
    assert fewer.open_jobs("line") == others
    routes = POLICIES["priority-list"]().plan(fewer)
    lines = {job.damage.line for job in others}
    assert {stop.site for route in routes.values() for stop in route} == {"Depot", *lines}
    assert fewer.finish_hours(routes).keys() == lines


def test_a_busy_crew_is_built_without_its_activity():
    simulation = Simulation("demo", "priority-list")
    simulation.advance()
    under_way = simulation.snapshot
    assert any(status.busy for status in under_way.crews)
    crews = tuple(
        CrewStatus(status.crew, status.site, status.arrive_h, status.busy, status.onboard)
        for status in under_way.crews
    )
    assert replace(under_way, crews=crews).finish_hours({}) == under_way.finish_hours({})


def test_a_comparison_is_built_from_its_outcomes():
    first = compare("demo", ["ratio"], runs=1, jobs=1, progress=False)
    again = Comparison(first.study, first.goal, outcomes=dict(enumerate(first.replications)))
    assert again.runs.equals(first.runs)


@pytest.mark.parametrize("kind", [DeprecationWarning, PendingDeprecationWarning, FutureWarning])
def test_a_deprecated_call_of_ours_fails_the_tests(kind):
    with pytest.raises(kind):
        warnings.warn_explicit("old", kind, "topology.py", 1, module="optimizer.network.topology")
