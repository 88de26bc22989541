"""Random storms: which lines fail, and the work and parts that each failure needs."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from feeders.checks.rules import FRACTION, Places, Range, Rules
from feeders.checks.scenario import check_work
from feeders.model.network import Branch, Network
from feeders.model.noise import lognormal_factors
from feeders.model.scenario import Damage, Scenario, Storm
from feeders.model.travel import TravelMatrix
from feeders.storms.exposure import is_sheltered, striking_all_lines
from feeders.storms.outfit import outfit
from feeders.storms.timing import with_times
from feeders.support.errors import InputError
from feeders.support.names import fold
from feeders.support.notes import warning
from feeders.support.sizes import MAX_COUNT, MAX_JOB_HOURS

# The 14 jobs of Table I in Arif et al.: repair hours, and units of the resources A to F.
_USUAL_PARTS = (1, 2, 1, 1, 0, 0)
_JOBS = (
    *((hours, _USUAL_PARTS) for hours in (0.5, 0.5, 0.75, 1.0, 1.25, 1.75, 2.25, 2.75, 6.0)),
    (0.75, (0, 2, 0, 1, 2, 0)),
    (1.5, (0, 2, 0, 1, 2, 0)),
    (1.75, (0, 2, 0, 1, 0, 2)),
    (2.5, (1, 2, 0, 1, 0, 0)),
    (4.0, (0, 2, 0, 1, 0, 0)),
)
_CLEARING_HOURS = (0.5, 0.75, 1.0, 1.0, 1.25, 2.0)
TREE_SHARE = len(_CLEARING_HOURS) / len(_JOBS)

# The quadratic failure rate of Chang, Emanuel and Amin (arXiv:2105.03497).
_CALM_FAILURES_PER_KM_HOUR = 0.62 * 0.49 / 8760
_CRITICAL_WIND_M_S = 20.6
_WIND_SCALE = 4175.6

_NONE_SPARED = warning("every line is sub-transmission or underground, so the storm spares none.")

# Keeps a storm's draws apart from any other use of the same seed.
_STREAM = 0x53544F524D


def draw_storm(
    scenario: Scenario,
    lines: int,
    seed: int,
    *,
    tree_share: float = TREE_SHARE,
    all_lines: bool = False,
) -> Scenario:
    """The scenario with new damage on `lines` lines, each drawn in proportion to its length.

    Sub-transmission and underground cables are spared, unless `all_lines` is true here or in the
    scenario's `storm`.
    """
    scenario, candidates = _exposed(scenario, all_lines)
    most = min(len(candidates), MAX_COUNT["damage"])
    if not isinstance(lines, int | np.integer) or not 0 <= lines <= most:
        spared = sum(b.kind == "line" for b in scenario.network.branches) - len(candidates)
        hint = f" It spares {spared:,} of sub-transmission or underground, without --all-lines."
        raise InputError(
            f"A storm here can damage from 0 to {most:,} lines, not {lines}.{hint * bool(spared)}"
        )
    rng = storm_generator(seed)
    # The first to fail, if each fails at a rate in proportion to its length. A line of no length
    # comes last, and a feeder without lengths has equal odds.
    lengths_km = np.array([max(line.length_km, 1e-9) for line in candidates])
    time_to_fail = rng.exponential(size=len(candidates)) / lengths_km
    first = np.argsort(time_to_fail)[:lines]
    return _damage(scenario, [candidates[i] for i in sorted(first)], tree_share, rng)


def wind_storm(
    scenario: Scenario,
    wind_m_s: float,
    seed: int,
    *,
    hours: float = 3.0,
    tree_share: float = TREE_SHARE,
    all_lines: bool = False,
) -> Scenario:
    """The scenario with the damage of `hours` of wind, on the lines that `draw_storm` may strike.

    More wind on one seed only adds lines.
    """
    for name, value in (("wind_m_s", wind_m_s), ("hours", hours)):
        if fault := Range(0, 120).fault(value):
            raise InputError(f"The storm's {name} {fault}.")
    scenario, candidates = _exposed(scenario, all_lines)
    if not any(line.length_km for line in candidates):
        raise InputError("Wind damage depends on the lengths of the lines, and none has a length.")
    rng = storm_generator(seed)
    failed = [
        line
        for line in candidates
        if rng.random() < failure_probability(wind_m_s, line.length_km, hours)
    ]
    return _damage(scenario, failed, tree_share, rng)


def failure_probability(wind_m_s: float, length_km: float, hours: float) -> float:
    """The fragility curve: the chance that an overhead line fails in a steady wind."""
    excess = max(0.0, (wind_m_s / _CRITICAL_WIND_M_S) ** 2 - 1)
    failures_per_km_hour = _CALM_FAILURES_PER_KM_HOUR * (1 + _WIND_SCALE * excess)
    return -math.expm1(-failures_per_km_hour * length_km * hours)


def equip(name: str, network: Network, lines: int, seed: int) -> Scenario:
    """A scenario for a bare network: a storm, and the depots, crews and stock to repair it."""
    return draw_storm(outfit_for_storm(name, network, lines), lines, seed)


def outfit_for_storm(name: str, network: Network, lines: int) -> Scenario:
    """An impossible number of `lines` is left for `draw_storm` to refuse."""
    count = lines if isinstance(lines, int | np.integer) else 0
    sized_for = min(max(count, 0), MAX_COUNT["damage"])
    return outfit(name, network, sized_for)


def storm_generator(seed: int) -> np.random.Generator:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number from 0, not {seed}.")
    return np.random.default_rng([_STREAM, seed])


def _exposed(scenario: Scenario, all_lines: bool) -> tuple[Scenario, list[Branch]]:
    """The scenario with any word on the choice of lines, and those that a storm may strike."""
    if isinstance(scenario.travel, TravelMatrix):
        raise InputError(
            "A storm can strike any line, and a travel matrix has times for given sites only. "
            "Travel by roads or in a straight line."
        )
    network = scenario.network
    lines = [branch for branch in network.branches if branch.kind == "line"]
    if all_lines or scenario.storm.all_lines:
        return striking_all_lines(scenario), lines
    exposed = [line for line in lines if not is_sheltered(line, network)]
    if exposed or not lines:
        return scenario, exposed
    return replace(scenario, notes=tuple(dict.fromkeys((*scenario.notes, _NONE_SPARED)))), lines


def _damage(
    scenario: Scenario, failed: Sequence[Branch], tree_share: float, rng: np.random.Generator
) -> Scenario:
    if fault := FRACTION.fault(tree_share):
        raise InputError(f"The storm's tree_share {fault}.")
    has_tree_crew = any(crew.kind == "tree" for crew in scenario.crews)
    with_trees = round(tree_share * len(failed)) if has_tree_crew else 0
    depots = {fold(depot.name) for depot in scenario.depots}
    damage = []
    for line, rank in zip(failed, rng.permutation(len(failed)), strict=True):
        repair_hours, parts = _JOBS[rng.integers(len(_JOBS))]
        clearing_hours = float(rng.choice(_CLEARING_HOURS)) if rank < with_trees else 0.0
        label = f"Line.{line.name}" if fold(line.name) in depots else line.name
        damage.append(Damage(label, line.name, repair_hours, clearing_hours, _fit(parts, scenario)))
    # These draws come last, so that a seed's lines, trees and parts do not depend on [storm].
    jobs = [_sized(job, scenario.storm, rng) for job in damage]
    stormy = _top_up(replace(scenario, damage=with_times(jobs, scenario.storm, rng)))
    check_work(stormy, Rules(Places("the storm")))
    return stormy


def _sized(job: Damage, storm: Storm, rng: np.random.Generator) -> Damage:
    """One of the paper's jobs, with the estimates of this storm."""
    factor = float(lognormal_factors(storm.repair_sigma, rng.random(1))[0])
    if not storm.repair_sigma:
        factor = job.repair_hours / Storm.repair_hours
    clearing_factor = job.clearing_hours / Storm.clearing_hours
    return replace(
        job,
        repair_hours=_estimate(storm.repair_hours * factor),
        clearing_hours=_estimate(storm.clearing_hours * clearing_factor),
        assess_hours=storm.assess_hours,
    )


