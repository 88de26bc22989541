"""How large a storm is for the engine, by a measure that is the same on any machine."""

from optimizer.network.problem import Problem

LARGEST_WITH_FULL_COMPARISONS = 1500
"""Beyond this size each comparison has fewer futures, and so takes the same time."""
LARGEST_TO_TRY_CHOICES = 6000
"""Beyond this, one choice changes the cost by less than so few futures could show."""
LARGEST_WITH_FULL_ESTIMATES = 6000
"""Beyond this, the times of restoration are estimated from fewer futures."""
# Weighing the switching orders makes a play about this many times as long.
_SWITCHING_SLOWDOWN = 5


def play_size(problem: Problem, jobs_left: int) -> float:
    """Return a number that is roughly in proportion to the time that one play takes.

    The engine looks over every zone once, and over a feeder's zones for each job that is left.
    """
    is_trunk = problem.is_trunk.tolist()
    parents = problem.topology.parent_zone.items()
    feeders = sum(is_trunk[parent] and not is_trunk[zone] for zone, parent in parents)
    zones = max(1, is_trunk.count(False))
    size = zones + jobs_left * zones / max(1, feeders)
    return size * _SWITCHING_SLOWDOWN if problem.scenario.has_field_switching else size


def tries_choices(size: float) -> bool:
    """Say whether a storm is small enough for single choices to be told apart by playing them."""
    return size <= LARGEST_TO_TRY_CHOICES
