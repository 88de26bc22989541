"""Ending a run whose policy gets no work done."""

from agents.control_room import ControlRoom
from feeders.model.scenario import Scenario
from feeders.support.errors import RunError
from feeders.support.notes import listed

_PATIENCE_HOURS = 24


class Watchdog:
    """A check that some task is taken or under way at least once a day.

    Driving to a depot is no progress, so the day is lengthened by the longest such errand, by
    the crews' rest, and by one replanning period.
    """

    def __init__(self, room: ControlRoom, scenario: Scenario) -> None:
        self._room = room
        self._jobs = room.known.jobs
        self._progress_h = 0.0
        # A crew may have to call at every depot to gather the parts for one job.
        errands_h = (len(scenario.depots) + 1) * scenario.travel_array.max(initial=0)
        shortest_shift_h = min((crew.shift_hours for crew in scenario.crews), default=24)
        waits_h = scenario.clock.replan_minutes / 60 + 24 - shortest_shift_h
        self._patience_h = _PATIENCE_HOURS + waits_h + errands_h * 24 / shortest_shift_h
        self._last_crew_joins_h = max((crew.available_h for crew in scenario.crews), default=0.0)

    def check(self) -> None:
        """Raise a RunError if the work has stood still for too long."""
        room = self._room
        nothing_due = not room.unrepaired or room.now_h < self._last_crew_joins_h
        if nothing_due or room.known.jobs != self._jobs or self._is_a_task_under_way():
            self._jobs = room.known.jobs
            self._progress_h = room.now_h
        elif room.now_h - self._progress_h > self._patience_h:
            unassessed = [job.damage.line for job in room.known.jobs if job.repair.blind]
            raise RunError(
                f"no job was taken or finished from hour {self._progress_h:g} to hour "
                f"{room.now_h:g}: the policy leaves {listed(room.unrepaired)} unrepaired"
                + (f", and {listed(unassessed)} unassessed" if unassessed else "")
            )

    def _is_a_task_under_way(self) -> bool:
        """Say whether any crew is on a task that waits for no other."""
        jobs = self._room.known.jobs
        return any(task.crews and not job.before(task) for job in jobs for task in job.tasks)
