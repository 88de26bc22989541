"""Grid steps with held switches, by hand, against brute force, and against the bus network."""

from dataclasses import replace
from itertools import product

import networkx as nx
import numpy as np
import pytest

from feeders.model.network import Capacitor, Generator, Solar, Storage
from feeders.model.scenario import ColdLoad, Costs, Damage
from feeders.support.sizes import MAX_STEPS
from optimizer.network.groups import Groups
from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.operation.bus_network import BusNetwork
from optimizer.operation.ending import is_last
from optimizer.operation.feasibility import safe_step
from optimizer.operation.horizon import build_model, solve_horizon
from optimizer.operation.schedule import best_operation, step_by_step_operation
from optimizer.operation.stages import next_step
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.solvers.program import Budget, value
from optimizer.state.effects import zone_ready_steps
from restoresim.arguments import checked_problem
from tests.cases import line, load, network, scenario, small_storm, switch
from tests.field_cases import street
from tests.random_cases import odd_storm, town, weak_storm

A = (0,)


def trees(net, closed):
    """The graph of bus phases that these switch states make, with substations joined upstream."""
    graph = nx.MultiGraph()
    graph.add_nodes_from((bus.name, phase) for bus in net.buses for phase in bus.phases)
    for unit in net.substations:
        graph.add_edges_from((phase, (unit.bus, phase)) for phase in net.bus[unit.bus].phases)
    is_closed = dict(zip(net.switch_index, closed, strict=True))
    for b in net.branches:
        if is_closed.get(b.name, True):
            graph.add_edges_from(((b.from_bus, phase), (b.to_bus, phase)) for phase in b.phases)
    return graph


def random_holds(problem, rng, ends=(1, 2, 4, MAX_STEPS)):
    """A state with every load off and random holds, and ready steps that suit it."""
    net, topology = problem.network, problem.topology
    ready = np.array(zone_ready_steps(problem, rng.integers(1, 4, len(problem.zone_of_job))))
    # The feeders' own breakers stay free, as they are in the field.
    may_hold = ~topology.is_locked & ~problem.is_trunk[topology.switch_zones].any(axis=1)
    while True:
        is_held = may_hold & (rng.random(len(may_hold)) < 0.6)
        is_moved = is_held & (rng.random(len(may_hold)) < np.where(topology.is_tie, 0.7, 0.25))
        closed = np.array(topology.normal) ^ is_moved
        if nx.is_forest(trees(net, closed & is_held)):
            break
    for _ in range(topology.zone_count):
        for zones in topology.switch_zones[closed & is_held]:
            ready[zones] = np.maximum(ready[zones], min(ready[zones].max(), 1))
    state = replace(
        GridState.after_storm(problem),
        closed=tuple(closed.tolist()),
        steps_on=(0,) * len(net.loads),
        held_until=tuple(np.where(is_held, rng.choice(ends, len(closed)), 0).tolist()),
    )
    return state, ready.tolist()


def assert_is_safe(problem, state, ready, step):
    net = problem.network
    is_held = np.array(state.held_until) > state.step
    assert (np.array(step.closed) == state.closed)[is_held].all()
    graph = trees(net, step.closed)
    assert nx.is_forest(graph)
    is_live = dict(zip(problem.topology.node, ~np.isnan(step.voltage_pu), strict=True))
    for nodes in map(list, nx.connected_components(graph.subgraph(is_live))):
        assert len({is_live[node] for node in nodes}) == 1
        if any(ready[problem.topology.zone_of_bus[bus]] > state.step for bus, _ in nodes):
            assert not is_live[nodes[0]]
    low, high = problem.voltage_limits
    assert not ((step.voltage_pu < low - 1e-5) | (step.voltage_pu > high + 1e-5)).any()


def ring(seed):
    """Five zones of one phase with two ties, and no limit that matters."""
    rng = np.random.default_rng(seed)
    branches = [switch("s", "h0", A), line("h0", "t0", phases=A)]
    for zone in range(1, 5):
        branches += [switch(f"t{rng.integers(zone)}", f"h{zone}", A)]
        branches += [line(f"h{zone}", f"t{zone}", phases=A)]
    branches += [switch("t4", "t1", A, closed=False), switch("t3", "t2", A, closed=False)]
    loads = [load(f"t{zone}", float(rng.integers(1, 9)), phases=A) for zone in range(5)]
    struck = rng.choice(range(1, 5), 2, replace=False)
    damage = {f"h{zone}-t{zone}": 1.0 for zone in struck}
    return scenario(network(branches, loads), damage, costs=Costs(14.0, 8.0))


def shed_costs(problem, ready, step):
    """By each radial state of the switches that leaves damage dead, what an hour of it sheds."""
    net, costs = problem.network, {}
    for closed in product((False, True), repeat=len(net.switches)):
        graph = trees(net, closed)
        live = {node[0] for node in nx.node_connected_component(graph, 0) - {0}}
        is_safe = all(ready[problem.topology.zone_of_bus[bus]] <= step for bus in live)
        if is_safe and nx.is_forest(graph):
            costs[closed] = 14.0 * sum(ld.kw[0] for ld in net.loads if ld.bus not in live)
    return costs


