"""Which job or depot a row means."""

from feeders.model.lines import unnumbered
from feeders.support.names import Names, suggestion
from feeders.tables.table import Row
from restoresim.replanning.additions import Additions


class SiteFinder:
    """Finds a site among those that the scenario and the log's additions have so far."""

    def __init__(self, additions: Additions) -> None:
        self.additions = additions
        self.scenario = additions.scenario
        self._spelling = Names(self.scenario.sites)

    def find(self, row: Row, text: str, time_h: float) -> str:
        """By its own name, or by any name of its line or pole if one job is known to be there."""
        if (site := self._spelling(text)) in self.scenario.site_index:
            return site
        additions = self.additions
        known = [s for s in self.scenario.sites if additions.reported_h.get(s, 0.0) <= time_h]
        if not additions.lines.spots(text) and (hint := suggestion(text, known)):
            raise row.error(f"unknown site {text!r}.{hint}")
        spot = additions.lines.locate(text, row.place)
        every_job = [job.line for job in self.scenario.damage]
        jobs = [job for job in every_job if additions.spot_at(job, time_h) == spot]
        # In the minute of a finding, and by habit after it, a job still goes by its first place.
        jobs = jobs or [job for job in every_job if additions.spot_at(job, -1.0) == spot]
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
