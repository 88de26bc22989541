"""Replay a result against its scenario and the rules of the model.

The audit shares no logic with the optimizer or the simulation, so a mistake in those cannot hide
itself here. It reads only the scenario's data and the result's tables.
"""

from pathlib import Path

import numpy as np

from restoresim.audit import (
    capacitors,
    crews,
    discovery,
    ending,
    ledger,
    network,
    parts,
    records,
    sources,
    truth,
)
from restoresim.audit.replay import Replay, opened
from restoresim.audit.report import AuditReport, Violation, violations
from restoresim.results.restoration import Restoration

__all__ = ["AuditReport", "Violation", "check"]


def check(result: Restoration | Path | str) -> AuditReport:
    """Audit a result, or the folder that holds one."""
    result = opened(result)
    if found := list(records.check(result)):
        return AuditReport(tuple(found))
    with np.errstate(all="ignore"):  # Absurd figures are reported, not warned about.
        replay = Replay(result)
        found += [*crews.check(result), *parts.check(result), *truth.check(result)]
        found += [*network.check(replay), *sources.check(replay), *capacitors.check(replay)]
        found += discovery.check(replay)
        found += [*violations("final-state", ending.faults(replay)), *ledger.check(replay)]
    return AuditReport(tuple(found), steps=len(result.grid), visits=len(result.visits))
