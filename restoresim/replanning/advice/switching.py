"""The advised switching as numbered steps in a safe order, each with what it waits for.

The steps are the control room's operations in the next grid step, and every move that a crew is
sent to make. Later remote switching depends on what happens by then, and comes with later advice.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

from feeders.model.scenario import MOMENT_H
from feeders.model.work import CLEAR, CLOSE, MOVES, OPEN, REPAIR
from optimizer.network.state import GridStep
from optimizer.state.grid_events import switch_events
from optimizer.state.routes import Visit
from optimizer.state.safety import Safety
from restoresim.replanning.advice.places import place_of_switch
from restoresim.replanning.advice.schedule import Schedule

CONTROL_ROOM = "control room"


@dataclass(frozen=True)
class SwitchingStep:
    """One numbered move of a switch."""

    number: int
    """Its place in the safe order, from 1."""
    time_h: float
    """When the switch is expected to move, in hours since the event."""
    switch: str
    """The name of the switch."""
    action: str
    """Whether to "open" or to "close" it."""
    crew: str
    """The name of the crew that moves it on site, or "" if the control room does."""
    place: str
    """Where it is, such as "fuse between buses 8 and 12"."""
    after_steps: tuple[int, ...] = ()
    """The numbers of the steps that must be confirmed done first."""
    after_repair_of: tuple[str, ...] = ()
    """The jobs that must be confirmed repaired first."""
    after_patrol_of: tuple[str, ...] = ()
    """The tickets whose damage must first have been found somewhere else."""
    loop_through: tuple[str, ...] = ()
    """The remote switches of which one must be open, since this closing would complete a loop."""
    may_cut_load: bool = False
    """Whether it opens a tie, whose load is off unless it is supplied another way by then."""

    @property
    def by(self) -> str:
        """Who does it: "control room", or the name of a crew."""
        return self.crew or CONTROL_ROOM

    @property
    def waits_for(self) -> tuple[str, ...]:
        """A phrase for each thing that must be confirmed first, to follow the words "wait for"."""
        phrases = []
        if self.after_repair_of:
            phrases.append(f"the repair of {', '.join(self.after_repair_of)}")
        if self.after_patrol_of:
            phrases.append(f"the patrol that finds {', '.join(self.after_patrol_of)} elsewhere")
        if self.after_steps:
            phrases.append(steps_in_words(self.after_steps))
        # Only the control room knows how the remote switches stand by then.
        if self.loop_through:
            remote = " or ".join(self.loop_through)
            phrases.append(f"the control room's go-ahead, with {remote} open to avoid a loop")
        elif self.crew and (self.action == CLOSE.name or self.may_cut_load):
            phrases.append("the control room's go-ahead")
        return tuple(phrases)


def steps_in_words(numbers: tuple[int, ...]) -> str:
    """Return a phrase such as "switching steps 2, 5 to 9"."""
    noun = "step" if len(numbers) == 1 else "steps"
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    texts = (f"{run[0]} to {run[-1]}" if run[2:] else ", ".join(map(str, run)) for run in runs)
    return f"switching {noun} {', '.join(texts)}"


class SwitchingOrder:
    """The steps of a schedule, and which of them isolate each task.

    `awaited` has the repairs on which the closings of the next grid step count.
    """

    def __init__(self, schedule: Schedule, step: GridStep, awaited: tuple[str, ...]) -> None:
        self._schedule = schedule
        self._snapshot = snapshot = schedule.snapshot
        self.steps: list[SwitchingStep] = []
        self.isolating: dict[str, tuple[int, ...]] = {}
        """By the name of a clearing or a repair, the openings that must come before it."""
        self._safety = Safety(snapshot.problem, snapshot)
        self._closed = self._safety.closed.tolist()
        self._last_step: dict[int, int] = {}
        """By switch, the number of its latest step so far."""
        self._ends = snapshot.problem.topology.switch_zones.tolist()
        self._ties = snapshot.problem.topology.is_tie.nonzero()[0].tolist()
        self._switches_at = defaultdict(list)
        for switch, zones in enumerate(self._ends):
            for zone in zones:
                self._switches_at[zone].append(switch)
        self._jobs_in = defaultdict(list)
        for site, zones in self._safety.zones_of_job.items():
            for zone in zones:
                self._jobs_in[zone].append(site)

        visits = list(self._visits())
        by_hand = [visit for visit in visits if visit.activity in (OPEN.name, CLOSE.name)]
        work = [visit for visit in visits if visit.activity in (CLEAR.name, REPAIR.name)]
        moves = list(self._remote_moves(step, awaited, by_hand))
        moves += [self._move(v.finish_h, v.site, v.activity, v.crew) for v in by_hand]
        moves.sort(key=lambda move: (move.time_h, not move.crew and move.action == CLOSE.name))
        self._play(moves, work if snapshot.scenario.has_field_switching else [])

    def _visits(self) -> Iterator[Visit]:
        """Yield the moves that crews have in hand, and all their work that is yet to start."""
        for status in self._snapshot.crews:
            task = self._snapshot.task_in_hand(status)
            visit = self._schedule.in_hand(status)
            if task and visit and (task.activity in MOVES or task.start_h is None):
                yield visit
            yield from (call.visit for call in self._schedule.calls[status.crew.name])

    def _move(self, time_h: float, switch: str, action: str, crew: str = "") -> SwitchingStep:
        place = place_of_switch(self._snapshot, switch)
        return SwitchingStep(0, time_h, switch, action, crew, place)

    def _remote_moves(
        self, step: GridStep, awaited: tuple[str, ...], by_hand: list[Visit]
    ) -> Iterator[SwitchingStep]:
        """Yield the operations of the next grid step. Its openings precede any crew's closing."""
        snapshot = self._snapshot
        step_h = step.step * snapshot.scenario.clock.step_hours
        closings_h = [visit.start_h for visit in by_hand if visit.activity == CLOSE.name]
        opening_h = max(min([step_h, *closings_h]), snapshot.now_h)
        for event in switch_events(snapshot.problem, snapshot.grid, step, step_h):
            if event.names == (OPEN.name,):
                yield self._move(opening_h, event.site, OPEN.name)
            else:
                yield replace(self._move(step_h, event.site, CLOSE.name), after_repair_of=awaited)

    def _play(self, moves: list[SwitchingStep], work: list[Visit]) -> None:
        """Number the moves in turn, and note the openings around each task as it starts."""
        to_start = deque(sorted(work, key=lambda visit: visit.start_h))
        for move in moves:
            # Work that starts in the same moment may be what the move isolates.
            while to_start and to_start[0].start_h < move.time_h - MOMENT_H:
                self._note_isolation(to_start.popleft())
            self._add(move)
        for visit in to_start:
            self._note_isolation(visit)

    def _note_isolation(self, work: Visit) -> None:
        snapshot = self._snapshot
        zone = snapshot.problem.zone_of_job[snapshot.scenario.job_index[work.site]]
        openings = self._openings_around(self._area_of([zone]))
        self.isolating[f"{work.activity} {work.site}"] = tuple(sorted(openings))

    def _add(self, move: SwitchingStep) -> None:
        """Give a move its number, and what it waits for."""
        switch = self._snapshot.scenario.network.switch_index[move.switch]
        earlier = {self._last_step[switch]} if switch in self._last_step else set()
        if move.action == CLOSE.name and move.crew:
            zones = self._area_of(self._ends[switch])
            earlier |= self._openings_around(zones)
            move = self._after_the_damage(move, zones)
            move = replace(move, loop_through=self._remote_switches_in_a_loop(switch))
        elif move.action == CLOSE.name:
            earlier |= {step.number for step in self.steps if step.action == OPEN.name}
        elif move.crew and switch in self._ties:
            loop = self._loop_of(switch)
            earlier |= {
                self._last_step[s] for s in loop if s in self._last_step and self._closed[s]
            }
            move = self._after_the_normal_supply(move, switch)
        number = len(self.steps) + 1
        self.steps.append(replace(move, number=number, after_steps=tuple(sorted(earlier))))
        self._closed[switch] = move.action == CLOSE.name
        self._last_step[switch] = number

    def _after_the_damage(self, move: SwitchingStep, zones: set[int]) -> SwitchingStep:
        """Return a crew's closing with the jobs that keep these zones dead until they are done."""
        sites = sorted({site for zone in zones for site in self._jobs_in.get(zone, ())})
        is_repaired = {site: self._is_repaired(site, move.time_h) for site in sites}
        # A ticket keeps its own zone dead until its repair, and those behind it until its patrol.
        repairs = [s for s in sites if is_repaired[s] or self._safety.zones_of_job[s][0] in zones]
        patrols = [site for site in sites if site not in repairs]
        return replace(move, after_repair_of=tuple(repairs), after_patrol_of=tuple(patrols))

    def _after_the_normal_supply(self, move: SwitchingStep, tie: int) -> SwitchingStep:
        """Return a tie's opening with the earlier repairs on the normal way to either end."""
        topology = self._snapshot.problem.topology
        zones = self._area_of([z for end in self._ends[tie] for z in topology.zones_up_from(end)])
        sites = sorted({site for zone in zones for site in self._jobs_in.get(zone, ())})
        repairs = tuple(site for site in sites if self._is_repaired(site, move.time_h))
        return replace(move, after_repair_of=repairs, may_cut_load=True)

    def _is_repaired(self, site: str, time_h: float) -> bool:
        return self._schedule.finish_h[f"{REPAIR.name} {site}"] <= time_h + MOMENT_H

    def _remote_switches_in_a_loop(self, switch: int) -> tuple[str, ...]:
        """Return the remote switches of a loop in which a closing leaves no other switch open."""
        is_fixed = self._safety.is_fixed
        names = self._snapshot.scenario.network.switches
        for tie in (tie for tie in self._ties if tie == switch or self._closed[tie]):
            loop = self._loop_of(tie)
            others = loop - {switch}
            if switch in loop and all(self._closed[s] for s in others if is_fixed[s]):
                return tuple(names[s].name for s in sorted(others) if not is_fixed[s])
        return ()

    def _loop_of(self, tie: int) -> set[int]:
        """Return a tie with the switches that normally feed its two ends, from where those part."""
        topology = self._snapshot.problem.topology
        one_way, other_way = (set(topology.zones_up_from(end)) for end in self._ends[tie])
        return {tie} | {
            switch
            for zone in one_way ^ other_way
            for switch in self._switches_at[zone]
            if topology.normal[switch] and topology.parent_zone.get(zone) in self._ends[switch]
        }

    def _area_of(self, zones: list[int]) -> set[int]:
        """Return these zones with all that manual or tagged switches now join to them."""
        area = set(zones)
        to_visit = list(area)
        for zone in to_visit:
            for switch in self._switches_at[zone]:
                if self._closed[switch] and self._safety.is_fixed[switch]:
                    to_visit += [end for end in self._ends[switch] if end not in area]
                    area.update(self._ends[switch])
        return area

    def _openings_around(self, zones: set[int]) -> set[int]:
        """Return the numbers of the steps that have left a switch open beside these zones."""
        beside = {switch for zone in zones for switch in self._switches_at[zone]}
        return {self._last_step[s] for s in beside if s in self._last_step and not self._closed[s]}
