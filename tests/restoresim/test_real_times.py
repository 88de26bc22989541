"""What a scenario with [clock] start adds to the outputs."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest
from typer.testing import CliRunner

import restoresim as rs
from feeders.tables.table import write_table
from restoresim.cli import app
from restoresim.results.real_times import with_real_times
from tests.logs import QUICK

# Summer time starts two and a half hours later.
CLOCK = rs.Clock(start="2027-03-13 23:30 America/Chicago")
START = datetime(2027, 3, 14, 5, 30, tzinfo=UTC)


@pytest.fixture(scope="module")
def result():
    return rs.simulate(replace(rs.load_scenario("demo"), clock=CLOCK), "priority-list", seed=1)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("real") / "result")


def assert_same_moments(path, hours, times):
    table = pd.read_csv(path)
    assert len(table)
    for hour, text in zip(table[hours], table[times], strict=True):
        error = datetime.fromisoformat(text) - (START + timedelta(hours=hour))
        assert abs(error) <= timedelta(seconds=0.5)


def test_saved_tables_have_real_times_and_still_load_and_pass_the_check(result, folder):
    assert_same_moments(folder / "events.csv", "time_h", "real_time")
    assert_same_moments(folder / "visits.csv", "arrive_h", "arrive_time")
    assert_same_moments(folder / "repairs.csv", "finish_h", "finish_time")
    assert_same_moments(folder / "by_feeder.csv", "restoration_hours", "restoration_time")
    steps = pd.read_csv(folder / "grid.csv").real_time
    assert list(steps[2:4]) == ["2027-03-14T01:30:00-06:00", "2027-03-14T03:30:00-05:00"]

    loaded = rs.load_result(folder)
    assert loaded.scenario.clock == CLOCK
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table)
    assert CliRunner().invoke(app, ["check", str(folder)]).exit_code == 0


def test_tables_that_a_spreadsheet_saved_again_still_load(result, tmp_path):
    folder = result.save(tmp_path / "result")
    for path in folder.glob("*.csv"):
        pd.read_csv(path, dtype=str).to_csv(path, sep=";", index=False)
    for name, table in rs.load_result(folder).tables.items():
        pd.testing.assert_frame_equal(table, result.tables[name])


def test_tables_with_real_times_are_read_back_as_a_log_and_as_earlier_advice(folder, tmp_path):
    first = rs.replan(folder, folder / "events.csv", "14 Mar 00:30", **QUICK)
    write_table(with_real_times(first.routes, CLOCK), tmp_path / "routes.csv")
    again = rs.replan(folder, folder / "events.csv", "03:30", previous=tmp_path, **QUICK)
    assert (first.now_h, again.now_h) == (1, 3)
    assert not any("ignored" in warning for warning in again.warnings)


def test_the_summary_shows_the_wall_clock(result):
    assert list(result.timeline.time[:4]) == [
        "23:30",
        "14 Mar 00:30",
        "14 Mar 01:30",
        "14 Mar 03:30",
    ]
    back_h = result.summary["restoration_hours"]
    assert "Hour 0 is 2027-03-13 23:30 America/Chicago." in str(result)
    assert f"{back_h:g} h (14 Mar {back_h:02.0f}:30)" in str(result)


def test_the_report_shows_the_wall_clock(result, folder):
    page = (folder / "report.html").read_text("utf-8")
    assert "hour 0 is 2027-03-13 23:30 America/Chicago" in page
    assert f"14 Mar {result.summary['restoration_hours']:02.0f}:30; last repair" in page
    assert CLOCK.label(result.route_table.finish_h.max()) in page


def test_estimates_have_real_times(folder, tmp_path):
    out = tmp_path / "estimates.csv"
    run = CliRunner().invoke(app, ["estimate", str(folder), "--at", "1", "--out", str(out)])
    assert "At 1 h (14 Mar 00:30)," in run.stdout
    assert_same_moments(out, "p90_h", "p90_time")


def test_a_time_that_never_comes_is_empty_and_no_start_adds_nothing():
    table = pd.DataFrame({"finish_h": [float("nan"), float("inf")], "estimate_h": 1.0})
    assert list(with_real_times(table, CLOCK).finish_time) == ["", ""]
    feeders = pd.DataFrame({"restoration_hours": 0.0, "restored": [True, False]})
    assert list(with_real_times(feeders, CLOCK).restoration_time) == [CLOCK.start.isoformat(), ""]
    assert list(with_real_times(table, rs.Clock())) == list(table)


def test_a_study_with_a_start_resumes(result, tmp_path):
    settings = {"policies": ["priority-list"], "out": tmp_path / "study", "jobs": 1}
    rs.compare(result.scenario, runs=2, **settings)
    rs.compare(result.scenario, runs=3, **settings)
    assert rs.load_scenario(tmp_path / "study").clock.real_time(3) == START + timedelta(hours=3)
