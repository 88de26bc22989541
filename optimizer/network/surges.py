"""Capping the cold-load surges that could never fit. docs/model.md has the rule."""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from feeders.model.scenario import Scenario
from feeders.support.notes import warning
from feeders.support.wording import listed
from optimizer.network.groups import Groups
from optimizer.network.intact import Intact
from optimizer.network.state import GridState

# A surge that fits in fewer hours of the day would keep its load waiting for the night.
_FITTING_HOURS = 6
_SURGE_STEP = 0.05

Inquiry = Generator[tuple[np.ndarray, np.ndarray], bool, dict[int, float]]
"""It names loads of one group and their surges, is told if they fit, and ends in some surges."""


def with_capped_surges(intact: Intact) -> Scenario:
    """Any load may be the last to come back, so its surge must fit beside all the others."""
    problem, scenario = intact.problem, intact.problem.scenario
    light = sorted(scenario.demand_factor)[_FITTING_HOURS - 1] * (1 + scenario.noise.demand)
    if intact.carries(light * intact.cold) or not intact.carries(light * intact.warm):
        return scenario  # no cap is needed, or none would bring all load back
    ready = [0] * problem.topology.zone_count
    groups = Groups(problem, GridState.after_storm(problem), ready, by_substation=True)
    cold = [np.flatnonzero((groups.of_load == n) & (intact.cold > 1)) for n in range(groups.count)]
    stuck = _answered(intact, groups, light, [_stuck(loads, intact.cold) for loads in cold])
    # Substations that are asked together still share the sub-transmission.
    for surges, load in [(own, load) for own in stuck for load in own]:
        alone = np.where(np.arange(len(intact.cold)) == load, intact.cold, 1.0)
        if groups.count > 1 and intact.carries(light * alone):
            del surges[load]
    caps = _answered(intact, groups, intact.peak, [_capped(surges) for surges in stuck])
    loads, capped = list(scenario.network.loads), []
    for index, surge in sorted(item for own in caps for item in own.items()):
        loads[index] = replace(loads[index], cold_factor=surge)
        capped.append(f"bus {loads[index].bus} to {surge:.0%} of its demand")
    if not capped:
        return scenario
    note = warning(
        "A cold-load surge that the limits leave no room for is capped, as if that load were "
        f"picked up in parts: {listed(capped)}."
    )
    network = replace(scenario.network, loads=tuple(loads))
    return replace(scenario, network=network, notes=(*scenario.notes, note))


def _stuck(loads: np.ndarray, surge: np.ndarray) -> Inquiry:
    if not len(loads) or (yield loads, surge[loads]):
        return {}
    if len(loads) == 1:
        return {int(loads[0]): float(surge[loads[0]])}
    # Neighbours are listed together, and fit best apart.
    return (yield from _stuck(loads[::2], surge)) | (yield from _stuck(loads[1::2], surge))


def _capped(surges: dict[int, float]) -> Inquiry:
    caps = {}
    for load, surge in surges.items():
        too_few, enough = 0, math.ceil((surge - 1) / _SURGE_STEP - 1e-6)
        while enough - too_few > 1:
            steps = (too_few + enough) // 2
            fits = yield np.array([load]), np.array([surge - steps * _SURGE_STEP])
            too_few, enough = (too_few, steps) if fits else (steps, enough)
        caps[load] = max(1.0, round(surge - enough * _SURGE_STEP, 6))
    return caps


def _answered(
    intact: Intact, groups: Groups, factor: float, inquiries: list[Inquiry]
) -> list[dict[int, float]]:
    """One power flow answers the next question of every group."""
    results: dict[int, dict[int, float]] = {}
    fits: list = [None] * groups.count
    while True:
        multiples = intact.warm.copy()
        for group in set(range(groups.count)) - results.keys():
            try:
                loads, multiples_of_loads = inquiries[group].send(fits[group])
                multiples[loads] = multiples_of_loads
            except StopIteration as end:
                results[group] = end.value
        if len(results) == groups.count:
            return [results[group] for group in range(groups.count)]
        fitting = np.zeros(groups.count, dtype=bool)
        for flow in intact.flows(factor * multiples):
            fitting |= flow.solved and ~groups.any(groups.of_node, flow.at_fault())
            if fitting.all():
                break
        fits = fitting.tolist()
