"""Policy validation: getting from any policy, a user's too, a plan that the crews can follow."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from feeders.model.scenario import Crew
from feeders.model.work import ACTIVITY_NAMED, ASSESS, REPAIR
from feeders.support.errors import RunError
from optimizer.policies import Policy
from optimizer.scheduling.draft import ShortOfParts
from optimizer.snapshot import Snapshot
from optimizer.solvers.backends import SolverError
from optimizer.state.events import Event
from optimizer.state.routes import LEAVE, Plan, Routes, Stop, site_of


def validated_plan(policy: Policy, snapshot: Snapshot) -> tuple[Plan, list[Event]]:
    """Call a policy, validate its routes, and return them as a plan with events for the log.

    The plan has every reload, what to load there, and any switching that its jobs need. If the
    policy's solver fails, or no loading of the trucks allows its routes, the plan in force is
    returned and an event says why. Routes with a mistake in them raise a `RunError`.
    """
    troubles = []
    try:
        routes = policy.plan(snapshot.copy_for_a_policy())
        if fault := next(route_faults(snapshot, routes), None):
            raise RunError(f"the policy {fault}")
        draft = snapshot.draft(routes).with_needed_switching()
    except (SolverError, ShortOfParts) as error:
        event = "solver" if isinstance(error, SolverError) else "note"
        troubles.append((event, f"{error}; crews keep their routes, or take the nearest job"))
        draft = snapshot.draft(snapshot.routes).completed()
    solver_messages = getattr(policy, "troubles", [])
    troubles += [("solver", message) for message in solver_messages]
    solver_messages.clear()

    plan = draft.plan()
    # If some job can be given to no crew, it may need the spares that idle crews are carrying.
    returns = _returns_of_spares(snapshot, plan) if draft.unassigned() else {}
    if returns and draft.completed().unassigned():
        plan |= returns
    return plan, [Event(snapshot.now_h, event, message=text) for event, text in troubles]


def _returns_of_spares(snapshot: Snapshot, plan: Plan) -> Plan:
    """Return routes on which the crews with nothing to do unload at their nearest depots."""
    depots = [depot.name for depot in snapshot.scenario.depots]
    returns: Plan = {}
    for status in snapshot.crews:
        if any(status.onboard) and not plan[status.crew.name]:
            depot = min(depots, key=lambda depot: snapshot.travel_hours(status.site, depot))
            returns[status.crew.name] = (Stop(depot, (0.0,) * len(status.onboard)),)
    return returns


def route_faults(snapshot: Snapshot, routes: Routes) -> Iterator[str]:
    """Yield the mistakes in these routes, each worded to follow "the policy".

    Take only the first, since the later checks assume that the earlier ones passed. A job that is
    already taken is no mistake.
    """
    if not isinstance(routes, Mapping):
        yield f"returned {type(routes).__name__}, not routes by crew name"
    crews = {status.crew.name: status.crew for status in snapshot.crews}
    manual_switches = {switch.name for switch in snapshot.scenario.network.manual_switches}
    visits: Counter[tuple[str, str]] = Counter()
    for name, route in routes.items():
        if name not in crews:
            yield f"routes an unknown crew, {name!r}"
        if isinstance(route, str) or not isinstance(route, Iterable):
            yield f"gives crew {name} {route!r}, not a list of sites"
        kind = crews[name].kind
        for stop in route:
            site = site_of(stop) if isinstance(stop, str | Stop) else ""
            if site not in snapshot.scenario.site_index and site not in manual_switches:
                yield f"sends crew {name} to an unknown site, {stop!r}"
            if snapshot.has_field_work:
                yield from _field_faults(crews[name], Stop(stop) if isinstance(stop, str) else stop)
            elif job := snapshot.job(site):
                visits[site, kind] += 1
                # A line crew has two tasks at a job if it must also assess it.
                tasks = sum(task.skill == kind and not task.taken for task in job.tasks)
                if 0 < tasks < visits[site, kind]:
                    yield f"sends {kind} crews to {site} {'twice' if tasks == 1 else 'three times'}"


def _field_faults(crew: Crew, stop: Stop) -> Iterator[str]:
    """Yield what is wrong with the work that a stop names."""
    if stop.activity in (None, LEAVE):
        return
    if stop.activity not in ACTIVITY_NAMED:
        yield f"gives crew {crew.name} the unknown work {stop.activity!r} at {stop.site}"
    skill = ACTIVITY_NAMED[str(stop.activity)].needs
    may_stand_in = skill == ASSESS.needs and crew.kind == REPAIR.skill
    if not (crew.can(skill) or may_stand_in):
        yield f"sends crew {crew.name} to {stop.activity} {stop.site}, but it cannot {skill}"
