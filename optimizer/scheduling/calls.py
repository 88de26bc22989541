"""Routes as a policy names them, turned into stops by index, and the loads that they state."""

import operator
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from feeders.model.scenario import Crew
from feeders.model.work import HELP, MOVES
from feeders.support.errors import RunError
from optimizer.scheduling.arrays import Situation, assignments
from optimizer.state.known import Known
from optimizer.state.routes import LEAVE, Routes, Stop
from optimizer.state.tasks import Task

SLACK = 1e-6
"""The units by which a stated load may miss a limit, for rounding."""


class Call(NamedTuple):
    """A `Stop` by its index among one snapshot's stops."""

    stop: int
    carry: tuple[float, ...] | None = None
    """At a depot, the units of each resource to leave with, if they are stated."""


def numbered_routes(known: Known, routes: Routes) -> list[list[Call]]:
    """Return each crew's route as calls, in the order of `known.crews`.

    A site's name stands for its next open task that suits the crew, and is dropped if it has none.
    A route starts with any work that the crew may leave but stays on, and then its assignments.
    """
    tasks = known.tasks
    depot_index = known.scenario.depot_index
    open_tasks = defaultdict(list)
    for index, task in enumerate(tasks):
        if not task.taken or known.may_hand_over(task):
            open_tasks[task.site].append(index)

    def take(crew: Crew, stop: Stop) -> list[Call]:
        for index in open_tasks[stop.site]:
            task = tasks[index]
            is_named = stop.activity == task.activity.name
            if task.suits(crew) and (is_named or (not stop.activity and task.activity != HELP)):
                open_tasks[stop.site].remove(index)
                return [Call(index)]
        return []

    numbered: list[list[Call]] = [[] for _ in known.crews]
    owners = assignments(known)
    for crew, task in _staying_crews(known, routes, owners):
        own = known.crews[crew].crew
        numbered[crew] = take(own, Stop(task.site, activity=task.activity.name))
        numbered[crew] = numbered[crew] or take(own, Stop(task.site, activity=HELP.name))
    stayed = [len(calls) for calls in numbered]
    for status, calls in zip(known.crews, numbered, strict=True):
        for entry in routes.get(status.crew.name, ()):
            stop = Stop(entry) if isinstance(entry, str) else entry
            if stop.site in depot_index:
                calls.append(Call(len(tasks) + depot_index[stop.site], stop.carry))
            else:
                calls += take(status.crew, stop)
    if owners:
        numbered = _obeying(known, numbered, stayed, owners)
    if known.has_field_work:
        return _without_idle_undoing(known, numbered)

    # A task on a route would never start if a line crew's assessment were dealt out after it.
    left_over = [tasks[index] for indices in open_tasks.values() for index in indices]
    if assessments := {task.name for task in left_over if task.is_stand_in}:
        stuck = {index for index, task in enumerate(tasks) if task.after in assessments}
        return [[call for call in calls if call.stop not in stuck] for calls in numbered]
    return numbered


def _staying_crews(known: Known, routes: Routes, owners: dict[int, int]) -> list[tuple[int, Task]]:
    """Return each crew that may leave its task but is not told to, with that task, leads first."""
    if not known.scenario.field.handover:
        return []
    crew_named = {status.crew.name: index for index, status in enumerate(known.crews)}
    staying = []
    for index, task in enumerate(known.tasks):
        if not known.may_hand_over(task):
            continue
        team = [crew_named[name] for name in task.crews]
        owner = owners.get(index)
        if owner is not None and owner not in team:
            continue
        for crew in sorted(team, key=lambda crew: crew != owner):
            first = next(iter(routes.get(known.crews[crew].crew.name, ())), "")
            if crew == owner or not (isinstance(first, Stop) and first.activity == LEAVE):
                staying.append((crew, task))
    return staying


def _obeying(
    known: Known, routes: list[list[Call]], stayed: list[int], owners: dict[int, int]
) -> list[list[Call]]:
    """Return the routes with each assigned task on its own crew's, before any other job's.

    `stayed` is, by crew, 1 if its first call is the work that it stays on.
    """
    tasks = known.tasks
    obeyed = []
    for crew, calls in enumerate(routes):
        stay = calls[: stayed[crew]]
        onward = [call for call in calls[stayed[crew] :] if owners.get(call.stop, crew) == crew]
        own = [task for task, owner in owners.items() if owner == crew and Call(task) not in stay]
        own_sites = [tasks[task].site for task in own]
        at_jobs = [call.stop for call in onward if _is_at_a_job(known, call)]
        first = {*own, *(task for task in at_jobs if tasks[task].site in own_sites)}
        if set(at_jobs[: len(first)]) != first:
            in_order = sorted(first, key=lambda task: (own_sites.index(tasks[task].site), task))
            others = [call for call in onward if call.stop < len(tasks) and call.stop not in first]
            onward = [*map(Call, in_order), *others]
        obeyed.append(stay + onward)
    return obeyed


def _is_at_a_job(known: Known, call: Call) -> bool:
    return call.stop < len(known.tasks) and known.tasks[call.stop].activity not in MOVES


def _without_idle_undoing(known: Known, routes: list[list[Call]]) -> list[list[Call]]:
    """Return the routes without the moves that would undo a move which is on no route."""
    tasks = known.tasks
    routed = [call.stop for calls in routes for call in calls if call.stop < len(tasks)]
    names = {tasks[index].name for index in routed}
    idle = {
        n for n in routed if tasks[n].optional and tasks[n].after and tasks[n].after not in names
    }
    return [[call for call in calls if call.stop not in idle] for calls in routes]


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
            task = known.tasks[stop]
            if parts := () if task.taken else task.parts:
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
