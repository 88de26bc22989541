"""Routes as a policy names them, turned into stops by index, and the loads that they state."""

import operator
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from feeders.support.errors import RunError
from optimizer.scheduling.arrays import Situation
from optimizer.state.known import Known
from optimizer.state.routes import Routes, Stop

SLACK = 1e-6
"""The units by which a stated load may miss a limit, for rounding."""


class Call(NamedTuple):
    """A `Stop` by its index among one snapshot's stops."""

    stop: int
    carry: tuple[float, ...] | None = None
    """At a depot, the units of each resource to leave with, if they are stated."""


def numbered_routes(known: Known, routes: Routes) -> list[list[Call]]:
    """Return each crew's route as calls, in the order of `known.crews`.

    A job's name stands for its next open task for that kind of crew, and is dropped if it has none.
    """
    tasks = known.tasks
    depot_index = known.scenario.depot_index
    open_tasks = defaultdict(list)
    for index, task in enumerate(tasks):
        if not task.taken:
            open_tasks[task.site, task.skill].append(index)

    numbered: list[list[Call]] = [[] for _ in known.crews]
    for status, calls in zip(known.crews, numbered, strict=True):
        for entry in routes.get(status.crew.name, ()):
            stop = Stop(entry) if isinstance(entry, str) else entry
            if stop.site in depot_index:
                calls.append(Call(len(tasks) + depot_index[stop.site], stop.carry))
                continue
            open_here = open_tasks[stop.site, status.crew.kind]
            for index in open_here:
                if stop.activity in (None, tasks[index].activity.name):
                    open_here.remove(index)
                    calls.append(Call(index))
                    break

    # A task on a route would never start if a line crew's assessment were dealt out after it.
    left_over = [tasks[index] for indices in open_tasks.values() for index in indices]
    if assessments := {task.name for task in left_over if task.is_stand_in}:
        stuck = {index for index, task in enumerate(tasks) if task.after in assessments}
        return [[call for call in calls if call.stop not in stuck] for calls in numbered]
    return numbered


def stated_pickups(
    known: Known, situation: Situation, crew: int, calls: list[Call]
) -> np.ndarray | None:
    """Return, by depot and resource, the units that the loads stated on a crew's route take.

    Returns None if a load is not stated, overfills the truck, or leaves a task short of parts.
    Raises a RunError if a load is not an amount of 0 or more for each resource.
    """
    # Plain lists are several times quicker than NumPy for rows as short as these.
    pickups = np.zeros_like(situation.stock).tolist()
    sizes = situation.sizes.tolist()
    status = known.crews[crew]
    onboard = list(status.onboard)
    for stop, stated in calls:
        depot = stop - len(known.tasks)
        if depot < 0:
            if parts := known.tasks[stop].parts:
                onboard = list(map(operator.sub, onboard, parts))
                if min(onboard) < -SLACK:
                    return None
            continue
        if stated is None or not situation.carries[crew]:
            return None
        carry = _checked_load(stated, len(onboard), known.scenario.depots[depot].name)
        if sum(map(operator.mul, carry, sizes)) > status.crew.capacity + SLACK:
            return None
        for resource, units in enumerate(map(operator.sub, carry, onboard)):
            if units > 0:
                pickups[depot][resource] += units
        onboard = carry
    return np.array(pickups).reshape(situation.stock.shape)


def _checked_load(stated: tuple[float, ...], resources: int, depot: str) -> list[float]:
    carry = np.array(stated, dtype=float)
    if carry.shape != (resources,) or not all(units >= -SLACK for units in carry.tolist()):
        raise RunError(f"the load at {depot} needs 0 or more of each resource")
    return carry.tolist()
