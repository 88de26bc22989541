"""The dispatch rule, which is that of `ratio` and `priority-list` taken one errand at a time.

A crew that comes free follows its route, if it has one and there has been no surprise. Otherwise:

1. It opens a switch for which another crew is waiting.
2. Its next job is the nearest of the most urgent that it can start.
3. It switches or helps instead, if that restores more load per crew-hour than the job would.
   With no job, it does any such work that is of use, or that is needed to finish.
"""

import math

from feeders.support.sizes import NO_ROAD_HOURS
from optimizer.compiled import routine
from optimizer.engine.errands import (
    CLEAR,
    HELP,
    OPEN,
    REPAIR,
    REPAIRED,
    SWITCHING_ORDER,
    WAIT,
    errand_of,
    needs_isolation,
    work_and_target,
)
from optimizer.engine.offers import is_free_to_move, opening_for_work, update_offers
from optimizer.engine.play import Play, can, drive_hours, place_of_edge, place_of_job
from optimizer.engine.ranking import rank_regions
from optimizer.engine.storm import AT_SITE, KNOWN, WORKING
from optimizer.engine.trucks import fits_on_truck
from optimizer.field.board import STEPPED
from optimizer.scheduling.arrays import NONE

_NO_GAIN = 1e-6


@routine
def choose_errand(play: Play, crew: int) -> int:
    """Return the errand that the rule gives a free crew, which may be to WAIT."""
    if is_on_route(play, crew):
        return _next_on_route(play, crew)
    if play.storm.clock[0].surprises == 0 and len(play.rule.routes.members):
        return WAIT
    opening = opening_awaited(play, crew)
    if opening != WAIT:
        return opening
    best = best_task(play, crew)
    if not play.conditions.has_field_work:
        return best
    best_worth = -math.inf if best == WAIT else worth_of_task(play, crew, best)
    for group in range(STEPPED, len(play.storm.groups) if can(play, crew, OPEN) else 0):
        update_offers(play, group)
        first = play.territory.group_edges.first[group]
        for member in range(first, first + play.scratch.offers.offer_count[group]):
            edge = play.scratch.offers.listed[member]
            worth = worth_of_offer(play, crew, edge)
            if worth > best_worth:
                best = errand_of(SWITCHING_ORDER, edge)
                best_worth = worth
    for job in range(play.storm.clock[0].known_jobs if can(play, crew, HELP) else 0):
        if needs_help(play, job):
            worth = worth_of_help(play, crew, job)
            if worth > best_worth:
                best = errand_of(HELP, job)
                best_worth = worth
    return best


@routine
def is_on_route(play: Play, crew: int) -> bool:
    """Say whether a crew has a route to follow, which it has only until the first surprise."""
    routes = play.rule.routes
    stops = routes.first[crew + 1] - routes.first[crew]
    return play.storm.clock[0].surprises == 0 and play.storm.crews[crew].route_position < stops


@routine
def _next_on_route(play: Play, index: int) -> int:
    """Take a crew's next errand off its route, unless that must wait for an assessment."""
    storm = play.storm
    crew = storm.crews[index]
    routes = play.rule.routes
    while is_on_route(play, index):
        errand = routes.members[routes.first[index] + crew.route_position]
        work, target = work_and_target(errand)
        if (needs_isolation(work) or work == HELP) and not storm.jobs[target].is_assessed:
            return WAIT
        crew.route_position += 1
        if work >= HELP or storm.tasks[target, work].is_open:
            return errand
    return WAIT


@routine
def opening_awaited(play: Play, crew: int) -> int:
    """Return an opening for which another crew waits or is about to, or else WAIT."""
    is_of_use = play.conditions.has_field_switching and can(play, crew, OPEN)
    for index in range(len(play.storm.crews) if is_of_use else 0):
        other = play.storm.crews[index]
        work, job = work_and_target(other.errand)
        if other.phase == AT_SITE and needs_isolation(work):
            edge = opening_for_work(play, job)
            if edge != NONE:
                return errand_of(OPEN, edge)
    return WAIT


@routine
def task_for(play: Play, crew: int, row: int) -> int:
    """Return the errand to a job's task that a crew could set out for now, or else WAIT.

    That is the job's present task, or its repair once a crew has been sent to clear it.
    """
    job = play.storm.jobs[row]
    if job.stage == REPAIRED or job.status != KNOWN:
        return WAIT
    work = job.stage
    if work == CLEAR and not play.storm.tasks[row, CLEAR].is_open:
        work = REPAIR
    task = play.storm.tasks[row, work]
    if not (task.is_open and can(play, crew, work)) or (task.owner != NONE and task.owner != crew):
        return WAIT
    return errand_of(work, row) if work != REPAIR or fits_on_truck(play, crew, row) else WAIT


@routine
def rank_of(play: Play, row: int) -> float:
    """Return a job's urgency. The lowest goes first."""
    job = play.storm.jobs[row]
    if play.rule.by_priority:
        return -job.priority
    rank_regions(play, play.territory.board.group[job.region])
    return play.storm.regions[job.region].rank


