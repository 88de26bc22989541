"""The audit's power flows against cases worked out by hand, and against OpenDSS."""

import math
from dataclasses import replace
from itertools import compress

import numpy as np
import pytest

from feeders.opendss.engine import private_engine
from restoresim import Branch, Limits
from restoresim.audit import powerflow
from restoresim.audit.ac.circuit import AcSolver, AcState
from restoresim.audit.circuit import Circuit
from restoresim.audit.linear import solve
from tests.cases import ABC, line, network, switch


def power_flow(branches, drawn_kva, root="s", ratio=1.0, losses=False):
    circuit = Circuit(network(branches, []))
    every = np.ones(len(circuit.conductors), dtype=bool)
    roots = {index: 1.0 for (bus, _), index in circuit.node.items() if bus == root}
    drawn = np.array([drawn_kva.get(node, 0) for node in circuit.nodes], dtype=complex)
    flow_kva, pu = solve(circuit, every, ratio * every, roots, drawn, every if losses else None)
    return flow_kva, dict(zip(circuit.nodes, pu**2, strict=True))


def test_drops_add_up_along_a_feeder_whichever_way_its_branches_point():
    branches = [line("s", "a", 0.1, (0,)), line("b", "a", 0.2, (0,))]
    flow_kva, squared = power_flow(branches, {("a", 0): 50, ("b", 0): 100 + 30j})
    assert flow_kva == pytest.approx([150 + 30j, -100 - 30j])
    assert squared == pytest.approx({("s", 0): 1, ("a", 0): 0.97, ("b", 0): 0.93})


def test_load_on_one_phase_lowers_one_neighbour_and_raises_the_other():
    mutual = tuple(tuple(0.1 * (f != g) for g in ABC) for f in ABC)
    _, squared = power_flow([Branch("s-a", "s", "a", ABC, x_ohm=mutual)], {("a", 0): 100})
    # A current of 0.1 pu makes a drop of 0.01j pu on B and C, which lie at -120° and +120°.
    shift = 2 * 0.01 * math.sqrt(3) / 2
    assert [squared["a", phase] for phase in ABC] == pytest.approx([1, 1 + shift, 1 - shift])


@pytest.mark.parametrize("root, other, expected", [("s", "a", 1.05**2), ("a", "s", 1.05**-2)])
def test_a_regulator_works_in_both_directions(root, other, expected):
    _, squared = power_flow([Branch("r", "s", "a", (1,), "regulator")], {}, root, ratio=1.05)
    assert squared[other, 1] == pytest.approx(expected)


def test_the_loss_correction_comes_close_to_the_exact_voltage_and_leaves_the_flow():
    flow_kva, squared = power_flow([line("s", "a", 0.5, (0,))], {("a", 0): 100}, losses=True)
    exact_pu = (1 + math.sqrt(1 - 4 * 0.05)) / 2  # The root of V (1 - V) = R P, with R P = 0.05.
    assert abs(math.sqrt(1 - 2 * 0.05) - exact_pu) > 1e-3
    assert math.sqrt(squared["a", 0]) == pytest.approx(exact_pu, abs=1e-4)
    assert flow_kva == pytest.approx([100])


def in_ac(net, drawn_kva, root_pu, ratio=1.0):
    """The audit's flow and OpenDSS's, with the switches normal and one ratio for every tap."""
    circuit = Circuit(net)
    ratios = np.full(len(circuit.conductors), ratio).clip(*circuit.ratio_range)
    drawn = np.array([drawn_kva.get(node, 0) for node in circuit.nodes], dtype=complex)
    roots = {circuit.node[node]: pu for node, pu in root_pu.items()}
    closed = circuit.normally_closed
    ours = powerflow.solve(circuit, Limits(power_flow="ac"), closed, ratios, roots, drawn)
    state = AcState(
        set(circuit.nodes),
        {branch.name for branch in net.switches if not branch.normally_closed},
        dict(zip(circuit.conductor, ratios, strict=True)),
        drawn_kva,
        root_pu,
    )
    with private_engine() as dss:
        theirs = AcSolver(dss, net).solve(state)
    assert (ours is None) == (theirs is None)
    if ours:
        assert ours.voltage_pu == pytest.approx(
            [theirs.voltage_pu[node] for node in circuit.nodes], abs=3e-5
        )
        assert ours.carried_kva[closed] == pytest.approx(
            [theirs.carried_kva[key] for key in compress(circuit.conductor, closed)],
            rel=1e-4,
            abs=1e-3,
        )
        island = circuit.islands(closed)
        for node, kva in theirs.slack_kva.items():
            tree = island == island[circuit.node[node]]
            needed = drawn[tree].sum() + ours.loss_kva[tree[circuit.head]].sum()
            assert kva == pytest.approx(needed, rel=1e-4)
    return ours


