"""What trucks load, and where.

A truck loads for the repair that it is about to get, and fills up for others. A repair whose parts
are on one truck waits for that crew. Parts that no one crew can get are taken to be there anyway.
"""

import math

import numpy as np

from feeders.support.sizes import NO_ROAD_HOURS
from optimizer.compiled import routine
from optimizer.engine.errands import LOAD, REPAIR, work_and_target
from optimizer.engine.play import Play, can, drive_hours, place_of_job
from optimizer.scheduling.arrays import NONE

_NOTHING = 1e-9
# Added to a detour's hours, so that a depot with only some of the parts is the last resort.
_PARTIAL_STOCK_PENALTY_H = 1e6


@routine
def fits_on_truck(play: Play, crew: int, job: int) -> bool:
    """Say whether a crew's truck is large enough for a job's parts."""
    bulk = 0.0
    for resource in range(len(play.conditions.sizes)):
        bulk += play.storm.needs[job, resource] * play.conditions.sizes[resource]
    return bulk <= play.conditions.roster[crew].capacity + _NOTHING


@routine
def is_left_to_another(play: Play, crew: int, job: int) -> bool:
    """Say whether a crew cannot get a repair's parts, because a crew that can is carrying them."""
    if _can_get_parts(play, crew, job):
        return False
    for other in range(len(play.storm.crews)):
        may_repair = can(play, other, REPAIR) and fits_on_truck(play, other, job)
        if may_repair and _can_get_parts(play, other, job):
            return True
    return False


@routine
def _can_get_parts(play: Play, crew: int, job: int) -> bool:
    storm = play.storm
    for resource in range(storm.needs.shape[1]):
        missing = storm.needs[job, resource] - storm.onboard[crew, resource]
        depot = 0
        while missing > _NOTHING and depot < len(storm.stock):
            missing -= storm.stock[depot, resource]
            depot += 1
        if missing > _NOTHING:
            return False
    return True


@routine
def depot_on_the_way(play: Play, crew: int, job: int) -> int:
    """Return the depot at which a crew is to load for a job, or NONE if it needs none.

    It is the least detour among those with all the missing parts, or else with some of them.
    """
    storm = play.storm
    here = storm.crews[crew].place
    best = NONE
    least_h = math.inf
    for depot in range(len(storm.stock)):
        has_all = True
        has_some = False
        for resource in range(storm.stock.shape[1]):
            missing = storm.needs[job, resource] - storm.onboard[crew, resource]
            has_all = has_all and missing <= storm.stock[depot, resource] + _NOTHING
            has_some = has_some or min(missing, storm.stock[depot, resource]) > _NOTHING
        if has_some:
            detour_h = drive_hours(play, here, depot)
            detour_h += drive_hours(play, depot, place_of_job(play, job))
            score_h = detour_h + (0.0 if has_all else _PARTIAL_STOCK_PENALTY_H)
            if detour_h < NO_ROAD_HOURS and score_h < least_h:
                best = depot
                least_h = score_h
    return best


@routine
def set_parts_aside(play: Play, crew: int, job: int) -> None:
    """Take a job's parts off a crew's truck."""
    storm = play.storm
    for resource in range(storm.needs.shape[1]):
        left = storm.onboard[crew, resource] - storm.needs[job, resource]
        storm.onboard[crew, resource] = max(0.0, left)
        storm.needs[job, resource] = 0.0


@routine
def load(play: Play, crew: int, depot: int, job: int) -> None:
    """Load a truck at a depot for a job, or for NONE, and then for those it may get next."""
    storm = play.storm
    wanted = play.scratch.wanted
    base = play.scratch.wanted_before
    for resource in range(len(wanted)):
        storm.stock[depot, resource] += storm.onboard[crew, resource]
        needed = 0.0 if job == NONE else storm.needs[job, resource]
        wanted[resource] = min(needed, storm.stock[depot, resource])

    routes = play.rule.routes
    end = routes.first[crew + 1] if storm.clock[0].surprises == 0 or play.rule.keeps_routes else 0
    for position in range(routes.first[crew] + storm.crews[crew].route_position, end):
        work, planned = work_and_target(routes.members[position])
        if work == LOAD:
            break
        if work == REPAIR and planned != job and _is_to_be_loaded(play, planned):
            _keep_as_base(play)
            _make_room_for(play, crew, depot, storm.needs[planned], True)

    # The rest of the truck is filled so as to leave a choice of one more job, and then another.
    for _ in range(2):
        _keep_as_base(play)
        _make_room_for(play, crew, depot, play.conditions.usual_needs, False)
        for other in range(storm.clock[0].known_jobs):
            if other != job and _is_to_be_loaded(play, other):
                _make_room_for(play, crew, depot, storm.needs[other], False)
    for resource in range(len(base)):
        storm.onboard[crew, resource] = wanted[resource]
        storm.stock[depot, resource] -= wanted[resource]


@routine
def _is_to_be_loaded(play: Play, job: int) -> bool:
    return play.storm.jobs[job].is_assessed and play.storm.tasks[job, REPAIR].is_open


@routine
def _keep_as_base(play: Play) -> None:
    for resource in range(len(play.scratch.wanted)):
        play.scratch.wanted_before[resource] = play.scratch.wanted[resource]


@routine
def _make_room_for(play: Play, crew: int, depot: int, needs: np.ndarray, in_part: bool) -> None:
    """Raise the load to its base plus some needs, if that fits and the depot has them.

    With `in_part`, as much of them as the depot has will do.
    """
    wanted = play.scratch.wanted
    base = play.scratch.wanted_before
    stock = play.storm.stock
    bulk = 0.0
    for resource in range(len(wanted)):
        units = max(wanted[resource], base[resource] + needs[resource])
        if units > stock[depot, resource] + _NOTHING and not in_part:
            return
        bulk += min(units, stock[depot, resource]) * play.conditions.sizes[resource]
    if bulk <= play.conditions.roster[crew].capacity + _NOTHING:
        for resource in range(len(wanted)):
            units = max(wanted[resource], base[resource] + needs[resource])
            wanted[resource] = min(units, stock[depot, resource])
