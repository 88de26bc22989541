"""A crew as a SimPy process: it follows its route, and finds out how long the work really takes."""

from typing import Any

from simpy.events import ProcessGenerator

from agents.control_room import ControlRoom
from agents.log import Pickup
from agents.truth import World
from optimizer.scheduling.spares import load_with_spares
from optimizer.state import discovery
from optimizer.state.calendar import Shift, done_at, is_on_duty, on_duty_from
from optimizer.state.crews import CrewStatus
from optimizer.state.effects import Effect
from optimizer.state.routes import Stop, Visit
from optimizer.state.tasks import Task

_NOTHING = 1e-9


class CrewAgent:
    """The crew at one index of the control room's crews.

    With `spares`, it fills its truck's empty space at each reload.
    """

    def __init__(self, room: ControlRoom, world: World, index: int, spares: bool = True) -> None:
        self._room = room
        self._world = world
        self._index = index
        self._takes_spares = spares
        self._crew = self._status.crew
        self._depots = world.scenario.depot_index
        self._shift = Shift.of(self._crew, world.scenario.clock)
        self._stops_made = 0
        self._depart_h = self._arrive_h = 0.0

    def work(self) -> ProcessGenerator:
        """Follow the route in force, one stop at a time, for as long as the run lasts."""
        yield from self._wait_until(self._crew.available_h)
        while True:
            if not self._has_something_to_do():
                # It waits where it stands, since a drive cannot be called off.
                yield self._room.orders
            elif not is_on_duty(self._shift, self._room.now_h):
                yield from self._wait_for_shift()
            elif not self._route:
                yield from self._go_home()
            elif self._route[0].site in self._depots:
                yield from self._reload(self._route[0].site)
            else:
                yield from self._do_task(self._route[0])

    @property
    def _status(self) -> CrewStatus:
        return self._room.known.crews[self._index]

    @property
    def _route(self) -> tuple[Stop, ...]:
        return self._room.known.routes.get(self._crew.name, ())

    def _has_something_to_do(self) -> bool:
        """Say whether to move: on along the route, or home once no more work can come."""
        known = self._room.known
        kind = self._crew.kind
        if not self._route:
            may_be_needed = known.has_open_job(kind) or any(job.repair.blind for job in known.jobs)
            return not may_be_needed and self._status.site not in self._depots
        for stop in self._route:
            if task := known.open_task(stop.site, kind, stop.activity):
                return not task.blind  # Until it is assessed, nobody knows what to bring.
        return True

    def _reload(self, depot: str) -> ProcessGenerator:
        yield from self._drive(depot)
        yield from self._wait_for_shift()
        # The plan may have changed on the way, so what to load is read on arrival.
        if self._route and self._route[0].site == depot:
            self._load()
        self._log_visit("load", self._room.now_h)

    def _do_task(self, stop: Stop) -> ProcessGenerator:
        room = self._room
        task = room.known.open_task(stop.site, self._crew.kind, stop.activity)
        assert task is not None
        yield from self._drive(stop.site, stop.activity)

        damage = self._world.damage(task.site)
        estimate_h = damage.hours(task.activity) / self._crew.speed
        actual_h = self._reveal_duration(task, estimate_h)
        if task.after and not room.finished[task.after].triggered:
            yield room.finished[task.after]
        yield from self._wait_until(damage.fails_h)
        yield from self._wait_for_shift()

        start_h = room.now_h
        self._report("start", f"starts to {task.name}")
        yield from self._spend(actual_h)
        self._report("finish", f"has {task.activity.name}ed {task.site}")
        self._log_visit(task.activity.name, start_h, estimate_h)
        room.finished[task.name].succeed()
        if task.effect is Effect.ASSESSMENT:
            self._report_findings(task.site)

    def _reveal_duration(self, task: Task, estimate_h: float) -> float:
        """Report how long a task really takes, and return those hours at this crew's speed."""
        hours = self._world.hours(task.activity, task.site)
        actual_h = hours / self._crew.speed
        if actual_h == estimate_h:
            finding = f"confirms that it takes {actual_h:.2f} h to {task.name}"
        else:
            finding = f"finds that it takes {actual_h:.2f} h to {task.name}, not {estimate_h:.2f} h"
        self._report(
            "reveal", finding, estimate_h=estimate_h, actual_h=actual_h, amounts={"hours": hours}
        )
        return actual_h

    def _report_findings(self, site: str) -> None:
        """Report what an assessed job needs, and give the routes the reloads that this calls for.

        Idle crews are not woken, and wait for the next replanning.
        """
        room = self._room
        job = room.known.job(site)
        if job and job.repair.blind:  # With hindsight, the findings are known already.
            damage = self._world.damage(site)
            room.record(discovery.assessment(self._world.scenario, damage, room.now_h))
            room.adopt(room.snapshot().in_force().plan(), wake=False)

    def _go_home(self) -> ProcessGenerator:
        yield from self._drive(min(self._depots, key=self._hours_to))
        self._log_visit("return", self._room.now_h)

    def _drive(self, site: str, activity: str | None = None) -> ProcessGenerator:
        room = self._room
        hours = self._hours_to(site)
        self._depart_h = self._arrive_h = room.now_h
        if site == self._status.site and site in self._depots:
            return
        self._report("depart", f"sets out for {site}", site, names=(activity,) if activity else ())
        if self._status.busy and not room.known.has_open_job(self._crew.kind):
            room.wake_idle_crews()  # It took the last job, so they can go home.
        yield from self._spend(hours)
        self._arrive_h = room.now_h
        self._report("arrive", f"arrives at {site}")

    def _spend(self, hours: float) -> ProcessGenerator:
        """Let some hours of driving or work pass, with any rest between shifts."""
        now_h = self._room.now_h
        rest_h = done_at(*self._shift, now_h, hours) - (now_h + hours)
        yield self._room.env.timeout(hours + rest_h)

    def _wait_for_shift(self) -> ProcessGenerator:
        yield from self._wait_until(on_duty_from(*self._shift, self._room.now_h))

    def _wait_until(self, time_h: float) -> ProcessGenerator:
        if time_h > self._room.now_h:
            yield self._room.env.timeout(time_h - self._room.now_h)

    def _load(self) -> None:
        """Take on or hand back parts, so as to leave this depot with what the route says."""
        room = self._room
        depot = self._status.site
        carry = self._route[0].carry or ()
        # With no further stop, it is here only to hand parts back.
        if self._takes_spares and len(self._route) > 1:
            carry = load_with_spares(room.snapshot().in_force(), self._index)
        resources = room.known.scenario.resources
        loaded = {
            resource.name: wanted - have
            for resource, wanted, have in zip(resources, carry, self._status.onboard, strict=True)
            if abs(wanted - have) > _NOTHING
        }
        room.log.pickups += [
            Pickup(room.now_h, self._crew.name, self._stops_made, depot, name, units)
            for name, units in loaded.items()
        ]
        parts = ", ".join(f"{units:g} {name}" for name, units in loaded.items()) or "nothing"
        self._report("load", f"loads {parts} at {depot}", amounts=loaded)

    def _hours_to(self, site: str) -> float:
        return self._room.known.travel_hours(self._status.site, site)

    def _report(self, event: str, what: str, site: str | None = None, **details: Any) -> None:
        """Record an event of this crew, by default at its present site."""
        name = self._crew.name
        site = site or self._status.site
        self._room.report(event, f"{name} {what}", crew=name, site=site, **details)

    def _log_visit(self, activity: str, start_h: float, estimate_h: float = 0.0) -> None:
        """Add the stop that ends now to the run's table of visits."""
        times = (self._depart_h, self._arrive_h, start_h, self._room.now_h, estimate_h)
        visit = Visit(self._crew.name, self._crew.kind, self._status.site, activity, *times)
        self._room.log.visits.append(visit)
        self._stops_made += 1
