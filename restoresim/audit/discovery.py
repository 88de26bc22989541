"""The rules of damage discovery: a job becomes known by a report, a trip or a failed attempt.

A job is *hidden* from the time that it fails until the control room learns of it. A set of jobs is
a boolean mask over the scenario's damage table.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress, pairwise

import numpy as np
import pandas as pd

from feeders.model.scenario import MOMENT_H
from restoresim.audit.jobs import has_perfect_information, outcomes
from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_H, Violation, violations
from restoresim.audit.trips import Trips


def check(replay: Replay) -> Iterator[Violation]:
    """Work out when each job must have become known, and yield a violation for each mismatch."""
    if has_perfect_information(replay.result):
        due_h = np.zeros(len(replay.scenario.damage))
    else:
        due_h = np.array([job.known_by_h for job in replay.scenario.damage])
    attempts = _attempts(replay)
    operations_by_step = dict(list(replay.switching.groupby("step")))
    no_operations = replay.switching[:0]
    was_hidden = np.zeros(len(due_h), dtype=bool)
    for step, hour in enumerate(replay.starts_h):
        hidden = replay.broken[step] & (due_h > hour + MOMENT_H)
        has_news = hidden.any() or step in operations_by_step or step in attempts
        if has_news or replay.scenario.has_field_switching:
            operations = operations_by_step.get(step, no_operations)
            walk = _StepWalk(replay, step, hidden)
            walk.since_last_step(operations[operations["by"] == "crew"], due_h, was_hidden)
            yield from walk.switching(operations[operations["by"] == "remote"], attempts[step])
            was_hidden |= hidden & ~walk.hidden
            due_h[hidden & ~walk.hidden] = hour
    yield from violations("discovery", _known_when_due(replay, due_h))


def _attempts(replay: Replay) -> dict[int, list[int]]:
    """Return, by step, how many remote operations came before each failed attempt in the log."""
    events = replay.result.events
    is_remote = (events["event"] == "switch") & (events["crew"] == "")
    events = events[is_remote | (events["event"] == "attempt")]
    made: dict[int, int] = defaultdict(int)
    attempts = defaultdict(list)
    for step, event in zip(replay.step_of(events["time_h"]), events["event"], strict=True):
        if event == "switch":
            made[step] += 1
        else:
            attempts[step].append(made[step])
    return attempts


class _StepWalk:
    """A walk through all that counts from one step, in the order in which it happened."""

    def __init__(self, replay: Replay, step: int, hidden: np.ndarray) -> None:
        self._replay = replay
        self._step = step
        self._trips = Trips(replay, step)
        self._closed = replay.closed_before[step]
        self.hidden = hidden
        """The jobs that have failed, and are still unknown at this point of the walk."""

    def since_last_step(self, moves: pd.DataFrame, due_h: np.ndarray, found: np.ndarray) -> None:
        """Go through the crews' moves, the reports and the trips that come before the switching.

        Rule (docs/model.md, "Damage that is learnt late"): a failure in a live zone shows itself.
        `due_h` has the hour at which each job becomes known, and `found` the jobs that earlier
        steps have found before they were reported.
        """
        replay = self._replay
        reported_h = np.maximum(due_h, [job.fails_h for job in replay.scenario.damage])
        reported = (replay.step_from(reported_h) == self._step) & ~found
        moves = moves.sort_values("time_h", kind="stable")
        for position, time_h in enumerate(moves["time_h"]):
            # A move that is made at the moment of a report came first, or would have been given up.
            earlier = reported & (reported_h < time_h - SLACK_H)
            self._closed = self._trips.on_failure(earlier, self._closed)
            self._closed = replay.circuit.switched(self._closed, moves[position : position + 1])
            reported &= ~earlier
        self._closed = self._trips.on_failure(reported, self._closed)
        still_closed = self._closed & replay.closed_before[self._step]
        tripped = self._exposed(still_closed) & replay.jobs_in(replay.live_before[self._step])
        self._closed = self._trips.on_failure(tripped, self._closed)
        self.hidden = self.hidden & ~tripped

    def switching(self, operations: pd.DataFrame, attempts: list[int]) -> Iterator[Violation]:
        """Go through the step's remote switching, and yield a violation for each fault.

        Rule (docs/model.md, "Damage that is learnt late"): switching that would energise hidden
        damage is an attempt: it fails, the damage becomes known, and the step is decided again. The
        step's last batch of switching must meet no hidden damage.
        """
        replay = self._replay
        at = replay.at(self._step)
        faults = []
        for number, (first, last) in enumerate(pairwise([0, *attempts, len(operations)])):
            batch = operations[first:last]
            for name in batch["switch"][batch["switch"].duplicated()]:
                faults.append(f"{at}, {name} is operated again with no attempt between")
            self._closed = replay.circuit.switched(self._closed, batch)
            yield from violations("isolation", self._unguarded())
            exposed = self._exposed(self._closed)
            is_last_batch = number == len(attempts)
            if is_last_batch:
                for job in np.flatnonzero(exposed):
                    line = replay.scenario.damage[job].line
                    faults.append(f"{at}, power meets hidden {line}, with no attempt")
            elif not exposed.any():
                faults.append(f"{at}, an attempt fails that meets no hidden damage")
            else:
                self._closed = self._trips.on_attempt(exposed, self._closed, ~self._blocked())
            self.hidden = self.hidden & ~exposed
        yield from violations("discovery", faults)
        yield from violations("trip", self._trips.mismatches())

    @property
    def _known(self) -> np.ndarray:
        """The jobs that are broken and known at this point of the walk."""
        return self._replay.broken[self._step] & ~self.hidden

    def _blocked(self) -> np.ndarray:
        """Return the nodes that the known damage keeps dead."""
        return self._replay.blocked_by(self._known, self._step, self._closed)

    def _exposed(self, closed: np.ndarray) -> np.ndarray:
        """Return the hidden jobs in the first damaged zone on each path out from a source.

        Nobody energises a zone that known damage keeps dead, so what else is broken there stays
        hidden.
        """
        if not self.hidden.any():
            return self.hidden
        circuit = self._replay.circuit
        blocked = self._blocked()
        dead = blocked | self._replay.zones_of(self.hidden)
        live = circuit.fed_by(circuit.grid_forming, closed, ~dead)
        touched = circuit.grid_forming.copy()
        touched[circuit.head[closed & live[circuit.tail]]] = True
        touched[circuit.tail[closed & live[circuit.head]]] = True
        return self.hidden & self._replay.jobs_in(touched & ~blocked)

    def _has_rules(self) -> bool:
        """Return whether the rules of field switching hold yet, at this point of the walk."""
        replay = self._replay
        jobs = replay.scenario.damage
        has_known_ticket = any(job.device for job in compress(jobs, self._known))
        hour = replay.starts_h[self._step]
        return has_known_ticket or replay.knowledge.rules_from_h < hour - SLACK_H

    def _unguarded(self) -> Iterator[str]:
        """Check that every remote switch around a blocked area is open.

        Rule (docs/model.md, "Field work"): the grid holds those switches open, and so never closes
        onto known damage, a crew at work, or what is suspect behind a ticket's device.
        """
        replay = self._replay
        hour = replay.starts_h[self._step]
        if not self._has_rules():
            return
        zones = replay.zones
        closed = zones.closed_switches(self._closed)
        areas = zones.groups(closed & replay.knowledge.fixed(hour))[zones.ends]
        is_blocked = replay.knowledge.blocked(self._known, hour, closed)[zones.ends].any(axis=1)
        for switch in np.flatnonzero(closed & is_blocked & (areas[:, 0] != areas[:, 1])).tolist():
            hazard = replay.hazard_at(switch, self._known, hour, closed)
            yield f"{replay.at(self._step)}, {zones.names[switch]} is closed onto {hazard}"


def _known_when_due(replay: Replay, due_h: np.ndarray) -> Iterator[str]:
    """Check each job's `known_h` in repairs.csv against the hour that the replay gives.

    Rule (docs/model.md, "Damage that is learnt late"): the control room learns of a job at
    `reported_h`, or at the start of an earlier step that would energise its zone.
    """
    for job, hour in zip(outcomes(replay.result).itertuples(), due_h, strict=True):
        if abs(job.known_h - hour) > SLACK_H:
            yield (
                f"{job.Index} counts as known at {job.known_h:g} h, "
                f"but the control room learns of it at {hour:g} h"
            )
