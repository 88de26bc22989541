import math
import pickle
from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from feeders.files.load import load_scenario
from feeders.files.save import write_scenario
from feeders.model.scenario import Clock
from feeders.support.errors import InputError

CHICAGO = ZoneInfo("America/Chicago")


def with_clock(folder, lines):
    write_scenario(load_scenario("demo"), folder)
    path = folder / "scenario.toml"
    path.write_text(path.read_text().replace("start_hour = 8.0", lines))
    return load_scenario(folder)


@pytest.mark.parametrize(
    ("written", "hour", "six_hours_on"),
    [
        ('"2027-03-13 21:00 America/Chicago"', 21, "2027-03-14T04:00:00-05:00"),
        ('"2027-03-13T21:00-06:00[america/chicago]"', 21, "2027-03-14T04:00:00-05:00"),
        ('"2027-03-14T03:00Z America/Chicago"', 21, "2027-03-14T04:00:00-05:00"),
        ('"2027-11-07 01:30 -05:00 America/Chicago"', 1.5, "2027-11-07T06:30:00-06:00"),
        ('"2027-11-07 01:30 -06:00 America/Chicago"', 1.5, "2027-11-07T07:30:00-06:00"),
        ('"2027-03-13 9:15 UTC"', 9.25, "2027-03-13T15:15:00+00:00"),
        ('"2027-03-13 21:00"\nstart_hour = 21', 21, "2027-03-14T03:00:00"),
        ("2027-03-13T21:00:00-06:00", 21, "2027-03-14T03:00:00-06:00"),
        ("2027-03-13 21:00:36", 21.01, "2027-03-14T03:00:36"),
    ],
)
def test_a_start_sets_the_hour_and_survives_saving(tmp_path, written, hour, six_hours_on):
    scenario = with_clock(tmp_path / "typed", f"start = {written}")
    write_scenario(scenario, tmp_path / "saved")
    for copy in (scenario, load_scenario(tmp_path / "saved"), pickle.loads(pickle.dumps(scenario))):
        assert copy == scenario
        assert copy.clock.start_hour == pytest.approx(hour)
        assert copy.clock.real_time(6).isoformat() == six_hours_on


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ('"2027-03-13 21:00"\nstart_hour = 8', "start is at 21:00, but start_hour is 8"),
        ('"2027-03-13 21:00"\nstart_hour = 6', "start is at 21:00, but start_hour is 6"),
        ('"2027-03-13 21:00 America/Chicgo"', "Did you mean 'America/Chicago'"),
        ('"2027-03-13 21:00 EST"', "unknown zone 'EST'"),
        ('"2027-03-14 02:30 America/Chicago"', "never happens"),
        ('"2027-11-07 01:30 America/Chicago"', "happens twice"),
        ('"2027-02-30 21:00"', "no real date"),
        ('"0001-01-01 00:00+09:00 UTC"', "year from 1900"),
        ("2027-03-13", "a date and a time"),
        ("21", "a date and a time"),
    ],
)
def test_a_bad_start_is_refused(tmp_path, written, cause):
    with pytest.raises(InputError, match=rf"scenario.toml: \[clock\] .*{cause}"):
        with_clock(tmp_path, f"start = {written}")


def test_a_start_in_python():
    start = datetime(2027, 3, 13, 21, tzinfo=CHICAGO)
    clock = replace(Clock(), start=start)
    assert clock == Clock(start=pd.Timestamp("2027-03-13 21:00", tz="America/Chicago"))
    assert replace(clock, step_minutes=30).start_hour == 21
    assert clock.real_time(6) == datetime(2027, 3, 14, 9, tzinfo=UTC)
    assert clock.real_time(math.nan) is Clock().real_time(6) is None
    with pytest.raises(InputError, match="start_hour is 6"):
        replace(clock, start_hour=6)


def test_labels_follow_the_wall_clock():
    assert [Clock().label(h) for h in (2.5, 15.999, 23.25)] == [
        "10:30",
        "day 2 00:00",
        "day 2 07:15",
    ]
    autumn = Clock(start="2027-11-06 21:00 America/Chicago")
    assert [autumn.label(h) for h in (0.9999, 4.5, 5.5, 6.5, math.inf)] == [
        "22:00",
        "7 Nov 01:30 CDT",
        "7 Nov 01:30 CST",
        "7 Nov 02:30",
        "never",
    ]


def test_a_clock_with_no_start_reads_as_in_the_names_of_stored_studies():
    assert repr(Clock()) == "Clock(start_hour=8.0, step_minutes=60.0, replan_minutes=15.0)"
