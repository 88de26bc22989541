"""Routes that a person or a learning agent puts together, one job at a time."""

from collections.abc import Iterator

from feeders.support.errors import InputError
from feeders.support.names import suggestion
from optimizer.scheduling.draft import Draft, ShortOfParts
from optimizer.snapshot import Snapshot
from optimizer.state.calendar import Shift, is_on_duty
from optimizer.state.routes import Plan, Routes, Stop


class Fixed:
    """A policy that hands over routes which are already decided."""

    def __init__(self, routes: Routes) -> None:
        self.routes = routes

    def plan(self, snapshot: Snapshot) -> Routes:
        """Return the given routes, whatever the snapshot says."""
        return self.routes


class Orders:
    """The routes of one decision while they are being edited. They start as the plan in force."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.routes: Plan = dict(snapshot.routes)
        self.given = False
        """Whether any crew has been sent anywhere."""
        self._crews = {status.crew.name: index for index, status in enumerate(snapshot.crews)}

    def free_crews(self) -> list[str]:
        """Return the names of the crews that are on duty, have no job, and could take one."""
        snapshot = self.snapshot
        return [
            status.crew.name
            for status in snapshot.crews
            if not status.busy
            and status.crew.available_h <= snapshot.now_h
            and is_on_duty(Shift.of(status.crew, snapshot.scenario.clock), snapshot.now_h)
            and not self._jobs_of(status.crew.name)
            and any(self.choices(status.crew.name))
        ]

    def choices(self, crew: str) -> Iterator[str]:
        """Yield the jobs on no route that a crew could take next, but no unassessed repair."""
        snapshot = self.snapshot
        index = self._index(crew)
        kind = snapshot.crews[index].crew.kind
        if snapshot.has_open_job(kind):
            draft = Draft(snapshot, snapshot.situation, self.routes, lenient=True)
            for number in draft.unassigned():
                task = snapshot.tasks[number]
                if task.skill == kind and not task.blind and draft.send(index, [number]):
                    yield task.site

    def send(self, crew: str, line: str) -> None:
        """Make a line the crew's next job, and take it from any crew that has yet to set out.

        If the crew cannot do that job, raise an `InputError` and change nothing.
        """
        snapshot = self.snapshot
        kind = snapshot.crews[self._index(crew)].crew.kind
        lines = [job.damage.line for job in snapshot.jobs]
        if line not in lines:
            raise InputError(f"no damage is known at {line!r}.{suggestion(str(line), lines)}")
        if (task := snapshot.open_task(line, kind)) is None:
            raise InputError(f"{line} has no work left for {kind} crews.")
        if task.blind:
            raise InputError(f"{line} cannot be repaired until it has been assessed.")

        # A route that changes loses its depot stops, and the draft works them out again.
        routes = dict(self.routes)
        for name in (status.crew.name for status in snapshot.crews if status.crew.kind == kind):
            other_jobs = tuple(stop for stop in self._jobs_of(name) if stop.site != line)
            if name == crew:
                routes[name] = (Stop(line), *other_jobs)
            elif other_jobs != self._jobs_of(name):
                routes[name] = other_jobs
        try:
            self.routes = snapshot.draft(routes).plan()
        except ShortOfParts as error:
            raise InputError(f"{error}.") from None
        self.given = True

    def _jobs_of(self, crew: str) -> tuple[Stop, ...]:
        return tuple(stop for stop in self.routes.get(crew, ()) if self.snapshot.job(stop.site))

    def _index(self, crew: str) -> int:
        if not isinstance(crew, str) or crew not in self._crews:
            raise InputError(f"there is no crew {crew!r}.{suggestion(str(crew), self._crews)}")
        return self._crews[crew]
