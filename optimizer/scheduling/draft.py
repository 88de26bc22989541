"""A plan as it is put together: routes by name on the outside, compiled arrays within."""

import heapq
import operator
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from feeders.model.scenario import CLEAR, SKILLS
from feeders.support.errors import RunError
from feeders.support.sizes import NO_ROAD_HOURS
from optimizer.scheduling.arrays import Situation, empty_routes
from optimizer.scheduling.loading import empty_truck, follow_order, load_route, release_parts
from optimizer.scheduling.timing import Times, initial_times, time_routes
from optimizer.state.calendar import Shift, done_at, on_duty_from
from optimizer.state.known import Known
from optimizer.state.routes import Plan, Routes, Stop, Visit

_SLACK = 1e-6


class ShortOfParts(RunError):
    """No loading was found that lets a crew follow its route."""


class Call(NamedTuple):
    """A `Stop` by its index."""

    stop: int
    carry: tuple[float, ...] | None = None


class Draft:
    """A route for each crew, always one that trucks, stock and open roads allow."""

    def __init__(
        self, known: Known, situation: Situation, routes: Routes, lenient: bool = False
    ) -> None:
        """Routes that say what to load are kept as they are, if that is enough for their tasks.

        One that no loading allows is cut short if `lenient`, and otherwise refused.
        """
        self.known, self.situation, self.tasks = known, situation, known.tasks
        self.arrays = empty_routes(situation)
        self._calls: list[list[Call]] = [[] for _ in known.crews]
        self._truck = empty_truck(situation, self.arrays)
        self._first_depot = len(self.tasks)
        given = self._numbered(routes) if routes else []
        unloaded = [c for c, calls in enumerate(given) if calls and not self._keep(c, calls)]
        for crew in unloaded:
            stops = [call.stop for call in given[crew]]
            while not self.send(crew, stops):
                if not lenient:
                    name = known.crews[crew].crew.name
                    raise ShortOfParts(f"crew {name} lacks the parts or the roads for its route")
                stops.pop()

    def plan(self) -> Plan:
        return {
            status.crew.name: tuple(map(self._named, calls))
            for status, calls in zip(self.known.crews, self._calls, strict=True)
        }

    def times(self) -> Times:
        times = initial_times(self.situation)
        time_routes(self.situation, self.arrays, self.situation.hours, times)
        return times

    def is_deadlocked(self) -> bool:
        """Say whether crews would wait for each other for ever."""
        situation = self.situation
        return not time_routes(situation, self.arrays, situation.hours, initial_times(situation))

    def finish_hours(self) -> list[float]:
        """By job."""
        return self.times().finish_h[self.situation.last_task].tolist()

    def visits(self) -> Iterator[Visit]:
        """Each crew's stops after the one in hand, at their expected times."""
        times = self.times()
        for crew, status in enumerate(self.known.crews):
            here, shift = (
                self.situation.stop[crew],
                Shift.of(status.crew, self.known.scenario.clock),
            )
            leave_h = times.finish_h[here] if status.busy else self.situation.free_h[crew]
            for stop, _ in self._calls[crew]:
                if stop < self._first_depot and self.tasks[stop].blind:
                    leave_h = max(leave_h, times.finish_h[self.situation.before[stop]])
                leave_h = on_duty_from(*shift, leave_h)
                arrive_h = done_at(*shift, leave_h, float(self._drive_hours(here, stop)))
                activity, start_h, finish_h = "load", arrive_h, arrive_h
                if stop < self._first_depot:
                    activity = self.tasks[stop].activity.name
                    start_h, finish_h = times.start_h[stop], times.finish_h[stop]
                hours = map(float, (leave_h, arrive_h, start_h, finish_h, finish_h - start_h))
                yield Visit(status.crew.name, status.crew.kind, self._site(stop), activity, *hours)
                here, leave_h = stop, finish_h

    def unassigned(self) -> list[int]:
        """The open tasks that are on no route."""
        assigned = {call.stop for calls in self._calls for call in calls}
        return [t for t, task in enumerate(self.tasks) if not task.taken and t not in assigned]

    def completed(self, urgency: Sequence[float] | None = None, patience_h: float = np.inf) -> Self:
        """Give each crew, as it comes free, the nearest of the most urgent jobs left over.

        It passes over one at which it would wait for longer than `patience_h`, if it can.
        """
        rank = -np.array(urgency or np.zeros(len(self.known.jobs)))
        unassigned = self.unassigned()
        # What tree crews will wait for is dealt out before their tasks, whoever does it.
        awaited = {self.situation.before[t] for t in unassigned if self.tasks[t].activity is CLEAR}
        first = [t for t in unassigned if t in awaited and self.tasks[t].is_stand_in]
        others = [task for task in unassigned if task not in first]
        for waiting in (first, *([t for t in others if self.tasks[t].skill == s] for s in SKILLS)):
            if waiting:
                self._deal(waiting, rank, patience_h)
        return self

    def send(self, crew: int, stops: Sequence[int]) -> bool:
        """Give a crew this route, with any reloads it needs. If it cannot be, change nothing."""
        arrays, truck = self.arrays, self._truck
        self._set_order(crew, stops)
        reloads = load_route(self.situation, arrays, truck, crew)
        if reloads < 0 or self._lacks_a_road(crew):
            release_parts(arrays, crew)
            self._keep(crew, self._calls[crew])
            return False
        calls, reload = [], 0
        for position, task in enumerate(arrays.tasks[crew, : arrays.task_count[crew]].tolist()):
            while reload < reloads and truck.before[reload] == position:
                depot = self._first_depot + int(truck.depot[reload])
                calls.append(Call(depot, tuple(truck.carry[reload].tolist())))
                reload += 1
            calls.append(Call(task))
        self._calls[crew] = calls
        return True

    def _deal(self, waiting: list[int], rank: np.ndarray, patience_h: float) -> None:
        situation, skill, times = self.situation, self.tasks[waiting[0]].skill, self.times()
        crews = [c for c, status in enumerate(self.known.crews) if status.crew.kind == skill]
        free = sorted((times.crew_free_h[crew], crew) for crew in crews)
        while waiting and free:
            free_h, crew = heapq.heappop(free)
            here = self._calls[crew][-1].stop if self._calls[crew] else situation.stop[crew]
            order = self.arrays.order[crew, : self.arrays.length[crew]].tolist()
            drives_h, before = self._drive_hours(here, waiting), situation.before[waiting]
            ready_h = np.maximum(times.finish_h[before], situation.fails_h[waiting])
            waits_h = ready_h - free_h - drives_h * ~situation.blind[waiting]
            # No rule sends a crew to wait for what is not yet known, or has not yet happened.
            unripe = situation.blind[waiting] | (situation.fails_h[waiting] > free_h)
            waits_h[waits_h <= np.where(unripe, 0.0, patience_h)] = 0.0
            for choice in np.lexsort((drives_h, rank[situation.site[waiting]], waits_h)):
                if before[choice] not in waiting and self.send(crew, [*order, waiting[choice]]):
                    del waiting[choice]
                    times = self.times()
                    heapq.heappush(free, (times.crew_free_h[crew], crew))
                    break

    def _named(self, call: Call) -> Stop:
        site = self._site(call.stop)
        job = self.known.job(site)
        twice = job and job.tasks[0].is_stand_in
        return Stop(site, call.carry, self.tasks[call.stop].activity.name if twice else None)

    def _numbered(self, routes: Routes) -> list[list[Call]]:
        """A job's name stands for its next open task of the crew's kind, and is dropped if none."""
        depots = self.known.scenario.depots
        depot_stop = {depot.name: stop for stop, depot in enumerate(depots, self._first_depot)}
        open_tasks = defaultdict(list)
        for index, task in enumerate(self.tasks):
            if not task.taken:
                open_tasks[task.site, task.skill].append(index)
        numbered: list[list[Call]] = []
        for status in self.known.crews:
            numbered.append([])
            for entry in routes.get(status.crew.name, ()):
                stop = Stop(entry) if isinstance(entry, str) else entry
                if stop.site in depot_stop:
                    numbered[-1].append(Call(depot_stop[stop.site], stop.carry))
                    continue
                left_here = open_tasks[stop.site, status.crew.kind]
                meant = [
                    t for t in left_here if stop.activity in (None, self.tasks[t].activity.name)
                ]
                if meant:
                    left_here.remove(meant[0])
                    numbered[-1].append(Call(meant[0]))
        # A repair on a route, with its assessment dealt out after it, would never start.
        left = {t for tasks in open_tasks.values() for t in tasks if self.tasks[t].is_stand_in}
        stuck = (
            {t for t, task in enumerate(self.tasks) if self.situation.before[t] in left}
            if left
            else ()
        )
        return [[call for call in calls if call.stop not in stuck] for calls in numbered]

    def _keep(self, crew: int, calls: list[Call]) -> bool:
        """Take a route just as it is given, if its loads fit the truck, the stock and the tasks."""
        arrays, taken = self.arrays, self._taken(crew, calls)
        if taken is None or (taken > arrays.unclaimed + _SLACK).any():
            return False
        self._set_order(crew, [call.stop for call in calls])
        situation = self.situation
        follow_order(
            situation.travel_hours,
            situation.site,
            situation.stop[crew],
            self._first_depot,
            arrays,
            crew,
        )
        if self._lacks_a_road(crew):
            return False
        arrays.taken[crew] = taken
        arrays.unclaimed[:] -= taken
        self._calls[crew] = calls
        return True

    def _lacks_a_road(self, crew: int) -> bool:
        drives_h = self.arrays.drive_hours[crew, : self.arrays.task_count[crew]]
        return bool((drives_h >= NO_ROAD_HOURS).any())

    def _taken(self, crew: int, calls: list[Call]) -> np.ndarray | None:
        """What the stated loads take from each depot, or None if the truck cannot do with them."""
        situation = self.situation
        taken, onboard = np.zeros_like(situation.stock), self.known.crews[crew].onboard
        for stop, stated in calls:
            if stop < self._first_depot:
                if parts := self.tasks[stop].parts:
                    onboard = tuple(map(operator.sub, onboard, parts))
                    if min(onboard) < -_SLACK:
                        return None
                continue
            if stated is None or not situation.carries[crew]:
                return None
            carry = np.array(stated, dtype=float)
            if carry.shape != (len(onboard),) or not (carry >= -_SLACK).all():
                raise RunError(f"the load at {self._site(stop)} needs 0 or more of each resource")
            if carry @ situation.sizes > situation.capacity[crew] + _SLACK:
                return None
            taken[stop - self._first_depot] += np.maximum(carry - onboard, 0)
            onboard = tuple(carry.tolist())
        return taken

    def _set_order(self, crew: int, stops: Sequence[int]) -> None:
        if len(stops) > self.arrays.order.shape[1]:
            raise RunError(f"a route of {len(stops)} stops calls at the depots without need")
        self.arrays.order[crew, : len(stops)] = stops
        self.arrays.length[crew] = len(stops)

    def _drive_hours(self, origin: int, destination: int | list[int]) -> np.ndarray:
        site = self.situation.site
        return self.situation.travel_hours[site[origin], site[destination]]

    def _site(self, stop: int) -> str:
        return self.known.scenario.sites[self.situation.site[stop]]
