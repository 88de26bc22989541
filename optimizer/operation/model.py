"""The operation model over a run of steps, on any of the networks."""

from collections.abc import Sequence

import numpy as np

from optimizer.grid.power_flow import Flows, Voltages
from optimizer.grid.problem import Problem
from optimizer.grid.state import GridState, GridStep
from optimizer.operation.loads import add_loads
from optimizer.operation.sources import add_sources
from optimizer.operation.step import ModelFrame, StepNetwork, StepTerms
from optimizer.operation.switching import radiality, switching_cost
from optimizer.program import Program, Term, value
from optimizer.solvers import SolverError


class OperationModel(ModelFrame):
    """Steps from `state` on, each with its network and with which zones are whole.

    The switches are back to normal in the last step. Relaxed steps come after all others.
    With `may_drop`, a served load may be shed again as a last resort.
    """

    def __init__(
        self,
        program: Program,
        problem: Problem,
        state: GridState,
        healthy: Sequence[Sequence[Term]],
        networks: Sequence[type[StepNetwork]],
        may_drop: bool = False,
    ) -> None:
        super().__init__(program, problem, state, len(healthy), may_drop)
        self.networks: list[StepNetwork] = []
        self._voltages: dict[int, Voltages] = {}
        for index, (zones, network) in enumerate(zip(healthy, networks, strict=True), state.step):
            step = StepTerms(index, state.expected_weather(problem, index), zones, network.relaxed)
            self.networks.append(network(self, step))
            add_loads(self, step)
            add_sources(self, step)
            self.networks[-1].balance()
            self.steps.append(step)
        self.exact_steps = [step for step in self.steps if not step.relaxed]
        if self.exact_steps:  # what is left to operate in the relaxed steps
            switching_cost(self, self.exact_steps[-1].closed, problem.topology.normal)

    def enforce_limits(self) -> bool:
        """Add the rows that the last solution breaks. False if it breaks none."""
        broken = False
        for step, network in zip(self.exact_steps, self.networks, strict=False):
            if loops := self.problem.topology.closed_loops(_rounded(step.closed)):
                radiality(self, step, loops)
                broken = True
                continue
            flows, voltages = self._power_flow(step)
            self._voltages[step.index] = voltages
            if not voltages.within_limits or self.problem.power_flow.overloaded(flows):
                if not network.enforce_limits(flows, voltages.within_limits):
                    raise SolverError("the solution breaks a limit that is in the model")
                broken = True
        return broken

    def solution(self) -> list[GridStep]:
        """Once `enforce_limits` has passed it."""
        return [self._read(step) for step in self.exact_steps]

    def _read(self, step: StepTerms) -> GridStep:
        voltages = self._voltages[step.index]
        batteries = zip(self.problem.network.storage, step.stored_kwh, strict=True)
        return GridStep(
            step=step.index,
            weather=step.weather,
            closed=_rounded(step.closed),
            served=_rounded(step.served),
            outputs=tuple(o._replace(kw=value(o.kw), kvar=value(o.kvar)) for o in step.outputs),
            stored_kwh=tuple(
                min(max(value(kwh), b.min_charge * b.kwh), b.max_charge * b.kwh)
                for b, kwh in batteries
            ),
            voltage_pu=voltages.per_unit,
            ratios=voltages.ratios,
        )

    def _power_flow(self, step: StepTerms) -> tuple[Flows, Voltages]:
        power_flow = self.problem.power_flow
        drawn_kva = np.zeros(len(step.live), dtype=complex)
        for node, kw in step.kw.items():
            drawn_kva[node] = -complex(value(kw), value(step.kvar[node]))
        flows = power_flow.flows(drawn_kva, _rounded(step.closed), np.array(_rounded(step.live)))
        return flows, power_flow.voltages(flows, *self.problem.voltage_limits)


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
