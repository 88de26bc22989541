"""The audit's own calendar of when a crew is on duty, and the rule of shifts."""

from collections.abc import Iterator
from typing import Any

from feeders.model.scenario import Clock, Crew
from restoresim.audit.jobs import DURATION_COLUMN
from restoresim.audit.report import SLACK_H


class Calendar:
    """One crew's daily shifts. All times are in hours from the start of the run."""

    def __init__(self, crew: Crew, clock: Clock) -> None:
        self._available_h = crew.available_h
        self._shift_hours = crew.shift_hours
        self._shift_start_h = 0.0
        if crew.shift_start is not None:
            self._shift_start_h = crew.shift_start - clock.start_hour

    def hours(self, from_h: float, to_h: float) -> float:
        """Return the hours on duty between two times."""
        return self._duty_hours_by(to_h) - self._duty_hours_by(from_h)

    def breaches(self, stops: list[Any], pickups: list[Any]) -> Iterator[str]:
        """Check that the crew does nothing off duty, from its rows of visits.csv and pickups.csv.

        Rule (docs/model.md, "Shifts and late crews"): a crew starts at `available_h`. Off duty it
        neither sets out, loads nor starts work, and its driving and work pause.
        """
        begun = [(pickup.crew, f"loads at {pickup.depot}", pickup.time_h) for pickup in pickups]
        ended = []
        for stop in stops:
            begun.append((stop.crew, f"sets out for {stop.site}", stop.depart_h))
            ended.append((stop.crew, f"arrives at {stop.site}", stop.arrive_h))
            if stop.activity in DURATION_COLUMN:
                begun.append((stop.crew, f"starts work at {stop.site}", stop.start_h))
                ended.append((stop.crew, f"finishes at {stop.site}", stop.finish_h))
        # At the last moment of a shift a crew may end something, but not begin it.
        for acts, grace_h in ((begun, 0.0), (ended, SLACK_H)):
            for crew, act, time_h in acts:
                is_on_duty = self.hours(time_h - grace_h, time_h + SLACK_H) > 0
                if not is_on_duty:
                    yield f"{crew} {act} at {time_h:g} h, off duty"

    def _duty_hours_by(self, time_h: float) -> float:
        """Return a running total of the hours on duty, of which only differences have meaning."""
        days, into_day_h = divmod(max(time_h, self._available_h) - self._shift_start_h, 24)
        return days * self._shift_hours + min(into_day_h, self._shift_hours)
