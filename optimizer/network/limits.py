"""The rules that turn a scenario's limits into numbers within which all load can be restored.

Each rule takes the intact network and returns the scenario, with a note on anything that it
changed. docs/model.md describes the rules for users.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from feeders.model.scenario import Scenario
from feeders.support.notes import listed, warning
from optimizer.network.balance import Circuit
from optimizer.network.intact import Intact
from optimizer.network.island_shunts import with_feasible_islands
from optimizer.network.power_flow import Band
from optimizer.network.problem import Problem
from optimizer.network.simple_dispatch import idle_outputs, rule_based_dispatches
from optimizer.network.surges import with_capped_surges
from optimizer.options import Options

# Voltage limits are widened in steps of this size.
_STEP_PU = 0.005
# The minimum is lowered no further than this for the sake of cold load.
_COLD_LOAD_FLOOR_PU = 0.9
# No limit is widened beyond these, so they also stand for "no limit".
_LOWEST_PU = 0.5
_HIGHEST_PU = 1.5
# The emergency rating as a multiple of the normal one, where none is stated, as in OpenDSS.
_EMERGENCY_FACTOR = 1.5
# The factor on peak demand that leaves the last small loads room for their cold-load surge.
_PEAK_MARGIN = 1.01


def problem_with_limits(scenario: Scenario, options: Options | None = None) -> Problem:
    """Return a scenario's problem, with limits within which every load can be restored.

    Limits that the scenario does not state get values. The problem's own scenario has a note on
    each change.
    """
    return _apply_rules(
        Problem(scenario, options),
        _with_feasible_islands_at_stated_maximum,
        _with_feasible_maximum,
        _with_voltage_limits,
        with_feasible_islands,
        _with_emergency_ratings,
        with_capped_surges,
    )


def with_other_damage(problem: Problem, scenario: Scenario) -> Problem:
    """Return a problem from `problem_with_limits` for its scenario with damage added or moved.

    The rules that depend on where the damage lies are applied again, with a note on each change.
    """
    return _apply_rules(
        problem.knowing(scenario),
        _with_feasible_islands_at_stated_maximum,
        _with_feasible_maximum,
        with_feasible_islands,
    )


def _apply_rules(problem: Problem, *rules: Callable[[Intact], Scenario]) -> Problem:
    for rule in rules:
        changed = rule(Intact(problem))
        if changed.network is not problem.network:
            problem = Problem(changed, problem.options, like=problem)
        elif changed is not problem.scenario:
            problem = problem.knowing(changed)
    return problem


def _with_feasible_islands_at_stated_maximum(intact: Intact) -> Scenario:
    """Make islands feasible first, so that a bank that they must open does not raise a maximum."""
    scenario = intact.problem.scenario
    return scenario if scenario.limits.max_voltage_pu is None else with_feasible_islands(intact)


def _with_feasible_maximum(intact: Intact) -> Scenario:
    """Raise a stated maximum voltage as far as fixed capacitors and line charging force it."""
    problem = intact.problem
    scenario = problem.scenario
    stated_pu = scenario.limits.max_voltage_pu
    if stated_pu is None or not problem.has_fixed_shunts:
        return scenario
    lightest = min(scenario.demand_factor) * max(1 - scenario.noise.demand, 0.0) * intact.warm

    def holds_when_intact(max_pu: float) -> bool:
        return _voltages_hold(intact, (_LOWEST_PU, max_pu), [lightest])

    def always_holds(max_pu: float) -> bool:
        return holds_when_intact(max_pu) and _maximum_holds_when_damaged(problem, lightest, max_pu)

    if always_holds(stated_pu) or not always_holds(_HIGHEST_PU):
        return scenario
    max_pu = _widen(stated_pu, _HIGHEST_PU, _STEP_PU, always_holds)
    if holds_when_intact(stated_pu):
        cause = "a substation's own zone above it while the damage keeps other load off"
    else:
        cause = "the intact feeder above it at the lightest hour, with all its load on"
    note = warning(
        f"max_voltage_pu was raised from {stated_pu:g} to {max_pu:g} for the whole network. "
        f"Fixed capacitors or line charging lift {cause}."
    )
    limits = replace(scenario.limits, max_voltage_pu=max_pu)
    return replace(scenario, limits=limits, notes=(*scenario.notes, note))


def _maximum_holds_when_damaged(problem: Problem, multiples: np.ndarray, max_pu: float) -> bool:
    """Return whether a maximum voltage holds with the damage isolated, or else with all cut off.

    A substation's own zone counts as repaired, since nothing can de-energise it once it is.
    """
    topology = problem.topology
    at_substations = np.zeros(topology.zone_count, dtype=bool)
    at_substations[topology.section_zones[sorted(topology.substation_sections)]] = True
    undamaged = np.ones_like(at_substations)
    undamaged[problem.zone_of_job] = False
    for in_service in (undamaged | at_substations, at_substations):
        closed = topology.isolating(in_service)
        circuit = Circuit(problem, closed, topology.live_nodes(in_service, closed), 0.0)
        demand_kva = problem.drawn_kva(multiples * problem.loads_fed(in_service, closed))
        for outputs in rule_based_dispatches(circuit, demand_kva, idle_outputs(problem)):
            if circuit.flow(demand_kva, outputs, (_LOWEST_PU, max_pu)).voltages_hold:
                return True
    return False


def _with_voltage_limits(intact: Intact) -> Scenario:
    """Set each voltage limit that is not stated to its default, widened as far as is needed."""
    scenario = intact.problem.scenario
    stated = scenario.limits
    if stated.min_voltage_pu and stated.max_voltage_pu:
        return scenario
    min_pu, max_pu = default = intact.problem.voltage_limits
    unlimited = _LOWEST_PU, _HIGHEST_PU
    warm = [case for case in _warm_cases(intact) if _voltages_hold(intact, unlimited, [case])]
    if stated.max_voltage_pu is None:
        max_pu = _needed_maximum(intact, max_pu, warm)
    if stated.min_voltage_pu is None:
        min_pu = _needed_minimum(intact, min_pu, max_pu, warm)
    notes = list(scenario.notes)
    if (min_pu, max_pu) != default:
        is_for_cold_load = min_pu >= _COLD_LOAD_FLOOR_PU and max_pu == default[1]
        need = "cold load" if is_for_cold_load else "what the intact feeder needs"
        notes.append(
            warning(
                f"Voltage limits were widened to {min_pu:g}–{max_pu:g} pu for {need}. "
                "State them under [limits] to enforce others."
            )
        )
    limits = replace(stated, min_voltage_pu=min_pu, max_voltage_pu=max_pu)
    return replace(scenario, limits=limits, notes=tuple(notes))


def _needed_maximum(intact: Intact, max_pu: float, warm: Sequence[np.ndarray]) -> float:
    """Return the lowest maximum voltage from `max_pu` up that holds in these cases of load."""
    if intact.problem.is_ac:
        # Unbalance can lift a phase of a part-loaded feeder above its voltage with no load.
        # So start a step above the highest such voltage of any load, with all taps down.
        unloaded = next(intact.flows(0 * intact.warm, (_LOWEST_PU, _LOWEST_PU)))
        at_loads_pu = unloaded.voltage_pu[intact.problem.drawn_kva(intact.warm) != 0]
        steps = math.ceil(np.nanmax([0, *at_loads_pu]) / _STEP_PU + 0.999)
        max_pu = max(max_pu, round(steps * _STEP_PU, 6))
    return _widen(
        max_pu, _HIGHEST_PU, _STEP_PU, lambda pu: _voltages_hold(intact, (_LOWEST_PU, pu), warm)
    )


def _needed_minimum(
    intact: Intact, min_pu: float, max_pu: float, warm: Sequence[np.ndarray]
) -> float:
    """Lower a minimum voltage as far as 0.9 pu for cold load, and further for warm load."""
    cold = [intact.peak * intact.cold]
    min_pu = _widen(
        min_pu,
        _COLD_LOAD_FLOOR_PU,
        -_STEP_PU,
        lambda pu: _voltages_hold(intact, (pu, max_pu), cold),
    )
    if not _voltages_hold(intact, (_LOWEST_PU, max_pu), warm):
        return min_pu
    return _widen(
        min_pu, _LOWEST_PU, -_STEP_PU, lambda pu: _voltages_hold(intact, (pu, max_pu), warm)
    )


def _with_emergency_ratings(intact: Intact) -> Scenario:
    """Raise the ratings that the intact network's load exceeds, if the scenario allows that."""
    scenario = intact.problem.scenario
    if not scenario.limits.widen_ratings:
        return scenario
    ratings_kva, beyond_emergency = _needed_ratings(intact)
    notes = list(scenario.notes)
    enforce = "Set widen_ratings = false under [limits] to enforce the normal ratings."
    if within_emergency := [name for name in ratings_kva if name not in beyond_emergency]:
        notes.append(
            warning(f"Emergency ratings are used on {listed(within_emergency)}. {enforce}")
        )
    if beyond_emergency:
        notes.append(
            warning(
                f"At its warm peak the intact feeder exceeds the emergency ratings of "
                f"{listed(beyond_emergency)}, which were raised that far. {enforce}"
            )
        )
    network = scenario.network
    if ratings_kva:
        branches = tuple(
            replace(branch, rating_kva=ratings_kva.get(branch.name, branch.rating_kva))
            for branch in network.branches
        )
        network = replace(network, branches=branches)
    limits = replace(scenario.limits, widen_ratings=False)
    return replace(scenario, network=network, limits=limits, notes=tuple(notes))


