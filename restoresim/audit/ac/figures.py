"""Work out a step's columns of the AC report from OpenDSS's solution."""

import numpy as np

from feeders.model.network import PHASE_NAMES
from restoresim.audit.ac.circuit import AcFlow, AcState
from restoresim.audit.ac.slacks import Slack
from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_KW

_ROUNDING_PU = 1e-4


def voltages(replay: Replay, step: int, flow: AcFlow) -> dict:
    """Return the columns that compare OpenDSS's voltages with the model's and with the limits.

    Rule (docs/model.md, "Limits"): voltages stay within the scenario's limits.
    """
    circuit = replay.circuit
    phasors = np.array([flow.phasor_pu.get(node, np.nan) for node in circuit.nodes])
    judged_pu = circuit.judged_pu(phasors)
    if replay.ac:
        error_pu = _ac_error_pu(replay, step, abs(phasors), judged_pu)
    else:
        # LinDistFlow takes the phases to be 120° apart.
        model_phasors = replay.voltage_pu[step] * circuit.unit_phasor
        error_pu = abs(judged_pu - circuit.judged_pu(model_phasors))
    error_pu = np.nan_to_num(error_pu)
    lowest, highest = replay.voltage_limits
    outside_pu = np.fmax(np.maximum(lowest - judged_pu, judged_pu - highest), 0)
    energised = np.flatnonzero(~np.isnan(judged_pu))
    worst = energised[error_pu[energised].argmax()]
    bus, phase = circuit.nodes[worst]
    return {
        "max_error_pu": error_pu.max(),
        "worst_node": f"bus {bus}, phase {PHASE_NAMES[phase]}",
        "min_voltage_pu": np.nanmin(judged_pu),
        "max_voltage_pu": np.nanmax(judged_pu),
        "nodes_outside_limits": np.count_nonzero(outside_pu > _ROUNDING_PU),
        "violation_pu": outside_pu.max(),
    }


def _ac_error_pu(
    replay: Replay, step: int, to_neutral_pu: np.ndarray, judged_pu: np.ndarray
) -> np.ndarray:
    """Return, by node, how far OpenDSS's voltage is from the audit's and from any recorded one."""
    error_pu = np.fmax(
        abs(judged_pu - replay.judged_pu[step]), abs(to_neutral_pu - replay.voltage_pu[step])
    )
    dispatch = replay.dispatch[replay.dispatch["step"] == step]
    nodes = dispatch["node"].to_numpy()
    np.fmax.at(error_pu, nodes, abs(to_neutral_pu[nodes] - dispatch["voltage_pu"].to_numpy(float)))
    grid_row = replay.result.grid.iloc[step]
    for column, node in (
        ("min_voltage_pu", np.nanargmin(judged_pu)),
        ("max_voltage_pu", np.nanargmax(judged_pu)),
    ):
        error_pu[node] = np.fmax(error_pu[node], abs(judged_pu[node] - grid_row[column]))
    return error_pu


def loading(replay: Replay, flow: AcFlow) -> dict:
    """Return the columns for the most loaded conductor, or none if no rated branch is in use.

    Rule (docs/model.md, "Power flow"): in AC a rating bounds the apparent power and the current.
    """
    columns: dict = {}
    for (name, phase), kva in flow.carried_kva.items():
        share = kva / max(replay.scenario.network.branch[name].rating_kva, SLACK_KW)
        if share > columns.get("loading", 0.0):
            columns = {"loading": share, "most_loaded": f"phase {PHASE_NAMES[phase]} of {name}"}
    return columns


def losses(state: AcState, flow: AcFlow) -> dict:
    """Return the column of losses in kW: what the slack nodes supply beyond the net load."""
    drawn_kw = sum(kva.real for node, kva in state.drawn_kva.items() if node in state.energised)
    supplied_kw = sum(kva.real for kva in flow.slack_kva.values())
    return {"losses_kw": max(0.0, supplied_kw - drawn_kw)}


def overload(replay: Replay, slacks: dict[int, Slack], flow: AcFlow) -> dict:
    """Return the columns for the grid-forming source that is furthest above its capacity.

    Rule (docs/model.md, "Power flow"): an island's sources supply its losses within their
    ratings. Reactive power counts only if the result itself is in AC.
    """
    worst = (0.0, 0.0, 0.0, "")  # In the order of the columns below.
    for node, slack in slacks.items():
        bus, phase = replay.circuit.nodes[node]
        limit_kva = slack.limit_kva
        given_kva = slack.kva
        if not replay.circuit.substation[node]:
            given_kva += flow.slack_kva.get((bus, phase), 0)
        kw = _excess(given_kva.real, limit_kva.real)
        kvar = _excess(abs(given_kva.imag), limit_kva.imag) if replay.ac else 0.0
        # A source may have no reactive power to spare, so that is a share of all it can give.
        share = max(kw / max(limit_kva.real, 1.0), kvar / max(abs(limit_kva), 1.0))
        if share:
            worst = max(worst, (share, kw, kvar, f"{slack.names} on phase {PHASE_NAMES[phase]}"))
    return dict(zip(("overload", "overload_kw", "overload_kvar", "overloaded"), worst, strict=True))


def _excess(amount: float, limit: float) -> float:
    """Return how far an amount is above its limit, or 0 if that is no more than rounding."""
    return amount - limit if amount - limit > SLACK_KW else 0.0
