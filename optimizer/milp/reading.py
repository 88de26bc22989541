"""From a solved routing to a arc_plan: each crew's stops, its loads and its times."""

from collections.abc import Sequence

from optimizer.field.routes import Stop
from optimizer.milp.choices import END, Arc, ArcPlan, Choice, Reload
from optimizer.milp.parts import Parts
from optimizer.milp.work import Work

Trip = tuple[tuple[int, ...], int]
"""The depots that a crew calls at, and the job that it then goes to."""


def read_arc_plan(parts: Parts) -> ArcPlan:
    work = parts.work
    chosen = frozenset(choice for choice, var in parts.routing.choices.items() if var.x > 0.5)
    trips = [_trips(work, chosen, crew) for crew in range(len(work.scenario.crews))]
    plan = {
        crew.name: _stops(parts, index, trips[index])
        for index, crew in enumerate(work.scenario.crews)
    }
    # The model's own times may hold any slack that costs nothing.
    return ArcPlan(chosen, tuple(work.snapshot.finish_hours(plan).values()), plan)


def _trips(work: Work, chosen: frozenset[Choice], crew: int) -> list[Trip]:
    after = {c.origin: c.destination for c in chosen if isinstance(c, Arc) and c.crew == crew}
    via = {c.job: c.depots for c in chosen if isinstance(c, Reload) and crew in work.crews["line"]}
    trips, site = [], work.site_of_crew[crew]
    while (site := after[site]) != END:
        trips.append((via.get(site, ()), site))
    return trips


def _stops(parts: Parts, crew: int, trips: Sequence[Trip]) -> tuple[Stop, ...]:
    """Backwards, so that a truck leaves each depot with no more than it will use."""
    work, sites = parts.work, parts.sites
    stops: list[Stop] = []
    wanted = [0.0 for _ in work.resources]

    def load_at(depot: int, allowed: Sequence[float]) -> list[float]:
        if not stops or stops[-1].site != sites[depot]:
            stops.append(Stop(sites[depot], tuple(wanted)))
        return [max(0.0, units - most) for units, most in zip(wanted, allowed, strict=True)]

    for depots, job in reversed(trips):
        stops.append(Stop(sites[job]))
        wanted = [units + more for units, more in zip(wanted, work.needs[job], strict=True)]
        for depot in reversed(depots):
            wanted = load_at(depot, parts.pickup(job, depot))
    if trips and crew in work.crews["line"] and work.site_of_crew[crew] in work.depots:
        load_at(work.site_of_crew[crew], parts.first_pickup(crew))
    return tuple(reversed(stops))
