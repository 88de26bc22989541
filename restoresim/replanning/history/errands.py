"""Taking in the rows of crews that go to move a switch, or to help with another crew's repair.

On such an errand a crew is not committed until it starts the move or joins the repair.
"""

from dataclasses import dataclass, field

from feeders.model.work import CLOSE, HELP, MOVES, OPEN, REPAIR
from optimizer.state.events import Event
from optimizer.state.grid_events import switch_event
from optimizer.state.known import Known
from optimizer.state.tasks import JobStatus
from restoresim.replanning.history.jobs import JobHistory
from restoresim.replanning.history.whereabouts import Whereabouts
from restoresim.replanning.journal import Journal
from restoresim.replanning.log import Entry

MOVE_NAMES = ((OPEN.name,), (CLOSE.name,))
"""The `names` of an event that is about moving a switch."""
# The errand of a crew that is sent to a switch with no word on which way it is to go.
_EITHER_WAY = "switch"
_AT_A_SWITCH = (OPEN.name, CLOSE.name, _EITHER_WAY)


@dataclass
class ErrandHistory:
    """Records in the journal what crews did at switches and as helpers."""

    journal: Journal
    whereabouts: Whereabouts
    jobs: JobHistory
    _finished_moves: list[Entry] = field(default_factory=list)

    @property
    def known(self) -> Known:
        """What is known after the events so far."""
        return self.journal.known

    def take_finished_moves(self) -> list[Entry]:
        """Return the switching that the finishes since the last call stand for."""
        moves = self._finished_moves
        self._finished_moves = []
        return moves

    def is_at_its_switch(self, event: Event, moment: list[Entry]) -> bool:
        """Say whether a row of a moment is about a switch, whatever else has the same name."""
        if event.event in ("moved", "tag", "untag") or event.names in MOVE_NAMES:
            return True
        if event.names or event.site not in self.journal.whole.network.switch_index:
            return False
        moves = (other for _, other in moment if other.names in MOVE_NAMES)
        is_to_move = any(other[2:4] == event[2:4] and other.event != "moved" for other in moves)
        return is_to_move or self._errand_at(event) in _AT_A_SWITCH

    def with_jobs_at_switches(self, rows: list[Entry]) -> list[Entry]:
        """Return one moment's rows with the job in place of a switch that stands for it.

        A switch stands for an unrepaired job that lies on it or whose ticket names it, unless the
        crew is there to move it.
        """
        meant = []
        for place, event in rows:
            if self._is_a_switch(event.site) and not self.is_at_its_switch(event, rows):
                unrepaired = (job.damage for job in self.known.jobs if job.repair.finish_h is None)
                there = (job.line for job in unrepaired if event.site in (job.device, job.branch))
                event = event._replace(site=next(there, event.site))
            meant.append(Entry(place, event))
        return meant

    def add(self, event: Event) -> bool:
        """Take in a row of a crew in service if it is about an errand, and say whether it is."""
        if event.event in ("out", "back", "load") or (event.event == "depart" and not event.site):
            return False
        event = event._replace(site=event.site or self.known.status(event.crew).site)
        is_still_there = not event.names and self._errand_at(event) in _AT_A_SWITCH
        is_a_move = event.names in MOVE_NAMES or event.event == "moved"
        if (
            is_a_move
            or self._is_a_switch(event.site)
            or (is_still_there and event.event != "depart")
        ):
            self._add_move(event)
        elif (job := self.known.job(event.site)) and self._is_help(event, job):
            self._add_help(event, job)
        else:
            return False
        return True

    def end_moves_at(self, event: Event) -> None:
        """Free any crew that was moving a switch which is logged as moved, with no crew named."""
        for status in self.known.crews_switching:
            if status.site == event.site:
                self.journal.record(Event(event.time_h, "finish", status.crew.name, event.site))
        if event.event == "finish":
            self._note_finished_move(event)

    def note_shared_finish(self, crews: tuple[str, ...]) -> None:
        """Let each crew that was on a finished repair report that finish too."""
        if len(crews) > 1:
            self.whereabouts.errand |= dict.fromkeys(crews, HELP.name)

    def _is_a_switch(self, site: str) -> bool:
        return bool(site) and site not in self.journal.whole.site_index

    def _errand_at(self, event: Event) -> str:
        """Return the errand on which the row's crew is at the row's site, or ""."""
        if not (errand := self.whereabouts.errand.get(event.crew, "")):
            return ""
        is_there = any(s.crew.name == event.crew and s.site == event.site for s in self.known.crews)
        return errand if is_there else ""

    def _go(self, event: Event, errand: str) -> None:
        """Have a crew on its way to the row's site on an errand, or there if the row says so."""
        status = self.known.status(event.crew)
        is_new = self._errand_at(event) != errand
        if is_new or (event.event == "depart" and not status.busy and errand != _EITHER_WAY):
            self.whereabouts.leave_task(event, f"goes to {event.site}")
            # No task of a job goes by the errand's name, so the crew takes none.
            self.journal.record(
                Event(event.time_h, "depart", event.crew, event.site, names=(errand,))
            )
            self.whereabouts.note_departure(event.crew, status.site, errand)
        if is_new and event.event != "depart":
            self.journal.assume("Crews set out for the sites where the log next has them.")
        if event.event != "depart":
            self.whereabouts.arrive(event)

    def _add_move(self, event: Event) -> None:
        journal = self.journal
        status = self.known.status(event.crew)
        if not status.crew.can("switch"):
            raise journal.error(f"{event.crew} is at {event.site}, but lacks the skill to switch.")
        if event.event in ("revise", "reveal", "join") or event.names not in ((), *MOVE_NAMES):
            raise journal.error(f"there is no such job: {event.site} is a switch.")
        errand = self._errand_at(event)
        if event.names and errand == _EITHER_WAY:
            self.whereabouts.errand[event.crew] = event.names[0]
        errand = errand if errand in _AT_A_SWITCH else _EITHER_WAY
        self._go(event, event.names[0] if event.names else errand)

        status = self.known.status(event.crew)
        move = self._move_meant(event)
        if event.event == "start" and event.site in self.known.tagged:
            raise journal.error(f"{event.site} is tagged. Log the tag as removed first.")
        if event.event in ("start", "finish", "moved") and not status.busy:
            is_said_already = event.event == "moved" and self._has_finished(event)
            if not is_said_already:
                journal.record(Event(event.time_h, "start", event.crew, event.site, names=(move,)))
        if event.event in ("finish", "moved", "leave"):
            self._end_move(event, move)

    def _has_finished(self, event: Event) -> bool:
        return any((done.crew, done.site) == event[2:4] for _, done in self._finished_moves)

    def _end_move(self, event: Event, move: str) -> None:
        if self.known.status(event.crew).activity in MOVES:
            name = "leave" if event.event == "leave" else "finish"
            self.journal.record(Event(event.time_h, name, event.crew, event.site, names=(move,)))
        if event.event == "finish":
            self._note_finished_move(event._replace(names=(move,)))

    def _note_finished_move(self, event: Event) -> None:
        moved = switch_event(event.time_h, event.site, closes=event.names == (CLOSE.name,))
        self._finished_moves.append(Entry(self.journal.place, moved._replace(crew=event.crew)))

    def _move_meant(self, event: Event) -> str:
        """Return the move that a crew is at a switch for. Failing any word, it is the other way."""
        if (errand := self.whereabouts.errand[event.crew]) != _EITHER_WAY:
            return errand
        is_closed = self.known.grid.closed[self.known.scenario.network.switch_index[event.site]]
        move = OPEN.name if is_closed else CLOSE.name
        if event.event == "start":
            self.whereabouts.errand[event.crew] = move
            self.journal.assume(f"{event.crew} is at {event.site} to {move} it, the other way.")
        return move

    def _is_help(self, event: Event, job: JobStatus) -> bool:
        """Say whether a row is about a crew that is at a job for another crew's repair."""
        status = self.known.status(event.crew)
        if event.crew in job.repair.crews:
            return event.names == (HELP.name,)
        is_open = not job.repair.taken
        if event.names == (HELP.name,):
            return not (is_open and event.event in ("start", "join"))
        is_waiting = self._errand_at(event) == HELP.name
        if is_waiting and event.event in ("arrive", "leave"):
            return True
        if event.names not in ((), (REPAIR.name,)) or is_open:
            return False
        if is_waiting and event.event != "depart":
            return True
        may_share = self.known.scenario.field.crews_per_job > 1 and status.crew.can("repair")
        has_own_task = status.busy and status.site == event.site
        has_own_task |= self.known.task_for(status.crew, event.site, *event.names) is not None
        is_going = event.event in ("depart", "arrive", "start")
        return may_share and is_going and bool(job.repair.crews) and not has_own_task

    def _add_help(self, event: Event, job: JobStatus) -> None:
        journal = self.journal
        most_crews = self.known.scenario.field.crews_per_job
        if event.crew in job.repair.crews:
            return  # said twice
        if not self.known.status(event.crew).crew.can("repair"):
            raise journal.error(f"{event.crew} cannot help, since it lacks the skill to repair.")
        if most_crews == 1:
            raise journal.error("crews do not share a repair, as [field] crews_per_job is 1.")
        self._go(event, HELP.name)
        if job.repair.finish_h is not None or event.event in ("depart", "arrive", "leave"):
            return
        if event.event == "finish":
            self.note_shared_finish((*job.repair.crews, event.crew))
            self.jobs.finish_named(event._replace(names=(REPAIR.name,)))
            return
        if event.event not in ("start", "join"):
            raise journal.error(f"{event.crew} has not joined the repair of {event.site}.")
        if len(job.repair.crews) >= most_crews:
            raise journal.error(
                f"{event.site} has {' and '.join(job.repair.crews)} already, and at most "
                f"{most_crews} crews share a repair. Log one as leaving first."
            )
        if job.repair.start_h is None:
            self._start_repair(event._replace(crew=job.repair.crews[0]))
        self.whereabouts.change_team(event._replace(event="join", names=(HELP.name,)))

    def _start_repair(self, event: Event) -> None:
        """Start the repair that a helper joins, whose own crew is not logged as starting."""
        self.whereabouts.arrive(event)
        self.jobs.finish_earlier_tasks(event)
        if not self.journal.assume_starts(event.time_h, [event.crew]):
            self.journal.record(Event(event.time_h, "start", event.crew, event.site))
