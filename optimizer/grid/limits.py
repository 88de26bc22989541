"""Default limits, widened so that the intact feeder can carry and pick up all its load."""

import math
from dataclasses import replace

import numpy as np

from feeders.notes import WARNING
from feeders.scenario import Scenario
from optimizer.grid.power_flow import Flows
from optimizer.grid.problem import Problem
from optimizer.grid.substation import substation_supply

_STEP_PU = 0.005
# Below this the power flow means nothing, so such a feeder is picked up in stages instead.
_LOWEST_PU = 0.4
_HIGHEST_PU = 1.5
_COLLAPSE_PU = 0.85


def with_concrete_limits(scenario: Scenario) -> Scenario:
    """The scenario with every limit a number, and a note on each that had to be widened."""
    limits = scenario.limits
    if limits.min_voltage_pu and limits.max_voltage_pu and not limits.widen_ratings:
        return scenario
    problem = Problem(scenario)
    peak = max(scenario.demand_factor) * (1 + scenario.noise.demand)
    cold = peak * max(1.0, scenario.cold_load.factor if scenario.cold_steps else 1.0)
    flows = [
        _intact_flows(problem, factor) for factor in (0, min(scenario.demand_factor), peak, cold)
    ]

    (low, high), notes = _voltage_limits(problem, flows), list(scenario.notes)
    if (low, high) != problem.voltage_limits:
        notes.append(
            f"{WARNING} Voltage limits were widened to {low:g}–{high:g} pu to admit the intact "
            "feeder and its cold-load pickup. State them under [limits] to enforce others."
        )
    if low < _COLLAPSE_PU and limits.min_voltage_pu is None:
        notes.append(
            f"{WARNING} A real feeder would not survive so deep a sag. For a result that AC power "
            "flow can confirm, state min_voltage_pu = 0.9 or so: pickups are then made in stages."
        )
    network = scenario.network
    ratings = _ratings(problem, flows) if limits.widen_ratings else {}
    if ratings:
        branches = (
            replace(b, rating_kva=ratings.get(b.name, b.rating_kva)) for b in network.branches
        )
        network = replace(network, branches=tuple(branches))
        notes.append(
            f"{WARNING} The ratings of {len(ratings)} branches were raised to admit the intact "
            "feeder and its cold-load pickup. Set widen_ratings = false under [limits] to "
            "enforce them."
        )
    limits = replace(limits, min_voltage_pu=low, max_voltage_pu=high, widen_ratings=False)
    return replace(scenario, network=network, limits=limits, notes=tuple(notes))


def _intact_flows(problem: Problem, demand_factor: float) -> Flows:
    healthy = [True] * problem.topology.zone_count
    factors = [demand_factor] * len(problem.load_blocks)
    _, flows = substation_supply(problem, problem.topology.normal, healthy, factors)
    return flows


def _voltage_limits(problem: Problem, flows: list[Flows]) -> tuple[float, float]:
    def admits(low: float, high: float, cases: list[Flows]) -> bool:
        return all(problem.power_flow.voltages(case, low, high).within_limits for case in cases)

    (low, high), stated = problem.voltage_limits, problem.scenario.limits
    cases = [case for case in flows if admits(_LOWEST_PU, _HIGHEST_PU, [case])]
    if stated.max_voltage_pu is None:
        while not admits(_LOWEST_PU, high, cases):
            high = round(high + _STEP_PU, 3)
    if stated.min_voltage_pu is None:
        while low > _LOWEST_PU and not admits(low, high, flows):
            low = round(low - _STEP_PU, 3)
    return low, high


def _ratings(problem: Problem, flows: list[Flows]) -> dict[str, float]:
    """The branches that need more than their rating, and what they need."""
    kva = np.array([case.kva for case in flows])
    needed = np.maximum(np.abs(kva.real), np.abs(kva.imag)).max(axis=0)
    ratings: dict[str, float] = {}
    for conductor, most in zip(problem.power_flow.conductors, needed.tolist(), strict=True):
        branch = conductor.branch
        if most > ratings.get(branch.name, branch.rating_kva):
            ratings[branch.name] = float(math.ceil(most))
    return ratings
