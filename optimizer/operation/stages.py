"""Deciding the switching and dispatch of the next grid step, stage by stage.

There is always an answer within the limits, whatever the solver does. `GridStep.decided_by`
records the stage that gave it.
"""

from collections.abc import Sequence
from dataclasses import replace

from optimizer.network.groups import Groups
from optimizer.network.holds import Holds
from optimizer.network.problem import Problem
from optimizer.network.state import GridState, GridStep
from optimizer.operation import tuning
from optimizer.operation.feasibility import greedy_step, repaired_step, restoring_states, safe_step
from optimizer.operation.horizon import solve_horizon
from optimizer.operation.model import OperationModel, is_exact
from optimizer.operation.selection import choose_subnetworks, needs_whole_network
from optimizer.operation.subnetwork import Subnetwork
from optimizer.solvers.backends import SolverError


def next_step(problem: Problem, state: GridState, ready: Sequence[int]) -> GridStep:
    """Return the switching, load pickup and dispatch of the step that follows `state`.

    `ready` is by zone: the first step in which all its damage is repaired. A zone is what stays
    connected with every switch open. Feeders that share a zone or a useful tie are one group, and
    each group can be decided apart from the others.

    A switch that `state.held_until` holds stays as it is. Closed held switches alone must make no
    loop.
    """
    ready = Holds(problem, state).delayed(ready)
    groups = Groups(problem, state, ready)
    if problem.is_infeasible_when_intact:  # no solver can help such a network
        return safe_step(problem, state, groups)
    by_substation = Groups(problem, state, ready, by_substation=True)
    if needs_whole_network(problem, state, by_substation):  # stages 1 to 3 would be wasted
        proposal = _optimize(problem, state, ready)
        return proposal if is_exact(problem) else repaired_step(problem, state, groups, proposal)

    # 1. Isolate the damage, and close the ties that reach load beyond it.
    closed = restoring_states(problem, state, groups)
    # 2. Restore greedily what the substations can carry.
    greedy = greedy_step(problem, state, groups, closed)
    # 3. Choose the subnetworks in which that may not be the best.
    subnetworks = choose_subnetworks(problem, state, (by_substation, groups), greedy)
    if not subnetworks:
        return greedy
    # 4. Optimize each of them over a rolling horizon.
    proposal = _optimize_subnetworks(subnetworks, ready, greedy)
    # 5. Repair feasibility on the power flow of the whole network.
    return repaired_step(problem, state, groups, proposal)


def _optimize_subnetworks(
    subnetworks: Sequence[Subnetwork], ready: Sequence[int], greedy: GridStep
) -> GridStep:
    """Return the greedy step with the decisions in each subnetwork replaced by optimized ones."""
    proposal = greedy
    for subnetwork in subnetworks:
        if not subnetwork.saves_work:  # it is nearly the whole network, so optimize that instead
            return _optimize(subnetwork.parent, subnetwork.parent_state, ready)
        step = _optimize(subnetwork.problem, subnetwork.state, subnetwork.ready(ready))
        proposal = subnetwork.merged_into(proposal, step)
    return proposal


def _optimize(problem: Problem, state: GridState, ready: Sequence[int]) -> GridStep:
    """Return the first step of the rolling horizon, or the safe step if the solver fails."""
    try:
        return _solve_rolling_horizon(problem, state, ready).solution()[0]
    except SolverError as error:
        return safe_step(problem, state, Groups(problem, state, ready), str(error))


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
