"""A tight floor under the cost of shedding: the operation model on islands, without limits."""

import copy
from collections import defaultdict
from collections.abc import Sequence

import mip

from optimizer.bound.budget import WorkBudget, least_cost
from optimizer.network.problem import Block, Problem
from optimizer.network.state import GridState
from optimizer.operation.horizon import build_model
from optimizer.operation.model import OperationModel
from optimizer.solvers.program import is_constant

_MOST_LOAD_ROWS = 40_000
_MOST_WHOLE_LOAD_STEPS = 1500
"""Without a time limit."""


class Dispatch:
    """Each cost is zero if its model would be too large, or the solver fails."""

    def __init__(self, problem: Problem, budget: WorkBudget) -> None:
        self.problem, self.budget = problem, budget
        self.state = GridState.after_storm(problem)
        # The usual pools average loads that differ, which may cost more than choosing among them.
        self.pools = _exact_pools(problem, self.state)

    def linear_cost(self, ready: Sequence[int]) -> float:
        """With loads that may be served in part."""
        model = self._model(ready, self.pools)
        return least_cost(model.program, self.budget) if model else 0.0

    def whole_load_cost(self, ready: Sequence[int]) -> float:
        loads = self.problem.load_blocks
        if self.budget.seconds is None and len(loads) * max(ready) > _MOST_WHOLE_LOAD_STEPS:
            return 0.0
        if not (model := self._model(ready, loads)):
            return 0.0
        for step in model.steps:
            for served in step.served:
                if not is_constant(served):
                    model.program.require(served == model.program.binary())
        return least_cost(model.program, self.budget)

    def _model(self, ready: Sequence[int], blocks: list[Block]) -> OperationModel | None:
        rows = max(ready) * len(blocks) * (1 + self.problem.scenario.cold_steps)
        if rows > _MOST_LOAD_ROWS or self.budget.spent:
            return None
        problem = copy.copy(self.problem)
        problem.pooled_blocks = blocks
        model = build_model(problem, self.state, ready, exact_steps=0, may_drop=True)
        model.program.tie_break = mip.LinExpr()  # this makes dropping a load free, too
        return model


def _exact_pools(problem: Problem, state: GridState) -> list[Block]:
    """Loads pooled only where one is a multiple of the other."""
    section, pools = problem.topology.section_of_node, defaultdict(list)
    for index, (load, block) in enumerate(
        zip(problem.network.loads, problem.load_blocks, strict=True)
    ):
        size = block.kw or 1.0
        shape = tuple(
            (section[node], round(kw / size, 9), round(kvar / size, 9))
            for node, kw, kvar in block.draws
        )
        site = load.bus if load.bus in problem.topology.self_supplied_buses else ""
        pools[load.priority, site, state.steps_on[index], block.surge, shape].append(index)
    return [problem.block_of(indices) for indices in pools.values()]
