from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import restoresim
from experiments.calibration import served_since
from restoresim import Clock, InputError, Noise
from restoresim.cli import app
from restoresim.results.estimates import estimate_restoration
from tests.studies import InOrder, three_spurs


@pytest.fixture(scope="module")
def run():
    return restoresim.simulate(three_spurs(), InOrder(), seed=3)


def test_the_first_jobs_quantiles_are_those_worked_out_by_hand():
    # A drive of 0.25 h and 2.5 ± 2 h of work: uniform from 0.75 to 4.75, then the next step.
    scenario = replace(three_spurs(), clock=Clock(step_minutes=45))
    result = restoresim.simulate(scenario, InOrder())
    first = estimate_restoration(result, 0, samples=8000).set_index("bus").loc["a2"]
    assert (first["median_h"], first["p90_h"]) == pytest.approx((3.0, 4.5))
    assert (first["median_chance"], first["p90_chance"]) == pytest.approx(
        (9 / 16, 15 / 16), abs=0.01
    )


def test_without_uncertainty_the_estimates_come_true():
    certain = replace(three_spurs(), noise=Noise(duration_hours=0))
    result = restoresim.simulate(certain, InOrder())
    actual_h = served_since(result.loads).tolist()
    for time_h in (0, 1.2, 4, 50):
        estimates = estimate_restoration(result, time_h)
        assert estimates["median_h"].tolist() == estimates["p90_h"].tolist() == actual_h


def test_a_duration_counts_once_it_is_revealed_and_not_before(run):
    other = restoresim.simulate(three_spurs(), InOrder(), seed=4)
    assert not other.repairs.equals(run.repairs)
    pd.testing.assert_frame_equal(estimate_restoration(run, 0.2), estimate_restoration(other, 0.2))
    on_site = estimate_restoration(run, 0.3).iloc[0]
    assert on_site["median_h"] == on_site["p90_h"] == served_since(run.loads)["a2"]


def test_a_bus_that_was_dropped_counts_from_its_return():
    served = {"on": [1, 1, 1], "dropped": [1, 0, 1], "off": [0, 1, 0]}
    rows = [(h, bus, bool(on)) for bus, flags in served.items() for h, on in enumerate(flags)]
    since = served_since(pd.DataFrame(rows, columns=["hour", "bus", "served"]))
    np.testing.assert_array_equal(since[list(served)], [0, 2, np.nan])


@pytest.mark.parametrize(
    "bad", [{"time_h": -1}, {"time_h": np.nan}, {"samples": 10**9}, {"seed": -1}]
)
def test_bad_input_is_refused(run, bad):
    with pytest.raises(InputError):
        estimate_restoration(run, **bad)


def test_the_command_gives_the_same_estimates_from_a_folder(run, tmp_path):
    table = tmp_path / "estimates.csv"
    command = ["estimate", str(run.save(tmp_path / "run")), "--at", "1", "--out", str(table)]
    done = CliRunner().invoke(app, command)
    assert "3 of 3 load buses" in done.output
    pd.testing.assert_frame_equal(pd.read_csv(table), estimate_restoration(run, 1))
    assert CliRunner().invoke(app, command).exit_code == 2


def test_without_uncertainty_the_times_by_ticket_feeder_and_share_come_true(tmp_path):
    certain = replace(three_spurs(), noise=Noise(duration_hours=0))
    result = restoresim.simulate(certain, InOrder())
    back_h = np.sort(served_since(result.loads))
    forecast = restoresim.forecast_restoration(result, 0)
    assert forecast.territory["median_h"].tolist() == back_h[[1, 2, 2, 2]].tolist()
    assert forecast.territory["customers"].tolist() == [2, 3, 3, 3]
    assert forecast.by_feeder["median_h"].max() == back_h[-1]
    tickets = forecast.by_ticket.set_index("site")
    repaired_h = result.repairs.set_index("line")["finish_h"]
    assert tickets["repair_p90_h"].equals(tickets["median_h"])
    assert tickets["median_h"].to_dict() == np.ceil(repaired_h).to_dict()

    table = tmp_path / "tickets.csv"
    folder = str(result.save(tmp_path / "run"))
    done = CliRunner().invoke(app, ["estimate", folder, "--by", "ticket", "--out", str(table)])
    assert "90% (3)" in done.output
    pd.testing.assert_frame_equal(pd.read_csv(table), forecast.by_ticket)
    assert restoresim.forecast_restoration(result, 50).territory.empty


def test_all_are_back_later_than_any_one_when_crews_work_apart():
    spurs = three_spurs()
    crews = tuple(replace(spurs.crews[0], name=f"L{number}") for number in range(3))
    damage = tuple(replace(job, repair_hours=6.0) for job in spurs.damage)
    case = replace(spurs, crews=crews, damage=damage, clock=Clock(step_minutes=15))
    forecast = restoresim.forecast_restoration(restoresim.simulate(case, "ratio"), 0)
    # The latest of three uniform times has its median at 0.5 ** (1 / 3) of their range of 4 hours.
    expected_h = forecast.by_load["median_h"].mean() + 4 * (0.5 ** (1 / 3) - 0.5)
    assert forecast.territory["median_h"].iloc[-1] == pytest.approx(expected_h, abs=0.3)


def test_a_large_storm_gets_like_estimates_from_fewer_futures(run, monkeypatch):
    played = restoresim.forecast_restoration(run, 0)
    monkeypatch.setattr("optimizer.engine.restorations.LARGEST_WITH_FULL_ESTIMATES", 0.001)
    fewer = restoresim.forecast_restoration(run, 0)
    assert (played.samples, fewer.samples) == (1000, 16)
    for table in ("by_load", "by_ticket", "territory"):
        pd.testing.assert_series_equal(
            getattr(fewer, table)["median_h"], getattr(played, table)["median_h"], atol=1
        )
