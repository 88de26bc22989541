"""The state of the grid in each step, worked out again from a result's decisions alone."""

from pathlib import Path

import numpy as np
import pandas as pd

from feeders.model.network import PHASE_NAMES
from feeders.model.scenario import MOMENT_H
from restoresim.audit import powerflow
from restoresim.audit.circuit import Circuit, joined_to
from restoresim.audit.jobs import outcomes
from restoresim.results import store
from restoresim.results.restoration import Restoration

# A finishing time rounded to six decimals may lie this far past the start of its step.
_ROUNDING_H = 1e-6

StepIndex = int | np.integer


def opened(result: Restoration | Path | str) -> Restoration:
    """A result, or the one in a folder."""
    return result if isinstance(result, Restoration) else Restoration(**store.read(Path(result)))


class Replay:
    """Each array has a row for each step, and a column for each node, conductor, load or job."""

    def __init__(self, result: Restoration) -> None:
        self.result = result
        self.scenario = result.scenario
        self.ac = result.scenario.limits.power_flow == "ac"
        self.circuit = Circuit(result.scenario.network)
        self.hours: list[float] = result.grid["hour"].tolist()
        self.factor = result.grid["demand_factor"].to_numpy()
        self.starts_h = np.arange(len(self.hours)) * self.scenario.clock.step_hours

        jobs = self.scenario.damage
        self.job_zone = np.array([self.circuit.zone_of(job) for job in jobs], dtype=int)
        self.failed = np.array([job.fails_h for job in jobs]) <= self.starts_h[:, None] + MOMENT_H
        finish_h = outcomes(result)["finish_h"].to_numpy(float)
        self.unrepaired = finish_h > self.starts_h[:, None] + _ROUNDING_H
        self.broken = self.failed & self.unrepaired
        self.damaged = np.array(list(map(self.zones_of, self.broken)))

        steps = self.step_of(result.switching["hour"])
        self.switching = result.switching.assign(step=steps).sort_values("step", kind="stable")
        self.closed = self._closed_conductors()
        self.closed_before = np.vstack([self.circuit.normally_closed, self.closed[:-1]])
        self.island = np.array([self.circuit.islands(closed) for closed in self.closed])
        forming = self.circuit.formers & ~self.damaged
        self.energised = np.array(list(map(joined_to, forming, self.island)))
        self.live_before = np.vstack([np.ones_like(self.energised[0]), self.energised[:-1]])
        # A forest has one conductor fewer than nodes in each of its trees.
        trees = self.island.max(1) + 1
        self.loops = self.closed.sum(1) - (len(self.circuit.nodes) - trees)
        self.joined = list(map(self._joined_substations, self.island))
        self.radial = (self.loops == 0) & [not buses for buses in self.joined]

        loads = self.scenario.network.loads
        self.surge = np.array([self.scenario.cold_factor(load) for load in loads])
        self.served = self.by_load("served").astype(bool)
        self.still_on = self._still_on()
        self.cold = self._cold_loads()
        self.dispatch = self._located_dispatch()
        self.drawn_kva = self._drawn_kva()
        self.tap = self._taps()
        self.root_pu = [self._roots(step) for step in range(len(self.hours))]
        self.solved, flows = self._power_flows()
        self.voltage_pu, self.judged_pu, self.device_pu, self.carried_kva, self.loss_kva = flows
        self.stray_kw = self._stray_kw()

    @property
    def voltage_limits(self) -> tuple[float, float]:
        limits = self.scenario.limits
        lowest = 0.95 if limits.min_voltage_pu is None else limits.min_voltage_pu
        return lowest, 1.05 if limits.max_voltage_pu is None else limits.max_voltage_pu

    def step_of(self, hours: pd.Series) -> np.ndarray:
        return (hours.to_numpy(float) / self.scenario.clock.step_hours).round().astype(int)

    def at(self, step: StepIndex) -> str:
        return f"at hour {self.hours[step]:g}"

    def by_load(self, column: str) -> np.ndarray:
        """A column of loads.csv, by step and load."""
        table = self.result.loads
        buses = pd.Index([load.bus for load in self.scenario.network.loads])
        values = np.zeros((len(self.hours), len(buses)))
        values[self.step_of(table["hour"]), buses.get_indexer(table["bus"])] = table[column]
        return values

    def loads_within(self, nodes: np.ndarray) -> np.ndarray:
        """Which loads draw only on these nodes."""
        kva_elsewhere = ~nodes @ abs(self.circuit.demand_kva).T
        return kva_elsewhere == 0

    def zones_of(self, jobs: np.ndarray) -> np.ndarray:
        """Which nodes lie in the zone of any of these jobs."""
        return np.isin(self.circuit.zone, self.job_zone[jobs])

    def jobs_in(self, nodes: np.ndarray) -> np.ndarray:
        """Which jobs have any of these nodes in their zone."""
        return np.isin(self.job_zone, self.circuit.zone[nodes])

    def _closed_conductors(self) -> np.ndarray:
        closed = np.tile(self.circuit.normally_closed, (len(self.hours), 1))
        for step, operations in self.switching.groupby("step"):
            closed[step:] = self.circuit.switched(closed[step], operations)
        return closed

    def _joined_substations(self, island: np.ndarray) -> list[str]:
        """The buses of the substations that share an island with another."""
        nodes = np.flatnonzero(self.circuit.substation)
        shared = np.bincount(island[nodes])[island[nodes]] > 1
        return list(dict.fromkeys(self.circuit.nodes[node][0] for node in nodes[shared]))

    def _still_on(self) -> np.ndarray:
        """The loads that were served before each step, and that no failure cut off at its start."""
        circuit = self.circuit
        on = np.vstack([np.ones_like(self.served[0]), self.served[:-1]])
        failing = np.diff(self.failed, axis=0, prepend=False)
        for step in np.flatnonzero(failing.any(1)):
            closed, struck = self.closed_before[step], self.zones_of(failing[step])
            fed = circuit.fed_by(circuit.substation, closed, ~(struck | self.damaged[step]))
            # A failure in a zone that was dead already has no island to cut off.
            elsewhere = ~joined_to(struck & self.live_before[step], circuit.islands(closed))
            on[step] &= self.loads_within(fed) | self.loads_within(elsewhere)
        return on

    def _cold_loads(self) -> np.ndarray:
        """The served loads that were off or cut off within the last `cold_steps` steps."""
        memory = self.scenario.cold_steps
        warm = [
            self.still_on[max(0, s + 1 - memory) : s + 1].all(0) for s in range(len(self.hours))
        ]
        return self.served & ~np.array(warm)

    def _located_dispatch(self) -> pd.DataFrame:
        """dispatch.csv with the step and node of each row, and whether that is energised."""
        table = self.result.dispatch
        places = zip(table["bus"], map(PHASE_NAMES.index, table["phase"]), strict=True)
        node = np.array([self.circuit.node[place] for place in places], dtype=int)
        step = self.step_of(table["hour"])
        return table.assign(step=step, node=node, energised=self.energised[step, node])

    def _drawn_kva(self) -> np.ndarray:
        """What each node's load takes, less what its sources give."""
        surge = np.where(self.cold, self.surge, 1.0)
        drawn = (self.served * surge * self.factor[:, None]) @ self.circuit.demand_kva
        rows = self.dispatch
        given = rows["kw"].to_numpy(float) + 1j * rows["kvar"].to_numpy(float)
        np.subtract.at(drawn, (rows["step"].to_numpy(), rows["node"].to_numpy()), given)
        return drawn

    def _taps(self) -> np.ndarray:
        """The recorded ratios, and NaN where there is none."""
        table = self.result.taps
        tap = np.full(self.closed.shape, np.nan)
        places = zip(table["branch"], map(PHASE_NAMES.index, table["phase"]), strict=True)
        conductors = np.array([self.circuit.conductor[place] for place in places], dtype=int)
        tap[self.step_of(table["hour"]), conductors] = table["ratio"]
        return tap

    def _roots(self, step: StepIndex) -> dict[int, float]:
        """Each energised island's reference node and voltage: its substation's, or as recorded."""
        rows = self.dispatch[self.dispatch["step"] == step]
        pu = dict(zip(rows["node"], rows["voltage_pu"], strict=True)) | self.circuit.held_pu
        roots: dict[int, int] = {}
        for node in self.circuit.references:
            if not self.damaged[step, node]:
                roots.setdefault(self.island[step, node], node)
        return {node: pu.get(node, np.nan) for node in roots.values()}

    def _power_flows(self) -> tuple[np.ndarray, powerflow.Flow]:
        """Which steps have a power flow, and its figures. Those of the others stay NaN."""
        circuit, limits = self.circuit, self.scenario.limits
        ratio = np.nan_to_num(self.tap, nan=1.0).clip(*circuit.ratio_range)
        solved = np.zeros(len(self.hours), dtype=bool)
        voltage_pu, judged_pu, device_pu = np.full((3, *self.island.shape), np.nan)
        carried_kva = np.full(self.closed.shape, np.nan, dtype=complex)
        loss_kva = np.full(self.island.shape, np.nan, dtype=complex)
        flows = powerflow.Flow(voltage_pu, judged_pu, device_pu, carried_kva, loss_kva)
        for step in np.flatnonzero(self.radial):
            carrying = self.closed[step] & self.energised[step, circuit.tail]
            if flow := powerflow.solve(
                circuit, limits, carrying, ratio[step], self.root_pu[step], self.drawn_kva[step]
            ):
                solved[step] = True
                for by_step, figures in zip(flows, flow, strict=True):
                    by_step[step] = figures
        return solved, flows

    def _stray_kw(self) -> np.ndarray:
        """What a reference node may give or take whatever its sources' limits.

        Line charging has losses, and moves a little active power between phases, even with no load.
        In an island with line charging, the reference may therefore make up the island's losses.
        """
        circuit = self.circuit
        stray_kw = np.zeros(self.island.shape)
        charged = circuit.half_charging_pu.diagonal() != 0
        if not charged.any():
            return stray_kw
        for step in np.flatnonzero(self.solved):
            island, roots = self.island[step], list(self.root_pu[step])
            loss_kw = np.bincount(island, self.loss_kva[step].real)
            has_charging = np.isin(island[roots], island[circuit.head[charged]])
            stray_kw[step, roots] = abs(loss_kw[island[roots]]) * has_charging
        return stray_kw
