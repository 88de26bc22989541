"""The choice of power flow, emergency ratings and a load's own cold factor."""

import math
from dataclasses import replace

import numpy as np
import pytest

from feeders.checks.scenario import validate
from feeders.files.load import load_scenario
from feeders.files.save import write_scenario
from feeders.model.scenario import Limits
from feeders.support.errors import InputError
from tests.dss_models import noted, write_master


def with_first(scenario, table, **changes):
    first, *rest = getattr(scenario.network, table)
    records = (replace(first, **changes), *rest)
    return replace(scenario, network=replace(scenario.network, **{table: records}))


@pytest.mark.parametrize(
    ("table", "column", "values"),
    [
        ("loads", "cold_factor", (1, 1.125, 1 + 2**-52, np.float64(4) / 3, 10)),
        ("branches", "emergency_kva", (0, 1.125, 4319.7347, 1e12)),
    ],
)
def test_an_optional_column_is_written_only_if_used_and_comes_back_exactly(
    village, tmp_path, table, column, values
):
    plain = load_scenario(village.folder)
    for value in (*values, None):
        scenario = with_first(plain, table, **{column: value})
        write_scenario(scenario, tmp_path)
        assert load_scenario(tmp_path) == scenario
        assert (column in (tmp_path / f"{table}.csv").read_text()) == (value is not None)


def test_the_columns_take_units_and_leave_a_users_own_alone(study):
    study.edit("scenario.toml", "format = 1", "format = 2")
    study.write("loads.csv", "bus,kw_a,Cold factor (%),power_factor\n1,40,150,0.9\n7,20,,0.9\n")
    study.edit("branches.csv", "x_ohm\n", "x_ohm,Emergency rating (MVA)\n")
    study.edit("branches.csv", "149,ABC,,,yes,,,,", "149,ABC,,,yes,,,,,2.5")
    network = load_scenario(study.folder).network
    assert [load.cold_factor for load in network.loads] == [1.5, None]
    assert [b.emergency_kva for b in network.branches if b.emergency_kva] == [2500]
    study.write("loads.csv", "bus,kw_a,power_factor\n1,40,0.9\n")
    assert noted(load_scenario(study.folder), "'power_factor' was ignored")


def test_a_cold_factor_out_of_range_is_refused_at_its_row(study):
    study.write("loads.csv", "bus,kw_a,cold_factor\n1,40,0.5\n")
    with pytest.raises(InputError, match=r"loads.csv, row 2: cold_factor must be at least 1"):
        load_scenario(study.folder)


def test_a_scenario_built_in_python_is_checked_too(ieee123):
    for scenario, told in (
        (replace(ieee123, limits=Limits(power_flow="AC")), "one of linear, ac, not 'AC'"),
        (with_first(ieee123, "loads", cold_factor=11), "cold_factor is 11, above the limit"),
        (with_first(ieee123, "branches", emergency_kva=-1), "emergency_kva cannot be negative"),
        (with_first(ieee123, "branches", emergency_kva=math.inf), "emergency_kva is inf"),
    ):
        with pytest.raises(InputError, match=told):
            validate(scenario)


@pytest.mark.parametrize(
    ("version", "stated", "power_flow", "corrected"),
    [
        (2, "", "ac", False),
        (2, "loss_correction = false", "ac", False),
        (2, "loss_correction = true", "linear", True),
        (2, 'power_flow = "linear"', "linear", True),
        (1, "", "linear", True),
        (1, "loss_correction = false", "linear", False),
        (1, 'power_flow = "ac"', "ac", False),
    ],
)
def test_the_power_flow_of_a_lossy_opendss_model(tmp_path, version, stated, power_flow, corrected):
    write_master(tmp_path, "Line.ab.length=20\nLoad.b.kw=3000")
    for name, text in {
        "scenario.toml": f'format={version}\n[network]\nopendss="Master.dss"\n[limits]\n{stated}',
        "damage.csv": "line,repair_hours",
        "depots.csv": "name,bus",
        "crews.csv": "name,kind,depot",
    }.items():
        (tmp_path / name).write_text(text)
    scenario = load_scenario(tmp_path)
    assert scenario.limits == Limits(None, None, True, corrected, power_flow)
    assert noted(scenario, "Losses are high") == corrected


def test_a_network_in_tables_is_linear_unless_it_says_otherwise(study):
    study.edit("scenario.toml", "format = 1", "format = 2")
    assert load_scenario(study.folder).limits.power_flow == "linear"