@pytest.mark.parametrize("seed", range(12))
def test_the_operation_costs_what_brute_force_over_the_free_switches_finds(seed):
    problem = Problem(ring(seed))
    state, ready = random_holds(problem, np.random.default_rng(seed), ends=(1, 2, 3))
    best, least_shed = {state.closed: 0.0}, []
    for step in range(4):
        is_held = np.array(state.held_until) > step
        costs = shed_costs(problem, ready, step)
        costs = {c: shed for c, shed in costs.items() if np.equal(c, state.closed)[is_held].all()}
        least_shed.append(min(costs.values()))
        before, paid = np.array(list(best)), np.array(list(best.values()))
        best = {c: s + (paid + 8.0 * (before != c).sum(axis=1)).min() for c, s in costs.items()}
    assert best_operation(problem, state, ready).cost == pytest.approx(
        best[problem.topology.normal]
    )
    steps = step_by_step_operation(problem, state, ready).steps
    assert steps[-1].closed == problem.topology.normal
    # One step at a time, a load is left off only to save moving two switches there and back.
    for step, shed in zip(steps, least_shed, strict=False):
        assert shed <= step.shed_cost(problem) <= shed + 2 * 2 * 8.0


@pytest.mark.parametrize("binding", [None, "voltage", "rating"])
@pytest.mark.parametrize("seed", range(2))
def test_buses_and_zones_cost_the_same_with_holds(seed, binding):
    problem = Problem(small_storm(seed, lines=2, binding=binding))
    state, ready = random_holds(problem, np.random.default_rng(seed), ends=(1, 2, 3))
    on_buses, on_zones = (
        solve_horizon(problem, state, ready, Budget(), network=kind)
        for kind in (BusNetwork, ZoneNetwork)
    )
    assert value(on_buses.program.cost) == pytest.approx(value(on_zones.program.cost))
    assert_is_safe(problem, state, ready, on_zones.solution()[0])


def rated_town(seed):
    return town(seed, lines=3, rating_kva=150.0, generators=[Generator("G", "r4", 40.0, 20.0)])


@pytest.mark.parametrize("make", [odd_storm, weak_storm, town, rated_town])
@pytest.mark.parametrize("seed", range(5))
def test_every_stage_keeps_the_holds_and_opens_their_loops(make, seed):
    problem = Problem(make(seed))
    state, ready = random_holds(problem, np.random.default_rng(seed))
    assert_is_safe(problem, state, ready, safe_step(problem, state, Groups(problem, state, ready)))
    step = next_step(problem, state, ready)
    assert_is_safe(problem, state, ready, step)
    assert not step.trouble


def behind_a_fuse(held_until, **sources):
    """No damage, but the switch s-a is held open before 10 kW at b."""
    branches = [switch("s", "a", A), line("a", "b", phases=A)]
    net = network(branches, [load("b", 10.0, phases=A)], **sources)
    problem = Problem(scenario(net, {}, cold_load=ColdLoad(1.0, 0.0)))
    state = replace(
        GridState.after_storm(problem), closed=(False,), steps_on=(0,), held_until=(held_until,)
    )
    return problem, state


@pytest.mark.parametrize(("held_until", "first_served"), [(3, 0), (12, 9)])
def test_an_island_picks_up_only_what_it_can_keep_until_the_fuse_is_replaced(
    held_until, first_served
):
    # The battery gives 0.7 × 50 kWh × 0.95 = 33 kWh, which is three hours of the load.
    problem, state = behind_a_fuse(
        held_until,
        solar=[Solar("PV", "b", "grid-forming", 1e-3, 1e-3)],
        storage=[Storage("B", "b", 50.0, 50.0, 50.0)],
    )
    steps = step_by_step_operation(problem, state, [0, 0]).steps
    assert [step.served[0] for step in steps] == [n >= first_served for n in range(held_until + 1)]
    assert [step.closed[0] for step in steps] == [False] * held_until + [True]


def test_a_hold_with_no_end_does_not_stretch_the_horizon():
    problem, state = behind_a_fuse(MAX_STEPS)
    assert build_model(problem, state, [0, 0], 1).last_step == 0
    problem, state = behind_a_fuse(MAX_STEPS, generators=[Generator("G", "b", 20.0, 0.0)])
    assert build_model(problem, state, [0, 0], 1).last_step == 24
    step = next_step(problem, replace(state, step=500), [0, 0])
    assert step.served == (True,)
    assert not is_last(problem, [0, 0], step, state)
    with pytest.raises(ValueError, match="for good"):
        step_by_step_operation(problem, state, [0, 0])


def test_a_fixed_bank_that_a_manual_switch_keeps_on_an_island_is_taken_as_switched():
    case = street([Damage("a1-a2", "a1-a2", 2.0)], generators=[Generator("G", "b2", 200.0, 0.0)])
    bank = Capacitor("C", "c2", (50.0,) * 3, control="fixed")
    problem = checked_problem(replace(case, network=replace(case.network, capacitors=(bank,))), {})
    assert problem.network.capacitors[0].control == "switched"


def test_a_held_tie_is_answered_by_one_remote_opening_that_then_stands():
    problem = Problem(town(0, lines=0))
    tie = problem.network.switch_index["p7-q7"]
    state = GridState.after_storm(problem)
    is_tie = np.arange(len(state.closed)) == tie
    state = replace(
        state,
        closed=tuple((is_tie | state.closed).tolist()),
        held_until=tuple((is_tie * MAX_STEPS).tolist()),
    )
    ready = [0] * problem.topology.zone_count
    first = next_step(problem, state, ready)
    assert all(first.served)
    assert np.not_equal(first.closed, state.closed).sum() == 1
    assert_is_safe(problem, state, ready, first)
    assert next_step(problem, state.after(problem, first), ready).closed == first.closed
