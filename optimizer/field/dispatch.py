"""The dispatch rule, which adds to the routes while they are played.

Whenever a crew comes free, it considers these in turn:

1. A crew that is waiting for its job to be isolated has that done first.
2. Its next job is the one on its route, or else the nearest of the most urgent that it can start.
3. It switches or helps instead, if that restores more load per crew-hour than the job would.
   With no job, it does any such work that is of use, or that is needed to finish.
4. Before it clears or repairs, it opens the switches that part the job from every source.
"""

import math
from typing import NamedTuple

import numpy as np

from feeders.support.sizes import NO_ROAD_HOURS
from optimizer.compiled import kernel, routine
from optimizer.field.diary import wait_for, wake
from optimizer.field.meter import Meter
from optimizer.field.offers import Offers, is_available, isolating_openings, update_offers
from optimizer.field.play import (
    AT_SITE,
    NOW_H,
    WORKING,
    Field,
    Progress,
    begin,
    has_finished_route,
    next_free_crew,
    set_out,
)
from optimizer.references import by_reference
from optimizer.scheduling.arrays import (
    NONE,
    SWITCHING,
    Lists,
    RouteArrays,
    Situation,
    drive_hours,
    may_take,
)
from optimizer.scheduling.loading import Truck, load_route

_NO_GAIN = 1e-6


class Rule(NamedTuple):
    """The settings and the working memory of the dispatch rule."""

    takes_options: bool
    """Whether it sends crews to optional switching and help, and not only to what is needed."""
    patience_h: float
    """A crew passes over a task at which it would wait for longer than this, if it has another."""
    has_switching_crew: bool
    helper_rate: float
    # By task
    work: np.ndarray
    isolated_region: np.ndarray
    """These two are as in `Agenda`."""
    rank: np.ndarray
    """The urgency of its job. The lowest goes first."""
    worth: np.ndarray
    """The dollars an hour of load that an hour of work on its job restores."""
    is_refused: np.ndarray
    """Whether the crew being dispatched lacks the parts or the roads for it."""
    helps: Lists
    """The tasks of helping with it."""
    # By skill
    waiting: Lists
    """The jobs' tasks that it may deal out. Only the first `waiting_count` of each list count."""
    waiting_count: np.ndarray
    # By region
    repairs: Lists
    # Working memory
    stops: np.ndarray
    """The stops that are to be put on a route."""


@kernel
def deal(
    situation: Situation,
    routes: RouteArrays,
    truck: Truck,
    field: Field,
    meter: Meter,
    offers: Offers,
    rule: Rule,
) -> None:
    """Play the routes, and add to them by the rule."""
    situation = by_reference(situation)
    routes = by_reference(routes)
    truck = by_reference(truck)
    field = by_reference(field)
    meter = by_reference(meter)
    offers = by_reference(offers)
    rule = by_reference(rule)
    progress = field.progress
    begin(situation, routes, field, situation.hours)
    while True:
        crew = next_free_crew(situation, field, meter, situation.hours)
        if crew == NONE:
            break
        position = progress.position[crew]
        has_next = position < routes.task_count[crew]
        if not (has_next and offers.is_imminent[routes.tasks[crew, position]]):
            _dispatch(situation, routes, truck, progress, offers, rule, meter, crew)
        set_out(situation, routes, field, crew)
        if has_finished_route(routes, progress, crew):
            wait_for(field.diary, crew, field.diary.any_change)
        elif progress.position[crew] > position:
            wake(field.diary, field.diary.any_change, progress.totals[NOW_H])


@routine
def _dispatch(
    situation: Situation,
    routes: RouteArrays,
    truck: Truck,
    progress: Progress,
    offers: Offers,
    rule: Rule,
    meter: Meter,
    crew: int,
) -> None:
    """Give a free crew its next job if it has none, and put before it what should come first."""
    position = progress.position[crew]
    can_switch = situation.skills[crew] & SWITCHING
    is_new_job = position == routes.task_count[crew]
    if is_new_job:
        _add_job(situation, routes, truck, progress, offers, rule, crew)
    task = routes.tasks[crew, position] if position < routes.task_count[crew] else NONE

    # The first `count` of `rule.stops` are what the crew does before that task.
    count = _openings_awaited(progress, offers, rule) if can_switch else 0
    if not count:
        job_worth = -math.inf
        if task != NONE:
            job_worth = _worth_of_job(
                situation, rule, crew, task, routes.drive_hours[crew, position]
            )
        count = _better_work(situation, progress, offers, rule, meter, crew, job_worth)
    replaces_job = count > 0 and is_new_job and task != NONE
    index = _index_after(situation, routes, progress, crew)
    if replaces_job:  # The job goes back to be dealt again, perhaps to another crew.
        routes.length[crew] = index
    elif task != NONE:
        offers.is_routed[task] = True
        region = rule.isolated_region[task]
        if not count and can_switch and region != NONE and _is_assessed(situation, progress, task):
            count = isolating_openings(offers, region, rule.stops)
            while routes.order[crew, index] != task:  # It loads first.
                index += 1
    if count > 0:
        _put_on_route(routes, offers, rule, crew, index, count)
        load_route(situation, routes, truck, crew)


