"""From the order of a crew's stops to what it loads where, and how far it drives.

Each task's parts come from what is already on the truck, then from the latest depot on the route
that has them while the truck has room. Failing that, a reload is added before the task.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, kernel
from optimizer.scheduling.arrays import NONE, RouteArrays, Situation, drive_hours, may_take

_NOTHING = 1e-9
# Added to a detour's hours, so that a depot with only some of the parts is the last resort.
_PARTIAL_STOCK_PENALTY_H = 1e6


class Truck(NamedTuple):
    """The working arrays of `load_route`, which leaves the route's depot calls in them."""

    # By depot call
    depot: np.ndarray
    """The index of the depot among the depots."""
    before: np.ndarray
    """The position, among the route's tasks, of the one that the call comes before."""
    room: np.ndarray
    """The room that is still free on the truck as it leaves."""
    carry: np.ndarray
    """The units of each resource that the truck leaves with."""

    # By resource
    spare: np.ndarray
    """The units that were on the truck at the start, and that no task has claimed yet."""
    missing: np.ndarray
    """The units that the task being loaded still lacks."""


def empty_truck(situation: Situation, routes: RouteArrays) -> Truck:
    """Return working arrays with room for the depot calls of the longest route."""
    calls = 2 * routes.order.shape[1]
    resources = len(situation.sizes)
    return Truck(
        depot=np.zeros(calls, dtype=np.int64),
        before=np.zeros(calls, dtype=np.int64),
        room=np.zeros(calls),
        carry=np.zeros((calls, resources)),
        spare=np.zeros(resources),
        missing=np.zeros(resources),
    )


@kernel
def load_route(situation: Situation, routes: RouteArrays, truck: Truck, crew: int) -> int:
    """Fill in one crew's tasks, drives and parts from its `order`, adding any reloads it needs.

    Returns the number of depot calls, which are left in `truck`, or -1 if parts are short or
    the crew may not follow that route.
    """
    if situation.is_restricted and not _is_allowed(situation, routes, crew):
        return -1
    first_depot = len(situation.parts)
    carries = situation.carries[crew]
    here = situation.stop[crew]
    driven_h = 0.0  # Since the last task.
    calls = tasks = 0
    routes.next_stop[crew] = NONE
    if carries:
        release_parts(routes, crew)
        for resource in range(len(truck.spare)):
            truck.spare[resource] = situation.onboard[crew, resource]
        if here >= first_depot:
            calls = _add_call(situation, truck, crew, calls, here, tasks)

    for position in range(routes.length[crew]):
        stop = routes.order[crew, position]
        if stop >= first_depot:
            if carries and stop != here:
                calls = _add_call(situation, truck, crew, calls, stop, tasks)
                driven_h += _drive(situation, routes, crew, here, stop)
                here = stop
            continue
        if carries:
            if situation.bulk[stop] > situation.capacity[crew] + _NOTHING:
                return -1
            for resource in range(len(truck.missing)):
                truck.missing[resource] = situation.parts[stop, resource]
            fits = calls == 0 or situation.bulk[stop] <= truck.room[calls - 1] + _NOTHING
            has_parts = fits and _gather(situation, routes, truck, crew, calls)
            while not has_parts:
                depot = _best_depot(situation, routes, truck, calls, here, stop)
                if depot == NONE:
                    return -1
                calls = _add_call(situation, truck, crew, calls, depot, tasks)
                driven_h += _drive(situation, routes, crew, here, depot)
                here = depot
                _keep_gathered(situation, truck, calls - 1, stop)
                has_parts = _gather(situation, routes, truck, crew, calls)
        routes.tasks[crew, tasks] = stop
        routes.drive_hours[crew, tasks] = driven_h + _drive(situation, routes, crew, here, stop)
        here = stop
        driven_h = 0.0
        tasks += 1
    routes.task_count[crew] = tasks
    return calls


@inner
def _is_allowed(situation: Situation, routes: RouteArrays, crew: int) -> bool:
    """Say whether a crew may take its route's tasks, and does those assigned to it first."""
    owned = situation.owned[crew]
    job_in_hand = situation.job[situation.stop[crew]] if situation.busy[crew] else NONE
    for position in range(routes.length[crew]):
        task = routes.order[crew, position]
        if task >= len(situation.parts):
            continue
        job = situation.job[task]
        is_own_job = job == job_in_hand or situation.job_owner[job] == crew
        if not may_take(situation, crew, task) or (owned and job != NONE and not is_own_job):
            return False
        owned -= situation.owner[task] == crew
    return True


