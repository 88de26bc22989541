"""List scheduling: the policies `priority-list` and `ratio`, which dispatch with no search."""

import math

from optimizer.field.tasks import calls_under_way
from optimizer.policies.priority_classes import priority_weights
from optimizer.scheduling.ratios import ratio_order
from optimizer.snapshot import Snapshot
from optimizer.state.routes import Routes


class PriorityList:
    """The rule that a free crew takes the nearest job of the highest priority class.

    The rule is played forward on what is known, so no crew waits for the next replanning, and
    each truck is loaded for the jobs that it is about to get.
    """

    patience_h = math.inf
    """A crew passes over a job at which it would wait longer than this, if there is another."""

    def __init__(self) -> None:
        self._dealt_for: object = None

    def plan(self, snapshot: Snapshot) -> Routes:
        """Deal out all the open jobs afresh if any job or manual switch has changed since."""
        # If jobs were dealt at every call, two crews bound for depots could swap them for ever.
        if not snapshot.routes or snapshot.tasks != self._dealt_for:
            self._dealt_for = snapshot.tasks
            kept = calls_under_way(snapshot.problem, snapshot) if snapshot.has_field_work else {}
            draft = snapshot.draft(kept).completed(self.urgency(snapshot), self.patience_h)
            if not draft.unassigned():
                return draft.plan()
        return snapshot.draft(snapshot.routes).completed().plan()

    def urgency(self, snapshot: Snapshot) -> list[float]:
        """Return a number for each job. The jobs with the highest are dealt out first."""
        return priority_weights(snapshot.problem)


class Ratio(PriorityList):
    """The rule that a free crew goes to the zone that restores most load per hour of work."""

    patience_h = 1.0

    def urgency(self, snapshot: Snapshot) -> list[float]:
        """Return, by job, minus its zone's place in the order that is best for one crew."""
        order = ratio_order(snapshot.problem, snapshot)
        place = {zone: place for place, zone in enumerate(order)}
        return [-place.get(zone, len(place)) for zone in snapshot.problem.zone_of_job]
