"""Routes by name on the outside, a compiled solution within."""

import heapq
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from feeders.errors import RunError
from feeders.scenario import CrewKind
from optimizer.field.arrays import empty_solution, known_durations
from optimizer.field.loading import empty_truck, load_route, release_parts
from optimizer.field.routes import Plan, Routes, Stop, site_of
from optimizer.field.timing import Times, initial_times, time_routes

if TYPE_CHECKING:
    from optimizer.snapshot import Snapshot

_SLACK = 1e-6


class ShortOfParts(RunError):
    """No loading was found that lets a crew follow its route."""


class Draft:
    """A route for each crew, always one that trucks and stock allow."""

    def __init__(self, snapshot: "Snapshot") -> None:
        self.snapshot, self.situation = snapshot, snapshot.situation
        self.solution = empty_solution(self.situation)
        self.stops: list[tuple[Stop, ...]] = [() for _ in snapshot.crews]
        self._truck = empty_truck(self.situation, self.solution)
        self._durations = known_durations(snapshot)
        self._first_depot = len(snapshot.jobs)

    @classmethod
    def following(cls, snapshot: "Snapshot", routes: Routes) -> Self:
        """Routes that say what to load are kept as they are, if that is enough for their jobs."""
        tours, index = cls(snapshot), snapshot.scenario.site_index
        given = [routes.get(status.crew.name, ()) for status in snapshot.crews]
        unloaded = [c for c, route in enumerate(given) if route and not tours._keep(c, route)]
        for crew in unloaded:
            if not tours.send(crew, [index[site_of(stop)] for stop in given[crew]]):
                name = snapshot.crews[crew].crew.name
                raise ShortOfParts(f"crew {name} cannot get or carry the parts for its route")
        return tours

    def itinerary(self) -> Plan:
        names = (status.crew.name for status in self.snapshot.crews)
        return dict(zip(names, self.stops, strict=True))

    def times(self) -> Times:
        times = initial_times(self.situation)
        time_routes(self.situation, self.solution, self._durations, 0, times)
        return times

    def finish_hours(self) -> list[float]:
        return self.times().finish_h.tolist()

    def unassigned(self, kind: CrewKind) -> list[int]:
        assigned = {job for crew in self._crews(kind) for job in self._jobs(crew)}
        jobs = enumerate(self.snapshot.jobs)
        return [j for j, job in jobs if not job.task(kind).taken and j not in assigned]

    def is_complete(self) -> bool:
        return not self.unassigned("tree") and not self.unassigned("line")

    def completed(self, urgency: Sequence[float] | None = None) -> Self:
        """Give each crew, as it comes free, the nearest of the most urgent jobs left over."""
        rank = -np.array(urgency or np.zeros(self._first_depot))
        for kind in ("tree", "line"):
            waiting = self.unassigned(kind)
            free = [(self.times().crew_free_h[c], c) for c in self._crews(kind)] if waiting else []
            heapq.heapify(free)
            while waiting and free:
                _, crew = heapq.heappop(free)
                here = (self._jobs(crew) or [self.situation.site[crew]])[-1]
                hours = self.situation.travel_hours[here, waiting]
                order = self.solution.order[crew, : self.solution.length[crew]].tolist()
                for choice in np.lexsort((hours, rank[waiting])):
                    if self.send(crew, [*order, waiting[choice]]):
                        del waiting[choice]
                        heapq.heappush(free, (self.times().crew_free_h[crew], crew))
                        break
        return self

    def send(self, crew: int, sites: Sequence[int]) -> bool:
        """Give a crew this route, with any reloads it needs. If it cannot be, change nothing."""
        solution, truck, names = self.solution, self._truck, self.snapshot.scenario.sites
        self._set_order(crew, sites)
        calls = load_route(self.situation, solution, truck, crew)
        if calls < 0:
            release_parts(solution, crew)
            self._keep(crew, self.stops[crew])
            return False
        stops, call = [], 0
        for position, job in enumerate(self._jobs(crew)):
            while call < calls and truck.before[call] == position:
                carry = tuple(truck.carry[call].tolist())
                stops.append(Stop(names[self._first_depot + truck.depot[call]], carry))
                call += 1
            stops.append(Stop(names[job]))
        self.stops[crew] = tuple(stops)
        return True

    def _keep(self, crew: int, route: Sequence[str | Stop]) -> bool:
        """Take a route just as it is given, if its loads fit the truck, the stock and the jobs."""
        situation, solution = self.situation, self.solution
        stops = tuple(Stop(stop) if isinstance(stop, str) else stop for stop in route)
        sites = [self.snapshot.scenario.site_index[stop.site] for stop in stops]
        taken, onboard = np.zeros_like(solution.unclaimed), situation.onboard[crew]
        here, hours, jobs, drives = situation.site[crew], 0.0, [], []
        for stop, site in zip(stops, sites, strict=True):
            hours, here = hours + situation.travel_hours[here, site], site
            if site < self._first_depot:
                jobs.append(site)
                drives.append(hours)
                hours = 0.0
                if situation.is_line[crew]:
                    onboard = onboard - situation.needs[site]
                    if onboard.min(initial=0) < -_SLACK:
                        return False
            elif stop.carry is None or not situation.is_line[crew]:
                return False
            else:
                carry = np.array(stop.carry, dtype=float)
                if carry.shape != onboard.shape or not (carry >= -_SLACK).all():
                    raise RunError(f"the load at {stop.site} needs 0 or more of each resource")
                if carry @ situation.sizes > situation.capacity[crew] + _SLACK:
                    return False
                taken[site - self._first_depot] += np.maximum(carry - onboard, 0)
                onboard = carry
        if (taken > solution.unclaimed + _SLACK).any():
            return False
        self._set_order(crew, sites)
        solution.job_count[crew] = len(jobs)
        solution.jobs[crew, : len(jobs)] = jobs
        solution.drive_hours[crew, : len(jobs)] = drives
        solution.taken[crew] = taken
        solution.unclaimed[:] -= taken
        self.stops[crew] = stops
        return True

    def _set_order(self, crew: int, sites: Sequence[int]) -> None:
        if len(sites) > self.solution.order.shape[1]:
            raise RunError(f"a route of {len(sites)} stops calls at the depots without need")
        self.solution.order[crew, : len(sites)] = sites
        self.solution.length[crew] = len(sites)

    def _jobs(self, crew: int) -> list[int]:
        return self.solution.jobs[crew, : self.solution.job_count[crew]].tolist()

    def _crews(self, kind: CrewKind) -> list[int]:
        return np.flatnonzero(self.situation.is_line == (kind == "line")).tolist()