def _estimate(hours: float) -> float:
    return min(round(hours, 2), MAX_JOB_HOURS)


def _fit(parts: Sequence[int], scenario: Scenario) -> tuple[float, ...]:
    """The scenario's resources play A to F in turn, less whatever the largest truck cannot hold."""
    room = max((crew.capacity for crew in scenario.crews if crew.kind == "line"), default=0.0)
    needs = []
    for resource, wanted in zip(scenario.resources, itertools.cycle(parts)):
        units = min(wanted, room // resource.size) if resource.size else wanted
        room = max(0.0, room - units * resource.size)
        needs.append(float(units))
    return tuple(needs)


def _top_up(scenario: Scenario) -> Scenario:
    """Share any shortfall of stock evenly among the depots, and say so."""
    depots, resources = scenario.depots, scenario.resources
    if not (depots and resources and scenario.damage):
        return scenario
    stock = np.array([depot.stock for depot in depots], dtype=float)
    needed = np.sum([damage.needs for damage in scenario.damage], axis=0)
    extra = np.ceil(np.maximum(needed - stock.sum(axis=0), 0) / len(depots))
    if not extra.any():
        return scenario
    added = ", ".join(f"{n:g} {r.name}" for n, r in zip(extra, resources, strict=True) if n)
    topped = (replace(d, stock=tuple((stock[i] + extra).tolist())) for i, d in enumerate(depots))
    note = f"The storm needs more parts than were in stock, so each depot was given {added}."
    return replace(scenario, depots=tuple(topped), notes=(*scenario.notes, note))
