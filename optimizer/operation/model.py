"""The operation model: switching, load pickup and dispatch over a run of steps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optimizer.network.balance import Circuit
from optimizer.network.power_flow import Flow
from optimizer.network.problem import Problem
from optimizer.network.state import GridState, GridStep, Output, within_charge
from optimizer.operation.ac_correction import AcCorrection
from optimizer.operation.loads import add_loads
from optimizer.operation.periods import Period, periods_until
from optimizer.operation.sources import add_sources
from optimizer.operation.step import ModelFrame, StepNetwork, StepTerms
from optimizer.operation.switching import add_switching_cost, forbid_loops
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.solvers.backends import SolverError
from optimizer.solvers.program import Program, Term, value


class OperationModel(ModelFrame):
    """The mixed-integer program that minimises the cost of shedding and switching from `state` on.

    `undamaged` and `networks` are by period: which zones are repaired by then, and the detail in
    which the network is modelled. Relaxed periods come after all exact ones, and only they may be
    longer than a step. The switches are back to normal in the last period, unless one is still held
    out of it. Without `periods`, each is one step. `ModelFrame` explains the two flags.
    """

    def __init__(
        self,
        program: Program,
        problem: Problem,
        state: GridState,
        undamaged: Sequence[Sequence[Term]],
        networks: Sequence[type[StepNetwork]],
        may_drop: bool = False,
        *,
        periods: Sequence[Period] = (),
        is_operational: bool = False,
    ) -> None:
        periods = periods or periods_until(problem, state, state.step + len(undamaged) - 1)
        super().__init__(program, problem, state, periods, may_drop, is_operational)
        self.networks: list[StepNetwork] = []
        self._flows: dict[StepTerms, Flow] = {}
        for period, zones, network in zip(periods, undamaged, networks, strict=True):
            step = StepTerms(period, zones, network.relaxed)
            self.networks.append(network(self, step))
            add_loads(self, step)
            add_sources(self, step)
            self.networks[-1].balance()
            self.steps.append(step)
        self.exact_steps = [step for step in self.steps if not step.relaxed]
        if self.exact_steps:  # relaxed steps have no switches, so the way back is charged here
            add_switching_cost(self, self.exact_steps[-1].closed, problem.topology.normal)
        # Only the first step will be carried out. The lossless model guides well enough after it.
        first = self.networks[0]
        self._ac = AcCorrection(first) if self.is_ac and isinstance(first, ZoneNetwork) else None

    def enforce_limits(self) -> bool:
        """Add the lazy constraints that the last solution breaks, and return whether it broke any.

        They are those of radiality, voltages and ratings.
        """
        broke_any = False
        for step, network in zip(self.exact_steps, self.networks, strict=False):
            closed = _rounded(step.closed)
            if loops := self.problem.topology.closed_loops(closed):
                forbid_loops(self, step, loops)
                broke_any = True
                continue
            live = np.array(_rounded(step.live))
            flow = self._flows[step] = self.problem.power_flow.linear(
                _drawn_kva(step), closed, live, self.problem.voltage_limits
            )
            if self._ac and step is self.steps[0]:
                circuit = Circuit(self.problem, closed, live, step.period.weather.irradiance_w_m2)
                broke_any |= self._ac.correct(circuit, _outputs(step))
            elif not flow.within_limits:
                if not network.enforce_limits(flow):
                    raise SolverError("the solution breaks a limit that is in the model")
                broke_any = True
        return broke_any

    def solution(self) -> list[GridStep]:
        """Return the exact steps of a solution that `enforce_limits` has passed.

        Their voltages are those of LinDistFlow, in AC too.
        """
        first, *rest = map(self._read, self.exact_steps)
        if self.problem.options.grid_time_limit and not self.program.proved:
            first = replace(first, trouble="the solver stopped at a limit; its best so far is used")
        return [first, *rest]

    def _read(self, step: StepTerms) -> GridStep:
        served = _rounded(step.served)
        stored_kwh = map(value, step.stored_kwh)
        return GridStep(
            step=step.period.first,
            weather=step.period.weather,
            closed=_rounded(step.closed),
            served=tuple(served[self.block_of_load[n]] for n in range(len(self.block_of_load))),
            outputs=_outputs(step),
            stored_kwh=tuple(map(within_charge, self.problem.network.storage, stored_kwh)),
            voltage_pu=self._flows[step].voltage_pu,
            ratios=self.problem.power_flow.taps(self._flows[step]),
            decided_by="rolling-horizon",
        )


def is_exact(problem: Problem) -> bool:
    """Return whether the model has a problem's own power flow, and a choice for each of its loads.

    Its solutions then need no feasibility repair.
    """
    return not problem.is_ac and problem.block_count >= len(problem.load_blocks)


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
    """The relaxed network: undamaged zones joined into copper-plate islands, without limits."""

    relaxed = True

    def __init__(self, model: ModelFrame, step: StepTerms) -> None:
        super().__init__(model, step)
        live = [float(island is not None) for island in self.islands]
        fed = self.topology.fed_by_substation(self.islands)
        step.live = [live[section] for section in self.topology.section_of_node]
        step.assured = [fed[section] for section in self.topology.section_of_node]

    def balance(self) -> None:
        """Balance the active and the reactive power of each island that has no substation."""
        section_of = self.topology.section_of_node
        for injections in (self.step.kw, self.step.kvar):
            self.program.require_balance(
                (island, 1.0, injection)
                for node, injection in injections.items()
                if not self.step.assured[node]
                and (island := self.islands[section_of[node]]) is not None
            )
