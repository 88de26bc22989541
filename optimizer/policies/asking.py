"""Asking any policy, a user's too, for a plan that the crews can follow."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from feeders.errors import RunError
from optimizer.field.draft import ShortOfParts
from optimizer.field.events import Event
from optimizer.field.routes import Plan, Routes, Stop, site_of
from optimizer.policies import Policy
from optimizer.snapshot import Snapshot
from optimizer.solvers import SolverError


def ask(policy: Policy, snapshot: Snapshot) -> tuple[Plan, list[Event]]:
    """Its routes with their loads, or else the plan in force, and any trouble on the way."""
    troubles = []
    try:
        routes = policy.plan(replace(snapshot, routes=dict(snapshot.routes)))
        for fault in _faults(snapshot, routes):
            raise RunError(f"the policy {fault}")
        draft = snapshot.draft(routes)
    except (SolverError, ShortOfParts) as error:
        event = "solver" if isinstance(error, SolverError) else "note"
        troubles.append((event, f"{error}; crews keep their routes, or take the nearest job"))
        draft = snapshot.draft(snapshot.routes).completed()
    for messages in (getattr(policy, "troubles", []), snapshot.pricer.troubles):
        troubles += [("solver", message) for message in messages]
        messages.clear()
    return draft.plan(), [Event(snapshot.now_h, event, message=text) for event, text in troubles]


def _faults(snapshot: Snapshot, routes: Routes) -> Iterator[str]:
    """A job that is already taken is no fault, and is ignored."""
    if not isinstance(routes, Mapping):
        yield f"returned {type(routes).__name__}, not routes by crew name"
    kinds = {status.crew.name: status.crew.kind for status in snapshot.crews}
    assigned = set()
    for name, route in routes.items():
        if name not in kinds:
            yield f"routes an unknown crew, {name!r}"
        for stop in route:
            site = site_of(stop) if isinstance(stop, str | Stop) else ""
            if site not in snapshot.scenario.site_index:
                yield f"sends crew {name} to an unknown site, {stop!r}"
            if task := snapshot.open_task(site, kinds[name]):
                if task.name in assigned:
                    yield f"sends {kinds[name]} crews to {site} twice"
                assigned.add(task.name)
