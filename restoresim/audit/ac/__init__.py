"""Check a result against OpenDSS's AC power flow."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from feeders.errors import InputError
from feeders.network import PHASE_NAMES, Network
from feeders.opendss.engine import private_engine
from restoresim.audit import records
from restoresim.audit.ac.circuit import AcFlow, AcSolver, AcState
from restoresim.audit.ac.report import COLUMNS, AcReport
from restoresim.audit.circuit import Node
from restoresim.audit.replay import Replay, opened
from restoresim.results.restoration import Restoration

__all__ = ["AcReport", "check_ac"]

_ROUNDING_PU = 1e-4


@dataclass(frozen=True)
class Slack:
    """The sources at an island's slack node: their dispatch and the most that they can give."""

    names: str
    kw: float
    limit_kw: float


def check_ac(result: Restoration | Path | str) -> AcReport:
    """Rebuild each step of a result, or of the folder that holds one, in OpenDSS and solve it."""
    result = opened(result)
    for violation in records.check(result):
        raise InputError(f"The result cannot be replayed: {violation.message}")
    replay, rows = Replay(result), []
    with private_engine() as dss:
        solver = AcSolver(dss, result.scenario.network)
        for step, hour in enumerate(replay.hours):
            model_pu = _model_voltages(replay, step)
            row = {"hour": hour, "converged": True, "nodes": len(model_pu)}
            if model_pu:
                state, slacks = _rebuild(replay, step, model_pu)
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


def _model_voltages(replay: Replay, step: int) -> dict[Node, float]:
    """The linear power flow's per-unit voltage at each energised node."""
    voltages = zip(replay.circuit.nodes, replay.voltage_pu[step].tolist(), strict=True)
    return {node: pu for node, pu in voltages if np.isfinite(pu)}


def _rebuild(
    replay: Replay, step: int, model_pu: dict[Node, float]
) -> tuple[AcState, dict[Node, Slack]]:
    """A step's state, and the slacks of its islands. The substation has no limit.

    The model's voltages say what is energised, and each island's level.
    """
    result, circuit, network = replay.result, replay.circuit, replay.scenario.network
    loads = result.loads[replay.step_of(result.loads["hour"]) == step]
    rows = replay.dispatch
    dispatch = rows[(rows["step"] == step) & (rows["kind"] != "substation")]
    weather = result.grid.iloc[step]
    candidates = _possible_slacks(network, dispatch, weather["irradiance_w_m2"])
    slack_pu, slacks = {}, {}
    for tree in _trees(replay, step, model_pu):
        if substation := [node for node in tree if node[0] == network.source_bus]:
            slack_pu[substation[0]] = network.source_pu
        elif sources := [node for node in tree if node in candidates]:
            # The losses fall on the source that has the most to spare.
            node = max(sources, key=lambda node: candidates[node].limit_kw - candidates[node].kw)
            slack_pu[node], slacks[node] = model_pu[node], candidates[node]
    taps = zip(circuit.conductors, replay.tap[step].tolist(), strict=True)
    open_conductors = compress(circuit.conductors, ~replay.closed[step])
    state = AcState(
        energised=model_pu.keys(),
        open_switches={branch.name for branch, _ in open_conductors if branch.kind == "switch"},
        ratios={(branch.name, phase): tap for (branch, phase), tap in taps if not np.isnan(tap)},
        drawn_kva=_drawn_kva(network, loads, dispatch),
        slack_pu=slack_pu,
    )
    return state, slacks


def _trees(replay: Replay, step: int, energised: dict[Node, float]) -> list[list[Node]]:
    """The energised nodes of each island. A one-phase tie carries one phase only."""
    trees = defaultdict(list)
    for node in energised:
        trees[replay.island[step, replay.circuit.node[node]]].append(node)
    return [sorted(tree) for tree in trees.values()]


def _drawn_kva(
    network: Network, loads: pd.DataFrame, dispatch: pd.DataFrame
) -> dict[Node, complex]:
    drawn: dict[Node, complex] = defaultdict(complex)
    drawn_kw = dict(zip(loads["bus"], loads["served_kw"] + loads["cold_load_kw"], strict=True))
    for load in network.loads:
        scale = drawn_kw[load.bus] / sum(load.kw) if sum(load.kw) else 0.0
        for phase in network.bus[load.bus].phases:
            drawn[load.bus, phase] += scale * complex(load.kw[phase], load.kvar[phase])
    for row in dispatch.itertuples():
        drawn[row.bus, PHASE_NAMES.index(row.phase)] -= complex(row.kw, row.kvar)
    return drawn


def _possible_slacks(network: Network, dispatch: pd.DataFrame, w_m2: float) -> dict[Node, Slack]:
    """Each node with a grid-forming source. PV and batteries on its bus help to hold it."""
    forming = {unit.bus for unit in network.generators}
    forming |= {pv.bus for pv in network.solar if pv.kind == "grid-forming"}
    limit_kw = {("generator", unit.name): unit.kw_per_phase for unit in network.generators}
    for pv in network.solar:
        phases = len(network.bus[pv.bus].phases)
        limit_kw["solar", pv.name] = min(pv.kva, pv.kw * w_m2 / 1000) / phases
    for battery in network.storage:
        own = dispatch[(dispatch["kind"] == "storage") & (dispatch["source"] == battery.name)]
        # Its phases share one rating.
        spare_kw = min(battery.kw, battery.kva) - own["kw"].clip(lower=0).sum()
        limit_kw["storage", battery.name] = spare_kw / len(network.bus[battery.bus].phases)
    sources = dispatch[dispatch["bus"].isin(forming) & (dispatch["kind"] != "capacitor")]
    slacks = {}
    for (bus, phase), rows in sources.groupby(["bus", "phase"]):
        most_kw = sum(limit_kw[key] for key in zip(rows["kind"], rows["source"], strict=True))
        discharge_kw = rows["kw"][rows["kind"] == "storage"].clip(lower=0).sum()
        node, names = (bus, PHASE_NAMES.index(phase)), " and ".join(rows["source"])
        slacks[node] = Slack(names, rows["kw"].sum(), most_kw + discharge_kw)
    return slacks
