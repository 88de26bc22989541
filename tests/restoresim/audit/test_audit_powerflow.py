"""The audit's power flows against cases worked out by hand, and against OpenDSS."""

import math
from dataclasses import replace
from itertools import compress

import numpy as np
import pytest

from feeders.opendss.engine import private_engine
from restoresim import Branch, Capacitor, Limits
from restoresim.audit import powerflow
from restoresim.audit.ac.circuit import AcSolver, AcState
from restoresim.audit.capacitors import fixed_kvar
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
    """The audit's flow and OpenDSS's, with the switches normal and the fixed banks on."""
    circuit = Circuit(net)
    ratios = np.full(len(circuit.conductors), ratio).clip(*circuit.ratio_range)
    drawn = np.array([drawn_kva.get(node, 0) for node in circuit.nodes], dtype=complex)
    roots = {circuit.node[node]: pu for node, pu in root_pu.items()}
    closed = circuit.normally_closed
    banks = fixed_kvar(circuit)
    ours = powerflow.solve(circuit, Limits(power_flow="ac"), closed, ratios, roots, drawn, banks)
    state = AcState(
        set(circuit.nodes),
        {branch.name for branch in net.switches if not branch.normally_closed},
        dict(zip(circuit.conductor, ratios, strict=True)),
        drawn_kva,
        root_pu,
        {bank.name for bank in net.capacitors if bank.control == "fixed"},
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
            needed = drawn[tree].sum() + ours.loss_kva[tree].sum()
            needed -= 1j * (banks * ours.device_pu**2)[tree].sum()
            assert kva == pytest.approx(needed, rel=1e-4)
    return ours


@pytest.mark.parametrize("kw", [100, 499.9])
def test_in_ac_a_line_has_the_exact_voltage_loss_and_current_up_to_collapse(kw):
    flow = in_ac(network([line("s", "a", 0.5, (0,))], []), {("a", 0): kw}, {("s", 0): 1.0})
    exact_pu = (1 + math.sqrt(1 - 4 * 0.5 * kw / 1000)) / 2
    assert flow.voltage_pu == pytest.approx([1, exact_pu], abs=1e-8)
    assert flow.carried_kva == pytest.approx([kw / exact_pu])
    assert flow.loss_kva == pytest.approx([0, kw / exact_pu - kw])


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


def test_in_ac_line_charging_lifts_the_open_end_of_a_cable():
    cable = Branch("c", "s", "a", "A", x_ohm=0.5, b_us=80_000)
    flow = in_ac(network([cable], []), {}, {("s", 0): 1.0})
    far_pu = 1 / (1 - 0.5 * 0.04)  # The far half, 0.04 S, draws its current through 0.5 ohm.
    assert flow.voltage_pu == pytest.approx([1, far_pu])
    assert flow.carried_kva == pytest.approx([40 + 40 * far_pu])


def test_a_fixed_bank_follows_the_voltage_squared_in_ac_and_gives_its_rating_in_the_linear_flow():
    net = network([Branch("l", "s", "a", "A", x_ohm=0.5)], [])
    net = replace(net, capacitors=[Capacitor("C", "a", 100, "fixed")])
    assert in_ac(net, {}, {("s", 0): 1.0}).voltage_pu[1] == pytest.approx(1 / (1 - 0.05))
    circuit, on = Circuit(net), np.ones(1, dtype=bool)
    flow = powerflow.solve(
        circuit, Limits(), on, 1.0 * on, {0: 1}, np.zeros(2), fixed_kvar(circuit)
    )
    assert flow.voltage_pu[1] ** 2 == pytest.approx(1.1)


def open_delta(**more):
    bank = Branch("r", "s", "a", ABC, "regulator", min_ratio=0.9, max_ratio=1.1, common_phase="B")
    net = network([replace(bank, **more)], [])
    return replace(net, buses=[replace(bus, three_wire=True) for bus in net.buses])


def test_an_open_delta_lifts_all_three_line_voltages_and_leaves_its_common_phase():
    flow = in_ac(open_delta(), {("a", p): 100 for p in ABC}, {("s", p): 1.0 for p in ABC}, 1.1)
    assert flow.judged_pu == pytest.approx([1, 1, 1, 1.1, 1.1, 1.1])
    shifted = abs(1 + 0.1 * math.sqrt(3) * np.exp(1j * math.pi / 6))
    assert flow.voltage_pu[3:] == pytest.approx([shifted, 1, shifted])
    # A balanced three-wire load does not see the neutral shift, so the source stays balanced.
    assert flow.device_pu[3:] == pytest.approx([1.1] * 3)
    assert flow.loss_kva == pytest.approx([0] * 6, abs=1e-6)


def test_the_linear_flow_takes_an_open_delta_for_a_ganged_regulator():
    circuit, on = Circuit(open_delta()), np.ones(3, dtype=bool)
    ratio, roots = np.array([1.05, 1.0, 1.05]), dict.fromkeys(ABC, 1.0)
    flow = powerflow.solve(circuit, Limits(), on, ratio, roots, np.zeros(6))
    assert flow.judged_pu[3:] == pytest.approx([1.05] * 3)


@pytest.mark.parametrize(
    "phasors, judged",
    [
        ([1, -1, 1j], [2 / 3**0.5, (2 / 3) ** 0.5, (2 / 3) ** 0.5]),
        ([1, np.nan, -1], [2 / 3**0.5, np.nan, 2 / 3**0.5]),
        ([np.nan, 0.9j, np.nan], [np.nan, 0.9, np.nan]),
    ],
)
def test_a_three_wire_bus_is_judged_between_its_energised_phases(phasors, judged):
    found = Circuit(open_delta()).judged_pu(np.array(phasors * 2, dtype=complex))
    assert found == pytest.approx(judged * 2, nan_ok=True)


@pytest.mark.parametrize("seed", range(24))
def test_in_ac_random_cables_banks_and_open_deltas_agree_with_opendss(seed):
    random = np.random.default_rng(seed)

    def matrix(own, mutual):
        between = random.uniform(0.5, 1, (3, 3)) * mutual
        return own * np.eye(3) + between + between.T

    def cable(a, b, kv=1.0, **more):
        r_ohm, x_ohm = kv**2 * matrix(0.03, 0.005), kv**2 * matrix(0.05, 0.01)
        b_us = matrix(30_000, -3_000) / kv**2
        return Branch(f"{a}-{b}", a, b, ABC, r_ohm=r_ohm, x_ohm=x_ohm, b_us=b_us, **more)

    taps = {"min_ratio": 0.9, "max_ratio": 1.1, "common_phase": [None, 0, 1, 2][seed % 4]}
    net = network([cable("s", "a"), cable("a", "b", 0.4, **taps), cable("c", "b", 0.4)], [])
    buses = [replace(bus, base_kv=0.4) if bus.name in "bc" else bus for bus in net.buses]
    buses = [replace(bus, three_wire=seed >= 12) for bus in buses]
    net = replace(net, buses=buses, capacitors=[Capacitor("C", "b", (40, 0, 70), "fixed")])
    drawn = {(bus, p): complex(*random.uniform(0, 90, 2)) for bus in "sabc" for p in ABC}
    # The regulator is fed from the front, from behind, or on each phase from another place.
    sources = ["sss", "ccc", "sac"][seed % 3]
    roots = {(bus, phase): 1.01 for phase, bus in enumerate(sources)}
    assert in_ac(net, drawn, roots, ratio=random.uniform(0.93, 1.07, 9))
