"""Deciding the switching and dispatch of the next grid step, stage by stage.

There is always an answer within the limits, whatever the solver does. `GridStep.decided_by`
records the stage that gave it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optimizer.network.groups import Groups
from optimizer.network.problem import Problem
from optimizer.network.state import GridState, GridStep
from optimizer.operation import tuning
from optimizer.operation.feasibility import greedy_step, least_harmful, repaired_step, safe_step
from optimizer.operation.horizon import solve_horizon
from optimizer.operation.model import OperationModel
from optimizer.operation.selection import choose_subnetworks, needs_whole_network
from optimizer.operation.subnetwork import Subnetwork
from optimizer.solvers.backends import SolverError


def next_step(problem: Problem, state: GridState, ready: Sequence[int]) -> GridStep:
    """Return the switching, load pickup and dispatch of the step that follows `state`.

    `ready` is by zone: the first step in which all its damage is repaired.
    """
    groups = Groups(problem, state, ready)
    if problem.is_infeasible_when_intact and not state.switches_held:
        return safe_step(problem, state, groups, "")
    substations = Groups(problem, state, ready, by_substation=True)
    if needs_whole_network(problem, state, substations):
        return _optimized_step(problem, state, ready)

    # 1. Isolate the damage, and close the ties that reach load beyond it.
    closed = problem.topology.reaching_all(groups.undamaged, state.closed)
    # 2. Restore greedily what the substations can carry.
    greedy = greedy_step(problem, state, groups, closed)
    # 3. Choose the subnetworks in which that may not be the best.
    subnetworks = choose_subnetworks(problem, state, (substations, groups), greedy)
    if not subnetworks:
        return greedy
    if not all(subnetwork.saves_work for subnetwork in subnetworks):
        return _optimized_step(problem, state, ready)
    # 4. Optimize each of them over a rolling horizon.
    proposal = _optimize(subnetworks, ready, greedy)
    # 5. Repair feasibility on the power flow of the whole network.
    return _repair_feasibility(problem, state, groups, proposal, greedy)


def _optimize(
    subnetworks: Sequence[Subnetwork], ready: Sequence[int], greedy: GridStep
) -> GridStep:
    """Return the greedy step with the decisions in each subnetwork replaced by optimized ones."""
    proposal = greedy
    for subnetwork in subnetworks:
        step = _optimized_step(subnetwork.problem, subnetwork.state, subnetwork.ready(ready))
        proposal = subnetwork.merged_into(proposal, step)
    return proposal


def _repair_feasibility(
    problem: Problem, state: GridState, groups: Groups, proposal: GridStep, greedy: GridStep
) -> GridStep:
    """Return the proposal brought within every limit, or the greedy step if that is then better."""
    step = repaired_step(problem, state, groups, proposal)
    if state.switches_held or not np.greater(proposal.served, step.served).any():
        return step
    return least_harmful(problem, state, [step, greedy])  # a subnetwork knows little of the trunk


def _optimized_step(problem: Problem, state: GridState, ready: Sequence[int]) -> GridStep:
    """Return the operation model's step for a whole problem, brought within every limit."""
    groups = Groups(problem, state, ready)
    try:
        model = _solve_rolling_horizon(problem, state, ready)
    except SolverError as error:
        return safe_step(problem, state, groups, str(error))
    step = model.solution()[0]
    if model.is_exact and not problem.is_ac:
        return step
    step = repaired_step(problem, state, groups, step)
    uses_ties = np.logical_and(problem.topology.is_tie, step.closed).any()
    if all(step.served) or state.switches_held or not (problem.is_ac and uses_ties):
        return step
    # A corrected model can choose ties that the AC flow then has no use for.
    ties_open = greedy_step(problem, state, groups, problem.topology.isolating(groups.undamaged))
    return least_harmful(problem, state, [step, ties_open])


def _solve_rolling_horizon(
    problem: Problem, state: GridState, ready: Sequence[int]
) -> OperationModel:
    """Solve a few exact steps, and relaxed ones after them that keep storage from being wasted."""
    scenario = problem.scenario
    affordable = max(1, tuning.EXACT_BLOCK_STEPS // problem.block_count)
    exact_steps = min(affordable, tuning.MAX_EXACT_STEPS[scenario.limits.power_flow])
    try:
        return solve_horizon(problem, state, ready, tuning.STEP_BUDGET, exact_steps)
    except SolverError:
        if not problem.is_ac or problem.options.grid_time_limit:
            raise
    # Losses measured at one load can rule out every other. The lossless step can still be repaired.
    lossless = replace(scenario, limits=replace(scenario.limits, power_flow="linear"))
    return solve_horizon(problem.knowing(lossless), state, ready, tuning.STEP_BUDGET, exact_steps)
