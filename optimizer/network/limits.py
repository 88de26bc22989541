"""Limits that are not stated. docs/model.md has the rules."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from feeders.model.scenario import Scenario
from feeders.support.notes import warning
from feeders.support.wording import listed
from optimizer.network.balance import Circuit
from optimizer.network.intact import Intact
from optimizer.network.island_shunts import with_islands_that_hold
from optimizer.network.power_flow import Band
from optimizer.network.problem import Problem
from optimizer.network.simple_dispatch import idle_outputs, plain_dispatches
from optimizer.network.surges import with_capped_surges
from optimizer.options import Options

_STEP_PU, _COLD_PU, _LOWEST_PU, _HIGHEST_PU = 0.005, 0.9, 0.5, 1.5
# Of the rating, where a branch states none. It is OpenDSS's default.
_EMERGENCY = 1.5
# On the warm peak, so that the last small loads have room for their surge.
_MARGIN = 1.01


def concrete_problem(scenario: Scenario, options: Options | None = None) -> Problem:
    """With every limit a number that each load can come back within, and a note on each change."""
    return _after_rules(
        Problem(scenario, options),
        _with_islands_under_stated_maximum,
        _with_reachable_maximum,
        _with_voltage_limits,
        with_islands_that_hold,
        _with_ratings,
        with_capped_surges,
    )


def with_other_damage(problem: Problem, scenario: Scenario) -> Problem:
    """Return a concrete problem for its scenario with damage added or moved.

    The rules that depend on where the damage lies are applied again, with a note on each change.
    """
    return _after_rules(
        problem.knowing(scenario),
        _with_islands_under_stated_maximum,
        _with_reachable_maximum,
        with_islands_that_hold,
    )


def _after_rules(problem: Problem, *rules: Callable[[Intact], Scenario]) -> Problem:
    for rule in rules:
        changed = rule(Intact(problem))
        if changed.network is not problem.network:
            problem = Problem(changed, problem.options, problem)
        elif changed is not problem.scenario:
            problem = problem.knowing(changed)
    return problem


def _warm_cases(intact: Intact) -> list[np.ndarray]:
    scenario = intact.problem.scenario
    factors = 0.0, min(scenario.demand_factor), _MARGIN * intact.peak
    return [factor * intact.warm for factor in factors]


def _admits(intact: Intact, band: Band, cases: Sequence[np.ndarray]) -> bool:
    """Whether some plain dispatch keeps the voltages within this band, for each case of load."""
    flows = (intact.flows(case, band, generators=False) for case in cases)
    return all(any(flow.voltages_hold for flow in choices) for choices in flows)


def _with_islands_under_stated_maximum(intact: Intact) -> Scenario:
    """A bank that an island must be able to open is then no reason to raise the maximum."""
    scenario = intact.problem.scenario
    return scenario if scenario.limits.max_voltage_pu is None else with_islands_that_hold(intact)


def _with_reachable_maximum(intact: Intact) -> Scenario:
    """Raise a stated maximum that fixed banks or cables break, and no further than they need."""
    problem, scenario = intact.problem, intact.problem.scenario
    stated = scenario.limits.max_voltage_pu
    if stated is None or not problem.has_fixed_shunts:
        return scenario
    lightest = min(scenario.demand_factor) * max(1 - scenario.noise.demand, 0.0) * intact.warm

    def intact_keeps(max_pu: float) -> bool:
        return _admits(intact, (_LOWEST_PU, max_pu), [lightest])

    def can_be_kept(max_pu: float) -> bool:
        return intact_keeps(max_pu) and _storm_keeps_maximum(problem, lightest, max_pu)

    if can_be_kept(stated) or not can_be_kept(_HIGHEST_PU):
        return scenario
    high = _nearest(stated, _HIGHEST_PU, _STEP_PU, can_be_kept)
    if intact_keeps(stated):
        cause = "a substation's own zone above it while the damage keeps other load off"
    else:
        cause = "the intact feeder above it at the lightest hour, with all its load on"
    note = warning(
        f"max_voltage_pu was raised from {stated:g} to {high:g} for the whole network. "
        f"Fixed capacitors or line charging lift {cause}."
    )
    limits = replace(scenario.limits, max_voltage_pu=high)
    return replace(scenario, limits=limits, notes=(*scenario.notes, note))


def _storm_keeps_maximum(problem: Problem, multiples: np.ndarray, max_pu: float) -> bool:
    """Whether a maximum can be kept with the damage isolated, or else with all else cut off too.

    A substation's own zone counts as repaired, since nothing can keep it dead once it is.
    """
    topology = problem.topology
    at_substations = np.zeros(topology.zone_count, dtype=bool)
    at_substations[topology.section_zones[sorted(topology.substation_sections)]] = True
    undamaged = np.ones_like(at_substations)
    undamaged[problem.zone_of_job] = False
    for healthy in (undamaged | at_substations, at_substations):
        closed = topology.isolating(healthy)
        circuit = Circuit(problem, closed, topology.live_nodes(healthy, closed), 0.0)
        demand_kva = problem.drawn_kva(multiples * problem.loads_fed(healthy, closed))
        for outputs in plain_dispatches(circuit, demand_kva, idle_outputs(problem)):
            if circuit.flow(demand_kva, outputs, (_LOWEST_PU, max_pu)).voltages_hold:
                return True
    return False


def _with_voltage_limits(intact: Intact) -> Scenario:
    scenario, (low, high) = intact.problem.scenario, intact.problem.voltage_limits
    stated = scenario.limits
    if stated.min_voltage_pu and stated.max_voltage_pu:
        return scenario

    admits = partial(_admits, intact)
    warm = [case for case in _warm_cases(intact) if admits((_LOWEST_PU, _HIGHEST_PU), [case])]
    if stated.max_voltage_pu is None:
        high = _nearest(
            max(high, _least_maximum(intact)),
            _HIGHEST_PU,
            _STEP_PU,
            lambda pu: admits((_LOWEST_PU, pu), warm),
        )
    if stated.min_voltage_pu is None:
        cold = [intact.peak * intact.cold]
        low = _nearest(low, _COLD_PU, -_STEP_PU, lambda pu: admits((pu, high), cold))
        if admits((_LOWEST_PU, high), warm):
            low = _nearest(low, _LOWEST_PU, -_STEP_PU, lambda pu: admits((pu, high), warm))
    notes = list(scenario.notes)
    if (low, high) != intact.problem.voltage_limits:
        is_for_cold = low >= _COLD_PU and high == intact.problem.voltage_limits[1]
        need = "cold load" if is_for_cold else "what the intact feeder needs"
        notes.append(
            warning(
                f"Voltage limits were widened to {low:g}–{high:g} pu for {need}. "
                "State them under [limits] to enforce others."
            )
        )
    limits = replace(stated, min_voltage_pu=low, max_voltage_pu=high)
    return replace(scenario, limits=limits, notes=tuple(notes))


def _least_maximum(intact: Intact) -> float:
    """Unbalance can lift a phase of a part-loaded feeder above its voltage with no load."""
    if not intact.problem.is_ac:
        return 0.0
    taps_down = next(intact.flows(0 * intact.warm, (_LOWEST_PU, _LOWEST_PU)))
    idle_pu = taps_down.voltage_pu[intact.problem.drawn_kva(intact.warm) != 0]
    return round(math.ceil(np.nanmax([0, *idle_pu]) / _STEP_PU + 0.999) * _STEP_PU, 6)


def _with_ratings(intact: Intact) -> Scenario:
    scenario, network = intact.problem.scenario, intact.problem.network
    if not scenario.limits.widen_ratings:
        return scenario
    warm_kva = np.max([_loading_kva(intact, case) for case in _warm_cases(intact)], axis=0)
    cold_kva = _loading_kva(intact, intact.peak * intact.cold)
    if not cold_kva.any():  # there is no solution with all of it cold
        cold_kva = warm_kva * intact.cold.max(initial=1)
    ratings: dict[str, float] = {}
    beyond: dict[str, None] = {}
    for (branch, *_), warm, cold in zip(
        intact.problem.power_flow.conductors, warm_kva, cold_kva, strict=True
    ):
        emergency = max(branch.emergency_kva or _EMERGENCY * branch.rating_kva, branch.rating_kva)
        if max(warm, cold) > branch.rating_kva:
            needed = (
                math.ceil(warm) if warm > emergency else min(math.ceil(max(warm, cold)), emergency)
            )
            if needed > ratings.get(branch.name, branch.rating_kva):
                ratings[branch.name] = float(needed)
        if warm > emergency:
            beyond[branch.name] = None
    notes = list(scenario.notes)
    enforce = "Set widen_ratings = false under [limits] to enforce the normal ratings."
    if within := [name for name in ratings if name not in beyond]:
        notes.append(warning(f"Emergency ratings are used on {listed(within)}. {enforce}"))
    if beyond:
        notes.append(
            warning(
                f"At its warm peak the intact feeder exceeds the emergency ratings of "
                f"{listed(list(beyond))}, which were raised that far. {enforce}"
            )
        )
    if ratings:
        branches = (
            replace(b, rating_kva=ratings.get(b.name, b.rating_kva)) for b in network.branches
        )
        network = replace(network, branches=tuple(branches))
    limits = replace(scenario.limits, widen_ratings=False)
    return replace(scenario, network=network, limits=limits, notes=tuple(notes))


def _loading_kva(intact: Intact, multiples: np.ndarray) -> np.ndarray:
    """By conductor, in the first dispatch that holds the voltages. Zero if none has a solution."""
    flows = intact.flows(multiples, generators=False)
    flow = max(flows, key=lambda flow: (flow.voltages_hold, flow.solved))
    return flow.loading_kva if flow.solved else np.zeros(len(flow.loading_kva))


def _nearest(start: float, end: float, step: float, holds: Callable[[float], bool]) -> float:
    """The first value from `start` that holds, as all beyond it then must, or else `end`."""
    values = [
        round(float(start + step * n), 6) for n in range(math.ceil((end - start) / step - 1e-6))
    ]
    if values and holds(values[0]):
        return values[0]
    return [*values, end][bisect_left(values, True, min(1, len(values)), key=holds)]