@routine
def _is_assessed(situation: Situation, progress: Progress, task: int) -> bool:
    return not situation.blind[task] or progress.is_done[situation.before[task]]


@routine
def _index_after(situation: Situation, routes: RouteArrays, progress: Progress, crew: int) -> int:
    """Return the index in a crew's `order` just after the stop that it is at."""
    index = 0
    tasks = 0
    while tasks < progress.position[crew]:
        tasks += routes.order[crew, index] < len(situation.hours)
        index += 1
    here = situation.stop[crew]
    is_at_depot = index == 0 and here >= len(situation.hours)
    return 1 if is_at_depot and routes.length[crew] and routes.order[crew, 0] == here else index


@routine
def _put_on_route(
    routes: RouteArrays, offers: Offers, rule: Rule, crew: int, index: int, count: int
) -> None:
    """Insert the first `count` of `rule.stops`, which need no parts, in a crew's route."""
    for old in range(routes.length[crew] - 1, index - 1, -1):
        routes.order[crew, old + count] = routes.order[crew, old]
    routes.length[crew] += count
    for offset in range(count):
        task = routes.order[crew, index + offset] = rule.stops[offset]
        offers.is_routed[task] = True
        offers.is_imminent[task] = True
        if offers.edge[task] != NONE:
            offers.made_for[offers.board.edge_group[offers.edge[task]]] = 0


@routine
def _add_job(
    situation: Situation,
    routes: RouteArrays,
    truck: Truck,
    progress: Progress,
    offers: Offers,
    rule: Rule,
    crew: int,
) -> None:
    """Put the best task for which a crew has the parts at the end of its route, with any reload."""
    length = routes.length[crew]
    position = routes.task_count[crew]
    has_tried = False
    while True:
        task = _best_job(situation, progress, offers, rule, crew)
        if task == NONE and not has_tried:
            return
        has_tried = True
        # If every task was refused, the route is loaded once more as it was.
        routes.order[crew, length] = max(task, 0)
        routes.length[crew] = length + (task != NONE)
        calls = load_route(situation, routes, truck, crew)
        if task == NONE or (calls >= 0 and routes.drive_hours[crew, position] < NO_ROAD_HOURS):
            break
        rule.is_refused[task] = True
    for other in range(len(rule.is_refused)):
        rule.is_refused[other] = False
    if task != NONE:
        for call in range(calls):
            if truck.before[call] == position:
                routes.order[crew, length] = len(situation.hours) + truck.depot[call]
                length += 1
        routes.order[crew, length] = task
        routes.length[crew] = length + 1


@routine
def _best_job(
    situation: Situation, progress: Progress, offers: Offers, rule: Rule, crew: int
) -> int:
    """Return a job's task for a crew: by any wait beyond its patience, by rank, then by drive."""
    now_h = progress.totals[NOW_H]
    best = NONE
    best_key = (math.inf, math.inf, math.inf)
    for skill in range(len(rule.waiting_count)):
        first = rule.waiting.first[skill]
        index = rule.waiting_count[skill] if situation.skills[crew] >> skill & 1 else 0
        while index:
            index -= 1
            task = rule.waiting.members[first + index]
            if offers.is_routed[task]:  # It has been dealt, so the list's last takes its place.
                rule.waiting_count[skill] -= 1
                last = rule.waiting.members[first + rule.waiting_count[skill]]
                rule.waiting.members[first + index] = last
                continue
            before = situation.before[task]
            is_next = progress.is_done[before] or _will_finish(situation, progress, task, before)
            if not is_next or rule.is_refused[task] or not may_take(situation, crew, task):
                continue
            if situation.fails_h[task] > now_h:
                continue
            drive_h = drive_hours(situation, progress.task[crew], task)
            wait_h = (
                0.0 if progress.is_done[before] else progress.finish_h[before] - now_h - drive_h
            )
            key = (wait_h if wait_h > rule.patience_h else 0.0, rule.rank[task], drive_h)
            if key < best_key and _can_be_isolated(offers, rule, task):
                best = task
                best_key = key
    return best


@routine
def _will_finish(situation: Situation, progress: Progress, task: int, before: int) -> bool:
    """Say whether a crew may set out for a task since the one before it is under way."""
    return not situation.blind[task] and progress.team_size[before] > 0


@routine
def _can_be_isolated(offers: Offers, rule: Rule, task: int) -> bool:
    region = rule.isolated_region[task]
    count = 0 if region == NONE else isolating_openings(offers, region, rule.stops)
    return count == 0 or (count > 0 and rule.has_switching_crew)


