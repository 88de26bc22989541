"""A snapshot as the arrays that compiled code reads. Sites are the jobs, then the depots."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from optimizer.snapshot import Snapshot

_CALLS_PER_JOB = 8


class Situation(NamedTuple):
    travel_hours: np.ndarray
    sizes: np.ndarray
    stock: np.ndarray
    # By job
    needs: np.ndarray
    job_size: np.ndarray
    cleared_h: np.ndarray
    repaired_h: np.ndarray
    # By crew
    is_line: np.ndarray
    capacity: np.ndarray
    speed: np.ndarray
    site: np.ndarray
    free_h: np.ndarray
    """When the crew can leave its site, or start there if it is busy."""
    busy: np.ndarray
    onboard: np.ndarray


class Durations(NamedTuple):
    """Hours by sample and job."""

    clearing: np.ndarray
    repair: np.ndarray


class RouteArrays(NamedTuple):
    """By crew: the sites it is sent to in `order`, and the jobs and drives that this comes to."""

    order: np.ndarray
    length: np.ndarray
    jobs: np.ndarray
    drive_hours: np.ndarray
    """To each job from the one before, by way of any depots."""
    job_count: np.ndarray
    taken: np.ndarray
    """By crew, depot and resource."""
    unclaimed: np.ndarray
    """By depot and resource: the stock that no crew is to take."""


def situation_of(snapshot: "Snapshot") -> Situation:
    scenario, crews, jobs = snapshot.scenario, snapshot.crews, snapshot.jobs

    def by_resource(rows: list) -> np.ndarray:
        return np.array(rows, dtype=float).reshape(len(rows), len(scenario.resources))

    sizes = np.array([resource.size for resource in scenario.resources], dtype=float)
    needs = by_resource([job.damage.needs for job in jobs])
    return Situation(
        travel_hours=snapshot.problem.travel_hours,
        sizes=sizes,
        stock=by_resource(list(snapshot.stock)),
        needs=needs,
        job_size=needs @ sizes,
        cleared_h=np.array([job.clearing.finish_h or 0.0 for job in jobs], dtype=float),
        repaired_h=np.array(
            [
                snapshot.now_h + task.hours if task.finish_h is None else task.finish_h
                for task in (job.repair for job in jobs)
            ],
            dtype=float,
        ),
        is_line=np.array([status.crew.kind == "line" for status in crews], dtype=bool),
        capacity=np.array([status.crew.capacity for status in crews], dtype=float),
        speed=np.array([status.crew.speed for status in crews], dtype=float),
        site=np.array([scenario.site_index[status.site] for status in crews], dtype=np.int64),
        free_h=np.array(
            [s.arrive_h if s.busy else max(s.arrive_h, snapshot.now_h) for s in crews], dtype=float
        ),
        busy=np.array([status.busy for status in crews], dtype=bool),
        onboard=by_resource([status.onboard for status in crews]),
    )


def known_durations(snapshot: "Snapshot") -> Durations:
    return Durations(
        clearing=np.array([[job.clearing.hours for job in snapshot.jobs]], dtype=float),
        repair=np.array([[job.repair.hours for job in snapshot.jobs]], dtype=float),
    )


def empty_solution(situation: Situation) -> RouteArrays:
    crews = len(situation.site)
    # Room for one crew to do every job, with a few depot calls before each.
    depots = len(situation.stock)
    longest = (len(situation.needs) + 1) * (min(depots, _CALLS_PER_JOB) + 1) + 1
    return RouteArrays(
        order=np.zeros((crews, longest), dtype=np.int32),
        length=np.zeros(crews, dtype=np.int64),
        jobs=np.zeros((crews, len(situation.needs)), dtype=np.int32),
        drive_hours=np.zeros((crews, len(situation.needs))),
        job_count=np.zeros(crews, dtype=np.int64),
        taken=np.zeros((crews, *situation.stock.shape)),
        unclaimed=situation.stock.copy(),
    )
