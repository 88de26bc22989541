"""Ending a run whose policy gets no work done."""

from agents.control_room import ControlRoom
from feeders.errors import RunError
from feeders.wording import listed

_PATIENCE_HOURS = 24


class Watchdog:
    """Only jobs count, from when they are taken until they are finished. Driving does not."""

    def __init__(self, room: ControlRoom) -> None:
        self.room = room
        self.jobs, self.progress_h = list(room.jobs), 0.0
        # A crew may have to call at every depot to gather the parts for one job.
        errands_h = (len(room.scenario.depots) + 1) * room.problem.travel_hours.max(initial=0)
        self.patience_h = _PATIENCE_HOURS + room.scenario.clock.replan_minutes / 60 + errands_h

    def check(self) -> None:
        room = self.room
        if room.jobs != self.jobs or self._a_job_is_under_way():
            self.jobs, self.progress_h = list(room.jobs), room.now_h
        elif room.now_h - self.progress_h > self.patience_h:
            left = [job.damage.line for job in room.jobs if job.repair.finish_h is None]
            raise RunError(
                f"no job was taken or finished from hour {self.progress_h:g} to hour "
                f"{room.now_h:g}: the policy leaves {listed(left)} unrepaired"
            )

    def _a_job_is_under_way(self) -> bool:
        """A repair is not, while it waits for a clearing that nobody has taken."""
        return any(
            task.taken and task.finish_h is None and job.clearing.taken
            for job in self.room.jobs
            for task in (job.clearing, job.repair)
        )
