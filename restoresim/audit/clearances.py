"""The rule of safe work: a job is cleared and repaired only while no source can reach its zone."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from restoresim.audit.knowledge import ROUNDING_H
from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_H, Violation, violations

NEEDS_ISOLATION = ("clear", "repair")


def check(replay: Replay) -> Iterator[Violation]:
    """Yield a violation for each visit that works on a zone which is not isolated."""
    visits = replay.result.visits
    visits = visits[visits["start_h"] > replay.knowledge.rules_from_h + SLACK_H]
    is_work = visits["activity"].isin(NEEDS_ISOLATION)
    for visit in visits[is_work & visits["site"].isin(replay.scenario.job_index)].itertuples():
        yield from violations("isolation", _isolated_throughout(replay, visit))


def isolated_h(replay: Replay, visit: Any, from_h: float) -> float:
    """Return the first hour from `from_h` at which a visit's job is isolated, or else infinity.

    A crew that is about to start heeds the closings since the last step, and not yet the openings.
    """
    zones = replay.zones
    job = replay.scenario.job_index[visit.site]
    rows = replay.switching
    is_made = (rows["by"] == "crew") & (rows["time_h"] <= visit.start_h + SLACK_H)
    closings = rows[is_made & (rows["action"] == "close")]
    for step in range(max(_step_at(replay, from_h), _first_step(replay, job)), len(replay.hours)):
        closed = replay.circuit.switched(
            replay.closed[step], closings[closings["step"] == step + 1]
        )
        if not zones.source_reaching(replay.job_zone[job], zones.closed_switches(closed)):
            return max(from_h, replay.starts_h[step])
    return math.inf


def _isolated_throughout(replay: Replay, visit: Any) -> Iterator[str]:
    """Check each step in which a crew is at work, and name the first that is unsafe.

    Rule (docs/model.md, "Field work"): open switches part the job's zone from every substation,
    generator and grid-forming PV outside it. An opening counts from the next grid step, and no work
    starts before the step at or after the job became known.
    """
    job = replay.scenario.job_index[visit.site]
    work = f"{visit.crew} works to {visit.activity} {visit.site}"
    first = _step_at(replay, visit.start_h)
    if first < _first_step(replay, job):
        yield f"at {visit.start_h:g} h, {work} before any grid step has isolated it"
        return
    last = max(first, _step_at(replay, visit.finish_h - SLACK_H))
    for step in range(first, last + 1):
        closed = replay.zones.closed_switches(replay.closed[step])
        if bus := replay.zones.source_reaching(replay.job_zone[job], closed):
            yield (
                f"at {max(visit.start_h, replay.starts_h[step]):g} h, {work} on a live zone: "
                f"no open switch parts it from the source at bus {bus}"
            )
            return


def _step_at(replay: Replay, time_h: float) -> int:
    """Return the step that is in force at an hour."""
    return max(0, int(np.searchsorted(replay.starts_h, time_h + ROUNDING_H)) - 1)


def _first_step(replay: Replay, job: int) -> int:
    """Return the first step at which a job has failed and is known."""
    return int(replay.step_from(replay.knowledge.from_h[job]))
