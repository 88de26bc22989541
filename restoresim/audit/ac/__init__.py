"""Check a result against OpenDSS's AC power flow."""

from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from feeders.model.network import PHASE_NAMES
from feeders.model.travel import StraightLine
from feeders.opendss.apart import run_apart
from feeders.opendss.child import now_at
from feeders.opendss.engine import private_engine
from feeders.support.errors import InputError
from restoresim.audit import capacitors, records
from restoresim.audit.ac import figures
from restoresim.audit.ac.circuit import AcSolver, AcState
from restoresim.audit.ac.report import COLUMNS, AcReport
from restoresim.audit.ac.slacks import Slack, possible_slacks
from restoresim.audit.replay import Replay, opened
from restoresim.results.restoration import Restoration

__all__ = ["AcReport", "check_ac"]


def check_ac(result: Restoration | Path | str) -> AcReport:
    """Rebuild each step of a result, or of the folder that holds one, in OpenDSS and solve it."""
    result = opened(result)
    for violation in records.check(result):
        raise InputError(f"The result cannot be replayed: {violation.message}")
    # The roads play no part, and a user's own kind of travel may not reach another process.
    scenario = replace(result.scenario, travel=StraightLine(1.0))
    bare = Restoration(scenario=scenario, settings={}, summary={}, **result.tables)
    return AcReport(run_apart(_table, bare), scenario.limits.power_flow)


def _table(result: Restoration) -> pd.DataFrame:
    """Solve every step. This runs in OpenDSS's own process."""
    with np.errstate(all="ignore"):
        replay = Replay(result)
    recorded = capacitors.recorded_kvar(replay)
    is_on = {bank.name: capacitors.is_on(bank, kvar) for bank, kvar in recorded.items()}
    rows = []
    with private_engine() as dss:
        solver = AcSolver(dss, result.scenario.network)
        for step in range(len(replay.hours)):
            now_at(f"The AC check {replay.at(step)}")
            banks_on = {name for name, by_step in is_on.items() if by_step[step]}
            rows.append(_row(replay, step, banks_on, solver))
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _row(replay: Replay, step: int, banks_on: set[str], solver: AcSolver) -> dict:
    if not replay.radial[step] or np.isnan(list(replay.root_pu[step].values())).any():
        raise InputError(
            f"The result cannot be replayed: {replay.at(step)}, the network is not radial or an "
            "island records no voltage. The audit says which."
        )
    row = {"hour": replay.hours[step], "converged": True, "nodes": replay.energised[step].sum()}
    if not row["nodes"]:
        return row
    slacks = possible_slacks(replay, step)
    state = _state(replay, step, banks_on, _slack_pu(replay, step, slacks))
    if (flow := solver.solve(state)) is None:
        return row | {"converged": False}
    return {
        **row,
        **figures.voltages(replay, step, flow),
        **figures.loading(replay, flow),
        **figures.losses(state, flow),
        **figures.overload(replay, slacks, flow),
    }


def _slack_pu(replay: Replay, step: int, slacks: dict[int, Slack]) -> dict[int, float]:
    """The node of each island that holds its voltage, and that voltage."""
    if replay.ac:
        return replay.root_pu[step]
    # The linear model leaves out the losses, so they fall on the source with the most to spare.
    island, chosen = replay.island[step], []
    for root in replay.root_pu[step]:
        rivals = [node for node in slacks if island[node] == island[root]]
        if replay.circuit.substation[root] or not rivals:
            chosen.append(root)
        else:
            rivals.sort(key=replay.circuit.nodes.__getitem__)
            chosen.append(max(rivals, key=lambda node: slacks[node].spare_kw))
    return {node: replay.voltage_pu[step, node] for node in chosen}


def _state(replay: Replay, step: int, banks_on: set[str], slack_pu: dict[int, float]) -> AcState:
    circuit, rows = replay.circuit, replay.dispatch
    drawn_kva = dict(zip(circuit.nodes, replay.drawn_kva[step].tolist(), strict=True))
    # What substations and the banks that are on give is for OpenDSS to find.
    rows = rows[rows["step"] == step]
    is_bank = (rows["kind"] == "capacitor") & rows["source"].isin(banks_on)
    for row in rows[(rows["kind"] == "substation") | is_bank].itertuples():
        drawn_kva[row.bus, PHASE_NAMES.index(row.phase)] += complex(row.kw, row.kvar)
    taps = zip(circuit.conductors, replay.tap[step].tolist(), strict=True)
    open_conductors = compress(circuit.conductors, ~replay.closed[step])
    return AcState(
        energised=set(compress(circuit.nodes, replay.energised[step])),
        open_switches={branch.name for branch, _ in open_conductors if branch.kind == "switch"},
        ratios={(branch.name, phase): tap for (branch, phase), tap in taps if not np.isnan(tap)},
        drawn_kva=drawn_kva,
        slack_pu={circuit.nodes[node]: pu for node, pu in slack_pu.items()},
        banks_on=banks_on,
    )
