"""SimPy's clock, made to keep the order of turns at each instant."""

from heapq import heappush

import simpy
from simpy.events import NORMAL, EventPriority

from feeders.model.scenario import MOMENT_H, Clock


class Environment(simpy.Environment):
    """A SimPy environment that moves an event onto a step or a replanning that it all but meets.

    SimPy orders events by turn only if their times are equal to the last bit.
    Times that are worked out in different ways, such as 5 × (10 / 60) and 50 / 60, often are not.
    """

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self._clock = clock

    def schedule(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0
    ) -> None:
        """Queue an event to happen `delay` hours from now."""
        due_h = self._snapped(self.now + delay)
        heappush(self._queue, (due_h, priority, next(self._eid), event))

    def _snapped(self, time_h: float) -> float:
        """Return the time of a step or a replanning within rounding of `time_h`, or else that."""
        step_hours = self._clock.step_hours
        step_h = round(time_h / step_hours) * step_hours
        replan_minutes = self._clock.replan_minutes
        replan_h = round(time_h * 60 / replan_minutes) * replan_minutes / 60
        for instant_h in (step_h, replan_h):
            if abs(time_h - instant_h) < MOMENT_H:
                return instant_h
        return time_h
