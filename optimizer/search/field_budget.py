"""The budget of the search with field work."""

TASKS_PER_MOVE = 2.5
"""Each move plays every task, so the usual moves are multiplied by this over the open tasks."""
