"""The optimizer process, which asks the policy for routes at every replanning."""

import math
from collections.abc import Mapping
from itertools import count

from simpy.events import ProcessGenerator

from agents.control_room import OPTIMIZER_TURN, ControlRoom
from agents.log import PlannedStop, Replan
from agents.watchdog import Watchdog
from feeders.errors import RunError
from feeders.progress import stage
from optimizer.field.draft import Draft, ShortOfParts
from optimizer.field.routes import Plan, Routes, Stop, site_of
from optimizer.policies import Policy
from optimizer.snapshot import Snapshot
from optimizer.solvers import SolverError


def optimizer_process(room: ControlRoom, policy: Policy, log_plans: bool) -> ProcessGenerator:
    watchdog = Watchdog(room)
    for tick in count():
        yield room.turn_at(tick * room.scenario.clock.replan_minutes / 60, OPTIMIZER_TURN)
        if room.all_repaired():
            return
        watchdog.check()
        snapshot = room.snapshot()
        with stage(f"{room.progress}: planning routes"):
            routes = decide(room, policy, snapshot)
        if log_plans:
            log_plan(room, snapshot, routes)
        room.adopt(routes)


def decide(room: ControlRoom, policy: Policy, snapshot: Snapshot) -> Plan:
    """The policy's routes with their loads, or the plan in force if it has none that can work."""
    try:
        wanted = _open_stops(snapshot, policy.plan(room.snapshot()))
        tours = Draft.following(snapshot, wanted)
    except (SolverError, ShortOfParts) as error:
        event = "solver" if isinstance(error, SolverError) else "note"
        room.note(event, f"{error}; crews keep their routes, or take the nearest job")
        tours = Draft.following(snapshot, snapshot.routes).completed()
    for troubles in (getattr(policy, "troubles", []), snapshot.pricer.troubles):
        while troubles:
            room.note("solver", troubles.pop(0))
    return tours.itinerary()


def log_plan(room: ControlRoom, snapshot: Snapshot, routes: Plan) -> None:
    before, after = _onward(snapshot, snapshot.routes), _onward(snapshot, routes)
    first, changed = not snapshot.routes, before != after
    expected = snapshot.estimate(routes)
    kept = math.nan if first else snapshot.estimate(snapshot.routes) if changed else expected
    if expected > kept:  # the linear program may have overruled the estimate
        expected, kept = snapshot.price(routes), snapshot.price(snapshot.routes)
    room.log.replans.append(Replan(room.now_h, expected, kept, changed))
    if changed:
        room.log.routes += [
            PlannedStop(room.now_h, crew, order, site)
            for crew, sites in after.items()
            for order, site in enumerate(sites)
        ]
        who = "all crews" if first else ", ".join(c for c in after if after[c] != before[c])
        room.note("replan", f"New routes for {who}; the expected cost is ${expected:,.0f}")


def _onward(snapshot: Snapshot, routes: Plan) -> dict[str, list[str]]:
    """The sites that each crew has not yet set out for."""
    onward = {}
    for status in snapshot.crews:
        sites = [stop.site for stop in routes.get(status.crew.name, ())]
        onward[status.crew.name] = sites[1:] if sites[:1] == [status.site] else sites
    return onward


def _open_stops(snapshot: Snapshot, routes: Routes) -> Routes:
    """The routes without jobs that are already taken. Anything else amiss is the policy's bug."""
    if not isinstance(routes, Mapping):
        raise RunError(f"the policy returned {type(routes).__name__}, not routes by crew name")
    kinds = {status.crew.name: status.crew.kind for status in snapshot.crews}
    index, jobs = snapshot.scenario.site_index, snapshot.jobs
    kept: dict[str, list[str | Stop]] = {name: [] for name in routes}
    assigned = set()
    for name, route in routes.items():
        if name not in kinds:
            raise RunError(f"the policy routes an unknown crew, {name!r}")
        for stop in route:
            site = site_of(stop) if isinstance(stop, str | Stop) else None
            if site not in index:
                raise RunError(f"the policy sends crew {name} to an unknown site, {stop!r}")
            if index[site] < len(jobs):
                if jobs[index[site]].task(kinds[name]).taken:
                    continue
                if (kinds[name], site) in assigned:
                    raise RunError(f"the policy sends {kinds[name]} crews to {site} twice")
                assigned.add((kinds[name], site))
            kept[name].append(stop)
    return kept
