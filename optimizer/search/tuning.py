"""Every number that tunes the search. Budgets count moves, so a busy machine changes no answer."""

from dataclasses import dataclass
from typing import NamedTuple


class Style(NamedTuple):
    """The first temperature, and the slope across plateaus, as shares of an hour's cost."""

    heat: float
    slope: float


class Growth(NamedTuple):
    """A base, and the lesser of two powers of the tasks: a steep one at first, then a gentle."""

    base: float
    steep_factor: float
    steep_power: float
    gentle_factor: float
    gentle_power: float

    def moves(self, tasks: int) -> float:
        steep = self.steep_factor * tasks**self.steep_power
        return self.base + min(steep, self.gentle_factor * tasks**self.gentle_power)


class MoveOdds(NamedTuple):
    """A draw from 0 to 1 picks the first move whose figure it is under, or else swaps two tails."""

    reload: float = 0.12
    reorder: float = 0.25
    relocate: float = 0.48
    swap: float = 0.75
    exchange: float = 0.88
    most_places: int = 6
    """Among many crews, a task is offered the nearest of up to so many places."""
    furthest_shift: int = 4
    """How many positions sooner or later than its own such a place may be."""
    short_route: int = 8
    """The longer a route is than this, the more of its reordering is guided by its neighbours."""
    tries_per_stop: int = 2
    long_drives: float = 0.15
    """Of those tries, the share that cut the route at its long drives instead."""


class Screening(NamedTuple):
    """How lateness is counted, and how soon a move is given up without pricing it in full."""

    earlier_task_weight: float = 0.25
    stop_hours: float = 1e-4
    """The lateness of a stop, so that a depot call that costs no time is still left out."""
    sample_doubt: float = 0.03
    """How far, as a share of its value, one sample may mislead about a move."""
    harmless_hours: float = 0.1
    lateness_tells: float = 2.0
    """Lateness beyond the harmless is taken to cost this many slopes."""


@dataclass(frozen=True)
class Tuning:
    odds: MoveOdds = MoveOdds()
    screening: Screening = Screening()

    # Annealing. The slope speeds it up, but can hide a plan that finishes late and costs less.
    brisk: Style = Style(0.14, 0.2)
    warm: Style = Style(0.08, 0.15)
    unguided: Style = Style(0.2, 0.05)
    last_heat: float = 0.01
    drive_heat: float = 12.0
    """What a move is worth on a long route, in the drives of one crew to a near neighbour."""
    shrinking: float = 1.5
    """The power of the tasks by which a move's worth falls, beyond many tasks."""
    full_heat_moves: float = 1000
    """A run with fewer moves for each task starts cooler, or it could not settle."""
    neighbours: int = 8

    # Budgets, by the number of open tasks
    many_tasks: int = 36
    first_moves: Growth = Growth(40_000, 0.05, 5, 450_000, 0.26)
    later_moves: Growth = Growth(500, 100, 2, 70_000, 0.08)
    """After a surprise."""

    # Choosing
    elite_plans: int = 6
    operated_size: int = 4000
    """The blocks times steps that may be operated in full to choose a first plan."""
    relearning_effort: float = 4.0
    """Of a search after a surprise, for one after a tie's limit is learnt."""
    samples: int = 24
    """Of the durations, for `anticipate`."""
