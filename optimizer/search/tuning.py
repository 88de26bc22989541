"""Every number that tunes the search. Budgets count moves, so a busy machine changes no answer."""

from dataclasses import dataclass
from typing import NamedTuple


class Style(NamedTuple):
    """The first temperature, and the slope across plateaus, as shares of an hour's cost."""

    heat: float
    slope: float


class MoveOdds(NamedTuple):
    """A draw from 0 to 1 picks the first move whose figure it is under, or else swaps two tails."""

    reload: float = 0.12
    reorder: float = 0.25
    relocate: float = 0.48
    swap: float = 0.75
    exchange: float = 0.88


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
    half_guided: Style = Style(0.15, 0.1)
    unguided: Style = Style(0.2, 0.05)
    last_heat: float = 0.01

    # Budgets, by the number of open tasks
    few_tasks: int = 20
    """With fewer, one move changes more of the whole, so the search is hotter."""
    many_tasks: int = 36
    """With more, the moves stop growing, and each task gets fewer."""
    first_moves: tuple[float, float, float] = (40_000, 0.05, 270_000)
    """A base, a factor of the fifth power of up to few tasks, and the moves for each further."""
    later_moves: tuple[float, float] = (500, 100)
    """After a surprise: a base, and a factor of the square of the tasks."""
    always_explores: bool = False
    """Whether a later plan gets the search of a first one."""

    # Aiming at deadlines
    most_chased_tasks: int = 45
    """With more, there are too many zones to aim at, and no one of them is worth much."""
    chase_attempts: int = 28
    chase_cooling_h: tuple[float, float, float] = (0.1, 0.01, 0.001)
    """The first and last temperature, and the slope."""
    retry_h: float = 0.1
    """A target that was missed goes back in line as if it had been missed by this much more."""
    least_saving: float = 0.002

    # Choosing
    remembered_plans: int = 4
    elite_plans: tuple[int, int] = (6, 24)
    """Among many loads, and among few."""
    finalists: int = 4
    estimate_doubt: float = 0.0075
    """How close to the best a rival's estimate must be for it to be priced."""
    few_loads: int = 8
    """With so many of equal size, the estimate says little of which plan is best."""
    operated_size: int = 4000
    """The blocks times steps that may be operated in full to choose a first plan."""
    relearning_effort: float = 4.0
    """Of a search after a surprise, for one after a tie's limit is learnt."""
    samples: int = 24
    """Of the durations, for `anticipate`."""
