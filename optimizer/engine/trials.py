"""Comparing ways to go on from one moment, each in the same futures.

Two ways differ far less in one future than two futures do. So they are compared by their paired
differences, and a way that is clearly worse is dropped before all the futures are spent on it.
"""

from collections.abc import Callable, Sequence

import numpy as np

Trial = Callable[[np.ndarray], np.ndarray]
"""A way to go on: given the keys of some futures, it returns its cost in each."""

FUTURES_AT_A_TIME = 16
# A way is dropped once it is dearer than the best by this many standard errors.
_CLEARLY_WORSE = 1.5
# A change must save this many standard errors. With less, a search fits its futures' luck.
_CLEARLY_BETTER = 1.0


def standard_error(values: np.ndarray) -> float:
    """Return the standard error of the mean of some values."""
    return float(values.std() / np.sqrt(len(values)))


def race(trials: Sequence[Trial], keys: np.ndarray) -> int:
    """Return the position of the trial with the least mean cost. Of equals it is the first."""
    costs = np.zeros((len(trials), len(keys)))
    running = list(range(len(trials)))
    best = 0
    for first in range(0, len(keys), FUTURES_AT_A_TIME):
        if len(running) == 1:
            break
        played = first + FUTURES_AT_A_TIME
        for trial in running:
            costs[trial, first:played] = trials[trial](keys[first:played])
        best = min(running, key=lambda trial: costs[trial].sum())
        extras = costs[:, :played] - costs[best, :played]
        running = [trial for trial in running if trial == best or _may_win(extras[trial])]
    return best


def _may_win(extra_costs: np.ndarray) -> bool:
    return bool(extra_costs.mean() < _CLEARLY_WORSE * standard_error(extra_costs))


def costs_if_better(trial: Trial, keys: np.ndarray, to_beat: np.ndarray) -> np.ndarray | None:
    """Return a trial's costs if they are clearly under those `to_beat`, and otherwise None.

    It has the benefit of the doubt at first, and must be ahead from halfway on.
    """
    costs = np.zeros(0)
    for first in range(0, len(keys), FUTURES_AT_A_TIME):
        costs = np.r_[costs, trial(keys[first : first + FUTURES_AT_A_TIME])]
        extra = costs - to_beat[: len(costs)]
        if extra.mean() >= (0.5 - len(costs) / len(keys)) * standard_error(extra):
            return None
    return costs if extra.mean() < -_CLEARLY_BETTER * standard_error(extra) else None
