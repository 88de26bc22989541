"""The paper's resource and pick-up constraints, and the reading of a solution as a plan.

A truck may arrive with less than it could have, which stands for handing spares back at its next
reload. What is handed back is not issued again. Amounts are in each resource's own units.
"""

from collections import defaultdict
from collections.abc import Mapping

import mip

from optimizer.milp.choices import END, Arc, ArcPlan, Choice, Reload
from optimizer.milp.routing import Routing
from optimizer.milp.work import RemainingWork
from optimizer.solvers.program import Term, total, value, weighted_sum
from optimizer.state.routes import Stop

Trip = tuple[tuple[int, ...], int]
"""The depots that a crew calls at, and the job that it then goes to."""


class Parts:
    """The variables and constraints of what the line crews' trucks pick up, carry and use."""

    def __init__(self, routing: Routing) -> None:
        self.routing = routing
        self.program = routing.program
        self.sites = routing.sites
        self.work = work = routing.work
        self.resources = [resource for resource in work.resources if work.total_need[resource]]
        self._names = [resource.name for resource in work.scenario.resources]
        self._issued: dict[tuple[int, int], list[mip.Var]] = defaultdict(list)
        self.first_pickups = {crew: self._first_pickups(crew) for crew in work.crews["line"]}
        """By crew and resource, the units that it loads if it is at a depot now."""
        self.detour_pickups: dict[tuple[int, int], dict[int, Term]] = defaultdict(dict)
        """By job and depot, and then resource, the units loaded there on the way to the job."""
        self.carried = {
            (job, resource): self._carried_to(job, resource)
            for job in work.open["line"]
            for resource in self.resources
        }
        """The paper's E: by job and resource, the units on the truck when it arrives."""
        for job in work.open["line"]:
            self._limit_truck_capacity(job)
            for resource in self.resources:
                self._balance_truck(job, resource, self._picked_up_before(job, resource))
        self._limit_depot_stock()

    def _first_pickups(self, crew: int) -> dict[int, Term]:
        if (site := self.work.site_of_crew[crew]) not in self.work.depots:
            return {}
        purpose = f"for {self.routing.crews[crew].name}"
        return {resource: self._pickup(site, resource, purpose) for resource in self.resources}

    def _carried_to(self, job: int, resource: int) -> mip.Var:
        """Return a variable for what a truck brings to a job, which must cover it (`Res3`)."""
        name = f"carry {self._names[resource]} to {self.sites[job]}"
        needed = self.work.needs[job][resource]
        return self.program.continuous(name, needed, max(needed, self._most_carried(resource)))

    def _limit_truck_capacity(self, job: int) -> None:
        """Keep what is brought to a job within the capacity of the crew that visits it (`Res2`)."""
        routing = self.routing
        sizes = {r: self.work.scenario.resources[r].size for r in self.resources}
        bulk = weighted_sum((size, self.carried[job, r]) for r, size in sizes.items())
        all_bulk = sum(size * self.work.total_need[r] for r, size in sizes.items())
        capacity = weighted_sum(
            (min(routing.crews[crew].capacity, all_bulk), routing.visits[crew, job])
            for crew in routing.crews_for("line", job)
        )
        self.program.require(bulk <= capacity, f"capacity at {self.sites[job]}")

    def _picked_up_before(self, job: int, resource: int) -> Term:
        """Return the units loaded on the way to a job, at the depots that its detour calls at."""
        detours = self.routing.reloads[job]
        for depot in self.work.depots:
            calls_there = total(detours[depots] for depots in detours if depot in depots)
            pickup = self._pickup(depot, resource, f"before {self.sites[job]}")
            self.detour_pickups[job, depot][resource] = pickup
            name = f"call at {self.sites[depot]} for {self._names[resource]} {self.sites[job]}"
            self.program.require(pickup <= self._most_issued(depot, resource) * calls_there, name)
        return total(self.detour_pickups[job, depot][resource] for depot in self.work.depots)

    def _balance_truck(self, job: int, resource: int, picked_up: Term) -> None:
        """Let a truck bring only what it had left and has picked up since (`Res4` to `Res6`)."""
        work = self.work
        for leg in self.routing.legs["line", job]:
            if leg.crew is None:
                left = self.carried[leg.origin, resource] - work.needs[leg.origin][resource]
            else:
                first_pickup = self.first_pickups[leg.crew].get(resource, 0.0)
                left = work.onboard[leg.crew][resource] + first_pickup
            big_m = self._most_carried(resource)
            self.program.require(
                self.carried[job, resource] <= left + picked_up + big_m * (1 - leg.used),
                f"keep {self._names[resource]} {leg.name}",
            )

    def _limit_depot_stock(self) -> None:
        """Let no depot issue more of a resource than it has (`Res1`)."""
        for (depot, resource), pickups in self._issued.items():
            name = f"stock of {self._names[resource]} at {self.sites[depot]}"
            self.program.require(total(pickups) <= self.work.stock[depot][resource], name)

    def _pickup(self, depot: int, resource: int, purpose: str) -> Term:
        """Return a variable for the units loaded in one call at a depot, or 0 if it has none."""
        work = self.work
        if not (most := self._most_issued(depot, resource)):
            return 0.0
        name = f"pick up {self._names[resource]} at {self.sites[depot]} {purpose}"
        amounts = [*work.needs, *work.onboard, *work.stock.values()]
        # Only a shortage could make it pay to fetch a pole in two halves.
        if work.is_scarce(depot, resource) and all(units[resource] % 1 == 0 for units in amounts):
            pickup = self.program.integer(name, most // 1)
        else:
            pickup = self.program.continuous(name, 0.0, most)
        self._issued[depot, resource].append(pickup)
        return pickup

    def _most_carried(self, resource: int) -> float:
        """Return the most units of a resource that any truck has both room and use for."""
        capacity = max(self.routing.crews[crew].capacity for crew in self.work.crews["line"])
        size = self.work.scenario.resources[resource].size
        needed = self.work.total_need[resource]
        return min(needed, capacity / size + 1e-9) if size else needed

    def _most_issued(self, depot: int, resource: int) -> float:
        return min(self._most_carried(resource), self.work.stock[depot][resource])


def read_arc_plan(parts: Parts) -> ArcPlan:
    """Return the routes and the trucks' loads of the model's last solution."""
    work = parts.work
    chosen = frozenset(choice for choice, var in parts.routing.choices.items() if var.x > 0.5)
    plan = {
        crew.name: _stops(parts, index, _trips(work, chosen, index))
        for index, crew in enumerate(work.scenario.crews)
    }
    # The plan is timed anew, since the model's own times may hold any slack that costs nothing.
    return ArcPlan(chosen, tuple(work.snapshot.finish_hours(plan).values()), plan)


def _trips(work: RemainingWork, chosen: frozenset[Choice], crew: int) -> list[Trip]:
    """Return a crew's jobs in order, each with the depots that it calls at on the way there."""
    next_site = {}
    depots_before = {}
    for choice in chosen:
        if isinstance(choice, Arc) and choice.crew == crew:
            next_site[choice.origin] = choice.destination
        elif isinstance(choice, Reload) and crew in work.crews["line"]:
            depots_before[choice.job] = choice.depots
    trips = []
    site = work.site_of_crew[crew]
    while (site := next_site[site]) != END:
        trips.append((depots_before.get(site, ()), site))
    return trips


def _stops(parts: Parts, crew: int, trips: list[Trip]) -> tuple[Stop, ...]:
    """Return a crew's stops, so that its truck leaves each depot with no more than it will use.

    The stops are built from the last to the first, keeping count of what is still to be loaded.
    """
    work = parts.work
    stops: list[Stop] = []
    to_load = [0.0 for _ in work.resources]

    def call_at(depot: int, pickups: Mapping[int, Term]) -> None:
        if not stops or stops[-1].site != parts.sites[depot]:
            stops.append(Stop(parts.sites[depot], tuple(to_load)))
        for resource in work.resources:
            # A depot with plenty supplies everything, and a scarce one what the solution allots.
            allotted = mip.INF
            if work.is_scarce(depot, resource):
                allotted = round(value(pickups.get(resource, 0.0)), 9)
            to_load[resource] = max(0.0, to_load[resource] - allotted)

    for depots, job in reversed(trips):
        stops.append(Stop(parts.sites[job]))
        for resource in work.resources:
            to_load[resource] += work.needs[job][resource]
        for depot in reversed(depots):
            call_at(depot, parts.detour_pickups[job, depot])
    if trips and crew in work.crews["line"] and work.site_of_crew[crew] in work.depots:
        call_at(work.site_of_crew[crew], parts.first_pickups[crew])
    return tuple(reversed(stops))
