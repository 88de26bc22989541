"""A step's columns of the report, from OpenDSS's solution."""

import numpy as np

from feeders.model.network import PHASE_NAMES
from restoresim.audit.ac.circuit import AcFlow, AcState
from restoresim.audit.ac.slacks import Slack
from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_KW

_ROUNDING_PU = 1e-4


def voltages(replay: Replay, step: int, flow: AcFlow) -> dict:
    """Against the model's voltage at each node, and in AC against those recorded too."""
    circuit, (low, high) = replay.circuit, replay.voltage_limits
    phasors = np.array([flow.phasor_pu.get(node, np.nan) for node in circuit.nodes])
    ac_pu = circuit.judged_pu(phasors)
    least, most = np.nanargmin(ac_pu), np.nanargmax(ac_pu)
    if replay.ac:
        error_pu = np.fmax(
            abs(ac_pu - replay.judged_pu[step]), abs(abs(phasors) - replay.voltage_pu[step])
        )
        rows, grid = replay.dispatch[replay.dispatch["step"] == step], replay.result.grid.iloc[step]
        nodes = rows["node"].to_numpy()
        np.fmax.at(error_pu, nodes, abs(abs(phasors[nodes]) - rows["voltage_pu"].to_numpy(float)))
        for node, column in ((least, "min_voltage_pu"), (most, "max_voltage_pu")):
            error_pu[node] = np.fmax(error_pu[node], abs(ac_pu[node] - grid[column]))
    else:
        # The linear model takes the phases to be 120° apart.
        error_pu = abs(ac_pu - circuit.judged_pu(replay.voltage_pu[step] * circuit.unit_phasor))
    error_pu = np.nan_to_num(error_pu)
    outside_pu = np.fmax(np.maximum(low - ac_pu, ac_pu - high), 0)
    bus, phase = circuit.nodes[np.where(np.isnan(ac_pu), -1, error_pu).argmax()]
    return {
        "max_error_pu": error_pu.max(),
        "worst_node": f"bus {bus}, phase {PHASE_NAMES[phase]}",
        "min_voltage_pu": ac_pu[least],
        "max_voltage_pu": ac_pu[most],
        "nodes_outside_limits": np.count_nonzero(outside_pu > _ROUNDING_PU),
        "violation_pu": outside_pu.max(),
    }


def loading(replay: Replay, flow: AcFlow) -> dict:
    """The conductor that carries the largest share of its rating, if any that has one is used."""
    worst = (0.0, "")
    for (name, phase), kva in flow.carried_kva.items():
        share = kva / max(replay.scenario.network.branch[name].rating_kva, SLACK_KW)
        if share > worst[0]:
            worst = share, f"phase {PHASE_NAMES[phase]} of {name}"
    return {"loading": worst[0], "most_loaded": worst[1]} if worst[1] else {}


def losses(state: AcState, flow: AcFlow) -> dict:
    drawn_kw = sum(kva.real for node, kva in state.drawn_kva.items() if node in state.energised)
    supplied_kw = sum(kva.real for kva in flow.slack_kva.values())
    return {"losses_kw": max(0.0, supplied_kw - drawn_kw)}


def overload(replay: Replay, slacks: dict[int, Slack], flow: AcFlow) -> dict:
    """The source that is furthest above its capacity. Only AC results answer for reactive power."""
    worst = (0.0, 0.0, 0.0, "")
    for index, slack in slacks.items():
        node, limit, kva = replay.circuit.nodes[index], slack.limit_kva, slack.kva
        if not replay.circuit.substation[index]:
            kva += flow.slack_kva.get(node, 0)
        excess = kva.real - limit.real, abs(kva.imag) - limit.imag if replay.ac else 0.0
        kw, kvar = (amount if amount > SLACK_KW else 0.0 for amount in excess)
        # A source may have no reactive power to spare, so that is a share of all it can give.
        share = max(kw / max(limit.real, 1.0), kvar / max(abs(limit), 1.0))
        if share:
            worst = max(worst, (share, kw, kvar, f"{slack.names} on phase {PHASE_NAMES[node[1]]}"))
    return dict(zip(("overload", "overload_kw", "overload_kvar", "overloaded"), worst, strict=True))
