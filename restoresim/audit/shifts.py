"""When a crew is on duty."""

from collections.abc import Iterator
from typing import Any

from feeders.model.scenario import Clock, Crew
from restoresim.audit.jobs import HOURS
from restoresim.audit.report import SLACK_H


class Calendar:
    def __init__(self, crew: Crew, clock: Clock) -> None:
        self._from_h, self._length_h = crew.available_h, crew.shift_hours
        self._origin_h = 0.0 if crew.shift_start is None else crew.shift_start - clock.start_hour

    def hours(self, from_h: float, to_h: float) -> float:
        """The time on duty between two moments."""
        return self._worked_by(to_h) - self._worked_by(from_h)

    def breaches(self, stops: list[Any], pickups: list[Any]) -> Iterator[str]:
        """What the crew does off duty, among its rows of visits.csv and pickups.csv."""
        begun = [(p.crew, f"loads at {p.depot}", p.time_h) for p in pickups]
        ended = []
        for stop in stops:
            begun.append((stop.crew, f"sets out for {stop.site}", stop.depart_h))
            ended.append((stop.crew, f"arrives at {stop.site}", stop.arrive_h))
            if stop.activity in HOURS:
                begun.append((stop.crew, f"starts work at {stop.site}", stop.start_h))
                ended.append((stop.crew, f"finishes at {stop.site}", stop.finish_h))
        # At the last moment of a shift a crew may end something, but not begin it.
        for acts, grace_h in ((begun, 0.0), (ended, SLACK_H)):
            for crew, act, time_h in acts:
                if not self.hours(time_h - grace_h, time_h + SLACK_H) > 0:
                    yield f"{crew} {act} at {time_h:g} h, off duty"

    def _worked_by(self, time_h: float) -> float:
        days, into_day_h = divmod(max(time_h, self._from_h) - self._origin_h, 24)
        return days * self._length_h + min(into_day_h, self._length_h)
