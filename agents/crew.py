"""A crew's day."""

from typing import Any

from simpy.events import ProcessGenerator

from agents.control_room import ControlRoom
from agents.log import Pickup
from agents.truth import World
from feeders.model.scenario import ASSESS
from optimizer.scheduling.spares import load_with_spares
from optimizer.state import discovery
from optimizer.state.calendar import Shift, done_at, is_on_duty, on_duty_from
from optimizer.state.crews import CrewStatus
from optimizer.state.routes import Stop, Visit


class CrewAgent:
    def __init__(self, room: ControlRoom, world: World, index: int, spares: bool = True) -> None:
        self.room, self.world, self.index, self.spares = room, world, index, spares
        self.crew = self.status.crew
        self.depots = [depot.name for depot in world.scenario.depots]
        self.shift = Shift.of(self.crew, world.scenario.clock)
        self.stops_made = 0
        self.depart_h = self.arrive_h = 0.0

    @property
    def status(self) -> CrewStatus:
        return self.room.known.crews[self.index]

    @property
    def route(self) -> tuple[Stop, ...]:
        return self.room.known.routes.get(self.crew.name, ())

    def day(self) -> ProcessGenerator:
        yield from self.wait_until(self.crew.available_h)
        while True:
            if not self.has_something_to_do():
                yield self.room.orders  # where it stands, since a drive cannot be called off
            elif not is_on_duty(self.shift, self.room.now_h):
                yield from self.wait_for_shift()
            elif not self.route:
                yield from self.go_home()
            elif self.route[0].site in self.depots:
                yield from self.reload(self.route[0].site)
            else:
                yield from self.do_task(self.route[0])

    def has_something_to_do(self) -> bool:
        known, kind = self.room.known, self.crew.kind
        if not self.route:
            may_be_needed = known.has_open_job(kind) or any(job.repair.blind for job in known.jobs)
            return not may_be_needed and self.status.site not in self.depots
        tasks = (known.open_task(stop.site, kind, stop.activity) for stop in self.route)
        next_task = next(filter(None, tasks), None)
        return not (next_task and next_task.blind)

    def reload(self, depot: str) -> ProcessGenerator:
        yield from self.drive(depot)
        yield from self.wait_for_shift()
        # The plan may have changed on the way: what to load is read on arrival.
        if self.route and self.route[0].site == depot:
            self.load()
        self.record("load", self.room.now_h)

    def do_task(self, stop: Stop) -> ProcessGenerator:
        room, site = self.room, stop.site
        task = room.known.open_task(site, self.crew.kind, stop.activity)
        assert task is not None
        yield from self.drive(site, *filter(None, [stop.activity]))

        hours = self.world.hours(task.activity, site)
        actual_h = hours / self.crew.speed
        estimate_h = self.world.damage(site).hours(task.activity) / self.crew.speed
        finding = f"finds that it takes {actual_h:.2f} h to {task.name}, not {estimate_h:.2f} h"
        if actual_h == estimate_h:
            finding = f"confirms that it takes {actual_h:.2f} h to {task.name}"
        self.report(
            "reveal", finding, estimate_h=estimate_h, actual_h=actual_h, amounts={"hours": hours}
        )
        if task.after and not room.finished[task.after].triggered:
            yield room.finished[task.after]
        yield from self.wait_until(self.world.damage(site).fails_h)
        yield from self.wait_for_shift()

        start_h = room.now_h
        self.report("start", f"starts to {task.name}")
        yield from self.spend(actual_h)
        self.report("finish", f"has {task.activity.name}ed {site}")
        self.record(task.activity.name, start_h, estimate_h)
        room.finished[task.name].succeed()
        if task.activity is ASSESS:
            self.pass_on_assessment(site)

    def pass_on_assessment(self, site: str) -> None:
        """Routes get the reloads that it calls for. Idle crews wait for the next replanning."""
        room = self.room
        if room.known.jobs[room.known.scenario.site_index[site]].repair.blind:
            room.record(discovery.assessment(self.world.scenario, site, room.now_h))
            room.adopt(room.snapshot().in_force().plan(), wake=False)

    def go_home(self) -> ProcessGenerator:
        yield from self.drive(min(self.depots, key=self.hours_to))
        self.record("return", self.room.now_h)

    def drive(self, site: str, *activity: str) -> ProcessGenerator:
        room, hours = self.room, self.hours_to(site)
        self.depart_h = self.arrive_h = room.now_h
        if site == self.status.site and site in self.depots:
            return
        self.report("depart", f"sets out for {site}", site, names=activity)
        if self.status.busy and not room.known.has_open_job(self.crew.kind):
            room.wake_idle_crews()  # it took the last job, so they can go home
        yield from self.spend(hours)
        self.arrive_h = room.now_h
        self.report("arrive", f"arrives at {site}")

    def spend(self, hours: float) -> ProcessGenerator:
        """Of driving or work, which pause between shifts."""
        now_h = self.room.now_h
        rest_h = done_at(*self.shift, now_h, hours) - (now_h + hours)
        yield self.room.env.timeout(hours + rest_h)

    def wait_for_shift(self) -> ProcessGenerator:
        yield from self.wait_until(on_duty_from(*self.shift, self.room.now_h))

    def wait_until(self, time_h: float) -> ProcessGenerator:
        if time_h > self.room.now_h:
            yield self.room.env.timeout(time_h - self.room.now_h)

    def load(self) -> None:
        room, depot, carry = self.room, self.status.site, self.route[0].carry or ()
        if self.spares and self.route[1:]:  # with no further stop, it is here to hand parts back
            carry = load_with_spares(room.snapshot().in_force(), self.index)
        changes = zip(room.known.scenario.resources, carry, self.status.onboard, strict=True)
        moved = {r.name: wanted - have for r, wanted, have in changes if abs(wanted - have) > 1e-9}
        room.log.pickups += [
            Pickup(room.now_h, self.crew.name, self.stops_made, depot, *item)
            for item in moved.items()
        ]
        parts = ", ".join(f"{units:g} {name}" for name, units in moved.items()) or "nothing"
        self.report("load", f"loads {parts} at {depot}", amounts=moved)

    def hours_to(self, site: str) -> float:
        return self.room.known.travel_hours(self.status.site, site)

    def report(self, event: str, what: str, site: str | None = None, **details: Any) -> None:
        name = self.crew.name
        self.room.report(
            event, f"{name} {what}", crew=name, site=site or self.status.site, **details
        )

    def record(self, activity: str, start_h: float, estimate_h: float = 0.0) -> None:
        times = (self.depart_h, self.arrive_h, start_h, self.room.now_h, estimate_h)
        self.room.log.visits.append(
            Visit(self.crew.name, self.crew.kind, self.status.site, activity, *times)
        )
        self.stops_made += 1