@pytest.mark.parametrize("kw", [100, 499.9])
def test_in_ac_a_line_has_the_exact_voltage_loss_and_current_up_to_collapse(kw):
    flow = in_ac(network([line("s", "a", 0.5, (0,))], []), {("a", 0): kw}, {("s", 0): 1.0})
    exact_pu = (1 + math.sqrt(1 - 4 * 0.5 * kw / 1000)) / 2
    assert flow.voltage_pu == pytest.approx([1, exact_pu], abs=1e-8)
    assert flow.carried_kva == pytest.approx([kw / exact_pu])
    assert flow.loss_kva == pytest.approx([kw / exact_pu - kw])


def test_in_ac_there_is_no_solution_just_beyond_collapse():
    net = network([line("s", "a", 0.5, (0,))], [])
    assert in_ac(net, {("a", 0): 500.1}, {("s", 0): 1.0}) is None


@pytest.mark.parametrize(
    "root, pu, ratio, expected",
    [
        ("s", 1.04, 1.0, 100),  # The apparent power
        ("s", 0.9, 1.1, 100 / 0.9),  # The current before the ratio
        ("s", 1.0, 0.9, 100 / 0.9),  # and after it
        ("a", 0.99, 1.1, 100 / 0.9),  # Fed from behind
    ],
)
def test_in_ac_a_rating_bounds_the_current_and_the_power_at_both_ends(root, pu, ratio, expected):
    regulator = Branch("r", "s", "a", (2,), "regulator", min_ratio=0.9, max_ratio=1.1)
    drawn = {("a" if root == "s" else "s", 2): 60 + 80j}
    flow = in_ac(network([regulator], []), drawn, {(root, 2): pu}, ratio)
    assert flow.carried_kva == pytest.approx([expected])


def test_in_ac_conductors_of_different_trees_are_coupled_as_in_opendss():
    x_ohm = ((0.3, 0.1, 0.12), (0.1, 0.31, 0.08), (0.12, 0.08, 0.29))
    step_down = replace(line("c", "d", 0.002, (0, 2)), min_ratio=1.025, max_ratio=1.025)
    branches = [switch("s", "a", (0, 2)), replace(line("b", "a", 0.1), x_ohm=x_ohm)]
    net = network([*branches, line("b", "c"), step_down], [])
    buses = tuple(replace(bus, base_kv=0.24) if bus.name == "d" else bus for bus in net.buses)
    drawn = {("d", 0): 150 + 60j, ("d", 2): -40 + 10j, ("a", 1): 90 - 30j}
    roots = {("s", 0): 1.0, ("s", 2): 1.0, ("c", 1): 1.03}
    flow = in_ac(replace(net, buses=buses), drawn, roots)
    assert flow.loss_kva.sum().imag > 5


def test_in_ac_the_123_bus_feeder_agrees_with_opendss_at_twice_its_load(ieee123):
    net = ieee123.network
    drawn = {
        (load.bus, phase): 2 * complex(load.kw[phase], load.kvar[phase])
        for load in net.loads
        for phase in net.bus[load.bus].phases
    }
    flow = in_ac(net, drawn, {(net.source_bus, phase): 1.0 for phase in ABC}, ratio=1.02)
    assert flow.voltage_pu.min() < 0.9
