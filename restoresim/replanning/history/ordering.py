"""Putting the crews' rows of one minute into the only order that can be true.

A crew first ends what it was doing, then passes through any sites where it has nothing left to do,
and ends up at the one site where it has. The rows' own order settles only what that leaves open.
"""

from enum import IntEnum

from feeders.model.scenario import Crew
from feeders.model.work import ACTIVITIES, ACTIVITY_NAMED, CREW_KINDS, REPAIR, Activity
from feeders.support.errors import InputError
from optimizer.state.events import Event
from optimizer.state.known import Known
from restoresim.replanning.log import Entry

# The order of a crew's events at one site.
_AT_ONE_SITE = (
    "depart", "arrive", "reveal", "revise", "start", "join", "finish", "moved", "leave", "load",
)  # fmt: skip
_ENDINGS = ("finish", "moved", "leave", "load")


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
    turns = []
    for row in (row for row in rows if not row.event.crew):
        work = ACTIVITY_NAMED[row.event.names[0]] if row.event.names else REPAIR
        turns.append(((CREW_KINDS.index(work.skill), _Stage.BETWEEN_SITES, False), row))
    crews = {crew.name: crew for crew in known.scenario.crews}
    for crew in dict.fromkeys(event.crew for _, event in rows if event.crew):
        minute = _CrewsMinute(known, crew, [row for row in rows if row.event.crew == crew])
        for row in minute.in_order(is_log_sorted):
            stage = minute.stage(row)
            # Others may be waiting for the task in hand, whatever kind of crew has it.
            in_hand = minute.activity if stage <= _Stage.WHERE_IT_WAS else None
            skill = CREW_KINDS.index((in_hand or _last_work(crews.get(crew))).skill)
            # A crew that gives a job up does so before another takes it.
            turns.append(((skill, stage, minute.activity is None), row))
    return [row for _, row in sorted(turns, key=lambda turn: turn[0])]


def _last_work(crew: Crew | None) -> Activity:
    """Return the last of a job's tasks for which a crew has the skill, or else the first."""
    own = [activity for activity in ACTIVITIES if crew and crew.can(activity.needs)]
    return own[-1] if own else ACTIVITIES[0]


class _CrewsMinute:
    """One crew's rows of one moment."""

    def __init__(self, known: Known, crew: str, rows: list[Entry]) -> None:
        self.known = known
        status = next((status for status in known.crews if status.crew.name == crew), None)
        self.here = status.site if status else ""
        """Where the crew was before this minute. It is empty if the crew was out of service."""
        self.activity = status.activity if status else None
        self.destinations = [event.site for _, event in rows if event.event == "depart"]
        self.rows = [Entry(place, self._with_site(event)) for place, event in rows]
        endings = [row for row in self.rows if row.event.event in _ENDINGS]
        self.ending_in_hand = next(filter(self._ends_task_in_hand, endings), None)
        self.ended_sites = {row.event.site for row in endings if row is not self.ending_in_hand}

    def in_order(self, is_log_sorted: bool) -> list[Entry]:
        """Return the rows in order, or refuse them if they leave the crew at either of two jobs."""
        rows = sorted(self.rows, key=self._turn)
        next_jobs = {
            row.event.site: row for row in rows if self.stage(row) == _Stage.AT_ITS_NEXT_JOB
        }
        if len(next_jobs) > 1 and not is_log_sorted:
            first, second, *_ = next_jobs.values()
            raise InputError(
                f"{second.place}: {second.event.crew} is at both {first.event.site} and "
                f"{second.event.site} in the same minute. Correct a time, or delete one row."
            )
        return rows

    def stage(self, row: Entry) -> _Stage:
        """Return the part of the crew's minute to which a row belongs."""
        event = row.event
        if event.event in ("out", "back"):
            if self.here and {"out", "back"} <= {other.event for _, other in self.rows}:
                return _Stage.BETWEEN_SITES
            return _Stage.GOES_OUT_OF_SERVICE if event.event == "out" else _Stage.RETURNS_TO_SERVICE
        # A crew may take up new work where it was, as a repair after its assessment.
        has_left = self.ending_in_hand is not None or len(self.destinations) > 1
        is_still_here = event.site == self.here and not (
            has_left and self.here in self.destinations
        )
        if row is self.ending_in_hand or not event.site or is_still_here:
            return _Stage.WHERE_IT_WAS
        if event.site in self.ended_sites:
            return _Stage.PASSING_THROUGH
        is_a_depot = event.site in self.known.scenario.depot_index
        return _Stage.AT_A_DEPOT if is_a_depot else _Stage.AT_ITS_NEXT_JOB

    def _turn(self, row: Entry) -> tuple[int, ...]:
        """Return what a row is sorted by: its stage, its site's first row, and its kind."""
        stage = self.stage(row)
        if row.event.event not in _AT_ONE_SITE:
            return stage, row.event.event == "back"
        sites = [event.site for _, event in self.rows]
        site_order = sites.index(row.event.site) if stage > _Stage.WHERE_IT_WAS else 0
        return stage, site_order, _AT_ONE_SITE.index(row.event.event)

    def _with_site(self, event: Event) -> Event:
        """Give a row with no site the place that the crew sets out for, if it can be about that.

        No job is finished in the minute in which its crew sets out for it.
        """
        depots = [site for site in self.destinations if site in self.known.scenario.depot_index]
        jobs = [site for site in self.destinations if site not in depots]
        if not event.site and event.event == "load" and depots:
            return event._replace(site=depots[-1])
        is_on_arrival = event.event in ("arrive", "reveal", "revise", "start", "join")
        if not event.site and is_on_arrival and self.destinations:
            return event._replace(site=(jobs or depots)[-1])
        return event

    def _ends_task_in_hand(self, row: Entry) -> bool:
        if self.activity is None or row.event.event == "load":
            return False
        names_its_work = row.event.names[:1] in ((), (self.activity.name,))
        return row.event.site in ("", self.here) and names_its_work
