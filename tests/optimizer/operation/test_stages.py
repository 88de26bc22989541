"""Each step records the stage that decided it."""

from dataclasses import replace

import pandas as pd
import pytest

import restoresim as rs
from feeders.model.network import Capacitor, Generator
from optimizer.operation import tuning
from optimizer.solvers.backends import SolverError
from tests.cases import line, load, network, scenario, switch
from tests.optimizer.operation.test_ac_operation import checked, spur
from tests.optimizer.operation.test_operation import cut_off

WITH_A_GENERATOR = cut_off([("d", 10.0)], 2, generators=[Generator("G", "c", 75.0, 0.0)])


def stages(result):
    return checked(result).grid["decided_by"].tolist()


def simulated(case):
    return rs.simulate(case, "ratio", noise=False)


def test_steps_with_nothing_to_choose_are_greedy():
    assert stages(simulated(cut_off([("d", 10.0)], 2))) == ["greedy"] * 3


def test_steps_with_an_island_are_optimized():
    assert stages(simulated(WITH_A_GENERATOR)) == ["rolling-horizon"] * 3


def test_plan_and_operate_decide_a_small_horizon_at_once():
    assert stages(rs.plan(WITH_A_GENERATOR)) == ["full-horizon"] * 3
    assert stages(rs.operate(WITH_A_GENERATOR, {"a-b": 2})) == ["full-horizon"] * 3


def test_a_proposal_that_the_ac_flow_cannot_carry_is_repaired(monkeypatch):
    # Both cold loads fit in LinDistFlow, and only one does with the losses.
    monkeypatch.setattr(tuning, "MAX_AC_CORRECTIONS", 0)
    result = simulated(spur(0.4, [("x", 30.0, 2.0), ("y", 30.0)]))
    assert stages(result) == ["greedy", "feasibility-repair", "greedy"]
    assert result.grid["load_buses_served"].tolist() == [0, 1, 2]


def test_a_step_whose_solver_fails_takes_the_safe_state(monkeypatch):
    def fail(*_):
        raise SolverError("highs failed")

    monkeypatch.setattr("optimizer.operation.stages.solve_horizon", fail)
    assert stages(simulated(WITH_A_GENERATOR)) == ["safe-state"] * 3


def test_a_subnetwork_keeps_the_switch_that_takes_a_fixed_bank_off_an_island():
    branches = [switch("s", "a"), line("a", "b"), switch("b", "c"), line("c", "d")]
    branches += [switch("d", "e"), line("e", "f"), switch("s", "x"), line("x", "y")]
    net = network(
        branches,
        [load("d", 10.0), load("y", 10.0)],
        generators=[Generator("G", "c", 50.0, 10.0)],
        capacitors=[Capacitor("C", "f", (100.0,) * 3, control="fixed")],
    )
    result = simulated(scenario(net, {"a-b": 2.0}))
    assert stages(result) == ["rolling-horizon"] * 3
    assert result.summary["shed_cost"] == 0


@pytest.mark.parametrize("has_column", [True, False])
def test_a_result_opens_and_passes_with_or_without_the_column(has_column, tmp_path):
    result = simulated(WITH_A_GENERATOR)
    if not has_column:
        result = replace(result, grid=result.grid.drop(columns="decided_by"))
    result.save(tmp_path / "run")
    assert ("decided_by" in pd.read_csv(tmp_path / "run" / "grid.csv")) == has_column
    pd.testing.assert_frame_equal(checked(rs.load_result(tmp_path / "run")).grid, result.grid)
