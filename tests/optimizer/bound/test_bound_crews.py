"""The crews' relaxation against routes that are tried one by one."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest

from feeders.model.scenario import Clock
from feeders.model.travel import TravelMatrix
from optimizer.bound import job_sets
from optimizer.bound.budget import WorkBudget
from optimizer.bound.crews import trades
from optimizer.bound.cuts import NEVER, DeadlineCuts, Separation
from optimizer.bound.job_sets import feasible_sets
from optimizer.network.problem import Problem
from optimizer.state.effects import zone_ready_steps
from tests.cases import small_storm


def uneven_storm(seed, lines, trees, crooked_roads):
    """Crews that differ in speed and capacity, and if asked drives that obey no geometry."""
    rng = np.random.default_rng(seed)
    case = small_storm(seed, lines, "capacity", trees=trees, clock=Clock(step_minutes=10))
    uneven = tuple(
        replace(crew, speed=rng.choice([0.5, 1.0, 2.0]), capacity=rng.choice([6.0, 9.0]))
        for crew in case.crews
    )
    case = replace(case, crews=uneven)
    if crooked_roads:
        hours = rng.choice([0.0, 0.1, 0.5, 3.0], size=(len(case.sites),) * 2)
        np.fill_diagonal(hours, 0.0)
        case = replace(case, travel=TravelMatrix(case.sites, tuple(map(tuple, hours.tolist()))))
    return case


def routes_of(case, crew, order, cleared_h):
    """The finishing times of the jobs in `order`, for each way to call at depots between them."""
    depots = range(len(case.damage), len(case.sites))
    for calls in product([None, *depots], repeat=len(order)):
        site, now_h, used, finish_h = case.site_index[crew.depot], 0.0, 0.0, {}
        for depot, job in zip(calls, order, strict=True):
            if depot is not None:
                site, now_h, used = depot, now_h + case.travel_hours[site][depot], 0.0
            damage = case.damage[job]
            now_h = max(now_h + case.travel_hours[site][job], cleared_h.get(job, 0.0))
            if crew.kind == "line":
                used += sum(n * r.size for n, r in zip(damage.needs, case.resources, strict=True))
            now_h += (
                damage.repair_hours if crew.kind == "line" else damage.clearing_hours
            ) / crew.speed
            site, finish_h[job] = job, now_h
            if used > crew.capacity:
                break
        else:
            yield finish_h


def schedules(case):
    """When each line is repaired, for two line crews and one tree crew."""
    one, other, tree_crew = case.crews
    jobs = range(len(case.damage))
    for trees in permutations(job for job in jobs if case.damage[job].clearing_hours):
        cleared_h = next(routes_of(case, tree_crew, trees, {}))
        for order, cut in product(permutations(jobs), range(len(jobs) + 1)):
            for a, b in product(
                routes_of(case, one, order[:cut], cleared_h),
                routes_of(case, other, order[cut:], cleared_h),
            ):
                yield [(a | b)[job] for job in jobs]


@pytest.mark.parametrize("seed", range(6))
def test_without_trees_the_feasible_deadlines_are_those_that_some_schedule_meets(seed):
    case = uneven_storm(seed, 4, trees=0, crooked_roads=False)
    finish_h, (_, line) = np.array(list(schedules(case))), trades(case)
    rng, answers = np.random.default_rng(seed), set()
    for due_h in rng.uniform(0.4, 1.6, (150, 4)) * finish_h.max(axis=1).min():
        feasible, _ = feasible_sets(line, np.arange(4), line.release_h, due_h)
        assert feasible[-1] == (finish_h <= due_h).all(axis=1).any()
        answers.add(bool(feasible[-1]))
    assert answers == {True, False}


@pytest.mark.parametrize("seed", range(4))
def test_with_the_clearing_ordered_every_deadline_that_no_schedule_meets_is_refuted(seed):
    case = uneven_storm(seed, 4, trees=3, crooked_roads=False)
    problem = Problem(case)
    ready = np.array(list({zone_ready_steps(problem, times) for times in schedules(case)}))
    cuts = DeadlineCuts(problem, *trades(case), WorkBudget(np.inf))
    rng = np.random.default_rng(seed)
    for steps in ready.min(axis=0) + rng.geometric(0.15, (60, ready.shape[1])) - 1:
        cut = cuts.find(steps, np.full(len(steps), NEVER), Separation(4, True))
        assert (cut is None) == (ready <= steps).all(axis=1).any()
    assert len(cuts.pool)


@pytest.mark.parametrize("seed", range(5))
def test_no_schedule_meets_a_cut(seed):
    case = uneven_storm(seed, 4, trees=2, crooked_roads=True)
    problem, (tree, line) = Problem(case), trades(case)
    finish_h = np.array(list(schedules(case)))
    assert (finish_h >= line.earliest_finish_h - 1e-9).all()

    ready = np.array(list({zone_ready_steps(problem, times) for times in finish_h.tolist()}))
    cuts = DeadlineCuts(problem, tree, line, WorkBudget(np.inf))
    earliest = np.array(zone_ready_steps(problem, line.earliest_finish_h))
    for delay in np.random.default_rng(seed).geometric(0.3, (40, len(earliest))) - 1:
        cuts.find(earliest + delay, np.full(len(earliest), NEVER), Separation(4, True))
    assert len(cuts.pool)
    for cut in cuts.pool:
        assert not (ready <= cut).all(axis=1).any()


def test_too_many_routes_to_list_rule_nothing_out(monkeypatch):
    _, line = trades(uneven_storm(0, 4, trees=0, crooked_roads=False))
    due_h = line.earliest_finish_h
    assert not feasible_sets(line, np.arange(4), line.release_h, due_h)[0][-1]
    monkeypatch.setattr(job_sets, "_MOST_LABELS", 1)
    monkeypatch.setattr(job_sets, "_one_crew_sets", job_sets._one_crew_sets.py_func)
    assert feasible_sets(line, np.arange(4), line.release_h, due_h)[0][-1]
