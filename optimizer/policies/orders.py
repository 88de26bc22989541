"""Routes that a person or a learning agent puts together, one job at a time."""

from collections.abc import Iterator

from feeders.support.errors import InputError
from feeders.support.names import suggestion
from optimizer.scheduling.draft import Draft, ShortOfParts
from optimizer.snapshot import Snapshot
from optimizer.state.calendar import Shift, is_on_duty
from optimizer.state.routes import Plan, Routes, Stop


class Fixed:
    """The policy of routes that are already decided."""

    def __init__(self, routes: Routes) -> None:
        self.routes = routes

    def plan(self, snapshot: Snapshot) -> Routes:
        return self.routes


class Orders:
    """They start as the plan in force."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.given = snapshot, False
        self.routes: Plan = dict(snapshot.routes)
        self._crews = {status.crew.name: index for index, status in enumerate(snapshot.crews)}

    def free_crews(self) -> list[str]:
        """Those on duty that have no job, and could take one."""
        snapshot, now_h = self.snapshot, self.snapshot.now_h
        return [
            status.crew.name
            for status in snapshot.crews
            if not status.busy
            and status.crew.available_h <= now_h
            and is_on_duty(Shift.of(status.crew, snapshot.scenario.clock), now_h)
            and not self._jobs_of(status.crew.name)
            and any(self.choices(status.crew.name))
        ]

    def choices(self, crew: str) -> Iterator[str]:
        """The jobs on no route that it could take next. A repair waits for its assessment."""
        snapshot, index = self.snapshot, self._index(crew)
        kind = snapshot.crews[index].crew.kind
        if snapshot.has_open_job(kind):
            draft = Draft(snapshot, snapshot.situation, self.routes, lenient=True)
            for number in draft.unassigned():
                task = snapshot.tasks[number]
                if task.skill == kind and not task.blind and draft.send(index, [number]):
                    yield task.site

    def send(self, crew: str, line: str) -> None:
        """Make this its next job, and take it from any other crew that has yet to set out."""
        snapshot, lines = self.snapshot, [job.damage.line for job in self.snapshot.jobs]
        kind = snapshot.crews[self._index(crew)].crew.kind
        if line not in lines:
            raise InputError(f"no damage is known at {line!r}.{suggestion(str(line), lines)}")
        if (task := snapshot.open_task(line, kind)) is None:
            raise InputError(f"{line} has no work left for {kind} crews.")
        if task.blind:
            raise InputError(f"{line} cannot be repaired until it has been assessed.")
        routes = dict(self.routes)
        for name in (s.crew.name for s in snapshot.crews if s.crew.kind == kind):
            others = tuple(stop for stop in self._jobs_of(name) if stop.site != line)
            if name == crew or others != self._jobs_of(name):
                routes[name] = (Stop(line), *others) if name == crew else others
        try:
            self.routes, self.given = snapshot.draft(routes).plan(), True
        except ShortOfParts as error:
            raise InputError(f"{error}.") from None

    def _jobs_of(self, crew: str) -> tuple[Stop, ...]:
        return tuple(stop for stop in self.routes.get(crew, ()) if self.snapshot.job(stop.site))

    def _index(self, crew: str) -> int:
        if not isinstance(crew, str) or crew not in self._crews:
            raise InputError(f"there is no crew {crew!r}.{suggestion(str(crew), self._crews)}")
        return self._crews[crew]
