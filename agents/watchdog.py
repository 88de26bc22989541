"""Ending a run whose policy gets no work done."""

from agents.control_room import ControlRoom
from feeders.model.scenario import Scenario
from feeders.support.errors import RunError
from feeders.support.wording import listed

_PATIENCE_HOURS = 24


class Watchdog:
    """Only jobs count, from when they are taken until they are finished. Driving does not."""

    def __init__(self, room: ControlRoom, scenario: Scenario) -> None:
        self.room = room
        self.jobs, self.progress_h = room.known.jobs, 0.0
        # A crew may have to call at every depot to gather the parts for one job.
        errands_h = (len(scenario.depots) + 1) * scenario.travel_array.max(initial=0)
        shortest_shift = min((crew.shift_hours for crew in scenario.crews), default=24)
        waits_h = scenario.clock.replan_minutes / 60 + 24 - shortest_shift
        self.patience_h = _PATIENCE_HOURS + waits_h + errands_h * 24 / shortest_shift
        self.all_here_h = max((crew.available_h for crew in scenario.crews), default=0.0)

    def check(self) -> None:
        room = self.room
        nothing_due = not room.unrepaired or room.now_h < self.all_here_h
        if nothing_due or room.known.jobs != self.jobs or self._a_task_is_under_way():
            self.jobs, self.progress_h = room.known.jobs, room.now_h
        elif room.now_h - self.progress_h > self.patience_h:
            blind = [job.damage.line for job in room.known.jobs if job.repair.blind]
            raise RunError(
                f"no job was taken or finished from hour {self.progress_h:g} to hour "
                f"{room.now_h:g}: the policy leaves {listed(room.unrepaired)} unrepaired"
                + (f", and {listed(blind)} unassessed" if blind else "")
            )

    def _a_task_is_under_way(self) -> bool:
        """One that waits for another is not."""
        return any(
            task.taken and task.finish_h is None and not job.before(task)
            for job in self.room.known.jobs
            for task in job.tasks
        )
