"""The steps of a result, as states for an AC power flow."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from feeders.network import PHASE_NAMES, Network
from restoresim.audit.ac.circuit import AcState
from restoresim.audit.circuit import Node
from restoresim.audit.replay import Replay


@dataclass(frozen=True)
class Slack:
    """The sources at an island's slack node: their dispatch and the most that they can give."""

    names: str
    kw: float
    limit_kw: float


def model_voltages(replay: Replay, step: int) -> dict[Node, float]:
    """The linear power flow's per-unit voltage at each energised node."""
    voltages = zip(replay.circuit.nodes, replay.voltage_pu[step].tolist(), strict=True)
    return {node: pu for node, pu in voltages if np.isfinite(pu)}


def rebuild(
    replay: Replay, step: int, model_pu: dict[Node, float]
) -> tuple[AcState, dict[Node, Slack]]:
    """A step's state, and the slacks of its islands. The substation has no limit.

    The model's voltages say what is energised, and each island's level.
    """
    result, circuit, hour = replay.result, replay.circuit, replay.hours[step]
    network = circuit.network
    dispatch = _at(result.dispatch, hour).query("kind != 'substation'")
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
    taps = _at(result.taps, hour).itertuples()
    open_conductors = compress(circuit.conductors, ~replay.closed[step])
    state = AcState(
        energised=model_pu.keys(),
        open_switches={branch.name for branch, _ in open_conductors if branch.kind == "switch"},
        ratios={(tap.branch, PHASE_NAMES.index(tap.phase)): tap.ratio for tap in taps},
        drawn_kva=_drawn_kva(network, _at(result.loads, hour), dispatch),
        slack_pu=slack_pu,
    )
    return state, slacks


def _at(table: pd.DataFrame, hour: float) -> pd.DataFrame:
    return table[(table["hour"] - hour).abs() < 1e-6]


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
