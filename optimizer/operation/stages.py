"""Deciding the next step. There is always an answer, whatever the solver does.

The plain step feeds all that the substations can reach. The operation model decides only the groups
of feeders where that may not be best.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from optimizer.network.groups import Groups
from optimizer.network.problem import Problem
from optimizer.network.state import GridState, GridStep
from optimizer.operation.feasibility import fitted, greedy_step, least_harmful, safe_step
from optimizer.operation.horizon import solve_horizon
from optimizer.operation.model import OperationModel
from optimizer.operation.subnetwork import Subnetwork
from optimizer.solvers.backends import SolverError
from optimizer.solvers.program import Budget

# In blocks times steps
_NEAR_SIZE = 72
# In AC the lossless steps after the first are only a guide, and not worth many.
_MOST_NEAR_STEPS = {"linear": 8, "ac": 3}
_NEAR_BUDGET = Budget(gap=1e-4, gap_dollars=1e-2, nodes=100, rounds_pickups=True)
# Of what a group's whole load is worth for a step. The model is not asked in order to save less.
_NEGLIGIBLE = 0.005
# Of the groups that have no sources, a step models the most promising up to this size in all.
_MOST_SWITCHES = 90


def next_step(problem: Problem, state: GridState, ready: Sequence[int]) -> GridStep:
    groups, whole = Groups(problem, state, ready), Groups(problem, state, ready, by_substation=True)
    if problem.is_infeasible_when_intact and not state.switches_held:
        return safe_step(problem, state, groups, "")
    is_one_with_sources = whole.count == 1 and _with_sources_at_work(problem, state, whole).all()
    if is_one_with_sources and not Subnetwork(problem, state, whole, 0, np.empty(0)).saves_work:
        return _modelled(problem, state, ready, groups)
    closed = problem.topology.reaching_all(groups.healthy, state.closed)
    step = plain = greedy_step(problem, state, groups, closed)
    for part in _excerpts(problem, state, (whole, groups), plain):
        if not part.saves_work:
            return _modelled(problem, state, ready, groups)
        own = part.problem, part.state, part.ready(ready)
        step = part.laid_over(step, _modelled(*own, Groups(*own)))
    if step is plain:
        return plain
    fit = fitted(problem, state, groups, step)
    if state.switches_held or not np.greater(step.served, fit.served).any():
        return fit
    return least_harmful(problem, state, [fit, plain])  # an excerpt knows little of the trunk


def _excerpts(
    problem: Problem, state: GridState, levels: Sequence[Groups], plain: GridStep
) -> Iterator[Subnetwork]:
    """What to model, the most promising first, and at the first level that there is room for."""
    room, taken = _MOST_SWITCHES, np.zeros(problem.topology.zone_count, dtype=bool)
    for groups in levels:
        asked = _with_sources_at_work(problem, state, groups)
        if state.switches_held:
            asked |= groups.any(groups.of_switch, np.not_equal(plain.closed, state.closed))
        gains = np.where(asked, np.inf, _gains(problem, state, groups, plain))
        gains[groups.any(groups.of_zone, taken)] = 0.0
        for group in np.argsort(-gains, kind="stable")[: np.count_nonzero(gains)]:
            part = Subnetwork(problem, state, groups, group, plain.voltage_pu)
            must = asked[group] and groups is levels[-1]
            if part.loads.any() and (must or part.kept.sum() <= room):
                room, taken = room - part.kept.sum(), taken | part.zones
                yield part


def _with_sources_at_work(problem: Problem, state: GridState, groups: Groups) -> np.ndarray:
    """By group: whether it has storage or could form an island, and is not back to normal."""
    topology, has_source = problem.topology, np.zeros(problem.topology.zone_count, dtype=bool)
    buses = (*topology.self_supplied_buses, *(battery.bus for battery in problem.network.storage))
    has_source[[topology.zone_of_bus[bus] for bus in buses]] = True
    disturbed = groups.any(groups.of_zone, ~groups.healthy)
    disturbed |= groups.any(groups.of_load, np.array(state.steps_on) == 0)
    disturbed |= groups.any(groups.of_switch, topology.is_tie == state.closed)
    return groups.any(groups.of_zone, has_source) & disturbed


def _gains(problem: Problem, state: GridState, groups: Groups, plain: GridStep) -> np.ndarray:
    """By group: the most that other switching or other loads could save, if that is notable."""
    scenario = problem.scenario
    worth = problem.load_table.cost * plain.weather.demand_factor * scenario.clock.step_hours
    # A switch between the trunk and damage must open in any case.
    departures = groups.total(groups.of_switch, plain.departures(problem, state) & groups.is_inner)
    gains = 2 * departures * float(scenario.costs.switch_operation)

    off = problem.loads_fed(groups.healthy) & ~np.array(plain.served, dtype=bool)
    beyond_ties = ~problem.loads_within(groups.normally_fed)
    negligible = _NEGLIGIBLE * groups.total(groups.of_load, worth)
    # Staging on the normal paths is a knapsack, where greed loses at most one item.
    matters = beyond_ties | (worth > negligible[groups.of_load])
    gains += groups.total(groups.of_load, worth * (off & matters))
    gains *= gains > negligible
    gains += groups.total(groups.of_load, (worth + 1) * (off & (np.array(state.steps_on) > 0)))

    # Sunshine costs nothing to waste, but the model can tell how much of it fits.
    for output in plain.outputs if plain.weather.irradiance_w_m2 else ():
        if output.kind == "solar" and problem.sources[output.source].kw and not output.kw:
            node = problem.topology.node[output.bus, output.phase]
            gains[groups.of_node[node]] += 1e-6 * np.isfinite(plain.voltage_pu[node])
    return gains


def _modelled(problem: Problem, state: GridState, ready: Sequence[int], groups: Groups) -> GridStep:
    try:
        model = _near_model(problem, state, ready)
    except SolverError as error:
        return safe_step(problem, state, groups, str(error))
    step = model.solution()[0]
    if model.is_exact and not problem.is_ac:
        return step
    step = fitted(problem, state, groups, step)
    uses_ties = np.logical_and(problem.topology.is_tie, step.closed).any()
    if all(step.served) or state.switches_held or not (problem.is_ac and uses_ties):
        return step
    # A corrected model can choose ties that the AC flow then has no use for.
    normal = greedy_step(problem, state, groups, problem.topology.isolating(groups.healthy))
    return least_harmful(problem, state, [step, normal])


def _near_model(problem: Problem, state: GridState, ready: Sequence[int]) -> OperationModel:
    """The near steps are exact. The far ones are relaxed, but keep storage from being wasted."""
    scenario = problem.scenario
    most = _MOST_NEAR_STEPS[scenario.limits.power_flow]
    near = min(max(1, _NEAR_SIZE // problem.block_count), most)
    try:
        return solve_horizon(problem, state, ready, _NEAR_BUDGET, near)
    except SolverError:
        if not problem.is_ac or problem.options.grid_time_limit:
            raise
    # Losses measured at one load can rule out every other. The lossless step can still be fitted.
    lossless = replace(scenario, limits=replace(scenario.limits, power_flow="linear"))
    return solve_horizon(problem.knowing(lossless), state, ready, _NEAR_BUDGET, near)
