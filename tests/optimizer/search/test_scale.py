"""Contraction, groups and pricing by changes, each against the plain way that it replaces."""

from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import restoresim as rs
from experiments import latency
from feeders.model.network import Generator
from optimizer.bound.crews import trades
from optimizer.bound.one_crew import one_crew_bound
from optimizer.bound.workload import ROOT, Gateways
from optimizer.network.groups import Groups
from optimizer.network.limits import problem_with_limits
from optimizer.network.problem import Problem
from optimizer.operation.horizon import solve_horizon
from optimizer.operation.schedule import best_operation, step_by_step_operation
from optimizer.operation.subnetwork import Subnetwork
from optimizer.pricing.supply_paths import set_all_ready, waiting_cost
from optimizer.search.annealing import Cooling
from optimizer.search.search import Search
from optimizer.snapshot import first_snapshot
from optimizer.solvers.program import Budget, value
from optimizer.state.effects import zone_ready_steps
from tests.brute import best_cost
from tests.cases import line, load, network, scenario, switch
from tests.engines import durations_in_futures
from tests.random_cases import town


def random_ready(problem, rng, latest=9):
    return zone_ready_steps(problem, rng.uniform(0, latest, len(problem.zone_of_job)).tolist())


@pytest.mark.parametrize("seed", range(4))
def test_paths_kept_up_by_changes_price_as_the_linear_program_on_every_zone(seed):
    start, rng = first_snapshot(Problem(town(seed, 12))), np.random.default_rng(seed)
    problem, estimator = start.problem, start.pricer.estimator(start.grid)
    regions = estimator.regions
    paths = estimator.supply_paths(random_ready(problem, rng))
    assert regions.count < problem.topology.zone_count
    for _ in range(8):
        ready = random_ready(problem, rng)
        set_all_ready(estimator.graph, paths, np.array(ready)[regions.zone], regions.stepped_count)
        exact = value(solve_horizon(problem, start.grid, ready, Budget(), 0).program.cost)
        assert waiting_cost(estimator.graph, paths) == pytest.approx(exact)


def test_only_the_feeders_around_a_source_are_priced_step_by_step():
    case = town(1, 16, generators=[Generator("G", "t7", 40.0, 20.0)])
    start, rng = first_snapshot(Problem(case)), np.random.default_rng(0)
    stepped = start.pricer.estimator(start.grid).contraction.loads
    assert {case.network.loads[n].bus[0] for n in stepped} == {"t"}
    for ready in (random_ready(start.problem, rng) for _ in range(5)):
        exact = value(solve_horizon(start.problem, start.grid, ready, Budget(), 0).program.cost)
        assert start.pricer.estimate(start.grid, ready) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("assessors", [True, False])
@pytest.mark.parametrize("samples", [1, 3])
def test_a_score_kept_up_through_many_moves_equals_a_fresh_one(assessors, samples):
    case = rs.load_scenario("ieee123-storm")
    crews = tuple(crew for crew in case.crews if assessors or crew.kind != "assessor")
    damage = tuple(replace(d, fails_h=0.0, reported_h=None) for d in case.damage)
    start = first_snapshot(Problem(replace(case, crews=crews, damage=damage)))
    hours = durations_in_futures(start, samples)

    def new_search():
        return Search(start, np.random.default_rng(0), keep=3, sampled_hours=hours)

    search, draft = new_search(), start.draft().completed()
    first = search.evaluate(draft).rank
    search.run(draft, Cooling(5_000, 3e3, 1e2, 1e3))
    fresh = [new_search().evaluate(found.draft).rank for found in search.best()]
    assert fresh[0] < first
    assert fresh == pytest.approx(sorted(search.elite.rank)[: len(fresh)], rel=1e-9)


def test_kept_routes_reload_where_they_did_when_stock_is_scarce():
    case = rs.load_scenario("ieee123")
    needed = np.sum([damage.needs for damage in case.damage], axis=0)
    stock = tuple(np.ceil(needed / len(case.depots)).tolist())
    depots = tuple(replace(depot, stock=stock) for depot in case.depots)
    start = first_snapshot(Problem(replace(case, depots=depots)))
    for seed in range(10):
        search = Search(start, np.random.default_rng(seed), keep=6)
        search.run(start.draft().completed(), Cooling(3_000, 5e3, 1e3, 1e3))
        kept = sorted(search.elite.rank[np.isfinite(search.elite.rank)])
        assert [found.rank for found in search.best()] == pytest.approx(kept, rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "more", [{}, {"rating_kva": 190.0}, {"generators": [Generator("G", "q6", 60.0, 30.0)]}]
)
def test_operating_by_groups_costs_what_one_model_of_all_steps_does(seed, more):
    start = first_snapshot(Problem(town(seed, **more)))
    ready = random_ready(start.problem, np.random.default_rng(seed), 3)
    by_groups, whole = (
        way(start.problem, start.grid, ready) for way in (step_by_step_operation, best_operation)
    )
    assert by_groups.cost == pytest.approx(whole.cost, rel=0.01)


