"""Replay a result against its scenario and the rules of the model.

The audit shares no logic with the optimizer or the simulation, so a mistake in those cannot hide
itself here. It reads only the scenario's data and the result's tables.
"""

from pathlib import Path

import numpy as np

from feeders.errors import InputError
from restoresim.audit import crews, ending, ledger, network, parts, records, sources, truth
from restoresim.audit.replay import Replay
from restoresim.audit.report import AuditReport, Violation
from restoresim.result import Result

__all__ = ["AuditReport", "Violation", "check", "voltages"]


def check(result: Result | Path | str) -> AuditReport:
    """Audit a result, or the folder that holds one."""
    if not isinstance(result, Result):
        result = Result.load(result)
    violations = list(records.check(result))
    if violations:
        return AuditReport(tuple(violations))
    with np.errstate(all="ignore"):  # Absurd figures are reported, not warned about.
        replay = Replay(result)
        violations += [*crews.check(result), *parts.check(result), *truth.check(result)]
        violations += [*network.check(replay), *sources.check(replay)]
        violations += [*ending.check(replay), *ledger.check(replay)]
    return AuditReport(tuple(violations), steps=len(result.grid), visits=len(result.visits))


def voltages(result: Result) -> dict[float, dict[tuple[str, int], float]]:
    """The linear power flow's per-unit voltage at each energised bus and phase, by hour."""
    for violation in records.check(result):
        raise InputError(f"The result cannot be replayed: {violation.message}")
    replay = Replay(result)
    nodes = replay.circuit.nodes
    return {
        hour: {nodes[node]: float(pu[node]) for node in np.flatnonzero(np.isfinite(pu))}
        for hour, pu in zip(replay.hours, replay.voltage_pu, strict=True)
    }
