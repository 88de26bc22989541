"""What the control room knew at a moment of a finished run: the fold of its log."""

import math
from collections.abc import Iterable
from dataclasses import replace

from feeders.model.scenario import MOMENT_H
from feeders.support.errors import InputError
from optimizer.network.problem import Problem
from optimizer.operation.ending import with_feasibility_checked
from optimizer.pricing.pricer import Pricer
from optimizer.scheduling.draft import ShortOfParts
from optimizer.snapshot import Snapshot
from optimizer.state import discovery
from optimizer.state.events import Event
from optimizer.state.fold import apply
from optimizer.state.known import Known
from restoresim.results.event_rows import with_detail
from restoresim.results.format_1 import format_1_events
from restoresim.results.restoration import Restoration


def snapshot_at(result: Restoration, time_h: float) -> Snapshot:
    """The snapshot just after all that happened at `time_h`, with the routes then in force."""
    if not 0 <= time_h < math.inf:
        raise InputError(f"the time must be 0 hours or later, not {time_h}")
    if result.scenario.damage and result.replans.empty:
        raise InputError("this result has no routes: it is from operate, or log_plans was off")
    problem = with_feasibility_checked(discovery.first_known(Problem(result.scenario)))
    known = Known.after_storm(problem)
    for event in events_until(result, time_h):
        if event.event == "report":  # the row names the job, and the scenario has the rest
            event = discovery.report(result.scenario, known, event.site, event.time_h, *event.names)
        known = apply(known, event)
    pricer = Pricer(problem.knowing(known.scenario))
    return loaded_snapshot(replace(known, now_h=float(time_h)), pricer)


def events_until(result: Restoration, time_h: float) -> list[Event]:
    events: Iterable[Event]
    if "detail" in result.events:
        rows = result.events.itertuples(index=False)
        events = (with_detail(Event(*row[:7]), row.detail) for row in rows)
    else:
        events = format_1_events(result)
    return [event for event in events if event.time_h <= time_h + MOMENT_H]


def loaded_snapshot(known: Known, pricer: Pricer) -> Snapshot:
    """A log has the stops of each route but not its loads, so they are worked out again."""
    snapshot = Snapshot.of(known, pricer)
    if not known.routes:
        return snapshot
    try:
        draft = snapshot.draft(known.routes)
    except ShortOfParts:  # scarce stock can hide the loading that made them possible
        draft = snapshot.draft().completed()
    return replace(snapshot, routes=draft.plan())