@routine
def _openings_awaited(progress: Progress, offers: Offers, rule: Rule) -> int:
    """List the openings for which some crew is waiting or is about to, and return how many."""
    for crew in range(len(progress.phase)):
        if progress.phase[crew] == AT_SITE:
            region = rule.isolated_region[progress.task[crew]]
            count = 0 if region == NONE else isolating_openings(offers, region, rule.stops)
            if count > 0:
                return count
    return 0


@routine
def _worth_of_job(situation: Situation, rule: Rule, crew: int, task: int, drive_h: float) -> float:
    """Return the dollars an hour that a job's task restores per crew-hour, with the drive to it."""
    work_h = situation.hours[task] / situation.speed[crew]
    if rule.worth[task] == math.inf or drive_h == 0:
        return rule.worth[task]
    return rule.worth[task] * work_h / (work_h + drive_h)


@routine
def _better_work(
    situation: Situation,
    progress: Progress,
    offers: Offers,
    rule: Rule,
    meter: Meter,
    crew: int,
    job_worth: float,
) -> int:
    """List the switching or help that restores most per crew-hour, if that beats `job_worth`.

    Returns how many stops it has, which are in `rule.stops`.
    """
    best_worth = job_worth
    count = 0
    groups = len(offers.offer_count) if situation.skills[crew] & SWITCHING else 0
    for group in range(groups):
        update_offers(offers, meter, group)
        if not offers.offer_count[group]:
            continue
        for member in range(offers.move_tasks.first[group], offers.move_tasks.first[group + 1]):
            offer = offers.move_tasks.members[member]
            worth = _worth_of_offer(situation, progress, offers, rule, crew, offer)
            if worth > best_worth:
                best_worth = worth
                count = offers.move_count[offer]
                for index in range(count):
                    rule.stops[index] = offers.moves[offer, index]
    for lead in range(len(situation.stop) if rule.takes_options else 0):
        if progress.phase[lead] != WORKING:
            continue
        work = rule.work[progress.task[lead]]
        for member in range(rule.helps.first[work], rule.helps.first[work + 1]):
            task = rule.helps.members[member]
            if is_available(offers, task) and may_take(situation, crew, task):
                worth = _worth_of_help(situation, progress, rule, crew, work)
                if worth > best_worth:
                    best_worth = worth
                    count = 1
                    rule.stops[0] = task
    return count


@routine
def _worth_of_offer(
    situation: Situation, progress: Progress, offers: Offers, rule: Rule, crew: int, offer: int
) -> float:
    """Return the dollars an hour that an offer restores per crew-hour, or −∞ to pass it over.

    An optional move counts twice, since it has to be undone.
    """
    here = progress.task[crew]
    order_h = 0.0
    undoing_h = 0.0
    first_option = NONE
    for index in range(offers.move_count[offer]):
        task = offers.moves[offer, index]
        on_site_h = situation.hours[task] / situation.speed[crew]
        order_h += drive_hours(situation, here, task) + on_site_h
        here = task
        if not progress.is_owed[task]:
            undoing_h += on_site_h
            first_option = task if first_option == NONE else first_option
    if offers.move_count[offer] == 0 or order_h >= NO_ROAD_HOURS:
        return -math.inf
    if first_option != NONE:
        is_of_use = rule.takes_options and offers.gain[offer] > _NO_GAIN
        soon_h = progress.totals[NOW_H] + order_h + undoing_h
        if not is_of_use or _is_repaired_by(
            progress, rule, offers.board.ends[offers.edge[first_option]], soon_h
        ):
            return -math.inf
    return offers.gain[offer] / max(order_h + undoing_h, _NO_GAIN)


@routine
def _is_repaired_by(progress: Progress, rule: Rule, regions: np.ndarray, time_h: float) -> bool:
    """Say whether there is damage in some regions, all of which is due to be repaired by a time."""
    has_damage = False
    for region in regions:
        for member in range(rule.repairs.first[region], rule.repairs.first[region + 1]):
            repair = rule.repairs.members[member]
            if not progress.is_done[repair]:
                has_damage = True
                if progress.team_size[repair] == 0 or progress.finish_h[repair] > time_h:
                    return False
    return has_damage


@routine
def _worth_of_help(
    situation: Situation, progress: Progress, rule: Rule, crew: int, work: int
) -> float:
    """Return the dollars an hour that help restores per crew-hour, or −∞ if it is too late."""
    drive_h = drive_hours(situation, progress.task[crew], work)
    helper_rate = rule.helper_rate
    helping_h = (progress.finish_h[work] - progress.totals[NOW_H] - drive_h) / (1 + helper_rate)
    if helping_h <= 0 or helper_rate == 0 or progress.team_size[work] == progress.team.shape[1]:
        return -math.inf
    return helper_rate * rule.worth[work] * helping_h / (helping_h + drive_h)