def _needed_ratings(intact: Intact) -> tuple[dict[str, float], list[str]]:
    """Return the raised ratings in kVA by branch, and the branches raised beyond emergency ratings.

    Cold load may raise a rating as far as the emergency rating. Only warm load raises it further.
    """
    warm_loading = np.max([_loading_kva(intact, case) for case in _warm_cases(intact)], axis=0)
    cold_loading = _loading_kva(intact, intact.peak * intact.cold)
    if not cold_loading.any():  # the power flow diverges with all load cold
        cold_loading = warm_loading * intact.cold.max(initial=1)
    ratings_kva: dict[str, float] = {}
    beyond_emergency = []
    for (branch, *_), warm_kva, cold_kva in zip(
        intact.problem.power_flow.conductors, warm_loading, cold_loading, strict=True
    ):
        if max(warm_kva, cold_kva) <= branch.rating_kva:
            continue
        emergency_kva = branch.emergency_kva or _EMERGENCY_FACTOR * branch.rating_kva
        emergency_kva = max(emergency_kva, branch.rating_kva)
        needed_kva = min(math.ceil(max(warm_kva, cold_kva)), emergency_kva)
        if warm_kva > emergency_kva:
            needed_kva = math.ceil(warm_kva)
            beyond_emergency.append(branch.name)
        if needed_kva > ratings_kva.get(branch.name, branch.rating_kva):
            ratings_kva[branch.name] = float(needed_kva)
    return ratings_kva, list(dict.fromkeys(beyond_emergency))


