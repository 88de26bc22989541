"""The safety rules of field work: what may be switched, and where work may start.

A switch is *fixed* if the control room cannot move it, because it is manual or tagged. An *area*
is what closed fixed switches join. Damage anywhere in an area *blocks* all of it: it stays dead
until the damage is repaired, or a crew opens a switch and so splits the area.

The crews and `replan` ask these rules of the whole network. `optimizer.field.switchgear` has the
same rules on a contracted network, for the search.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from feeders.support.notes import listed
from optimizer.network.islands import components
from optimizer.network.problem import Problem
from optimizer.state.known import Known
from optimizer.state.tasks import JobStatus


def zones_kept_dead(problem: Problem, job: JobStatus, is_located: bool) -> list[int]:
    """Return the zone of a job's damage, or until that is located, all zones behind its device."""
    if is_located:
        return [problem.zone_of_job[problem.scenario.job_index[job.damage.line]]]
    head = problem.network.far_bus(job.damage.device)
    return problem.topology.zones_from(problem.topology.zone_of_bus[head])


class Safety:
    """The rules, for what is known at one moment. Each `why_` gives "" if nothing is amiss."""

    def __init__(self, problem: Problem, known: Known) -> None:
        self._problem = problem
        self._known = known
        self._topology = topology = problem.topology
        self._index = problem.network.switch_index
        self.closed = np.array(known.grid.closed, dtype=bool)
        """By switch, whether it is closed now."""
        self.is_tagged = np.zeros(len(self.closed), dtype=bool)
        self.is_tagged[[self._index[switch] for switch in known.tagged]] = True
        self.is_fixed = topology.is_manual | self.is_tagged | topology.is_locked
        """By switch, whether the control room cannot move it."""
        self.zones_of_job = dict(self._zones_kept_dead())
        """By the name of each failed, unrepaired job, the zones that it keeps dead."""
        self.is_damaged = np.zeros(topology.zone_count, dtype=bool)
        """By zone, whether it holds known damage, or is suspect behind a ticket's device."""
        for zones in self.zones_of_job.values():
            self.is_damaged[zones] = True
        links = topology.switch_zones[self.closed & self.is_fixed]
        self.area = components(topology.zone_count, links)
        """By zone, the lowest zone of its area."""
        self.is_blocked = np.isin(self.area, self.area[self.is_damaged])
        """By zone, whether damage in its area keeps it dead."""

    def _zones_kept_dead(self) -> Iterator[tuple[str, list[int]]]:
        known = self._known
        step_of = known.scenario.clock.first_step_from
        for job in known.jobs:
            if job.repair.finish_h is None and step_of(job.damage.fails_h) <= known.grid.step:
                yield job.damage.line, zones_kept_dead(self._problem, job, job.is_located)

    @cached_property
    def guarding_switches(self) -> np.ndarray:
        """By switch, whether the control room must hold it open, since it bounds a blocked area."""
        ends = self._topology.switch_zones
        is_boundary = self.area[ends[:, 0]] != self.area[ends[:, 1]]
        return ~self.is_fixed & is_boundary & self.is_blocked[ends].any(axis=1)

    def why_not_work(self, site: str) -> str:
        """Say why a job may not be cleared or repaired yet.

        Open switches must part its zone from every source outside it. An opening counts from the
        next grid step, and so does the control room's answer to a failure.
        """
        known = self._known
        if not known.scenario.has_field_switching:
            return ""
        position = known.scenario.job_index[site]
        fails_h = known.scenario.damage[position].fails_h
        if known.scenario.clock.first_step_from(fails_h) >= known.grid.step:
            return f"{site} is not isolated before the next grid step"
        conducts = self.closed.copy()
        conducts[[self._index[switch] for switch in known.just_opened]] = True
        joined = components(len(self.area), self._topology.switch_zones[conducts])
        zone = self._problem.zone_of_job[position]
        for bus, source_zone in self._topology.source_zones.items():
            if source_zone != zone and joined[source_zone] == joined[zone]:
                return f"no open switch parts {site} from the source at bus {bus}"
        return ""

    def why_unsafe(self, switch: str, closes: bool) -> str:
        """Say why a switch must not be moved: a tag, damage beyond it, or a loop."""
        index = self._index[switch]
        if self.is_tagged[index]:
            return f"{switch} is tagged"
        if not closes:
            return ""
        areas = self.area[self._topology.switch_zones[index]]
        jobs = self.zones_of_job.items()
        if damage := [site for site, zones in jobs if np.isin(self.area[zones], areas).any()]:
            return f"closing {switch} would close onto the damage at {listed(damage)}"
        if self._makes_a_loop(index):
            return f"closing {switch} would make a loop"
        return ""

    def why_wait(self, switch: str, closes: bool) -> str:
        """Say why a crew should not move a switch yet: it is unsafe, or would cut load off."""
        if reason := self.why_unsafe(switch, closes):
            return reason
        index = self._index[switch]
        if not closes and self._topology.is_tie[index] and self._tie_has_a_use(index):
            is_isolating = self.is_blocked[self._topology.switch_zones[index]].any()
            return "" if is_isolating else f"{switch} still feeds load around damage"
        return ""

    def is_needless(self, switch: str, closes: bool) -> bool:
        """Say whether a move would do nothing, or would leave the normal state to no purpose."""
        index = self._index[switch]
        if closes == self.closed[index]:
            return True
        if closes == self._topology.normal[index]:
            return False
        if closes:
            return not self._tie_has_a_use(index)
        return not self.is_blocked[self._topology.switch_zones[index]].any()

    def _tie_has_a_use(self, tie: int) -> bool:
        """Say whether damage or a tag keeps the normal supply from either end of a tie."""
        topology = self._topology
        zones = [z for end in topology.switch_zones[tie] for z in topology.zones_up_from(end)]
        is_held_open = self.is_tagged & ~self.closed & ~topology.is_tie
        on_the_way = np.isin(topology.switch_zones[is_held_open], zones).all(axis=1)
        return bool(self.is_blocked[zones].any() or on_the_way.any())

    def _makes_a_loop(self, switch: int) -> bool:
        """Say whether closing a switch makes a loop in which no remote switch could be opened."""
        closed = self.closed & self.is_fixed
        closed[switch] = True
        if not (closed & self._topology.is_tie).any():
            return False
        return not self._topology.is_radial(closed)
