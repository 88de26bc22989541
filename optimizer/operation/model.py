"""The operation model over a run of steps, on any of the networks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optimizer.network.balance import Circuit
from optimizer.network.power_flow import Flow
from optimizer.network.problem import Problem
from optimizer.network.state import GridState, GridStep, Output, within_charge
from optimizer.operation.ac_rows import AcRows
from optimizer.operation.loads import add_loads
from optimizer.operation.periods import Period, periods_until
from optimizer.operation.sources import add_sources
from optimizer.operation.step import ModelFrame, StepNetwork, StepTerms
from optimizer.operation.switching import radiality, switching_cost
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.solvers.backends import SolverError
from optimizer.solvers.program import Program, Term, value


class OperationModel(ModelFrame):
    """Periods from `state` on, each with its network and with which zones are whole.

    The switches are back to normal in the last. Relaxed ones come after all others, and only they
    may be longer than a step. With `may_drop`, a served load may be shed again as a last resort.
    Unless it `is_real`, it is the paper's model: lossless, and with a choice for each load.
    """

    def __init__(
        self,
        program: Program,
        problem: Problem,
        state: GridState,
        healthy: Sequence[Sequence[Term]],
        networks: Sequence[type[StepNetwork]],
        may_drop: bool = False,
        *,
        periods: Sequence[Period] = (),
        is_real: bool = False,
    ) -> None:
        periods = periods or periods_until(problem, state, state.step + len(healthy) - 1)
        super().__init__(program, problem, state, periods, may_drop, is_real)
        self.networks: list[StepNetwork] = []
        self._flows: dict[int, Flow] = {}
        for period, zones, network in zip(periods, healthy, networks, strict=True):
            step = StepTerms(period, zones, network.relaxed)
            self.networks.append(network(self, step))
            add_loads(self, step)
            add_sources(self, step)
            self.networks[-1].balance()
            self.steps.append(step)
        self.exact_steps = [step for step in self.steps if not step.relaxed]
        if self.exact_steps:  # what is left to operate in the relaxed steps
            switching_cost(self, self.exact_steps[-1].closed, problem.topology.normal)
        # Only the first step will be carried out. The lossless model guides well enough after it.
        first = self.networks[0]
        self._ac_rows = AcRows(first) if self.is_ac and isinstance(first, ZoneNetwork) else None

    @property
    def is_exact(self) -> bool:
        """Whether its solution is a step as it stands, with no load left off needlessly."""
        return not self.problem.is_ac and len(self.blocks) == len(self.problem.load_blocks)

    def enforce_limits(self) -> bool:
        """Add the rows that the last solution breaks. False if it breaks none."""
        broken = False
        for step, network in zip(self.exact_steps, self.networks, strict=False):
            closed, live = _rounded(step.closed), np.array(_rounded(step.live))
            if loops := self.problem.topology.closed_loops(closed):
                radiality(self, step, loops)
                broken = True
                continue
            drawn_kva, band = _drawn_kva(step), self.problem.voltage_limits
            flow = self._flows[step.index] = self.problem.power_flow.linear(
                drawn_kva, closed, live, band
            )
            if self._ac_rows and step is self.steps[0]:
                circuit = Circuit(self.problem, closed, live, step.weather.irradiance_w_m2)
                broken |= self._ac_rows.correct(circuit, _outputs(step))
            elif not flow.within_limits:
                if not network.enforce_limits(flow):
                    raise SolverError("the solution breaks a limit that is in the model")
                broken = True
        return broken

    def solution(self) -> list[GridStep]:
        """Once `enforce_limits` has passed it. Its voltages are the linear ones."""
        first, *rest = map(self._read, self.exact_steps)
        if self.problem.options.grid_time_limit and not self.program.proved:
            first = replace(first, trouble="the solver stopped at a limit; its best so far is used")
        return [first, *rest]

    def _read(self, step: StepTerms) -> GridStep:
        flow, served = self._flows[step.index], _rounded(step.served)
        stored_kwh = map(value, step.stored_kwh)
        return GridStep(
            step=step.index,
            weather=step.weather,
            closed=_rounded(step.closed),
            served=tuple(served[self.block_of_load[n]] for n in range(len(self.block_of_load))),
            outputs=_outputs(step),
            stored_kwh=tuple(map(within_charge, self.problem.network.storage, stored_kwh)),
            voltage_pu=flow.voltage_pu,
            ratios=self.problem.power_flow.taps(flow),
        )


def _outputs(step: StepTerms) -> tuple[Output, ...]:
    return tuple(o._replace(kw=value(o.kw), kvar=value(o.kvar)) for o in step.outputs)


def _drawn_kva(step: StepTerms) -> np.ndarray:
    drawn_kva = np.zeros(len(step.live), dtype=complex)
    for node, kw in step.kw.items():
        drawn_kva[node] = -complex(value(kw), value(step.kvar[node]))
    return drawn_kva


def _rounded(terms: Sequence[Term]) -> tuple[bool, ...]:
    return tuple(value(term) > 0.5 for term in terms)


class IslandNetwork(StepNetwork):
    """The relaxed network of the far steps: healthy zones joined into islands, without limits."""

    relaxed = True

    def __init__(self, model: ModelFrame, step: StepTerms) -> None:
        super().__init__(model, step)
        topology = self.topology
        live = [float(island is not None) for island in self.islands]
        fed = topology.fed_by_substation(self.islands)
        step.live = [live[section] for section in topology.section_of_node]
        step.assured = [fed[section] for section in topology.section_of_node]

    def balance(self) -> None:
        section_of = self.topology.section_of_node
        for injections in (self.step.kw, self.step.kvar):
            self.program.require_balance(
                (island, 1.0, injection)
                for node, injection in injections.items()
                if not self.step.assured[node]
                and (island := self.islands[section_of[node]]) is not None
            )
