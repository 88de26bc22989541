"""Asking any policy, a user's too, for a plan that the crews can follow."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from feeders.support.errors import RunError
from optimizer.policies import Policy
from optimizer.scheduling.draft import ShortOfParts
from optimizer.snapshot import Snapshot
from optimizer.solvers.backends import SolverError
from optimizer.state.events import Event
from optimizer.state.routes import Plan, Routes, Stop, site_of


def ask(policy: Policy, snapshot: Snapshot) -> tuple[Plan, list[Event]]:
    """Its routes with their loads, or else the plan in force, and any trouble on the way."""
    troubles = []
    try:
        routes = policy.plan(replace(snapshot, routes=dict(snapshot.routes)))
        for fault in route_faults(snapshot, routes):
            raise RunError(f"the policy {fault}")
        draft = snapshot.draft(routes)
    except (SolverError, ShortOfParts) as error:
        event = "solver" if isinstance(error, SolverError) else "note"
        troubles.append((event, f"{error}; crews keep their routes, or take the nearest job"))
        draft = snapshot.draft(snapshot.routes).completed()
    messages = getattr(policy, "troubles", [])
    troubles += [("solver", message) for message in messages]
    messages.clear()
    plan = draft.plan()
    returns = _handing_back(snapshot, plan) if draft.unassigned() else {}
    if returns and draft.completed().unassigned():
        plan |= returns
    return plan, [Event(snapshot.now_h, event, message=text) for event, text in troubles]


def _handing_back(snapshot: Snapshot, plan: Plan) -> Plan:
    """Spares can turn out to be needed, so crews with nothing to do take theirs to a depot."""
    depots = [depot.name for depot in snapshot.scenario.depots]
    returns: Plan = {}
    for status in snapshot.crews:
        if any(status.onboard) and not plan[status.crew.name]:
            depot = min(depots, key=lambda depot: snapshot.travel_hours(status.site, depot))
            returns[status.crew.name] = (Stop(depot, (0.0,) * len(status.onboard)),)
    return returns


def route_faults(snapshot: Snapshot, routes: Routes) -> Iterator[str]:
    """A job that is already taken is no fault, and is ignored."""
    if not isinstance(routes, Mapping):
        yield f"returned {type(routes).__name__}, not routes by crew name"
    kinds = {status.crew.name: status.crew.kind for status in snapshot.crews}
    calls: Counter[tuple[str, str]] = Counter()
    for name, route in routes.items():
        if name not in kinds:
            yield f"routes an unknown crew, {name!r}"
        if isinstance(route, str) or not isinstance(route, Iterable):
            yield f"gives crew {name} {route!r}, not a list of sites"
        for stop in route:
            site = site_of(stop) if isinstance(stop, str | Stop) else ""
            if site not in snapshot.scenario.site_index:
                yield f"sends crew {name} to an unknown site, {stop!r}"
            job, kind = snapshot.job(site), kinds[name]
            calls[site, kind] += 1
            tasks = sum(task.skill == kind and not task.taken for task in job.tasks) if job else 0
            if 0 < tasks < calls[site, kind]:
                yield f"sends {kind} crews to {site} {'twice' if tasks == 1 else 'three times'}"
