"""How a search spends its moves."""

import math
from itertools import cycle, islice

from optimizer.field.draft import Draft
from optimizer.search.anneal import Cooling
from optimizer.search.deadlines import chase_deadlines
from optimizer.search.search import Search
from optimizer.search.tuning import Style


def explore(search: Search, start: Draft, effort: float) -> None:
    """From scratch: hot runs find different valleys, and warm ones go down the best two."""
    tuning, tasks = search.tuning, search.open_tasks
    base, growth, per_task = tuning.first_moves
    moves = base + growth * min(tasks, tuning.few_tasks) ** 5
    if tasks <= tuning.few_tasks:
        styles, hot_share = [tuning.brisk, tuning.brisk, tuning.brisk, tuning.unguided] * 2, 0.6
    else:  # valleys are deeper, and want fewer and longer runs
        moves += per_task * (min(tasks, tuning.many_tasks) - tuning.few_tasks)
        styles, hot_share = [tuning.half_guided, tuning.unguided] * 3, 0.8
    if tasks > 2 * tuning.many_tasks:
        styles = [tuning.brisk]
    hot_runs = math.ceil(len(styles) * math.sqrt(effort))
    for style in islice(cycle(styles), hot_runs):
        _anneal(search, start, effort * moves * hot_share / hot_runs, style)
    warm_runs = min(2 * hot_runs, math.ceil(8 * math.sqrt(effort)))
    for run in range(warm_runs):
        best_two = [candidate.draft for candidate in search.best(2)] or [start]
        warm_moves = effort * moves * (1 - hot_share) / warm_runs
        _anneal(search, best_two[run % len(best_two)], warm_moves, tuning.warm)
    if tuning.few_tasks < tasks <= tuning.most_chased_tasks and search.prices_one_outage:
        chase_deadlines(search, effort * moves)


def improve(search: Search, incumbent: Draft, remembered: list[Draft], effort: float) -> None:
    """After a field update: from the incumbent, and from the best of the adaptive memory."""
    base, growth = search.tuning.later_moves
    moves = effort * (base + growth * min(search.open_tasks, search.tuning.many_tasks) ** 2)
    starts = [incumbent]
    if remembered:
        starts.append(min(remembered, key=lambda draft: search.assess(draft).rank))
    for start in starts:
        _anneal(search, start, moves / len(starts), search.tuning.warm)


def _anneal(search: Search, start: Draft, moves: float, style: Style) -> None:
    worth, tuning, tasks = search.assess(start), search.tuning, search.open_tasks
    cost_per_hour = max(worth.cost, 1.0) / max(worth.lateness_h - search.snapshot.now_h, 1.0)
    degree = cost_per_hour * min(1, tuning.many_tasks / tasks) ** 2
    hot = style.heat * degree * max(1, tuning.few_tasks / tasks) ** 1.5
    cold = tuning.last_heat * degree
    search.run(start, Cooling(int(moves), hot, cold, style.slope * cost_per_hour))
