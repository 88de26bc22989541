"""SimPy's clock, made to keep the order of turns at each instant."""

from heapq import heappush

import simpy
from simpy.events import NORMAL, EventPriority

from feeders.model.scenario import MOMENT_H, Clock


class Environment(simpy.Environment):
    """An event that is due within a moment of a step or a replanning is due exactly then.

    SimPy orders events by turn only if their times are equal to the last bit.
    Times that are worked out in different ways, such as 5 × (10 / 60) and 50 / 60, often are not.
    """

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self._clock = clock

    def schedule(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0
    ) -> None:
        due_h = self._instant(self.now + delay)
        heappush(self._queue, (due_h, priority, next(self._eid), event))

    def _instant(self, time_h: float) -> float:
        step_hours = self._clock.step_hours
        step_h = round(time_h / step_hours) * step_hours
        replan_minutes = self._clock.replan_minutes
        replan_h = round(time_h * 60 / replan_minutes) * replan_minutes / 60
        for instant_h in (step_h, replan_h):
            if abs(time_h - instant_h) < MOMENT_H:
                return instant_h
        return time_h
