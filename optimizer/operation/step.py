"""The variables of one step of the operation model, and the frame that all its steps share."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import mip

from optimizer.network.power_flow import Flow
from optimizer.network.problem import Block, Problem, Weather
from optimizer.network.state import GridState, Output
from optimizer.operation.periods import Period
from optimizer.solvers.program import Program, Term, accumulate, is_zero


@dataclass(eq=False)
class StepTerms:
    period: Period
    healthy: Sequence[Term]
    """By zone: 1 once all its damage is repaired."""
    relaxed: bool
    """Whether loads are pooled and may be served in part."""

    # The network fills these in first.
    closed: Sequence[Term] = ()
    """By switch."""
    live: Sequence[Term] = ()
    """By node."""
    assured: Sequence[bool] = ()
    """By node: supply is taken for granted there, so that it needs no variables."""

    # Then the loads and sources.
    blocks: Sequence[Block] = ()
    served: list[Term] = field(default_factory=list)
    """By block."""
    drawn: dict[int, Term] = field(default_factory=dict)
    """By block: the multiple of its nominal demand, unless that is zero."""
    losses: dict[int, tuple[Term, Term]] = field(default_factory=dict)
    """By the node that may hold an island: the kW and kvar set aside for it."""
    outputs: list[Output] = field(default_factory=list)
    stored_kwh: list[Term] = field(default_factory=list)
    kw: dict[int, mip.LinExpr] = field(default_factory=lambda: defaultdict(mip.LinExpr))
    """By node: what its sources give, less what its load draws."""
    kvar: dict[int, mip.LinExpr] = field(default_factory=lambda: defaultdict(mip.LinExpr))

    @property
    def index(self) -> int:
        return self.period.first

    @property
    def weather(self) -> Weather:
        return self.period.weather

    def inject(self, node: int, kw: Term, kvar: Term) -> None:
        accumulate(self.kw[node], kw)
        accumulate(self.kvar[node], kvar)


class ModelFrame:
    """What each family of constraints is given. `steps` has those before the one being built."""

    def __init__(
        self,
        program: Program,
        problem: Problem,
        state: GridState,
        periods: Sequence[Period],
        may_drop: bool,
        is_real: bool,
    ) -> None:
        self.program, self.problem, self.state, self.may_drop = program, problem, state, may_drop
        self.is_ac = is_real and problem.is_ac
        self.blocks = problem.decided_blocks(state.steps_on) if is_real else problem.load_blocks
        """Of the exact steps."""
        self.block_of_load = {load: n for n, b in enumerate(self.blocks) for load, _ in b.shares}
        self.step_hours = problem.scenario.clock.step_hours
        self.starts = [period.first for period in periods]
        self.last_step = self.starts[-1]
        length = self.last_step - state.step + 1
        self.largest_flow_kva = self._largest_flow_kva()
        priorities = [load.priority for load in problem.network.loads if load.priority] or [1.0]
        self.drop_penalty_hours = 2 * length * self.step_hours * max(priorities) / min(priorities)
        self.steps: list[StepTerms] = []

    def _largest_flow_kva(self) -> float:
        """No phase can usefully carry more than all that could draw power from it."""
        network, scenario = self.problem.network, self.problem.scenario
        factor = max(scenario.demand_factor)
        if self.state.weather:
            factor = max(factor, self.state.weather.demand_factor)
        factor *= max(1.0, scenario.cold_load.factor, *(block.surge for block in self.blocks))
        demand = max(
            sum(max(abs(load.kw[phase]), abs(load.kvar[phase])) for load in network.loads)
            for phase in range(3)
        )
        inverters = sum(unit.kva for unit in network.storage) + sum(pv.kva for pv in network.solar)
        return factor * demand + inverters + sum(max(bank.kvar) for bank in network.capacitors)


class StepNetwork(ABC):
    """The network's part of one step. Making it gives the step its `closed` and `live`."""

    relaxed = False

    def __init__(self, model: ModelFrame, step: StepTerms) -> None:
        self.model, self.step = model, step
        self.program, self.topology = model.program, model.problem.topology
        self.islands = self.topology.islands([not is_zero(healthy) for healthy in step.healthy])
        """By section, with every switch closed between zones that could be whole in this step."""

    @abstractmethod
    def balance(self) -> None:
        """Join the step's injections by flows."""

    def enforce_limits(self, flow: Flow) -> bool:
        """Add rows against a linear flow that breaks a limit. False if there are none to add."""
        return False
