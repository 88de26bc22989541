"""Replay a result against its scenario and the rules of the model.

The audit shares no logic with the optimizer or the simulation, so a mistake in those cannot hide
itself here. It reads only the scenario's data and the result's tables.
"""

from pathlib import Path

import numpy as np

from restoresim.audit import crews, ending, ledger, network, parts, records, sources, truth
from restoresim.audit.replay import Replay, opened
from restoresim.audit.report import AuditReport, Violation
from restoresim.results.restoration import Restoration

__all__ = ["AuditReport", "Violation", "check"]


def check(result: Restoration | Path | str) -> AuditReport:
    """Audit a result, or the folder that holds one."""
    result = opened(result)
    if violations := list(records.check(result)):
        return AuditReport(tuple(violations))
    with np.errstate(all="ignore"):  # Absurd figures are reported, not warned about.
        replay = Replay(result)
        violations += [*crews.check(result), *parts.check(result), *truth.check(result)]
        violations += [*network.check(replay), *sources.check(replay)]
        violations += [*ending.check(replay), *ledger.check(replay)]
    return AuditReport(tuple(violations), steps=len(result.grid), visits=len(result.visits))
