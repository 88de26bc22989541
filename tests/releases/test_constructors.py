"""Constructors that take two forms build the same thing from either."""

import warnings
from dataclasses import replace

import pytest

from restoresim import Comparison, JobStatus, Simulation, Snapshot, compare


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


def test_a_comparison_is_built_from_its_outcomes():
    first = compare("demo", ["ratio"], runs=1, jobs=1, progress=False)
    again = Comparison(first.study, first.goal, outcomes=dict(enumerate(first.replications)))
    assert again.runs.equals(first.runs)


@pytest.mark.parametrize("kind", [DeprecationWarning, PendingDeprecationWarning, FutureWarning])
def test_a_deprecated_call_of_ours_fails_the_tests(kind):
    with pytest.raises(kind):
        warnings.warn_explicit("old", kind, "topology.py", 1, module="optimizer.network.topology")