def _loading_kva(intact: Intact, multiples: np.ndarray) -> np.ndarray:
    """Return each conductor's loading, in the first dispatch that keeps the voltage limits.

    Failing that, take the first whose power flow converges, or else return zeros.
    """
    flows = intact.flows(multiples, generators=False)
    flow = max(flows, key=lambda flow: (flow.voltages_hold, flow.solved))
    return flow.loading_kva if flow.solved else np.zeros(len(flow.loading_kva))


def _warm_cases(intact: Intact) -> list[np.ndarray]:
    """Return the factors on each load with no load on, at the lightest hour and at the peak."""
    factors = 0.0, min(intact.problem.scenario.demand_factor), _PEAK_MARGIN * intact.peak
    return [factor * intact.warm for factor in factors]


def _voltages_hold(intact: Intact, band: Band, cases: Sequence[np.ndarray]) -> bool:
    """Return whether every case of load has a dispatch without generators that stays in `band`."""
    flows_by_case = (intact.flows(case, band, generators=False) for case in cases)
    return all(any(flow.voltages_hold for flow in flows) for flows in flows_by_case)


def _widen(start_pu: float, end_pu: float, step_pu: float, holds: Callable[[float], bool]) -> float:
    """Return the first limit that `holds` in steps from `start_pu`, or `end_pu` if none does.

    The search is a bisection, since a limit that holds also holds when it is wider.
    """
    count = math.ceil((end_pu - start_pu) / step_pu - 1e-6)
    limits_pu = [round(float(start_pu + step_pu * steps), 6) for steps in range(count)]
    if limits_pu and holds(limits_pu[0]):  # the usual case
        return limits_pu[0]
    first = bisect_left(limits_pu, True, lo=min(1, len(limits_pu)), key=holds)
    return limits_pu[first] if first < len(limits_pu) else end_pu