def test_a_group_is_modelled_with_only_the_switches_that_matter():
    start = first_snapshot(Problem(replace(town(0), damage=(rs.Damage("x", "t3h-t3", 1.0),))))
    problem, ready = start.problem, zone_ready_steps(start.problem, [1.0])
    groups = Groups(problem, start.grid, ready)
    assert groups.count == 4
    own = groups.of_zone[problem.zone_of_job[0]]
    network = Subnetwork(
        problem, start.grid, groups, own, np.ones(len(groups.of_node))
    ).problem.network
    assert {load.bus[0] for load in network.loads} == {"t"}
    assert all({"busbar", "t3h", "t3"} & {s.from_bus, s.to_bus} for s in network.switches)


@pytest.mark.parametrize("seed", range(3))
def test_a_town_in_ac_with_tight_ratings_is_restored_within_every_limit(seed):
    case = replace(town(seed, 14, 190.0), limits=rs.Limits(widen_ratings=True, power_flow="ac"))
    result = rs.simulate(case, seed=seed, effort=0.1)
    assert result.summary["restored"]
    assert rs.check(result).passed
    assert rs.check_ac(result).passed


@pytest.mark.parametrize("seed", range(5))
def test_gateways_are_the_dominators_of_the_zones(seed):
    problem = Problem(town(seed, generators=[Generator("G", "t7", 40.0, 20.0)]))
    topology = problem.topology
    for sources in (topology.substation_sections, topology.forming_sections):
        graph = nx.Graph(topology.switch_zones.tolist())
        graph.add_edges_from((ROOT, topology.zone_of_section[section]) for section in sources)
        dominators = nx.immediate_dominators(graph.to_directed(), ROOT)
        dominators.pop(ROOT, None)
        assert Gateways(problem, sources).gateway == dominators


@pytest.mark.parametrize("seed", range(3))
def test_one_pooled_crew_bounds_brute_force(seed):
    case = town(seed, 4)
    problem, (tree, crews) = Problem(case), trades(case)
    earliest = zone_ready_steps(problem, (crews.earliest_finish_h - 1e-9).tolist())
    assert 0.5 < one_crew_bound(problem, tree, crews, earliest, 12) / best_cost(case) <= 1


def least_latency(minutes):
    """Held and Karp: each drive delays all the points not yet reached."""
    points = range(1, len(minutes))
    best = {(frozenset([n]), n): minutes[0, n] * len(points) for n in points}
    for size in range(2, len(minutes)):
        for seen in map(frozenset, combinations(points, size)):
            for last in seen:
                rest, waiting = seen - {last}, len(minutes) - size
                best[seen, last] = min(best[rest, n] + minutes[n, last] * waiting for n in rest)
    return min(best[frozenset(points), n] for n in points)


@pytest.mark.parametrize("seed", range(2))
def test_one_long_route_has_the_least_latency(seed):
    points = np.random.default_rng(seed).uniform(0, 40, (13, 2))
    minutes = latency.minutes(points)
    for via in range(len(points)):  # rounding down leaves shortcuts, which crews take
        minutes = np.minimum(minutes, minutes[:, via, None] + minutes[via])
    repairs = rs.plan(latency.star_storm(points), effort=0.2).repairs
    assert 60 * repairs["finish_h"].sum() == pytest.approx(least_latency(minutes) + sum(range(13)))


def behind_a_transformer(rating_kva, **sources):
    """Two feeders of 30 kW a phase and a lateral, with damage on that."""
    bank = replace(line("s", "bus", 0.001, rating_kva=rating_kva), kind="transformer")
    branches = [bank, switch("p", "r1"), line("r1", "r")]
    branches += [each for f in "pq" for each in (switch("bus", f"{f}1"), line(f"{f}1", f))]
    net = network(branches, [load("p", 30.0), load("q", 30.0), load("r", 10.0)], **sources)
    return scenario(net, {"r1-r": 1.0})


def test_a_battery_on_one_feeder_relieves_the_transformer_for_another():
    case = behind_a_transformer(75.0, storage=[rs.Storage("B", "q", 60.0, 60.0, 200.0)])
    case = replace(case, demand_factor=(0.5,) * 8 + (1.0,) * 16)
    assert rs.simulate(case, noise=False).summary["restoration_hours"] == 1


def test_surges_that_fit_one_at_a_time_behind_a_transformer_are_not_capped():
    loads = problem_with_limits(behind_a_transformer(105.0)).network.loads
    assert [load.cold_factor for load in loads] == [None] * 3
