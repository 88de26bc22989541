"""Check a result against OpenDSS's AC power flow."""

from pathlib import Path

import numpy as np
import pandas as pd

from feeders.errors import InputError
from feeders.network import PHASE_NAMES
from feeders.opendss.engine import private_engine
from restoresim.audit import records
from restoresim.audit.ac.circuit import AcFlow, AcSolver, AcState
from restoresim.audit.ac.report import COLUMNS, AcReport
from restoresim.audit.ac.steps import Slack, model_voltages, rebuild
from restoresim.audit.circuit import Node
from restoresim.audit.replay import Replay, opened
from restoresim.results.restoration import Restoration

__all__ = ["AcReport", "check_ac"]

_ROUNDING_PU = 1e-4


def check_ac(result: Restoration | Path | str) -> AcReport:
    """Rebuild each step of a result, or of the folder that holds one, in OpenDSS and solve it."""
    result = opened(result)
    for violation in records.check(result):
        raise InputError(f"The result cannot be replayed: {violation.message}")
    replay, rows = Replay(result), []
    with private_engine() as dss:
        solver = AcSolver(dss, result.scenario.network)
        for step, hour in enumerate(replay.hours):
            model_pu = model_voltages(replay, step)
            row = {"hour": hour, "converged": True, "nodes": len(model_pu)}
            if model_pu:
                state, slacks = rebuild(replay, step, model_pu)
                if flow := solver.solve(state):
                    row |= _voltages(flow, model_pu, *replay.voltage_limits)
                    row |= _supply(flow, state, slacks)
                else:
                    row["converged"] = False
            rows.append(row)
    return AcReport(pd.DataFrame(rows, columns=list(COLUMNS)))


def _voltages(flow: AcFlow, model_pu: dict[Node, float], low: float, high: float) -> dict:
    nodes = list(model_pu)
    ac_pu = np.array([flow.voltage_pu[node] for node in nodes])
    error_pu = np.abs(ac_pu - list(model_pu.values()))
    outside_pu = np.maximum(low - ac_pu, ac_pu - high).clip(min=0)
    bus, phase = nodes[error_pu.argmax()]
    return {
        "max_error_pu": error_pu.max(),
        "worst_node": f"bus {bus}, phase {PHASE_NAMES[phase]}",
        "min_voltage_pu": ac_pu.min(),
        "max_voltage_pu": ac_pu.max(),
        "nodes_outside_limits": np.count_nonzero(outside_pu > _ROUNDING_PU),
        "violation_pu": outside_pu.max(),
    }


def _supply(flow: AcFlow, state: AcState, slacks: dict[Node, Slack]) -> dict:
    """The losses, and the source that is furthest above its active power rating."""
    drawn_kw = sum(kva.real for node, kva in state.drawn_kva.items() if node in state.energised)
    worst = (0.0, 0.0, "")
    for node, slack in slacks.items():
        excess_kw = slack.kw + flow.slack_kva[node].real - slack.limit_kw
        name = f"{slack.names} on phase {PHASE_NAMES[node[1]]}"
        if excess_kw > 0.01:
            worst = max(worst, (excess_kw / max(slack.limit_kw, 1.0), excess_kw, name))
    supplied_kw = sum(kva.real for kva in flow.slack_kva.values())
    overload = dict(zip(("overload", "overload_kw", "overloaded"), worst, strict=True))
    return {"losses_kw": max(0.0, supplied_kw - drawn_kw), **overload}
