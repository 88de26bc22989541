"""The budget of the search with field work, in which each move plays every open task."""

TASKS_PLAYED_FROM_SCRATCH = 3_000_000
"""A plan that is made from nothing may play this many tasks, which takes about half a second."""
TASKS_PLAYED_TO_REPLAN = 200_000
"""A storm of 20 jobs brings news some 80 times, so each replanning gets far fewer."""
