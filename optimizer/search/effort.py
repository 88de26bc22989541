"""How a search spends its moves. Budgets count moves, so a busy machine changes no answer."""

import math
from itertools import cycle, islice
from typing import NamedTuple

from optimizer.field.draft import Draft
from optimizer.search.anneal import Cooling
from optimizer.search.deadlines import chase_deadlines
from optimizer.search.search import Search


class Style(NamedTuple):
    """The first temperature, and the slope across plateaus, as shares of an hour's cost."""

    heat: float
    slope: float


_BRISK, _WARM = Style(0.14, 0.2), Style(0.08, 0.15)
# The slope speeds a search up, but can lead it away from a plan that finishes late and costs less.
_UNGUIDED, _HALF_GUIDED = Style(0.2, 0.05), Style(0.15, 0.1)
_LAST_HEAT = 0.01
# The fewer the tasks, the more of the whole one move changes, so the hotter the search must be.
# Beyond many, the moves stop growing, and each task gets fewer.
_FEW_TASKS, _MANY_TASKS = 20, 36
# With more, there are too many zones to aim at, and no one of them is worth much.
_MOST_CHASED_TASKS = 45


def explore(search: Search, start: Draft, effort: float) -> None:
    """From scratch: hot runs find different valleys, and warm ones go down the best two."""
    tasks = _open_tasks(search)
    moves = 40_000 + 0.05 * min(tasks, _FEW_TASKS) ** 5
    if tasks <= _FEW_TASKS:
        styles, hot_share = [_BRISK, _BRISK, _BRISK, _UNGUIDED] * 2, 0.6
    else:  # valleys are deeper, and want fewer and longer runs
        moves += 270_000 * (min(tasks, _MANY_TASKS) - _FEW_TASKS)
        styles, hot_share = [_HALF_GUIDED, _UNGUIDED] * 3, 0.8
    if tasks > 2 * _MANY_TASKS:
        styles = [_BRISK]
    hot_runs = math.ceil(len(styles) * math.sqrt(effort))
    for style in islice(cycle(styles), hot_runs):
        _anneal(search, start, effort * moves * hot_share / hot_runs, style)
    warm_runs = min(2 * hot_runs, math.ceil(8 * math.sqrt(effort)))
    for run in range(warm_runs):
        best_two = [candidate.tours for candidate in search.best(2)] or [start]
        warm_moves = effort * moves * (1 - hot_share) / warm_runs
        _anneal(search, best_two[run % len(best_two)], warm_moves, _WARM)
    if _FEW_TASKS < tasks <= _MOST_CHASED_TASKS and search.prices_one_outage:
        chase_deadlines(search, effort * moves)


def improve(search: Search, incumbent: Draft, remembered: list[Draft], effort: float) -> None:
    """After a field update: from the incumbent, and from the best of the adaptive memory."""
    moves = effort * (500 + 100 * min(_open_tasks(search), _MANY_TASKS) ** 2)
    starts = [incumbent]
    if remembered:
        starts.append(min(remembered, key=lambda tours: search.assess(tours).rank))
    for start in starts:
        _anneal(search, start, moves / len(starts), _WARM)


def _anneal(search: Search, start: Draft, moves: float, style: Style) -> None:
    worth, tasks = search.assess(start), _open_tasks(search)
    hour = max(worth.cost, 1.0) / max(worth.lateness_h - search.snapshot.now_h, 1.0)
    degree = hour * min(1, _MANY_TASKS / tasks) ** 2
    hot = style.heat * degree * max(1, _FEW_TASKS / tasks) ** 1.5
    search.run(start, Cooling(int(moves), hot, _LAST_HEAT * degree, style.slope * hour))


def _open_tasks(search: Search) -> int:
    return len(search.snapshot.open_jobs("line")) + len(search.snapshot.open_jobs("tree"))
