"""Check a result against a second AC power flow, that of OpenDSS.

`circuit` and `branches` write each step as an OpenDSS circuit, `slacks` finds the sources that can
hold its islands, and `figures` turns the solution into a row of the `report`.
"""

from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from feeders.model.network import PHASE_NAMES
from feeders.model.travel import StraightLine
from feeders.opendss.engine import now_at, private_engine, run_in_child
from feeders.support.errors import InputError
from restoresim.audit import capacitors, records
from restoresim.audit.ac import figures
from restoresim.audit.ac.circuit import AcSolver, AcState
from restoresim.audit.ac.report import COLUMNS, AcReport
from restoresim.audit.ac.slacks import Slack, possible_slacks
from restoresim.audit.replay import Replay, as_result
from restoresim.results.restoration import Restoration

__all__ = ["AcReport", "check_ac"]


def check_ac(result: Restoration | Path | str) -> AcReport:
    """Rebuild each step of a result in OpenDSS, solve it, and compare the two power flows.

    Each step has the scenario's network, with the result's switching, served loads, dispatch and
    taps. The check cannot see what an import left out of that network. OpenDSS runs in a process of
    its own.

    Parameters
    ----------
    result
        A result, or the folder that holds one.

    Returns
    -------
    AcReport
        Whether the result `passed`, and a `table` of each step's voltages, loadings and losses.

    Raises
    ------
    InputError
        If the result cannot be replayed: its tables are faulty, a step is not radial, or an island
        records no voltage. Also if OpenDSS crashes.
    """
    result = as_result(result)
    for violation in records.check(result):
        raise InputError(f"The result cannot be replayed: {violation.message}")
    # The roads play no part, and a user's own kind of travel may not reach another process.
    scenario = replace(result.scenario, travel=StraightLine(1.0))
    bare = Restoration(scenario=scenario, settings={}, summary={}, **result.tables)
    return AcReport(run_in_child(_table, bare), scenario.limits.power_flow)


def _table(result: Restoration) -> pd.DataFrame:
    """Solve every step, and return the report's table. This runs in OpenDSS's own process."""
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
    """Solve one step in OpenDSS, and return its row of the report's table."""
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
    flow = solver.solve(state)
    if flow is None:
        return row | {"converged": False}
    return {
        **row,
        **figures.voltages(replay, step, flow),
        **figures.loading(replay, flow),
        **figures.losses(state, flow),
        **figures.overload(replay, slacks, flow),
    }


def _slack_pu(replay: Replay, step: int, slacks: dict[int, Slack]) -> dict[int, float]:
    """Return the slack node of each energised island, with the voltage in pu that it holds."""
    if replay.ac:
        return replay.root_pu[step]
    # LinDistFlow leaves out the losses, so they fall on the source with the most to spare.
    island = replay.island[step]
    chosen = []
    for root in replay.root_pu[step]:
        candidates = [node for node in slacks if island[node] == island[root]]
        if replay.circuit.substation[root] or not candidates:
            chosen.append(root)
        else:
            candidates.sort(key=lambda node: replay.circuit.nodes[node])  # Names break a tie.
            chosen.append(max(candidates, key=lambda node: slacks[node].spare_kw))
    return {node: replay.voltage_pu[step, node] for node in chosen}


def _state(replay: Replay, step: int, banks_on: set[str], slack_pu: dict[int, float]) -> AcState:
    """Return a step's switching, taps and powers in the form that `AcSolver` takes."""
    circuit = replay.circuit
    drawn_kva = dict(zip(circuit.nodes, replay.drawn_kva[step].tolist(), strict=True))
    # What substations and the banks that are on give is for OpenDSS to find.
    rows = replay.dispatch[replay.dispatch["step"] == step]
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
