"""Check a result against OpenDSS's AC power flow."""

from pathlib import Path

import numpy as np
import pandas as pd

from feeders.network import PHASE_NAMES
from feeders.opendss.engine import private_engine
from feeders.scenario import Limits
from feeders.zones import Node
from restoresim import audit
from restoresim.audit.ac.circuit import Circuit, Flow
from restoresim.audit.ac.report import COLUMNS, AcReport
from restoresim.audit.ac.steps import Step, rebuild
from restoresim.result import Result

__all__ = ["AcReport", "check_ac"]

_ROUNDING_PU = 1e-4


def check_ac(result: Result | Path | str) -> AcReport:
    """Rebuild each step of a result, or of the folder that holds one, in OpenDSS and solve it."""
    if not isinstance(result, Result):
        result = Result.load(result)
    rows = []
    with private_engine() as dss:
        circuit = Circuit(dss, result.scenario.network)
        for hour, model_pu in audit.voltages(result).items():
            row = {"hour": hour, "converged": True, "nodes": len(model_pu)}
            if model_pu:
                step = rebuild(result, hour, model_pu)
                if flow := circuit.solve(step.state):
                    row |= _voltages(flow, model_pu, result.scenario.limits) | _supply(flow, step)
                else:
                    row["converged"] = False
            rows.append(row)
    return AcReport(pd.DataFrame(rows, columns=list(COLUMNS)))


def _voltages(flow: Flow, model_pu: dict[Node, float], limits: Limits) -> dict:
    nodes = list(model_pu)
    ac_pu = np.array([flow.voltage_pu[node] for node in nodes])
    error_pu = np.abs(ac_pu - list(model_pu.values()))
    low, high = limits.min_voltage_pu or 0.95, limits.max_voltage_pu or 1.05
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


def _supply(flow: Flow, step: Step) -> dict:
    """The losses, and the source that is furthest above its active power rating."""
    state = step.state
    drawn_kw = sum(kva.real for node, kva in state.drawn_kva.items() if node in state.energised)
    worst = (0.0, 0.0, "")
    for node, slack in step.slacks.items():
        excess_kw = slack.kw + flow.slack_kva[node].real - slack.limit_kw
        name = f"{slack.names} on phase {PHASE_NAMES[node[1]]}"
        if excess_kw > 0.01:
            worst = max(worst, (excess_kw / max(slack.limit_kw, 1.0), excess_kw, name))
    return {
        "losses_kw": max(0.0, sum(kva.real for kva in flow.slack_kva.values()) - drawn_kw),
        **dict(zip(("overload", "overload_kw", "overloaded"), worst, strict=True)),
    }
