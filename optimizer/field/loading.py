"""From the order of a crew's stops to what it loads where, and how far it drives.

Each job's parts come from what is already on the truck, then from the latest depot on the route
that has them while the truck has room. Failing that, a reload is added before the job.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, kernel
from optimizer.field.arrays import RouteArrays, Situation

_NOTHING = 1e-9


class Truck(NamedTuple):
    """The depot calls of the route last loaded. Each comes before the job in `before`."""

    depot: np.ndarray
    before: np.ndarray
    room: np.ndarray
    carry: np.ndarray
    spare: np.ndarray
    missing: np.ndarray


def empty_truck(situation: Situation, solution: RouteArrays) -> Truck:
    calls, resources = 2 * solution.order.shape[1], len(situation.sizes)
    return Truck(
        depot=np.zeros(calls, dtype=np.int64),
        before=np.zeros(calls, dtype=np.int64),
        room=np.zeros(calls),
        carry=np.zeros((calls, resources)),
        spare=np.zeros(resources),
        missing=np.zeros(resources),
    )


@kernel
def load_route(situation: Situation, solution: RouteArrays, truck: Truck, crew: int) -> int:
    """Fill in one crew's jobs, drives and parts. Gives its depot calls, or -1 if it is short."""
    travel, first_depot = situation.travel_hours, len(situation.needs)
    here, hours, calls, jobs = situation.site[crew], 0.0, 0, 0
    is_line = situation.is_line[crew]
    if is_line:
        release_parts(solution, crew)
        for resource in range(len(truck.spare)):
            truck.spare[resource] = situation.onboard[crew, resource]
        if here >= first_depot:
            calls = _call(situation, truck, crew, calls, here, jobs)

    for position in range(solution.length[crew]):
        site = solution.order[crew, position]
        if site >= first_depot:
            if is_line and site != here:
                calls = _call(situation, truck, crew, calls, site, jobs)
                hours, here = hours + travel[here, site], site
            continue
        if is_line:
            if situation.job_size[site] > situation.capacity[crew] + _NOTHING:
                return -1
            for resource in range(len(truck.missing)):
                truck.missing[resource] = situation.needs[site, resource]
            fits = calls == 0 or situation.job_size[site] <= truck.room[calls - 1] + _NOTHING
            covered = fits and _gather(situation, solution, truck, crew, calls)
            while not covered:
                depot = _best_depot(situation, solution, truck, calls, here, site)
                if depot < 0:
                    return -1
                calls = _call(situation, truck, crew, calls, depot, jobs)
                hours, here = hours + travel[here, depot], depot
                _keep_gathered(situation, truck, calls - 1, site)
                covered = _gather(situation, solution, truck, crew, calls)
        solution.jobs[crew, jobs] = site
        solution.drive_hours[crew, jobs] = hours + travel[here, site]
        here, hours, jobs = site, 0.0, jobs + 1
    solution.job_count[crew] = jobs
    return calls


@kernel
def release_parts(solution: RouteArrays, crew: int) -> None:
    for depot in range(solution.unclaimed.shape[0]):
        for resource in range(solution.unclaimed.shape[1]):
            solution.unclaimed[depot, resource] += solution.taken[crew, depot, resource]
            solution.taken[crew, depot, resource] = 0.0


@inner
def _call(situation: Situation, truck: Truck, crew: int, calls: int, site: int, job: int) -> int:
    truck.depot[calls] = site - len(situation.needs)
    truck.before[calls] = job
    truck.room[calls] = situation.capacity[crew]
    for resource in range(truck.carry.shape[1]):
        truck.carry[calls, resource] = 0.0
    return calls + 1


@inner
def _keep_gathered(situation: Situation, truck: Truck, call: int, job: int) -> None:
    for resource in range(len(truck.missing)):
        gathered = situation.needs[job, resource] - truck.missing[resource]
        truck.carry[call, resource] = gathered
        truck.room[call] -= gathered * situation.sizes[resource]


@inner
def _gather(
    situation: Situation, solution: RouteArrays, truck: Truck, crew: int, calls: int
) -> bool:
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
            wanted = min(missing, solution.unclaimed[depot, resource])
            units = _stow(truck, call, calls, resource, size, wanted)
            solution.unclaimed[depot, resource] -= units
            solution.taken[crew, depot, resource] += units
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
    situation: Situation, solution: RouteArrays, truck: Truck, calls: int, here: int, job: int
) -> int:
    """The least detour among the depots with all that is missing, or else with some of it."""
    best, least = -1, math.inf
    if calls == len(truck.depot):
        return best
    for depot in range(len(solution.unclaimed)):
        has_all, has_some = True, False
        for resource in range(len(truck.missing)):
            missing, stock = truck.missing[resource], solution.unclaimed[depot, resource]
            has_all = has_all and missing <= stock + _NOTHING
            has_some = has_some or min(missing, stock) > _NOTHING
        site = len(situation.needs) + depot
        detour = situation.travel_hours[here, site] + situation.travel_hours[site, job]
        detour += 0.0 if has_all else 1e6
        if has_some and detour < least:
            best, least = site, detour
    return best
