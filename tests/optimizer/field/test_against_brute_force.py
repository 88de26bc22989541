"""The search with field work against brute force, and its price against the simulation."""

import math
from dataclasses import replace

import numpy as np
import pytest

import restoresim
from feeders.model.scenario import Damage
from feeders.model.travel import TravelMatrix
from optimizer.catalog import POLICIES
from optimizer.network.problem import Problem
from optimizer.policies.validation import validated_plan
from optimizer.snapshot import first_snapshot
from optimizer.state.discovery import first_known
from tests.field_cases import street
from tests.optimizer.field.brute import (
    MOVE_DOLLARS,
    STEP_H,
    cheapest_on_a_lattice,
    finishes_with_help,
)

ZONE_OF_LOAD = {"a2": "a", "b2": "b", "c2": "c", "d2": "d", "f2": "f", "f3": "f"}


def dollars_per_step(scenario):
    dollars = dict.fromkeys(ZONE_OF_LOAD.values(), 0.0)
    for load in scenario.network.loads:
        dollars[ZONE_OF_LOAD[load.bus]] += sum(load.kw) * scenario.costs.shed_per_kwh * STEP_H
    return dollars


def with_random_loads(scenario, rng):
    loads = [
        replace(load, kw=tuple(kw * factor for kw in load.kw))
        for load, factor in zip(scenario.network.loads, rng.uniform(0.2, 3, 6), strict=True)
    ]
    return replace(scenario, network=replace(scenario.network, loads=tuple(loads)))


def switching_case(seed):
    """One job on the trunk and a ticket on the lateral. Every drive and task takes whole steps."""
    rng = np.random.default_rng([24, 1, seed])
    zone = "abc"[seed % 3]
    steps = {"trunk": int(rng.integers(3, 12)), "ticket": int(rng.integers(1, 5))}
    jobs = [
        Damage("trunk", f"{zone}1-{zone}2", steps["trunk"] * STEP_H),
        Damage("ticket", "f2-f3", steps["ticket"] * STEP_H, device="a2-f1"),
    ]
    # The lateral is 2 km long, so a patrol is expected to go 1 km, which takes one step.
    scenario = with_random_loads(street(jobs, crews=2, patrol_kmh=4.0), rng)
    tie_from = "a" if seed % 2 else "d"  # A tie within the feeder has no remote switch on its loop.
    branches = [
        replace(branch, from_bus=f"{tie_from}2") if branch.name == "d2-c2" else branch
        for branch in scenario.network.branches
    ]

    places = ("D", "trunk", "a2-f1", "a2-b1", "b2-c1", "d2-c2")
    between = np.triu(rng.integers(1, 3, (len(places), len(places))), 1)
    rows = [*range(len(places)), places.index("a2-f1")]
    between = (between + between.T)[np.ix_(rows, rows)]
    sites = (*places, "ticket")
    scenario = replace(
        scenario,
        network=replace(scenario.network, branches=tuple(branches)),
        travel=TravelMatrix(sites, tuple(map(tuple, (between * STEP_H).tolist()))),
        storm=replace(scenario.storm, repair_hours=steps["ticket"] * STEP_H),
    )
    links = {
        "s-a1": ("s", "a", False, True, True),
        "s-d1": ("s", "d", False, True, True),
        "a2-b1": ("a", "b", True, True, True),
        "b2-c1": ("b", "c", True, True, True),
        "a2-f1": ("a", "f", True, False, True),
        "d2-c2": (tie_from, "c", True, False, False),
    }
    work = {"trunk": (zone, [steps["trunk"]]), "ticket": ("f", [1, steps["ticket"]])}
    drives = {(a, b): int(between[i, j]) for i, a in enumerate(sites) for j, b in enumerate(sites)}
    return scenario, (links, dollars_per_step(scenario), work, drives, 2)


def searched(scenario):
    """The cost of the first plan of `reoptimize`, and its activities."""
    snapshot = first_snapshot(first_known(Problem(scenario)))
    plan, troubles = validated_plan(POLICIES["reoptimize"](), snapshot)
    assert not troubles
    activities = [stop.activity for route in plan.values() for stop in route]
    moves = activities.count("open") + activities.count("close")
    return snapshot.estimate(plan) + MOVE_DOLLARS * moves, activities


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_cheapest_switching_and_repairs(seed):
    scenario, case = switching_case(seed)
    assert searched(scenario)[0] == pytest.approx(cheapest_on_a_lattice(*case))


def sharing_case(seed):
    rng = np.random.default_rng([24, 2, seed])
    hours = dict(zip(("a1-a2", "c1-c2", "d1-d2"), rng.uniform(0.5, 5, 3).tolist(), strict=True))
    jobs = [Damage(line, line, time_h) for line, time_h in hours.items()]
    scenario = street(jobs, crews=2, crews_per_job=2, helper_rate=(0.3, 0.6, 1.0)[seed % 3])
    scenario = with_random_loads(scenario, rng)
    remote = [
        replace(branch, control="remote", locked=not branch.normally_closed)
        for branch in scenario.network.branches
    ]
    network = replace(scenario.network, branches=tuple(remote))
    scenario = replace(scenario, network=network, travel=restoresim.StraightLine(0.5))
    return scenario, hours


@pytest.mark.parametrize("seed", range(9))
def test_the_search_finds_the_best_use_of_a_second_crew(seed):
    scenario, hours = sharing_case(seed)
    sites = scenario.site_index
    drive_h = {(a, b): scenario.travel_hours[sites[a]][sites[b]] for a in sites for b in sites}
    dollars = dollars_per_step(scenario)

    def cost(finish_h):
        a, c, d = (math.ceil(finish_h[job] / STEP_H - 1e-6) for job in hours)
        upstream = dollars["a"] + dollars["b"] + dollars["f"]
        return a * upstream + max(a, c) * dollars["c"] + d * dollars["d"]

    schedules = finishes_with_help(hours, drive_h, scenario.field.helper_rate)
    assert searched(scenario)[0] == pytest.approx(min(map(cost, schedules)))
