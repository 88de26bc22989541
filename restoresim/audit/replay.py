"""The state of the grid in each step, worked out again from a result's decisions alone."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from feeders.model.network import PHASE_NAMES
from feeders.model.scenario import MOMENT_H
from restoresim.audit import powerflow
from restoresim.audit.circuit import Circuit, joined_to
from restoresim.audit.jobs import outcomes
from restoresim.audit.knowledge import ROUNDING_H, Knowledge
from restoresim.audit.zones import ZoneMap
from restoresim.results import store
from restoresim.results.restoration import Restoration

StepIndex = int | np.integer


def as_result(result: Restoration | Path | str) -> Restoration:
    """Return the result itself, or read it from the folder that holds it."""
    return result if isinstance(result, Restoration) else Restoration(**store.read(Path(result)))


class Replay:
    """The switches, islands, loads and power flow of every step of a result.

    Unless it says otherwise, each array has a row for each step, and a column for each node,
    conductor, load or job. The tables must have passed `records.check`.
    """

    def __init__(self, result: Restoration) -> None:
        self.result = result
        self.scenario = result.scenario
        self.ac = result.scenario.limits.power_flow == "ac"
        self.circuit = Circuit(result.scenario.network)
        self.zones = ZoneMap(self.circuit)
        self.hours: list[float] = result.grid["hour"].tolist()
        """The start of each step as grid.csv records it, which is rounded."""
        self.starts_h = np.arange(len(self.hours)) * self.scenario.clock.step_hours
        self.demand_factor = result.grid["demand_factor"].to_numpy()
        self._replay_damage()
        self._replay_switching()
        self._replay_loads()
        self._replay_power_flows()

    def _replay_damage(self) -> None:
        jobs = self.scenario.damage
        starts_h = self.starts_h[:, None]
        fails_h = np.array([job.fails_h for job in jobs])
        finish_h = outcomes(self.result)["finish_h"].to_numpy(float)
        self.job_zone = np.array([self.circuit.zone_of(job) for job in jobs], dtype=int)
        """By job alone, the label of the zone that it keeps dead."""
        self.failed = fails_h <= starts_h + MOMENT_H
        self.unrepaired = finish_h > starts_h + ROUNDING_H
        """By job, whether its repair is yet to finish. It may not have failed yet."""
        self.broken = self.failed & self.unrepaired
        self.damaged = np.array([self.zones_of(broken) for broken in self.broken])
        """By node, whether its zone has a job that is broken."""
        self.knowledge = Knowledge(self.result, self.zones, self.job_zone)

    def _replay_switching(self) -> None:
        circuit = self.circuit
        self.switching = self._timed_switching()
        """switching.csv, with each row's `step`, `time_h` and `visit`."""
        self.closed = self._closed_conductors()
        self.closed_before = np.vstack([circuit.normally_closed, self.closed[:-1]])
        self.island = np.array([circuit.islands(closed) for closed in self.closed])
        """By node, a label that it shares with the nodes that closed conductors join it to."""
        self.held_dead = self.damaged | self._blocked_by_step()
        """By node, whether damage keeps it dead, and so keeps any source there from feeding."""
        running_sources = circuit.grid_forming & ~self.held_dead
        self.energised = np.array(list(map(joined_to, running_sources, self.island)))
        self.live_before = np.vstack([np.ones_like(self.energised[0]), self.energised[:-1]])
        """By node, whether it was energised in the step before. All were before the storm."""
        # A forest has one conductor fewer than nodes in each of its trees.
        trees = self.island.max(1) + 1
        self.loops = self.closed.sum(1) - (len(circuit.nodes) - trees)
        """By step alone, the number of loops."""
        self.joined_substations = [self._joined_substations(island) for island in self.island]
        self.radial = (self.loops == 0) & [not buses for buses in self.joined_substations]

    def _replay_loads(self) -> None:
        loads = self.scenario.network.loads
        self.cold_factor = np.array([self.scenario.cold_factor(load) for load in loads])
        """By load alone, the multiple of its demand that it draws while cold."""
        self.served = self.by_load("served").astype(bool)
        self.still_on = self._still_on()
        self.cold = self._cold_loads()

    def _replay_power_flows(self) -> None:
        self.dispatch = self._located_dispatch()
        self.drawn_kva = self._drawn_kva()
        self.tap = self._taps()
        self.root_pu = [self._roots(step) for step in range(len(self.hours))]
        self.solved, flows = self._power_flows()
        # `powerflow.Flow` says what each of these is.
        self.voltage_pu, self.judged_pu, self.device_pu, self.carried_kva, self.loss_kva = flows
        self.stray_kw = self._stray_kw()

    @property
    def voltage_limits(self) -> tuple[float, float]:
        """The lowest and the highest voltage allowed, in pu."""
        limits = self.scenario.limits
        lowest = 0.95 if limits.min_voltage_pu is None else limits.min_voltage_pu
        highest = 1.05 if limits.max_voltage_pu is None else limits.max_voltage_pu
        return lowest, highest

    def step_of(self, hours: pd.Series) -> np.ndarray:
        """Return the number of the step that starts at each of these hours."""
        return (hours.to_numpy(float) / self.scenario.clock.step_hours).round().astype(int)

    def step_from(self, hours: ArrayLike) -> np.ndarray:
        """Return the number of the first step that starts at or after each of these hours."""
        return np.searchsorted(self.starts_h, np.subtract(hours, ROUNDING_H))

    def at(self, step: StepIndex) -> str:
        """Return the time of a step for a message, such as "at hour 3"."""
        return f"at hour {self.hours[step]:g}"

    def by_load(self, column: str) -> np.ndarray:
        """Return a column of loads.csv as an array by step and load."""
        table = self.result.loads
        buses = pd.Index([load.bus for load in self.scenario.network.loads])
        values = np.zeros((len(self.hours), len(buses)))
        values[self.step_of(table["hour"]), buses.get_indexer(table["bus"])] = table[column]
        return values

    def loads_within(self, nodes: np.ndarray) -> np.ndarray:
        """Return the mask of the loads that draw power only at the nodes of this mask."""
        kva_elsewhere = ~nodes @ abs(self.circuit.demand_kva).T
        return kva_elsewhere == 0

    def zones_of(self, jobs: np.ndarray) -> np.ndarray:
        """Return the mask of the nodes that lie in the zone of any job of this mask."""
        return np.isin(self.circuit.zone, self.job_zone[jobs])

    def jobs_in(self, nodes: np.ndarray) -> np.ndarray:
        """Return the mask of the jobs whose zone has any node of this mask."""
        return np.isin(self.job_zone, self.circuit.zone[nodes])

    def blocked_by(self, jobs: np.ndarray, step: StepIndex, closed: np.ndarray) -> np.ndarray:
        """Return the mask of the nodes that known jobs keep dead, given the closed conductors."""
        if not self.scenario.has_field_switching:
            return self.zones_of(jobs)
        switches = self.zones.closed_switches(closed)
        return self.knowledge.blocked(jobs, self.starts_h[step], switches)[self.circuit.zone]

    def hazard_at(self, switch: int, jobs: np.ndarray, time_h: float, closed: np.ndarray) -> str:
        """Return words for the first of some jobs that blocks an end of a switch, or "" if none.

        `closed` is the mask of the closed switches.
        """
        ends = self.zones.ends[switch]
        if not self.knowledge.blocked(jobs, time_h, closed)[ends].any():
            return ""
        for number in np.flatnonzero(jobs).tolist():
            alone = np.arange(len(jobs)) == number
            if self.knowledge.blocked(alone, time_h, closed)[ends].any():
                break
        job = self.scenario.damage[number]
        if self.knowledge.is_located(number, time_h):
            return f"the known damage at {job.line}"
        return f"what is suspect behind {job.device}, before {job.line} is found"

    def _timed_switching(self) -> pd.DataFrame:
        """Return switching.csv in the order of the steps, with three more columns.

        They are the `step`, the position in visits.csv of the `visit` at whose end a crew made the
        move, or else -1, and `time_h`, which is the end of that visit, or else the step's start.
        """
        table = self.result.switching
        implied = {"by": "remote", "crew": ""}  # Formats 1 to 3 lack these columns.
        table = table.assign(**{name: cell for name, cell in implied.items() if name not in table})
        table = table.assign(step=self.step_of(table["hour"])).sort_values("step", kind="stable")
        visits = self.result.visits
        finish_h = visits["finish_h"].to_numpy(float)
        unused = defaultdict(list)
        for position in np.flatnonzero(visits["activity"] == "switch"):
            crew, site = visits[["crew", "site"]].iloc[position]
            unused[crew, site, int(self.step_from(finish_h[position]))].append(position)
        positions = []
        times_h = []
        for row in table.itertuples():
            fitting = unused[row.crew, row.switch, row.step] if row.by == "crew" else []
            positions.append(fitting.pop(0) if fitting else -1)
            times_h.append(finish_h[positions[-1]] if positions[-1] >= 0 else row.hour)
        return table.assign(visit=np.array(positions, dtype=int), time_h=np.array(times_h, float))

    def _blocked_by_step(self) -> np.ndarray:
        """Return the nodes that field switching keeps dead, by what is known after each step."""
        blocked = np.zeros_like(self.damaged)
        if self.scenario.has_field_switching:
            for step, hour in enumerate(self.starts_h):
                jobs = self.knowledge.open_jobs(hour)
                blocked[step] = self.blocked_by(jobs, step, self.closed[step])
        return blocked

    def _closed_conductors(self) -> np.ndarray:
        closed = np.tile(self.circuit.normally_closed, (len(self.hours), 1))
        for step, operations in self.switching.groupby("step"):
            closed[step:] = self.circuit.switched(closed[step], operations)
        return closed

    def _joined_substations(self, island: np.ndarray) -> list[str]:
        """Return the buses of the substations that share an island with another."""
        nodes = np.flatnonzero(self.circuit.substation)
        shared = np.bincount(island[nodes])[island[nodes]] > 1
        return list(dict.fromkeys(self.circuit.nodes[node][0] for node in nodes[shared]))

    def _still_on(self) -> np.ndarray:
        """Return the loads that were served in the step before and have not been cut off since."""
        on = np.vstack([np.ones_like(self.served[0]), self.served[:-1]])
        failing = np.diff(self.failed, axis=0, prepend=False)
        newly_dead = self.held_dead & self.live_before
        rows = self.switching
        openings = rows[(rows["by"] != "remote") & (rows["action"] == "open")]
        is_eventful = failing.any(1) | newly_dead.any(1)
        is_eventful[openings["step"]] = True
        for step in np.flatnonzero(is_eventful):
            struck = self.zones_of(failing[step]) | newly_dead[step]
            on[step] &= ~self._cut_off(step, struck, openings[openings["step"] == step])
        return on

    def _cut_off(self, step: StepIndex, struck: np.ndarray, openings: pd.DataFrame) -> np.ndarray:
        """Return the loads that go off when some nodes are struck, and some switches open.

        A failure blacks out its whole island. A trip or a crew's opening cuts off what it parts
        from its substation, or from every source. Loads that a substation still reaches stay on.
        """
        circuit = self.circuit
        was_closed = self.closed_before[step]
        was_live = self.live_before[step]
        closed = circuit.switched(was_closed, openings)
        usable = ~(struck | self.held_dead[step])
        # A failure in a zone that was dead already has no island to cut off.
        lost = ~self.loads_within(~joined_to(struck & was_live, circuit.islands(was_closed)))
        if len(openings):
            live = circuit.fed_by(circuit.grid_forming, closed, usable)
            lost |= self.loads_within(circuit.fed_by(circuit.substation, was_closed, was_live))
            lost |= self.loads_within(was_live) & ~self.loads_within(live)
        return lost & ~self.loads_within(circuit.fed_by(circuit.substation, closed, usable))

    def _cold_loads(self) -> np.ndarray:
        """Return the served loads that were off or cut off within the last `cold_steps` steps."""
        warm = []
        for step in range(len(self.hours)):
            first = max(0, step + 1 - self.scenario.cold_steps)
            warm.append(self.still_on[first : step + 1].all(0))
        return self.served & ~np.array(warm)

    def _located_dispatch(self) -> pd.DataFrame:
        """Return dispatch.csv with each row's `step` and `node`, and whether it is `energised`."""
        table = self.result.dispatch
        places = zip(table["bus"], map(PHASE_NAMES.index, table["phase"]), strict=True)
        node = np.array([self.circuit.node[place] for place in places], dtype=int)
        step = self.step_of(table["hour"])
        return table.assign(step=step, node=node, energised=self.energised[step, node])

    def _drawn_kva(self) -> np.ndarray:
        """Return what each node's load takes, less what its sources give."""
        surge = np.where(self.cold, self.cold_factor, 1.0)
        drawn = (self.served * surge * self.demand_factor[:, None]) @ self.circuit.demand_kva
        rows = self.dispatch
        given = rows["kw"].to_numpy(float) + 1j * rows["kvar"].to_numpy(float)
        np.subtract.at(drawn, (rows["step"].to_numpy(), rows["node"].to_numpy()), given)
        return drawn

    def _taps(self) -> np.ndarray:
        """Return each conductor's ratio in taps.csv, or NaN where it has none."""
        table = self.result.taps
        tap = np.full(self.closed.shape, np.nan)
        places = zip(table["branch"], map(PHASE_NAMES.index, table["phase"]), strict=True)
        conductors = np.array([self.circuit.conductor[place] for place in places], dtype=int)
        tap[self.step_of(table["hour"]), conductors] = table["ratio"]
        return tap

    def _roots(self, step: StepIndex) -> dict[int, float]:
        """Return the reference node of each energised island, with its voltage in pu.

        The voltage is the substation's, or else the one in dispatch.csv, or else NaN.
        """
        rows = self.dispatch[self.dispatch["step"] == step]
        pu = dict(zip(rows["node"], rows["voltage_pu"], strict=True)) | self.circuit.held_pu
        roots: dict[int, int] = {}
        for node in self.circuit.references:
            if not self.held_dead[step, node]:
                roots.setdefault(self.island[step, node], node)
        return {node: pu.get(node, np.nan) for node in roots.values()}

    def _power_flows(self) -> tuple[np.ndarray, powerflow.Flow]:
        """Return which steps have a power flow, and its figures, which are NaN in other steps."""
        circuit = self.circuit
        limits = self.scenario.limits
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
        """Return the kW that each reference node may give or take, whatever its sources' limits.

        Line charging has losses, and moves a little active power between phases, even with no load.
        In an island with line charging, the reference may therefore make up the island's losses.
        """
        circuit = self.circuit
        stray_kw = np.zeros(self.island.shape)
        charged = circuit.half_charging_pu.diagonal() != 0
        if not charged.any():
            return stray_kw
        for step in np.flatnonzero(self.solved):
            island = self.island[step]
            roots = list(self.root_pu[step])
            loss_kw = np.bincount(island, self.loss_kva[step].real)
            has_charging = np.isin(island[roots], island[circuit.head[charged]])
            stray_kw[step, roots] = abs(loss_kw[island[roots]]) * has_charging
        return stray_kw
