"""Putting the crews' rows of one minute into the only order that can be true.

A crew first ends what it was doing, then passes through any sites where it has nothing left to do,
and ends up at the one site where it has. The rows' own order settles only what that leaves open.
"""

from collections import defaultdict
from enum import IntEnum

from feeders.model.scenario import ACTIVITIES, ASSESS, REPAIR, SKILLS
from feeders.support.errors import InputError
from optimizer.state.crews import CrewStatus
from optimizer.state.events import Event
from optimizer.state.known import Known
from restoresim.replanning.log import Entry

_AT_ONE_SITE = ("depart", "arrive", "reveal", "revise", "start", "finish", "leave", "load")
_ENDINGS = ("finish", "leave", "load")
_ABOUT_THE_DESTINATION = ("arrive", "reveal", "revise", "start")


class _Stage(IntEnum):
    """The parts of a crew's minute."""

    RETURNS_TO_SERVICE = 0
    WHERE_IT_WAS = 1
    BETWEEN_SITES = 2
    PASSING_THROUGH = 3
    AT_A_DEPOT = 4
    AT_ITS_NEXT_JOB = 5
    GOES_OUT_OF_SERVICE = 6


def in_true_order(known: Known, rows: list[Entry], is_log_sorted: bool) -> list[Entry]:
    """Return one moment's rows about crews, with assessors first, then tree and line crews.

    Rows that only their own order could settle are refused if the log is in no order of time.
    """
    by_crew = defaultdict(list)
    for row in rows:
        by_crew[row.event.crew].append(row)
    turns = [
        ((_skill_for(row.event), _Stage.BETWEEN_SITES, False), row) for row in by_crew.pop("", [])
    ]
    skills = {crew.name: SKILLS.index(crew.kind) for crew in known.scenario.crews}
    in_service = {status.crew.name: status for status in known.crews}
    for name, own in by_crew.items():
        status = in_service.get(name)
        for stage, row in _CrewsMinute(known, status, own).in_order(is_log_sorted):
            # Others may be waiting for an assessment, whoever does it.
            assesses = status and status.activity == ASSESS and stage <= _Stage.WHERE_IT_WAS
            skill = 0 if assesses else skills.get(name, 0)
            # A crew that gives a job up does so before another takes it.
            is_free = not (status and status.busy)
            turns.append(((skill, stage, is_free), row))
    return [row for _, row in sorted(turns, key=lambda turn: turn[0])]


def _skill_for(event: Event) -> int:
    """Return the rank of the crews whose work a row with no crew is about."""
    activity = next((a for a in ACTIVITIES if (a.name,) == event.names), REPAIR)
    return SKILLS.index(activity.skill)


class _CrewsMinute:
    """One crew's rows of one moment. `status` is None while the crew is out of service."""

    def __init__(self, known: Known, status: CrewStatus | None, rows: list[Entry]) -> None:
        self.known = known
        self.status = status
        self.here = status.site if status else ""
        self.destinations = [event.site for _, event in rows if event.event == "depart"]
        self.rows = [row._replace(event=self._with_site(row.event)) for row in rows]
        self.kinds = {event.event for _, event in rows}
        endings = [row for row in self.rows if row.event.event in _ENDINGS]
        self.ending_in_hand = next((row for row in endings if self._ends_task_in_hand(row)), None)
        self.ended_sites = {row.event.site for row in endings if row is not self.ending_in_hand}

    def in_order(self, is_log_sorted: bool) -> list[tuple[_Stage, Entry]]:
        first_row = {row.event.site: n for n, row in reversed(list(enumerate(self.rows)))}

        def turn(row: Entry) -> tuple[int, ...]:
            stage, event = self._stage(row), row.event
            if event.event not in _AT_ONE_SITE:
                return stage, event.event == "back"
            site_order = first_row[event.site] if stage > _Stage.WHERE_IT_WAS else 0
            return stage, site_order, _AT_ONE_SITE.index(event.event)

        staged = [(self._stage(row), row) for row in sorted(self.rows, key=turn)]
        next_jobs = {
            row.event.site: row for stage, row in staged if stage == _Stage.AT_ITS_NEXT_JOB
        }
        if len(next_jobs) > 1 and not is_log_sorted:
            first, second, *_ = next_jobs.values()
            raise InputError(
                f"{second.place}: {second.event.crew} is at both {first.event.site} and "
                f"{second.event.site} in the same minute. Correct a time, or delete one row."
            )
        return staged

    def _with_site(self, event: Event) -> Event:
        """Give a row with no site the place that the crew sets out for, if it can be about that.

        No job is finished in the minute in which its crew sets out for it.
        """
        depots = [site for site in self.destinations if site and not self.known.job(site)]
        jobs = [site for site in self.destinations if site not in depots]
        if event.site or not self.destinations:
            return event
        if event.event == "load" and depots:
            return event._replace(site=depots[-1])
        if event.event in _ABOUT_THE_DESTINATION:
            return event._replace(site=(jobs or depots)[-1])
        return event

    def _ends_task_in_hand(self, row: Entry) -> bool:
        activity = self.status.activity if self.status else None
        if activity is None or row.event.event == "load":
            return False
        return row.event.site in ("", self.here) and row.event.names in ((), (activity.name,))

    def _stage(self, row: Entry) -> _Stage:
        event = row.event
        if event.event in ("out", "back"):
            if self.status and {"out", "back"} <= self.kinds:
                return _Stage.BETWEEN_SITES
            is_back = event.event == "back"
            return _Stage.RETURNS_TO_SERVICE if is_back else _Stage.GOES_OUT_OF_SERVICE
        if row is self.ending_in_hand or not event.site:
            return _Stage.WHERE_IT_WAS
        if event.site == self.here and not self._comes_back():
            return _Stage.WHERE_IT_WAS
        if event.site in self.ended_sites:
            return _Stage.PASSING_THROUGH
        return _Stage.AT_ITS_NEXT_JOB if self.known.job(event.site) else _Stage.AT_A_DEPOT

    def _comes_back(self) -> bool:
        """Say whether the crew takes up new work where it was, as a repair after its assessment."""
        has_left = self.ending_in_hand is not None or len(self.destinations) > 1
        return has_left and self.here in self.destinations
