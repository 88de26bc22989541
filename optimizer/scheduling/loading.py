"""From the order of a crew's stops to what it loads where, and how far it drives.

Each task's parts come from what is already on the truck, then from the latest depot on the route
that has them while the truck has room. Failing that, a reload is added before the task.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, kernel
from optimizer.scheduling.arrays import NONE, RouteArrays, Situation, drive_hours

_NOTHING = 1e-9


class Truck(NamedTuple):
    """The depot calls of the route last loaded. Each comes before the task in `before`."""

    depot: np.ndarray
    before: np.ndarray
    room: np.ndarray
    carry: np.ndarray
    spare: np.ndarray
    missing: np.ndarray


def empty_truck(situation: Situation, routes: RouteArrays) -> Truck:
    calls, resources = 2 * routes.order.shape[1], len(situation.sizes)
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
    """Fill in one crew's tasks, drives and parts. Gives its depot calls, or -1 if it is short."""
    first_depot, carries = len(situation.parts), situation.carries[crew]
    here, hours, calls, tasks = situation.stop[crew], 0.0, 0, 0
    routes.next_stop[crew] = NONE
    if carries:
        release_parts(routes, crew)
        for resource in range(len(truck.spare)):
            truck.spare[resource] = situation.onboard[crew, resource]
        if here >= first_depot:
            calls = _call(situation, truck, crew, calls, here, tasks)

    for position in range(routes.length[crew]):
        stop = routes.order[crew, position]
        if stop >= first_depot:
            if carries and stop != here:
                calls = _call(situation, truck, crew, calls, stop, tasks)
                hours, here = hours + _drive(situation, routes, crew, here, stop), stop
            continue
        if carries:
            if situation.bulk[stop] > situation.capacity[crew] + _NOTHING:
                return -1
            for resource in range(len(truck.missing)):
                truck.missing[resource] = situation.parts[stop, resource]
            fits = calls == 0 or situation.bulk[stop] <= truck.room[calls - 1] + _NOTHING
            covered = fits and _gather(situation, routes, truck, crew, calls)
            while not covered:
                depot = _best_depot(situation, routes, truck, calls, here, stop)
                if depot < 0:
                    return -1
                calls = _call(situation, truck, crew, calls, depot, tasks)
                hours, here = hours + _drive(situation, routes, crew, here, depot), depot
                _keep_gathered(situation, truck, calls - 1, stop)
                covered = _gather(situation, routes, truck, crew, calls)
        routes.tasks[crew, tasks] = stop
        routes.drive_hours[crew, tasks] = hours + _drive(situation, routes, crew, here, stop)
        here, hours, tasks = stop, 0.0, tasks + 1
    routes.task_count[crew] = tasks
    return calls


@kernel
def follow_order(
    travel_hours: np.ndarray,
    site: np.ndarray,
    here: int,
    first_depot: int,
    routes: RouteArrays,
    crew: int,
) -> None:
    """Fill in the tasks and drives of a route that needs no further reload."""
    hours, tasks = 0.0, 0
    routes.next_stop[crew] = NONE
    for position in range(routes.length[crew]):
        stop = routes.order[crew, position]
        if routes.next_stop[crew] == NONE and (stop != here or stop < first_depot):
            routes.next_stop[crew] = stop
        hours, here = hours + travel_hours[site[here], site[stop]], stop
        if stop < first_depot:
            routes.tasks[crew, tasks], routes.drive_hours[crew, tasks] = stop, hours
            hours, tasks = 0.0, tasks + 1
    routes.task_count[crew] = tasks


@inner
def _drive(situation: Situation, routes: RouteArrays, crew: int, here: int, stop: int) -> float:
    if routes.next_stop[crew] == NONE:
        routes.next_stop[crew] = stop
    return drive_hours(situation, here, stop)


@kernel
def release_parts(routes: RouteArrays, crew: int) -> None:
    for depot in range(routes.unclaimed.shape[0]):
        for resource in range(routes.unclaimed.shape[1]):
            routes.unclaimed[depot, resource] += routes.taken[crew, depot, resource]
            routes.taken[crew, depot, resource] = 0.0


@inner
def _call(situation: Situation, truck: Truck, crew: int, calls: int, stop: int, task: int) -> int:
    truck.depot[calls] = stop - len(situation.parts)
    truck.before[calls] = task
    truck.room[calls] = situation.capacity[crew]
    for resource in range(truck.carry.shape[1]):
        truck.carry[calls, resource] = 0.0
    return calls + 1


@inner
def _keep_gathered(situation: Situation, truck: Truck, call: int, task: int) -> None:
    for resource in range(len(truck.missing)):
        gathered = situation.parts[task, resource] - truck.missing[resource]
        truck.carry[call, resource] = gathered
        truck.room[call] -= gathered * situation.sizes[resource]


@inner
def _gather(situation: Situation, routes: RouteArrays, truck: Truck, crew: int, calls: int) -> bool:
    """Find the missing parts on the truck or at the calls so far. True if none is left missing."""
    covered = True
    for resource in range(len(truck.missing)):
        missing, size = truck.missing[resource], situation.sizes[resource]
        if missing <= _NOTHING:
            continue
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
            missing, call = missing - units, call - 1
        truck.missing[resource] = missing
        covered = covered and missing <= _NOTHING
    return covered


@inner
def _stow(truck: Truck, first: int, calls: int, resource: int, size: float, units: float) -> float:
    """Carry as many of these units as fit, from one call through all later ones."""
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
    """The least detour among the depots with all that is missing, or else with some of it."""
    best, least = -1, math.inf
    if calls == len(truck.depot):
        return best
    for depot in range(len(routes.unclaimed)):
        has_all, has_some = True, False
        for resource in range(len(truck.missing)):
            missing, stock = truck.missing[resource], routes.unclaimed[depot, resource]
            has_all = has_all and missing <= stock + _NOTHING
            has_some = has_some or min(missing, stock) > _NOTHING
        stop = len(situation.parts) + depot
        detour = drive_hours(situation, here, stop) + drive_hours(situation, stop, task)
        detour += 0.0 if has_all else 1e6
        if has_some and detour < least:
            best, least = stop, detour
    return best
