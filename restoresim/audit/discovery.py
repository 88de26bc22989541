"""The rules of damage discovery: a job becomes known by a report, a trip or a failed attempt.

A job is *hidden* from the time that it fails until the control room learns of it. A set of jobs is
a boolean mask over the scenario's damage table.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from feeders.model.scenario import MOMENT_H
from restoresim.audit.jobs import has_perfect_information, outcomes
from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_H, Violation, violations


def check(replay: Replay) -> Iterator[Violation]:
    """Work out when each job must have become known, and yield a violation for each mismatch."""
    if has_perfect_information(replay.result):
        due_h = np.zeros(len(replay.scenario.damage))
    else:
        due_h = np.array([job.known_by_h for job in replay.scenario.damage])
    attempts = _attempts(replay)
    operations_by_step = dict(list(replay.switching.groupby("step")))
    no_operations = replay.switching[:0]
    for step, hour in enumerate(replay.starts_h):
        hidden = replay.broken[step] & (due_h > hour + MOMENT_H)
        if hidden.any() or step in operations_by_step or step in attempts:
            operations = operations_by_step.get(step, no_operations)
            faults, still_hidden = _replay_step(replay, step, hidden, operations, attempts[step])
            yield from violations("discovery", faults)
            due_h[hidden & ~still_hidden] = hour
    yield from violations("discovery", _known_when_due(replay, due_h))


def _attempts(replay: Replay) -> dict[int, list[int]]:
    """Return, by step, how many switch operations came before each failed attempt in the log."""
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


def _replay_step(
    replay: Replay, step: int, hidden: np.ndarray, operations: pd.DataFrame, attempts: list[int]
) -> tuple[list[str], np.ndarray]:
    """Go through a step's trips and switching, and return its faults and the jobs still hidden.

    Rule (docs/model.md, "Damage that is learnt late"): a failure in a live zone shows itself.
    Switching that would energise hidden damage is an attempt: it fails, the damage becomes known,
    and the step is decided again. The step's last batch of switching must meet no hidden damage.
    """
    at = replay.at(step)
    closed = replay.closed_before[step]
    tripped = _exposed(replay, step, closed, hidden) & replay.jobs_in(replay.live_before[step])
    hidden = hidden & ~tripped
    faults = []
    for number, (first, last) in enumerate(pairwise([0, *attempts, len(operations)])):
        batch = operations[first:last]
        for name in batch["switch"][batch["switch"].duplicated()]:
            faults.append(f"{at}, {name} is operated again with no attempt between")
        closed = replay.circuit.switched(closed, batch)
        exposed = _exposed(replay, step, closed, hidden)
        is_last_batch = number == len(attempts)
        if is_last_batch:
            for job in np.flatnonzero(exposed):
                line = replay.scenario.damage[job].line
                faults.append(f"{at}, power meets hidden {line}, with no attempt")
        elif not exposed.any():
            faults.append(f"{at}, an attempt fails that meets no hidden damage")
        hidden = hidden & ~exposed
    return faults, hidden


def _exposed(replay: Replay, step: int, closed: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """Return the hidden jobs in the first damaged zone on each path out from a source.

    Nobody energises a zone with known damage, so what else is broken there stays hidden.
    """
    if not hidden.any():
        return hidden
    circuit = replay.circuit
    live = circuit.fed_by(circuit.grid_forming, closed, ~replay.damaged[step])
    touched = circuit.grid_forming.copy()
    touched[circuit.head[closed & live[circuit.tail]]] = True
    touched[circuit.tail[closed & live[circuit.head]]] = True
    known = replay.zones_of(replay.broken[step] & ~hidden)
    return hidden & replay.jobs_in(touched & ~known)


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
