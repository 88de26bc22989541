"""Which job or depot a row means."""

from collections.abc import Mapping

from feeders.lines import LineFinder, spot_of, unnumbered
from feeders.names import Names, suggestion
from feeders.scenario import Scenario
from feeders.tables.table import Row


class SiteFinder:
    def __init__(self, scenario: Scenario, reported_h: Mapping[str, float]) -> None:
        self.scenario, self.reported_h = scenario, reported_h
        self._lines, self._spelling = LineFinder(scenario.network), Names(scenario.sites)

    def find(self, row: Row, text: str, time_h: float) -> str:
        """By its own name, or by any name of its line or pole if one job is known to be there."""
        if (site := self._spelling(text)) in self.scenario.site_index:
            return site
        known = [s for s in self.scenario.sites if self.reported_h.get(s, 0.0) <= time_h]
        if not self._lines.spots(text) and (hint := suggestion(text, known)):
            raise row.error(f"unknown site {text!r}.{hint}")
        spot = self._lines.locate(text, row.place)
        jobs = [job.line for job in self.scenario.damage if spot_of(job) == spot]
        if not jobs:
            raise row.error(
                f"there is no such job: {'line' if spot.branch else 'pole'} {text!r} is not "
                "damaged in this scenario. If it is new damage, log its report."
            )
        meant = [job for job in jobs if job in known] or jobs
        if number := _number(text):
            meant = [job for job in jobs if _number(job) == number]
        if len(meant) != 1:
            names = " or ".join(map(repr, meant or jobs))
            raise row.error(f"{text!r} could be {names}. Give the job's own name.")
        return meant[0]


def _number(label: str) -> str:
    return label.removeprefix(unnumbered(label)).strip()