@routine
def best_task(play: Play, crew: int) -> int:
    """Return a job's task for a crew: by any wait beyond its patience, by rank, then by drive."""
    storm = play.storm
    best = WAIT
    best_key = (math.inf, math.inf, math.inf)
    for row in range(storm.clock[0].known_jobs):
        errand = task_for(play, crew, row)
        if errand == WAIT:
            continue
        work = work_and_target(errand)[0]
        rank = -math.inf if storm.tasks[row, work].owner == crew else rank_of(play, row)
        if (0.0, rank) > best_key[:2]:
            continue
        drive_h = drive_hours(play, storm.crews[crew].place, place_of_job(play, row))
        wait_h = 0.0 if work == storm.jobs[row].stage else _hours_until_cleared(play, row) - drive_h
        key = (wait_h if wait_h > play.rule.patience_h else 0.0, rank, drive_h)
        if key < best_key and drive_h < NO_ROAD_HOURS:
            best = errand
            best_key = key
    return best


@routine
def _hours_until_cleared(play: Play, row: int) -> float:
    """Return the hours that are expected to pass until a job's trees have been cleared."""
    storm = play.storm
    now_h = storm.clock[0].now_h
    clearing = storm.tasks[row, CLEAR]
    if storm.jobs[row].team_size:
        return storm.jobs[row].finish_h - now_h
    for index in range(len(storm.crews)):
        if storm.crews[index].task == errand_of(CLEAR, row):
            return max(0.0, storm.crews[index].free_h - now_h) + clearing.expected_hours
    return clearing.aside_until_h - now_h


@routine
def worth_of_job(play: Play, row: int) -> float:
    """Return the dollars an hour of load that an hour of work on a job restores."""
    region = play.storm.jobs[row].region
    rank_regions(play, play.territory.board.group[region])
    return play.storm.regions[region].worth


@routine
def worth_of_task(play: Play, crew: int, errand: int) -> float:
    """Return the dollars an hour that a job's task restores per crew-hour, with the drive to it."""
    work, row = work_and_target(errand)
    task = play.storm.tasks[row, work]
    work_h = (task.expected_hours - task.worked_hours) / play.conditions.speeds[crew]
    drive_h = drive_hours(play, play.storm.crews[crew].place, place_of_job(play, row))
    return worth_of_job(play, row) * (work_h / (work_h + drive_h) if drive_h else 1.0)


@routine
def needs_help(play: Play, row: int) -> bool:
    """Say whether a repair is under way, and has room for a crew beyond those on their way."""
    storm = play.storm
    job = storm.jobs[row]
    if job.stage != REPAIR or not 0 < job.team_size < storm.teams.shape[1]:
        return False
    crews = job.team_size
    for index in range(len(storm.crews)):
        crew = storm.crews[index]
        crews += crew.task == errand_of(HELP, row) and crew.phase != WORKING
    return crews < storm.teams.shape[1]


@routine
def worth_of_help(play: Play, crew: int, row: int) -> float:
    """Return the dollars an hour that help restores per crew-hour, or −∞ if it is too late."""
    storm = play.storm
    helper_rate = play.conditions.helper_rate
    drive_h = drive_hours(play, storm.crews[crew].place, place_of_job(play, row))
    helping_h = (storm.jobs[row].finish_h - storm.clock[0].now_h - drive_h) / (1 + helper_rate)
    if helping_h <= _NO_GAIN or helper_rate == 0:
        return -math.inf
    return helper_rate * worth_of_job(play, row) * helping_h / (helping_h + drive_h)


@routine
def worth_of_offer(play: Play, crew: int, offer: int) -> float:
    """Return the dollars an hour that an offer restores per crew-hour, or −∞ to pass it over.

    An optional move counts twice, since it has to be undone.
    """
    storm = play.storm
    board = play.territory.board
    offers = play.scratch.offers
    on_site_h = play.conditions.switching_hours / play.conditions.speeds[crew]
    here = storm.crews[crew].place
    hours = 0.0
    first_option = NONE
    for index in range(offers.move_count[offer]):
        edge = offers.moves[offer, index]
        if not is_free_to_move(play, edge):  # It has been ordered for the group beyond a tie.
            return -math.inf
        hours += drive_hours(play, here, place_of_edge(play, edge)) + on_site_h
        here = place_of_edge(play, edge)
        if storm.gear.closed[edge] != board.is_tie[edge]:
            hours += on_site_h
            first_option = edge if first_option == NONE else first_option
    if hours >= NO_ROAD_HOURS:
        return -math.inf
    is_of_use = offers.gain[offer] > _NO_GAIN
    if first_option != NONE and (not is_of_use or _is_soon_repaired(play, first_option, hours)):
        return -math.inf
    return play.rule.switching_favour * offers.gain[offer] / max(hours, _NO_GAIN)


@routine
def _is_soon_repaired(play: Play, edge: int, hours: float) -> bool:
    """Say whether an edge borders on damage, all of which is due to be repaired within a time."""
    board = play.territory.board
    repaired_h = -math.inf
    for end in range(2):
        region = board.ends[edge, end]
        if play.storm.gear.damage[region]:
            rank_regions(play, board.group[region])
            repaired_h = max(repaired_h, play.storm.regions[region].repaired_h)
    return -math.inf < repaired_h <= play.storm.clock[0].now_h + hours
