"""Dispatch from a list, with no search."""

import math

from optimizer.policies.classes import priority_weights
from optimizer.policies.ratios import ratio_order
from optimizer.snapshot import Snapshot
from optimizer.state.routes import Routes
from optimizer.state.tasks import JobStatus


class PriorityList:
    """A free crew takes the nearest job of the highest class, and reloads when it must.

    The rule is played forward on what is known, so no crew waits for the next replanning and
    each truck is loaded for the jobs that it is about to get.
    """

    patience_h = math.inf

    def __init__(self) -> None:
        self._jobs: tuple[JobStatus, ...] = ()

    def plan(self, snapshot: Snapshot) -> Routes:
        # Dealt again with no news, two crews can swap jobs for ever on their way to depots.
        if not snapshot.routes or snapshot.jobs != self._jobs:
            self._jobs = snapshot.jobs
            draft = snapshot.draft().completed(self.urgency(snapshot), self.patience_h)
            if not draft.unassigned():
                return draft.plan()
        return snapshot.draft(snapshot.routes).completed().plan()

    def urgency(self, snapshot: Snapshot) -> list[float]:
        return priority_weights(snapshot.problem)


class Ratio(PriorityList):
    """The same, with jobs in order of the load that they restore for each hour of work."""

    patience_h = 1.0

    def urgency(self, snapshot: Snapshot) -> list[float]:
        place = {zone: place for place, zone in enumerate(ratio_order(snapshot))}
        return [-place.get(zone, len(place)) for zone in snapshot.problem.zone_of_job]
