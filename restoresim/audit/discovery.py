"""When the control room learns of each job: by a report, a trip or a failed attempt."""

from collections import defaultdict
from collections.abc import Generator, Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from feeders.model.scenario import MOMENT_H
from restoresim.audit.jobs import knows_it_all, outcomes
from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_H, Violation, violations


def check(replay: Replay) -> Iterator[Violation]:
    damage = replay.scenario.damage
    due_h = np.array([0.0 if knows_it_all(replay.result) else d.known_by_h for d in damage])
    attempts = _attempts(replay)
    rows = dict(list(replay.switching.groupby("step")))
    for step, hour in enumerate(replay.starts_h):
        hidden = replay.broken[step] & (due_h > hour + MOMENT_H)
        if hidden.any() or step in rows or step in attempts:
            operations = rows.get(step, replay.switching[:0])
            still_hidden = yield from _step(replay, step, hidden, operations, attempts[step])
            due_h[hidden & ~still_hidden] = hour
    yield from violations("discovery", _known_when_due(replay, due_h))


def _attempts(replay: Replay) -> dict[int, list[int]]:
    """By step, how many of its operations had been made at each attempt, as the log has it."""
    events = replay.result.events
    events = events[events["event"].isin(["switch", "attempt"])]
    made: dict[int, int] = defaultdict(int)
    attempts = defaultdict(list)
    for step, event in zip(replay.step_of(events["time_h"]), events["event"], strict=True):
        if event == "switch":
            made[step] += 1
        else:
            attempts[step].append(made[step])
    return attempts


def _step(
    replay: Replay, step: int, hidden: np.ndarray, operations: pd.DataFrame, attempts: list[int]
) -> Generator[Violation, None, np.ndarray]:
    """Go through a step's trip, attempts and own switching. Returns the jobs still hidden."""
    circuit, at = replay.circuit, replay.at(step)
    closed = replay.closed_before[step]
    tripped = _exposed(replay, step, closed, hidden) & replay.jobs_in(replay.live_before[step])
    hidden = hidden & ~tripped
    for number, (first, last) in enumerate(pairwise([0, *attempts, len(operations)])):
        batch = operations[first:last]
        for name in batch["switch"][batch["switch"].duplicated()]:
            yield Violation("discovery", f"{at}, {name} is operated again with no attempt between")
        closed = circuit.switched(closed, batch)
        exposed = _exposed(replay, step, closed, hidden)
        if number == len(attempts):
            for job in np.flatnonzero(exposed):
                line = replay.scenario.damage[job].line
                yield Violation("discovery", f"{at}, power meets hidden {line}, with no attempt")
        elif not exposed.any():
            yield Violation("discovery", f"{at}, an attempt fails that meets no hidden damage")
        hidden = hidden & ~exposed
    return hidden


def _exposed(replay: Replay, step: int, closed: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """The hidden jobs of the first damaged zone on each way out from a source.

    Nobody energises a zone with known damage, so what else is broken there stays hidden.
    """
    if not hidden.any():
        return hidden
    circuit, sound = replay.circuit, ~replay.damaged[step]
    live = circuit.fed_by(circuit.formers, closed, sound)
    touched = circuit.formers.copy()
    touched[circuit.head[closed & live[circuit.tail]]] = True
    touched[circuit.tail[closed & live[circuit.head]]] = True
    known = replay.zones_of(replay.broken[step] & ~hidden)
    return hidden & replay.jobs_in(touched & ~known)


def _known_when_due(replay: Replay, due_h: np.ndarray) -> Iterator[str]:
    for job, hour in zip(outcomes(replay.result).itertuples(), due_h, strict=True):
        if abs(job.known_h - hour) > SLACK_H:
            yield (
                f"{job.Index} counts as known at {job.known_h:g} h, "
                f"but the control room learns of it at {hour:g} h"
            )
