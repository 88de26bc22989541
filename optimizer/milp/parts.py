"""The paper's resource constraints: what trucks pick up, carry and use.

A truck may arrive with less than it could have, which stands for handing spares back at its next
reload. What is handed back is not issued again. `read_arc_plan` turns a solution into stops.
"""

from collections import defaultdict
from collections.abc import Sequence

import mip

from optimizer.milp.choices import END, Arc, ArcPlan, Choice, Reload
from optimizer.milp.routing import Routing
from optimizer.milp.work import Work
from optimizer.solvers.program import Term, total, value, weighted_sum
from optimizer.state.routes import Stop

Trip = tuple[tuple[int, ...], int]
"""The depots that a crew calls at, and the job that it then goes to."""


class Parts:
    def __init__(self, routing: Routing) -> None:
        self.routing, self.program, self.work = routing, routing.program, routing.work
        work, self.sites = self.work, routing.sites
        self.resources = [resource for resource in work.resources if work.needed[resource]]
        self._issued: dict[tuple[int, int], list[mip.Var]] = defaultdict(list)
        self.first_pickups = {
            (crew, resource): self._pickup(depot, resource, f"for {routing.crews[crew].name}")
            for crew in work.crews["line"]
            if (depot := work.site_of_crew[crew]) in work.depots
            for resource in self.resources
        }
        self.pickups: dict[tuple[int, int, int], Term] = {}
        """By the job that follows, depot and resource."""
        self.carried = {
            (job, resource): self._enough_for(job, resource)
            for job in work.open["line"]
            for resource in self.resources
        }
        for job in work.open["line"]:
            self._truck_capacity(job)
            for resource in self.resources:
                self._carried_on(job, resource, self._pickups_on_detour(job, resource))
        self._depot_stock()

    def allowed(self, depot: int, pickups: dict, *key: int) -> list[float]:
        """By resource, the most that the last solution lets a truck take at one call at a depot."""
        return [
            round(value(pickups.get((*key, resource), 0.0)), 9)
            if self.work.is_scarce(depot, resource)
            else mip.INF
            for resource in self.work.resources
        ]

    def _enough_for(self, job: int, resource: int) -> mip.Var:
        """`Res3`: what is on the truck when it reaches a job covers the job."""
        name = f"carry {self._part(resource)} to {self.sites[job]}"
        least = self.work.needs[job][resource]
        return self.program.continuous(name, least, max(least, self._most(resource)))

    def _truck_capacity(self, job: int) -> None:
        """`Res2`."""
        routing, sizes = self.routing, self.work.scenario.resources
        bulk = weighted_sum((sizes[r].size, self.carried[job, r]) for r in self.resources)
        all_parts = sum(sizes[r].size * self.work.needed[r] for r in self.resources)
        capacity = weighted_sum(
            (min(routing.crews[crew].capacity, all_parts), routing.visits[crew, job])
            for crew in self.work.crews["line"]
            if (crew, job) in routing.visits
        )
        self.program.require(bulk <= capacity, f"capacity at {self.sites[job]}")

    def _pickups_on_detour(self, job: int, resource: int) -> Term:
        """A truck takes parts only from a depot that it calls at."""
        for depot in self.work.depots:
            calls = total(var for via, var in self.routing.reloads[job].items() if depot in via)
            pickup = self._pickup(depot, resource, f"before {self.sites[job]}")
            self.pickups[job, depot, resource] = pickup
            name = f"call at {self.sites[depot]} for {self._part(resource)} {self.sites[job]}"
            self.program.require(pickup <= self._most_from(depot, resource) * calls, name)
        return total(self.pickups[job, depot, resource] for depot in self.work.depots)

    def _carried_on(self, job: int, resource: int, picked_up: Term) -> None:
        """`Res4`, `Res5`, `Res6`: a truck has what was left, and what it has picked up since."""
        work = self.work
        for leg in self.routing.legs["line", job]:
            if leg.crew is None:
                left = self.carried[leg.origin, resource] - work.needs[leg.origin][resource]
            else:
                first = self.first_pickups.get((leg.crew, resource), 0.0)
                left = work.onboard[leg.crew][resource] + first
            slack = self._most(resource) * (1 - leg.used)
            name = f"keep {self._part(resource)} {leg.name}"
            self.program.require(self.carried[job, resource] <= left + picked_up + slack, name)

    def _depot_stock(self) -> None:
        """`Res1`."""
        for (depot, resource), pickups in self._issued.items():
            name = f"stock of {self._part(resource)} at {self.sites[depot]}"
            self.program.require(total(pickups) <= self.work.stock[depot][resource], name)

    def _pickup(self, depot: int, resource: int, purpose: str) -> Term:
        work, most = self.work, self._most_from(depot, resource)
        if not most:
            return 0.0
        name = f"pick up {self._part(resource)} at {self.sites[depot]} {purpose}"
        amounts = [*work.needs, *work.onboard, *work.stock.values()]
        # Only a shortage could make it pay to fetch a pole in two halves.
        if work.is_scarce(depot, resource) and all(units[resource] % 1 == 0 for units in amounts):
            pickup = self.program.integer(name, most // 1)
        else:
            pickup = self.program.continuous(name, 0.0, most)
        self._issued[depot, resource].append(pickup)
        return pickup

    def _most(self, resource: int) -> float:
        """No truck has room or use for more."""
        capacity = max(self.routing.crews[crew].capacity for crew in self.work.crews["line"])
        size, needed = self.work.scenario.resources[resource].size, self.work.needed[resource]
        return min(needed, capacity / size + 1e-9) if size else needed

    def _most_from(self, depot: int, resource: int) -> float:
        return min(self._most(resource), self.work.stock[depot][resource])

    def _part(self, resource: int) -> str:
        return self.work.scenario.resources[resource].name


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
            wanted = load_at(depot, parts.allowed(depot, parts.pickups, job, depot))
    if trips and crew in work.crews["line"] and (here := work.site_of_crew[crew]) in work.depots:
        load_at(here, parts.allowed(here, parts.first_pickups, crew))
    return tuple(reversed(stops))
