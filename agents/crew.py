"""A crew's day."""

from typing import Any

from simpy.events import ProcessGenerator

from agents.control_room import ControlRoom
from agents.log import Pickup
from agents.truth import World
from optimizer.field.crews import CrewStatus
from optimizer.field.routes import Stop, Visit
from optimizer.field.spares import load_with_spares


class CrewAgent:
    def __init__(self, room: ControlRoom, world: World, index: int, spares: bool = True) -> None:
        self.room, self.world, self.index, self.spares = room, world, index, spares
        self.crew = self.status.crew
        self.depots = [depot.name for depot in world.scenario.depots]
        self.stops_made = 0
        self.depart_h = self.arrive_h = 0.0

    @property
    def status(self) -> CrewStatus:
        return self.room.known.crews[self.index]

    @property
    def route(self) -> tuple[Stop, ...]:
        return self.room.known.routes.get(self.crew.name, ())

    def day(self) -> ProcessGenerator:
        while self.room.known.open_jobs(self.crew.kind):
            if not self.route:
                yield self.room.orders  # where it stands, since a drive home cannot be called off
            elif self.route[0].site in self.depots:
                yield from self.reload(self.route[0].site)
            else:
                yield from self.do_task(self.route[0].site)
        if self.status.site not in self.depots:
            yield from self.go_home()

    def reload(self, depot: str) -> ProcessGenerator:
        yield from self.drive(depot)
        # The plan may have changed on the way: what to load is read on arrival.
        if self.route and self.route[0].site == depot:
            self.load()
        self.record("load", self.room.now_h)

    def do_task(self, site: str) -> ProcessGenerator:
        room, task = self.room, self.room.known.open_task(site, self.crew.kind)
        assert task is not None
        yield from self.drive(site)

        hours = self.world.hours(task.activity, site)
        actual_h = hours / self.crew.speed
        estimate_h = self.world.damage(site).hours(task.activity) / self.crew.speed
        news = f"finds that it takes {actual_h:.2f} h to {task.name}, not {estimate_h:.2f} h"
        if actual_h == estimate_h:
            news = f"confirms that it takes {actual_h:.2f} h to {task.name}"
        self.report(
            "reveal", news, estimate_h=estimate_h, actual_h=actual_h, amounts={"hours": hours}
        )
        if task.after and not room.finished[task.after].triggered:
            yield room.finished[task.after]

        start_h = room.now_h
        self.report("start", f"starts to {task.name}")
        yield room.env.timeout(actual_h)
        self.report("finish", f"has {task.activity.name}ed {site}")
        self.record(task.activity.name, start_h, estimate_h)
        room.finished[task.name].succeed()

    def go_home(self) -> ProcessGenerator:
        yield from self.drive(min(self.depots, key=self.hours_to))
        self.record("return", self.room.now_h)

    def drive(self, site: str) -> ProcessGenerator:
        room, hours = self.room, self.hours_to(site)
        self.depart_h = self.arrive_h = room.now_h
        if site == self.status.site:
            return
        self.report("depart", f"sets out for {site}", site)
        if self.status.busy and not room.known.open_jobs(self.crew.kind):
            room.wake_idle_crews()  # it took the last job, so they can go home
        yield room.env.timeout(hours)
        self.arrive_h = room.now_h
        self.report("arrive", f"arrives at {site}")

    def load(self) -> None:
        room, depot, carry = self.room, self.status.site, self.route[0].carry or ()
        if self.spares:
            carry = load_with_spares(room.snapshot().draft(room.known.routes), self.index)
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