@kernel
def follow_order(situation: Situation, routes: RouteArrays, crew: int) -> None:
    """Fill in one crew's tasks and drives from an `order` that has all its reloads already."""
    here = situation.stop[crew]
    driven_h = 0.0  # Since the last task.
    routes.task_count[crew] = 0
    routes.next_stop[crew] = NONE
    for position in range(routes.length[crew]):
        stop = routes.order[crew, position]
        is_task = stop < len(situation.parts)
        if is_task or stop != here:
            driven_h += _drive(situation, routes, crew, here, stop)
        here = stop
        if is_task:
            routes.tasks[crew, routes.task_count[crew]] = stop
            routes.drive_hours[crew, routes.task_count[crew]] = driven_h
            routes.task_count[crew] += 1
            driven_h = 0.0


@kernel
def release_parts(routes: RouteArrays, crew: int) -> None:
    """Give up a crew's claims on the depots' stock, so that any crew may plan to load it."""
    for depot in range(routes.unclaimed.shape[0]):
        for resource in range(routes.unclaimed.shape[1]):
            routes.unclaimed[depot, resource] += routes.taken[crew, depot, resource]
            routes.taken[crew, depot, resource] = 0.0


@inner
def _drive(situation: Situation, routes: RouteArrays, crew: int, here: int, stop: int) -> float:
    """Return the hours of one drive, and note its end as the crew's next stop if it has none."""
    if routes.next_stop[crew] == NONE:
        routes.next_stop[crew] = stop
    return drive_hours(situation, here, stop)


@inner
def _add_call(
    situation: Situation, truck: Truck, crew: int, calls: int, stop: int, before: int
) -> int:
    """Add a depot call with nothing loaded yet, and return the new number of calls."""
    truck.depot[calls] = stop - len(situation.parts)
    truck.before[calls] = before
    truck.room[calls] = situation.capacity[crew]
    for resource in range(truck.carry.shape[1]):
        truck.carry[calls, resource] = 0.0
    return calls + 1


@inner
def _keep_gathered(situation: Situation, truck: Truck, call: int, task: int) -> None:
    """Keep on the truck, through a new depot call, the parts found for a task before that call."""
    for resource in range(len(truck.missing)):
        gathered = situation.parts[task, resource] - truck.missing[resource]
        truck.carry[call, resource] = gathered
        truck.room[call] -= gathered * situation.sizes[resource]


@inner
def _gather(situation: Situation, routes: RouteArrays, truck: Truck, crew: int, calls: int) -> bool:
    """Claim the missing parts from the truck's spares, then from the depot calls, latest first.

    Returns True if nothing is left missing.
    """
    has_all = True
    for resource in range(len(truck.missing)):
        missing = truck.missing[resource]
        if missing <= _NOTHING:
            continue
        size = situation.sizes[resource]
        if truck.spare[resource] > _NOTHING:
            units = _stow(truck, 0, calls, resource, size, min(missing, truck.spare[resource]))
            truck.spare[resource] -= units
            missing -= units
        call = calls - 1
        while missing > _NOTHING and call >= 0:
            depot = truck.depot[call]
            wanted = min(missing, routes.unclaimed[depot, resource])
            units = _stow(truck, call, calls, resource, size, wanted)
            routes.unclaimed[depot, resource] -= units
            routes.taken[crew, depot, resource] += units
            missing -= units
            call -= 1
        truck.missing[resource] = missing
        has_all = has_all and missing <= _NOTHING
    return has_all


@inner
def _stow(truck: Truck, first: int, calls: int, resource: int, size: float, units: float) -> float:
    """Carry some units from the call `first` through all later ones, and return how many fit."""
    for call in range(first, calls):
        if units * size > truck.room[call] + _NOTHING:
            units = math.floor(truck.room[call] / size + _NOTHING)
    for call in range(first, calls):
        truck.room[call] -= units * size
        truck.carry[call, resource] += units
    return units


@inner
def _best_depot(
    situation: Situation, routes: RouteArrays, truck: Truck, calls: int, here: int, task: int
) -> int:
    """Return the stop of the depot at which to reload on the way to a task, or NONE.

    It is the least detour among those with all the missing parts, or else with some of them.
    """
    if calls == len(truck.depot):
        return NONE
    best = NONE
    least_h = math.inf
    for depot in range(len(routes.unclaimed)):
        has_all = True
        has_some = False
        for resource in range(len(truck.missing)):
            stock = routes.unclaimed[depot, resource]
            has_all = has_all and truck.missing[resource] <= stock + _NOTHING
            has_some = has_some or min(truck.missing[resource], stock) > _NOTHING
        stop = len(situation.parts) + depot
        detour_h = drive_hours(situation, here, stop) + drive_hours(situation, stop, task)
        detour_h += 0.0 if has_all else _PARTIAL_STOCK_PENALTY_H
        if has_some and detour_h < least_h:
            best = stop
            least_h = detour_h
    return best
