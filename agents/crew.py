"""A crew's day."""

from simpy.events import ProcessGenerator

from agents.control_room import ControlRoom
from agents.log import Pickup, Visit
from agents.truth import World
from optimizer.field.spares import load_with_spares


class CrewAgent:
    def __init__(self, room: ControlRoom, world: World, index: int, spares: bool = True) -> None:
        self.room, self.world, self.index, self.spares = room, world, index, spares
        self.scenario, self.crew = room.scenario, room.crews[index].crew
        self.depots = [depot.name for depot in self.scenario.depots]
        self.stops_made = 0
        self.depart_h = 0.0

    def day(self) -> ProcessGenerator:
        while self.room.has_open_jobs(self.crew.kind):
            route = self.room.routes.get(self.crew.name)
            if not route:
                yield self.room.orders  # where it stands, since a drive home cannot be called off
            elif route[0].site in self.depots:
                yield from self.reload(route[0].site)
            else:
                yield from self.do_job(route[0].site)
        if self.room.crews[self.index].site not in self.depots:
            yield from self.go_home()

    def reload(self, depot: str) -> ProcessGenerator:
        yield from self.drive(depot)
        # The plan may have changed on the way: what to load is read on arrival.
        route = self.room.routes.get(self.crew.name)
        if route and route[0].site == depot:
            planned = route[0].carry or ()
            self.load(
                load_with_spares(self.room.snapshot(), self.index) if self.spares else planned
            )
            self.room.routes[self.crew.name] = route[1:]
        self.record("load", self.room.now_h)

    def do_job(self, line: str) -> ProcessGenerator:
        room, kind, job = self.room, self.crew.kind, self.scenario.site_index[line]
        damage = self.scenario.damage[job]
        activity = "repair" if kind == "line" else "clear"
        estimate_h = (
            damage.repair_hours if kind == "line" else damage.clearing_hours
        ) / self.crew.speed
        self.take(job)
        yield from self.drive(line)

        hours = self.world.hours(kind, job)
        actual_h = hours / self.crew.speed
        room.update_task(job, kind, hours=hours, revealed=True)
        news = f"finds that it takes {actual_h:.2f} h to {activity} {line}, not {estimate_h:.2f} h"
        if actual_h == estimate_h:
            news = f"confirms that it takes {actual_h:.2f} h to {activity} {line}"
        self.report("reveal", news, estimate_h=estimate_h, actual_h=actual_h)
        if kind == "line" and room.jobs[job].clearing.finish_h is None:
            yield room.cleared[job]

        start_h = room.now_h
        self.report("start", f"starts to {activity} {line}")
        yield room.env.timeout(actual_h)
        room.update_task(job, kind, finish_h=room.now_h)
        room.update_crew(self.index, busy=False)
        self.report("finish", f"has {activity}ed {line}")
        self.record(activity, start_h, estimate_h)
        if kind == "tree":
            room.cleared[job].succeed()

    def go_home(self) -> ProcessGenerator:
        yield from self.drive(min(self.depots, key=self.hours_to))
        self.record("return", self.room.now_h)

    def drive(self, site: str) -> ProcessGenerator:
        hours, moves = self.hours_to(site), site != self.room.crews[self.index].site
        self.depart_h = self.room.now_h
        self.room.update_crew(self.index, site=site, arrive_h=self.depart_h + hours)
        if moves:
            self.report("depart", f"sets out for {site}")
            yield self.room.env.timeout(hours)
            self.report("arrive", f"arrives at {site}")

    def take(self, job: int) -> None:
        """Commit to a job, and set its parts aside."""
        room, onboard = self.room, self.room.crews[self.index].onboard
        if self.crew.kind == "line":
            needs = self.scenario.damage[job].needs
            onboard = tuple(have - need for have, need in zip(onboard, needs, strict=True))
        room.update_crew(self.index, busy=True, onboard=onboard)
        room.update_task(job, self.crew.kind, taken=True)
        room.routes[self.crew.name] = room.routes[self.crew.name][1:]
        if not room.has_open_jobs(self.crew.kind):
            room.wake_idle_crews()

    def load(self, carry: tuple[float, ...]) -> None:
        room, status = self.room, self.room.crews[self.index]
        depot = self.depots.index(status.site)
        units = [wanted - have for wanted, have in zip(carry, status.onboard, strict=True)]
        room.stock[depot] = tuple(
            held - n for held, n in zip(room.stock[depot], units, strict=True)
        )
        room.update_crew(self.index, onboard=carry)
        moved = [
            (r.name, n)
            for r, n in zip(self.scenario.resources, units, strict=True)
            if abs(n) > 1e-9
        ]
        room.log.pickups += [
            Pickup(room.now_h, self.crew.name, self.stops_made, status.site, *item)
            for item in moved
        ]
        if moved:
            parts = ", ".join(f"{n:g} {name}" for name, n in moved)
            self.report("load", f"loads {parts} at {status.site}")

    def hours_to(self, site: str) -> float:
        index = self.scenario.site_index
        return self.scenario.travel_hours[index[self.room.crews[self.index].site]][index[site]]

    def report(self, event: str, what: str, **details: float) -> None:
        site = self.room.crews[self.index].site
        self.room.note(event, f"{self.crew.name} {what}", crew=self.crew.name, site=site, **details)

    def record(self, activity: str, start_h: float, estimate_h: float = 0.0) -> None:
        status = self.room.crews[self.index]
        times = (self.depart_h, status.arrive_h, start_h, self.room.now_h, estimate_h)
        self.room.log.visits.append(
            Visit(self.crew.name, self.crew.kind, status.site, activity, *times)
        )
        self.stops_made += 1
