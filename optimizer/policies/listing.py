"""Dispatch from a list, with no optimization."""

from optimizer.field.routes import Routes
from optimizer.field.tasks import JobStatus
from optimizer.policies.classes import priority_weights
from optimizer.snapshot import Snapshot


class PriorityList:
    """A free crew takes the nearest job of the highest class, and reloads when it must.

    The rule is played forward on what is known, so no crew waits for the next replanning and
    each truck is loaded for the jobs that it is about to get.
    """

    def __init__(self) -> None:
        self._weights: list[float] = []
        self._jobs: tuple[JobStatus, ...] = ()

    def plan(self, snapshot: Snapshot) -> Routes:
        # Dealt again with no news, two crews can swap jobs for ever on their way to depots.
        if snapshot.routes and snapshot.jobs == self._jobs:
            return snapshot.routes
        self._jobs = snapshot.jobs
        self._weights = self._weights or priority_weights(snapshot.problem)
        draft = snapshot.draft().completed(self._weights)
        return snapshot.routes if draft.unassigned() else draft.plan()
