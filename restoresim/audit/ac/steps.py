"""The steps of a result, as states for an AC power flow."""

from collections import defaultdict
from dataclasses import dataclass

import networkx as nx
import pandas as pd

from feeders.network import PHASE_NAMES, Network
from feeders.zones import Node
from restoresim.audit.ac.circuit import State
from restoresim.result import Result


@dataclass(frozen=True)
class Slack:
    """The sources at an island's slack node: their dispatch and the most that they can give."""

    names: str
    kw: float
    limit_kw: float


@dataclass(frozen=True)
class Step:
    state: State
    slacks: dict[Node, Slack]
    """Those of the islands. The substation has no limit."""


def rebuild(result: Result, hour: float, model_pu: dict[Node, float]) -> Step:
    """The step at `hour`. The model's voltages say what is energised, and each island's level."""
    network = result.scenario.network
    dispatch = _at(result.dispatch, hour).query("kind != 'substation'")
    opened = _open_switches(result, hour)
    weather = _at(result.grid, hour).iloc[0]
    candidates = _possible_slacks(network, dispatch, weather["irradiance_w_m2"])
    slack_pu, slacks = {}, {}
    for tree in _trees(network, model_pu, opened):
        if substation := [node for node in tree if node[0] == network.source_bus]:
            slack_pu[substation[0]] = network.source_pu
        elif sources := [node for node in tree if node in candidates]:
            # The losses fall on the source that has the most to spare.
            node = max(sources, key=lambda node: candidates[node].limit_kw - candidates[node].kw)
            slack_pu[node], slacks[node] = model_pu[node], candidates[node]
    taps = _at(result.taps, hour).itertuples()
    state = State(
        energised=model_pu.keys(),
        open_switches=opened,
        ratios={(tap.branch, PHASE_NAMES.index(tap.phase)): tap.ratio for tap in taps},
        drawn_kva=_drawn_kva(network, _at(result.loads, hour), dispatch),
        slack_pu=slack_pu,
    )
    return Step(state, slacks)


def _at(table: pd.DataFrame, hour: float) -> pd.DataFrame:
    return table[(table["hour"] - hour).abs() < 1e-6]


def _open_switches(result: Result, hour: float) -> set[str]:
    is_open = {s.name: not s.normally_closed for s in result.scenario.network.switches}
    so_far = result.switching[result.switching["hour"] < hour + 1e-6].sort_values("hour")
    is_open.update(zip(so_far["switch"], so_far["action"] == "open", strict=True))
    return {switch for switch in is_open if is_open[switch]}


def _trees(network: Network, energised: dict[Node, float], opened: set[str]) -> list[list[Node]]:
    """The energised nodes that each conductor joins. A one-phase tie carries one phase only."""
    graph: nx.Graph = nx.empty_graph(energised)
    graph.add_edges_from(
        ((branch.from_bus, phase), (branch.to_bus, phase))
        for branch in network.branches
        for phase in branch.phases
        if branch.name not in opened and (branch.from_bus, phase) in energised
    )
    return [sorted(tree) for tree in nx.connected_components(graph)]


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
    return {
        (bus, PHASE_NAMES.index(phase)): Slack(
            names=" and ".join(rows["source"]),
            kw=rows["kw"].sum(),
            limit_kw=sum(limit_kw[key] for key in zip(rows["kind"], rows["source"], strict=True))
            + rows["kw"][rows["kind"] == "storage"].clip(lower=0).sum(),
        )
        for (bus, phase), rows in sources.groupby(["bus", "phase"])
    }
