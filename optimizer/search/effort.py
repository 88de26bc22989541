"""How a search spends its moves."""

import math
from itertools import cycle, islice

import numpy as np

from optimizer.scheduling.draft import Draft
from optimizer.search.anneal import Cooling
from optimizer.search.deadlines import chase_deadlines
from optimizer.search.search import Search
from optimizer.search.tuning import Style


def explore(search: Search, start: Draft, effort: float) -> None:
    """From scratch: hot runs find different valleys, and warm ones go down the best two."""
    tuning, tasks = search.tuning, search.open_tasks
    moves = tuning.first_moves.moves(tasks)
    if tasks <= tuning.few_tasks:
        styles, hot_share = [tuning.brisk, tuning.brisk, tuning.brisk, tuning.unguided] * 2, 0.6
    else:  # valleys are deeper, and want fewer and longer runs
        polished = search.polishes * (min(tasks, tuning.many_tasks) - tuning.few_tasks)
        moves += tuning.polish_moves * polished * min(1, tuning.many_tasks / tasks)
        styles, hot_share = [tuning.half_guided, tuning.unguided] * 3, 0.8
        if not search.polishes:
            cooler = max(tuning.least_rough_heat, tuning.few_tasks / tasks)
            styles = [style._replace(heat=cooler * style.heat) for style in styles]
    # In a large storm the parts of a plan are many searches in one, and no run is simply lucky.
    runs = math.sqrt(effort) * min(1, 2 * tuning.many_tasks / tasks)
    # A long route has many valleys, and guided moves get to the bottom of each quickly.
    restarts = min(tuning.most_restarts, tasks / len(search.snapshot.crews) / tuning.few_tasks)
    if restarts > 1:
        runs, moves = runs * restarts**1.5, moves * math.sqrt(restarts)
    hot_runs = math.ceil(len(styles) * runs)
    for style in islice(cycle(styles), hot_runs):
        _anneal(search, start, effort * moves * hot_share / hot_runs, style)
    warm_runs = min(2 * hot_runs, math.ceil(8 * runs))
    for run in range(warm_runs):
        best_two = [candidate.draft for candidate in search.best(2)] or [start]
        warm_moves = effort * moves * (1 - hot_share) / warm_runs
        _anneal(search, best_two[run % len(best_two)], warm_moves, tuning.warm)
    chases = search.polishes and tuning.few_tasks < tasks <= tuning.most_chased_tasks
    if chases and search.prices_one_outage:
        chase_deadlines(search, effort * moves)


def improve(search: Search, incumbent: Draft, remembered: list[Draft], effort: float) -> None:
    """After a field update: from the incumbent, and from the best of the adaptive memory."""
    moves = effort * search.tuning.later_moves.moves(search.open_tasks)
    starts = [incumbent]
    if remembered:
        starts.append(min(remembered, key=lambda draft: search.assess(draft).rank))
    for start in starts:
        _anneal(search, start, moves / len(starts), search.tuning.warm)


def _anneal(search: Search, start: Draft, moves: float, style: Style) -> None:
    worth, tuning, tasks = search.assess(start), search.tuning, search.open_tasks
    hours, is_large = max(worth.lateness_h - search.snapshot.now_h, 1.0), tasks > tuning.many_tasks
    if is_large:  # the lateness counts what is long finished too
        left_h = np.array(start.finish_hours()) - search.snapshot.now_h
        hours = max(hours, left_h.mean(where=left_h >= 0))
    cost_per_hour = max(worth.cost, 1.0) / hours
    degree = cost_per_hour * _hours_at_stake(search)
    cold = tuning.last_heat * degree
    hot = style.heat * degree * max(1, tuning.few_tasks / tasks) ** 1.5
    if is_large:
        hot = cold * (hot / cold) ** min(1, moves / tasks / tuning.full_heat_moves)
    search.run(start, Cooling(int(moves), hot, cold, style.slope * cost_per_hour))


def _hours_at_stake(search: Search) -> float:
    """Roughly how long one move delays the whole outage: by a task's turn, and by a drive."""
    tuning, situation, proposer = search.tuning, search.situation, search.proposer
    turn_h = min(1.0, max(situation.hours.mean(), search.snapshot.scenario.clock.step_hours))
    turn_h *= min(1, tuning.many_tasks / search.open_tasks) ** tuning.shrinking
    near = situation.site[proposer.near]
    drives_h = situation.travel_hours[situation.site[: len(near), None], near].min(axis=1)
    crews = max(1, situation.carries.sum())
    return max(turn_h, tuning.drive_heat * np.median(drives_h[search.is_open]) / crews)
