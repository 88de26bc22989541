from dataclasses import replace

import pytest

from feeders.model.network import Branch, Generator
from feeders.model.scenario import ColdLoad, Limits
from feeders.support.errors import InputError
from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.operation.bus_network import BusNetwork
from optimizer.operation.horizon import solve_horizon
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.solvers.program import Budget, value
from optimizer.state.effects import zone_ready_steps
from tests.cases import ABC, line, load, network, scenario, small_storm, switch


def operated(case, finish_h, kind=BusNetwork):
    problem = Problem(case)
    ready = zone_ready_steps(problem, finish_h)
    return solve_horizon(problem, GridState.after_storm(problem), ready, Budget(), network=kind)


def served_at_once(branches, loads, **sources):
    """Which loads are served in the first step, while a spur is out of service."""
    net = network([*branches, switch("s", "x"), line("x", "y")], loads, **sources)
    case = scenario(net, {"x-y": 1.0}, cold_load=ColdLoad(1.0, 0.0))
    problem = Problem(case)
    state = replace(GridState.after_storm(problem), steps_on=(0,) * len(loads))
    return solve_horizon(problem, state, (0, 1), Budget(), network=BusNetwork).solution()[0].served


@pytest.mark.parametrize("binding", [None, "voltage", "rating"])
@pytest.mark.parametrize("seed", range(3))
def test_buses_and_zones_cost_the_same(seed, binding):
    case, finish_h = small_storm(seed, binding=binding), [2, 1, 4, 3]
    on_buses, on_zones = (operated(case, finish_h, kind) for kind in (BusNetwork, ZoneNetwork))
    assert value(on_buses.program.cost) == pytest.approx(value(on_zones.program.cost))


def test_its_voltages_equal_the_power_flows_on_coupled_lines():
    r = ((0.05, 0.02, 0.01), (0.02, 0.06, 0.015), (0.01, 0.015, 0.04))
    x = ((0.10, 0.05, 0.03), (0.05, 0.11, 0.04), (0.03, 0.04, 0.12))
    branches = [switch("s", "a"), Branch("a-b", "a", "b", ABC, "line", r, x), line("b", "c")]
    loads = [load("b", 90, kvar=40, phases=(0,)), load("c", 50, kvar=10, phases=(1, 2))]
    model = operated(scenario(network(branches, loads), {"a-b": 1.0}), [1.0])
    squared = [value(u) for u in model.networks[-1].squared.values()]
    assert min(squared) < 0.97
    assert squared == pytest.approx(model.solution()[-1].voltage_pu ** 2)


@pytest.mark.parametrize(("kw", "served"), [(480, True), (495, False)])
def test_the_voltage_limit_is_where_a_hand_calculation_puts_it(kw, served):
    # 1 - 2 × 0.1 × kW / 1000 reaches 0.95² at 487.5 kW.
    assert served_at_once([line("s", "a", 0.1)], [load("a", kw)]) == (served,)


@pytest.mark.parametrize(("max_ratio", "served"), [(1.02, True), (1.01, False)])
def test_a_regulator_lifts_the_voltage_within_its_range(max_ratio, served):
    # 600 kW drops the squared voltage by 0.12, which takes a ratio of 1.0112.
    regulator = Branch("r", "s", "a", ABC, "regulator", min_ratio=0.9, max_ratio=max_ratio)
    assert served_at_once([regulator, line("a", "b", 0.1)], [load("b", 600)]) == (served,)


def test_a_one_phase_tie_feeds_one_phase():
    branches = [switch("s", "a"), line("a", "b"), switch("b", "c"), line("c", "d")]
    branches += [switch("b", "g"), switch("g", "d", phases=(0,), closed=False)]
    loads = [load("c", 10, phases=(0,)), load("d", 10)]
    net = network(branches, loads, generators=[Generator("G", "g", 100, 100)])
    assert operated(scenario(net, {"a-b": 2.0}), [2.0]).solution()[0].served == (True, False)


def test_loss_correction_is_refused():
    case = small_storm(0, limits=Limits(0.95, 1.05, loss_correction=True))
    with pytest.raises(InputError, match="cannot carry loss_correction"):
        operated(case, [1, 1, 1, 1])
