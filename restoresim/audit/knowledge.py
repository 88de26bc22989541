"""What the control room knows at each hour of a result: damage, suspect zones and tags.

A set of jobs is a boolean mask over the scenario's damage table.
"""

import math
from typing import NamedTuple

import numpy as np

from restoresim.audit.circuit import joined_to
from restoresim.audit.jobs import located_h, outcomes
from restoresim.audit.report import SLACK_H
from restoresim.audit.zones import ZoneMap
from restoresim.results.restoration import Restoration

# A time rounded to six decimals may lie this far past the start of its step.
ROUNDING_H = 1e-6


class Tag(NamedTuple):
    """A time for which nobody may move a switch."""

    switch: str
    from_h: float
    until_h: float


class Knowledge:
    """The zones that known damage keeps dead, under the rules of field switching."""

    def __init__(self, result: Restoration, zones: ZoneMap, job_zone: np.ndarray) -> None:
        jobs = result.scenario.damage
        table = outcomes(result)
        self._zones = zones
        self._own = job_zone[:, None] == np.arange(zones.count)
        self._finish_h = table["finish_h"].to_numpy(float)
        self.from_h = np.maximum(table["known_h"].to_numpy(float), [job.fails_h for job in jobs])
        """By job, the hour from which it has failed and is known."""
        self.located_h = np.array(list(located_h(result).values()))
        """By job, the hour at which a patrol finds it. It is 0 if its ticket names no device."""
        self.reported = self._own.copy()
        """By job and zone, where its report puts it: in its own zone, or all behind its device."""
        for number, job in enumerate(jobs):
            if job.device:
                self.reported[number] |= zones.behind(job.device)
        self.tags = _tags(result)
        self.rules_from_h = -math.inf
        """The hour from which work needs isolation, and the grid guards blocked areas.

        Where only tickets bring those rules in, it is when the first is known.
        """
        if not (result.scenario.field.protection or result.scenario.network.manual_switches):
            known_h = table["known_h"][[bool(job.device) for job in jobs]]
            self.rules_from_h = min(known_h, default=math.inf) or -math.inf

    def open_jobs(self, time_h: float) -> np.ndarray:
        """Return the jobs that have failed, are known, and are not yet repaired."""
        return (self.from_h <= time_h + ROUNDING_H) & (self._finish_h > time_h + ROUNDING_H)

    def is_located(self, job: int, time_h: float) -> bool:
        """Return whether the place of a job's damage is known."""
        return bool(self.located_h[job] <= time_h + ROUNDING_H)

    def tagged(self, time_h: float) -> np.ndarray:
        """Return the mask of the switches that are tagged."""
        tagged = np.zeros(len(self._zones.names), dtype=bool)
        for tag in self.tags:
            if tag.from_h <= time_h + SLACK_H < tag.until_h:
                tagged[self._zones.number[tag.switch]] = True
        return tagged

    def fixed(self, time_h: float) -> np.ndarray:
        """Return the mask of the switches that the control room cannot move."""
        return self._zones.is_manual | self.tagged(time_h)

    def blocked(self, jobs: np.ndarray, time_h: float, closed: np.ndarray) -> np.ndarray:
        """Return the zones that these jobs keep dead, given the mask of the closed switches.

        Rule (docs/model.md, "Field work"): damage blocks all that closed manual or tagged switches
        join to its zone. Until a ticket's damage is found, all behind its device counts as damaged.
        """
        damaged = np.zeros(self._zones.count, dtype=bool)
        for job in np.flatnonzero(jobs).tolist():
            damaged |= self._own[job] if self.is_located(job, time_h) else self.reported[job]
        return joined_to(damaged, self._zones.groups(closed & self.fixed(time_h)))


def _tags(result: Restoration) -> list[Tag]:
    """Return the tags of events.csv. One that is never lifted lasts for ever."""
    events = result.events[result.events["event"].isin(["tag", "untag"])]
    since_h: dict[str, float] = {}
    tags = []
    for row in events.sort_values("time_h", kind="stable").itertuples():
        if row.event == "tag":
            since_h.setdefault(row.site, row.time_h)
        elif row.site in since_h:
            tags.append(Tag(row.site, since_h.pop(row.site), row.time_h))
    return tags + [Tag(switch, from_h, math.inf) for switch, from_h in since_h.items()]
