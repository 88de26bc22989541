"""What a search minimises, as arrays by task and by region."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimizer.pricing.regions import Regions
from optimizer.scheduling.arrays import NONE
from optimizer.search.futures import Futures
from optimizer.search.tuning import Screening
from optimizer.snapshot import Snapshot


class Lists(NamedTuple):
    """The members of list n are `members[first[n] : first[n + 1]]`."""

    first: np.ndarray
    members: np.ndarray


class Objective(NamedTuple):
    """The mean over sampled durations of the outage's cost, weighted starts or hours overdue."""

    futures: Futures
    prices_outage: bool
    foresees: bool
    # By task
    start_weight: np.ndarray
    due_h: np.ndarray
    overdue_cost: np.ndarray
    """Of each hour beyond `due_h`."""
    lateness_weight: np.ndarray
    region: np.ndarray
    """The one that waits for it, or NONE. None waits for a job that has yet to fail."""
    # By region
    repairs: Lists
    urgency: np.ndarray
    """The lateness that an hour's delay there makes."""
    dark: np.ndarray
    """Its index in `futures.dark`, or NONE."""
    shown_by: np.ndarray
    shows: Lists
    # By crew
    advised_stop: np.ndarray
    """Its next stop in the plan in force. Each other choice costs `change_cost`."""
    change_cost: float


def objective_of(
    snapshot: Snapshot,
    regions: Regions,
    futures: Futures,
    screening: Screening,
    start_weights: Sequence[float] | None,
    hastens: bool,
) -> Objective:
    """A failure that is foreseen costs what it alone cuts off, from when it fails.

    If it `hastens`, that failure's zone counts as down already, as any other job's does.
    """
    problem, situation = snapshot.problem, snapshot.situation
    tasks, last, zones = len(situation.hours), situation.last_task, np.array(problem.zone_of_job)
    prices_outage = start_weights is None
    start_weight, due_h, overdue_cost = np.zeros(tasks), np.full(tasks, np.inf), np.ones(tasks)
    start_weight[last] = start_weights or 0.0
    lateness_weight = np.zeros(tasks + 1)
    lateness_weight[situation.before[last]], lateness_weight[last] = (
        screening.earlier_task_weight,
        1,
    )
    region, urgency = np.full(tasks, NONE), np.zeros(regions.count)
    region[last], urgency[regions.of_zone[zones]] = (
        regions.of_zone[zones],
        problem.cut_off_cost[zones],
    )
    foreseen = snapshot.foreseen if prices_outage and not hastens else []
    due_h[last[foreseen]], region[last[foreseen]] = situation.fails_h[last[foreseen]], NONE
    overdue_cost[last[foreseen]] = problem.cut_off_cost[zones[foreseen]]
    dark, shown_by = np.full((2, regions.count), NONE)
    hiding, showing = regions.of_zone[futures.dark.T]
    dark[hiding], shown_by[hiding] = np.arange(len(hiding)), showing
    change_cost = problem.options.change_cost if prices_outage and snapshot.routes else 0.0
    return Objective(
        futures=futures,
        prices_outage=prices_outage,
        foresees=bool(foreseen),
        start_weight=start_weight,
        due_h=due_h,
        overdue_cost=overdue_cost,
        lateness_weight=lateness_weight / len(last),
        region=region,
        repairs=_lists(region, regions.count),
        urgency=urgency / (urgency.sum() or 1),
        dark=dark,
        shown_by=shown_by,
        shows=_lists(np.where(shown_by == np.arange(regions.count), NONE, shown_by), regions.count),
        advised_stop=snapshot.draft(snapshot.routes if change_cost else None).arrays.next_stop,
        change_cost=float(change_cost),
    )


def _lists(owners: np.ndarray, count: int) -> Lists:
    members = np.argsort(owners, kind="stable")
    return Lists(np.searchsorted(owners[members], np.arange(count + 1)), members)
