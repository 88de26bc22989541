"""How a search spends its moves."""

import math
from itertools import cycle, islice

import numpy as np

from optimizer.scheduling.draft import Draft
from optimizer.search.anneal import Cooling
from optimizer.search.search import Search
from optimizer.search.tuning import Style


def explore(search: Search, start: Draft, effort: float, is_final: bool) -> None:
    """From scratch: hot runs find different valleys, and warm ones go down the best two."""
    tuning, tasks = search.tuning, search.open_tasks
    moves = tuning.first_moves.moves(tasks)
    styles, hot_share = [tuning.brisk, tuning.brisk, tuning.brisk, tuning.unguided] * 2, 0.6
    if tasks > tuning.many_tasks and is_final:
        moves += 4_320_000 * tuning.many_tasks / tasks
    elif tasks > tuning.many_tasks:
        styles = [style._replace(heat=0.5 * style.heat) for style in styles]
    # In a large storm the parts of a plan are many searches in one, and no run is simply lucky.
    runs = math.sqrt(effort) * min(1, 2 * tuning.many_tasks / tasks)
    hot_runs = math.ceil(len(styles) * runs)
    for style in islice(cycle(styles), hot_runs):
        _anneal(search, start, effort * moves * hot_share / hot_runs, style)
    for run in range(hot_runs):
        best_two = [candidate.draft for candidate in search.best(2)] or [start]
        warm_moves = effort * moves * (1 - hot_share) / hot_runs
        _anneal(search, best_two[run % len(best_two)], warm_moves, tuning.warm)


def improve(search: Search, incumbent: Draft, effort: float) -> None:
    """After a field update: from the incumbent."""
    moves = effort * search.tuning.later_moves.moves(search.open_tasks)
    _anneal(search, incumbent, moves, search.tuning.warm)


def _anneal(search: Search, start: Draft, moves: float, style: Style) -> None:
    worth, tuning, tasks = search.assess(start), search.tuning, search.open_tasks
    hours, is_large = max(worth.lateness_h - search.snapshot.now_h, 1.0), tasks > tuning.many_tasks
    if is_large:  # the lateness counts what is long finished too
        left_h = np.array(start.finish_hours()) - search.snapshot.now_h
        hours = max(hours, left_h.mean(where=left_h >= 0))
    cost_per_hour = max(worth.cost, 1.0) / hours
    degree = cost_per_hour * _hours_at_stake(search)
    cold = tuning.last_heat * degree
    hot = style.heat * degree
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
