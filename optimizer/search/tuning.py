"""Every parameter of the search, with its reason.

Budgets count moves and never seconds, so a busy machine changes no answer. Compiled code takes
these values as constants, and is compiled again when this file changes.
"""

from typing import NamedTuple

# The budget


def moves_from_scratch(tasks: int) -> float:
    """Return the moves for a plan made from nothing.

    Up to about 30 tasks the best plan can be found, at a cost that grows steeply. Beyond that the
    budget levels off at one or two million moves, which take a few seconds.
    """
    return 40_000 + min(0.05 * tasks**5, 450_000 * tasks**0.26)


def moves_to_replan(tasks: int) -> float:
    """Return the moves for a replanning, which starts from a good plan and comes often."""
    return 500 + min(100 * tasks**2, 70_000 * tasks**0.08)


RELEARNING_EFFORT = 4.0
"""A new limit on a tie changes many prices at once, so it gets this many replannings' moves."""


# With field work each move plays every open task, so the moves are capped by the tasks played.
TASKS_PLAYED_FROM_SCRATCH = 3_000_000
"""A plan that is made from nothing may play this many, which takes about half a second."""
TASKS_PLAYED_TO_REPLAN = 200_000
"""A storm of 20 jobs brings news some 80 times, so each replanning gets far fewer."""

# The runs


class RunKind(NamedTuple):
    """How one annealing run starts, and how closely it follows the lateness."""

    temperature: float
    """The first temperature, as a share of the dollars that one move puts at stake."""
    lateness_price: float
    """The price of an hour's lateness, as a share of what an hour of the outage costs."""

    def scaled(self, factor: float) -> "RunKind":
        """Return this kind of run with its first temperature multiplied by `factor`."""
        return self._replace(temperature=factor * self.temperature)


GUIDED_RUN = RunKind(0.14, 0.2)
"""A high price on lateness leads quickly across the plateaus of the cost."""
UNGUIDED_RUN = RunKind(0.2, 0.05)
"""A low price can find a plan that finishes late and yet costs less."""
HOT_RUNS = (GUIDED_RUN, GUIDED_RUN, GUIDED_RUN, UNGUIDED_RUN) * 2
"""The independent runs from the starting plan, which end in different local optima."""
HOT_SHARE = 0.6
"""The share of the moves that the hot runs get. The rest refine the best two plans."""
WARM_RUN = RunKind(0.08, 0.15)
"""A run that improves a good plan is cool enough to keep its outline."""
LAST_TEMPERATURE = 0.01
"""Every run ends at this share of the dollars at stake, where hardly a worse plan is accepted."""

LARGE_STORM_TASKS = 36
"""Beyond this the budget no longer keeps up with the storm, so runs are cooler, and then fewer."""
FINAL_PLAN_MOVES = 4_320_000
"""The extra moves for a final plan of just that size. Larger ones get fewer, as moves cost more."""
SHORT_RUN_TEMPERATURE = 0.5
"""Without those moves, the hot runs have less time to settle, and start cooler by this factor."""
STAKE_EXPONENT = 1.5
"""In a large storm, what one move puts at stake falls as this power of the tasks."""
STAKE_DRIVES = 12.0
"""On a long route a detour delays all that follows, by about this many drives to a neighbour."""
SETTLING_MOVES = 1000
"""In a large storm, a run with fewer moves for each task starts cooler, or it could not settle."""

# The choice of a move. One draw from 0 to 1 picks the first kind that it is below, or else 2-opt*.
# Moves between routes get the most, since which crew does a job matters more than the order.
DEPOT_MOVE_BELOW = 0.12
WITHIN_ROUTE_BELOW = 0.25
RELOCATE_BELOW = 0.48
SWAP_BELOW = 0.75
CROSS_EXCHANGE_BELOW = 0.88
# Within a route, a second draw picks swap, 2-opt, or else relocate.
SWAP_WITHIN_BELOW = 0.3
TWO_OPT_BELOW = 0.5

OPTION_CHANCE = 0.25
"""With field work, this share of the moves adds or drops help or an optional switching."""
UNDO_AFTER_REPAIR_CHANCE = 0.6
"""A switch is mostly put back by the crew that repairs beside it, or else at any later stop."""
ANOTHER_SWITCH_CHANCE = 0.6
"""A move that adds a switching tries to add one more with this chance, and so on."""
DROP_DEPOT_CALL_CHANCE = 0.7
"""A depot call is more often dropped than moved, since loading puts back any that is needed."""
REPAIR_MOVE_ODDS = 2
"""A repair is moved this many times as often as another task, since its place matters more."""
SEGMENT_STOPS = 3
"""The longest segment of a cross-exchange or an or-opt move, as is usual in vehicle routing."""
CREWS_PER_TARGET = 8
MOST_TARGETS = 6
"""Most of many crews are far away, so a task is offered the nearest of up to this many places."""
FURTHEST_SHIFT = 4
"""A task moves to a position within this many of its own, since others upset the priorities."""

# Guided moves on long routes
SHORT_ROUTE_STOPS = 8
"""On a longer route, few random reorderings are any good, so guided moves take over."""
NEIGHBOURS = 8
"""A guided move puts a task beside one of this many nearest, as good routes mostly have it."""
GUIDED_TRIES_PER_STOP = 2
"""Trying this many for each stop costs about as much as scoring one move in full."""
LONG_DRIVE_CHANCE = 0.15
"""This share of the tries cuts the route at its long drives, so that clusters can change places."""

# Lateness
PREPARATION_LATENESS = 0.25
"""The weight, against a repair's, of the task before it, so that its crew is guided too."""
STOP_LATENESS_H = 1e-4
"""Each stop adds this, so that a needless depot call is dropped even if it takes no time."""
TIE_BREAK_PER_HOUR = 1e-3
"""Dollars for an hour of lateness when plans are ranked, which is enough only to break ties."""

# Screening, which gives a move up before it is priced in full
HARMLESS_DELAY_H = 0.1
SCREENING_FACTOR = 2.0
"""Lateness beyond the harmless delay is expected to raise the cost by this many times its price."""
SAMPLE_ERROR = 0.03
"""One sampled future may mislead about a move by this share of its cost."""
TASKS_SQUARED_PER_SKIPPED_OFFER = 2000
"""Copying a large plan to the elite pool is dear, so after each copy some offers are skipped."""

# The choice of a plan
ELITE_PLANS = 6
"""The estimate can misjudge plans that are close, so this many are kept to be operated."""
OPERATED_SIZE = 4000
"""The blocks and switches times steps that may be operated to choose one: about a second's work."""
