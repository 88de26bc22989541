"""The times of a field log, in the forms that people and their programs write."""

import csv
import random
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from typer.testing import CliRunner

import restoresim as rs
from restoresim.cli import app
from restoresim.replanning.log import FieldLog
from tests.logs import QUICK

INPUTS = Path(__file__).parents[2] / "inputs"
CHICAGO = ZoneInfo("America/Chicago")
SPRING = "2027-03-13 21:00 America/Chicago"
AUTUMN = "2027-11-06 21:00 America/Chicago"


@pytest.fixture(scope="module")
def demo():
    return rs.load_scenario("demo")


@pytest.fixture
def read(demo, tmp_path):
    """A log of the given times. `start` is an hour of the day, or a date and time."""

    def read(times, start=8, header="time", order=None):
        times = times.split("; ") if isinstance(times, str) else times
        with (tmp_path / "log.csv").open("w", newline="", encoding="utf-8") as file:
            rows = [[*text.split("|"), "note"] for text in times]
            csv.writer(file).writerows([[*header.split("|"), "event"], *rows])
        clock = rs.Clock(start) if isinstance(start, int | float) else rs.Clock(start=start)
        return FieldLog(tmp_path / "log.csv", replace(demo, clock=clock), order).moments

    return read


@pytest.mark.parametrize(
    "log", sorted((INPUTS / "log-timestamps").glob("*.csv")), ids=lambda p: p.stem
)
def test_timestamps_give_the_advice_of_the_plain_log(log):
    advice = rs.replan(log.parent / "s", log, **QUICK)
    assert advice.now_h == 4.5
    assert advice.routes.set_index("site").finish_h["North"] == pytest.approx(6.854, abs=1e-3)


@pytest.mark.parametrize(
    ("log", "minutes"),
    [
        ("log-day-column-ignored/log.csv", [5, 26.5 * 60]),
        ("log-day-column-ignored/log-pm.csv", [60, 32 * 60]),
        ("log-clock-read-as-hours/log-dots.csv", [5, 100, 135]),
        ("log-clock-read-as-hours/log-no-zero.csv", [5, 100, 135]),
    ],
)
def test_a_column_has_one_reading(ieee123, log, minutes):
    entries = FieldLog(INPUTS / log, ieee123).entries
    assert [60 * entry.event.time_h for entry in entries] == pytest.approx(minutes)


def test_an_early_row_does_not_move_the_log_to_the_next_day(ieee123):
    with pytest.raises(rs.InputError, match=r"row 2: the time '07:55' .*before the event"):
        FieldLog(INPUTS / "log-early-row-shifts-day" / "log.csv", ieee123)


def test_dates_with_slashes():
    folder = INPUTS / "log-date-forms"
    assert rs.replan(folder / "s", folder / "log.csv", **QUICK).now_h == 30.25


@pytest.mark.parametrize(
    ("times", "how", "hours"),
    [
        ("0; 2.5; 10.15; 90 min", {}, [0, 2.5, 10.15, 1.5]),
        ("8.15; 10.45", {"header": "time_h"}, [8.15, 10.45]),
        ("0.5; 10:30", {}, [0.5, 2.5]),
        ("08:30; 9.30; 1030; 11h30", {}, [0.5, 1.5, 2.5, 3.5]),
        ("0830 hrs; 1430h", {}, [0.5, 6.5]),
        ("9 a.m.; noon; 1.30pm; 230 PM; midnight; 26:30", {}, [1, 4, 5.5, 6.5, 16, 18.5]),
        ("22:00; 07:30; 09:00; 20:00; 07:00", {}, [14, 23.5, 25, 36, 47]),
        ("09:00; 07:30; 22:00; 09:30", {}, [25, 23.5, 14, 1.5]),
        ("01:30; 21:30; 03:00; 23:00", {"start": 21}, [4.5, 0.5, 6, 2]),
        ("09:00; 14:00; 10:30; 20:00; 03:00", {}, [1, 6, 2.5, 12, 19]),
        ("21:10; 02:00; 05:00; 21:40; 05:10", {"start": 21}, [1 / 6, 5, 8, 2 / 3, 8 + 1 / 6]),
        ("12:00; 22:00; 07:00; 09:00; 15:00; 11:00", {}, [4, 14, 23, 25, 31, 27]),
        ("09:00; day 2 07:15; 15:00", {}, [1, 23.25, 31]),
        ("2/1/27|09:00; |21:00; 2/2/27|09:00; |10:00", {"header": "date|time", "order": "mdy"},
         [1, 13, 25, 26]),
        ("46418|0.875; 46419|0.0625", {"header": "date|time", "start": 21}, [0, 4.5]),
        ("Day 1|0.5; Day 2|26.5", {"header": "day|time"}, [0.5, 26.5]),
        ("Sat|22:00; Monday|9 am", {"header": "day|time", "start": SPRING}, [1, 35]),
        ("31 Dec 23:00; 1 Jan 01:00", {}, [15, 17]),
        ("2027-02-01 01:30", {"start": 21}, [4.5]),
        ("01/02/2027 09:00", {"order": "dmy"}, [1]),
        ("02/03/2027 09:00", {"start": "2027-02-02 08:00"}, [25]),
        ("02/03/2027 09:00", {"start": "2027-03-01 08:00"}, [25]),
        ("01:30; 03:30", {"start": SPRING}, [4.5, 5.5]),
        ("2027-03-14T01:30-06:00; 2027-03-14 03:30 CDT; 04:00", {"start": 1}, [0.5, 1.5, 2]),
        ("01:45; 01:15; 02:00", {"start": AUTUMN}, [4.75, 5.25, 6]),
        ("01:30 CDT; 01:30 CST; 0800Z", {"start": AUTUMN}, [4.5, 5.5, 6]),
        ("2027-03-14 04:00|UTC", {"start": SPRING, "header": "time|time_zone"}, [1]),
        ("2027-03-13 22:00 CST", {"start": "2027-03-13 21:00 Asia/Shanghai"}, [1]),
    ],
)  # fmt: skip
def test_times_as_they_were_meant(read, times, how, hours):
    assert read(times, **how).row_hours == pytest.approx(hours)


@pytest.mark.parametrize(
    ("times", "how", "message"),
    [
        ("08.05; 9.4", {}, "row 3: .*no time of day, as '08.05' is"),
        ("8.05; 9.40", {}, "row 2: .*time of day or hours"),
        ("08:05; 9; 10:15", {}, "row 3: .*time of day or hours"),
        ("0.5; 1; 805", {}, "row 4: .*34 days after the rest"),
        ("1|9; 2|16", {"header": "day|time"}, "row 2: .*time of day or hours"),
        ("2|0.5", {"header": "day|time"}, "row 2: .*has a day but no time of day"),
        ("130; 215", {"start": 21}, "row 2: .*time of day or hours"),
        ("2|2027-03-01|09:00", {"header": "day|date|time"}, "row 2: .*day 1 by its date"),
        ("2027-01-31 23:50; 2027-01-31 00:10", {"start": 21}, "row 3: .*before the event"),
        ("07:55", {}, "row 2: .*before the event"),
        ("08:35; 08:05; 07:55", {}, "row 4: .*before the event"),
        ("08:05; 12:00; 21:00; 08:30; 10:00", {}, "row 5: .*more than one day"),
        ("2027-01-31 07:55; 2027-01-31 08:05", {}, "row 2: .*before the event"),
        ("2027-01-31 09:00; 2026-01-31 10:00; 2027-01-31 11:00", {}, "row 3: .*365 days before"),
        ("2027-01-31 09:00; 2027-03-31 10:00", {}, "row 3: .*59 days after"),
        ("2027-05-01 09:00", {"start": SPRING}, "row 2: .*days after the event"),
        ("01/02/2027 09:00; 02/02/2027 10:00", {}, "row 2: .*--date-order dmy or mdy"),
        ("31/01/2027 09:00; 01/31/2027 10:00", {}, "row 3: .*no date of the calendar"),
        ("31/01/2027 09:00", {"order": "mdy"}, "row 2: .*read as month, day, year"),
        ("09:00", {"order": "ymd"}, "--date-order must be dmy or mdy"),
        ("2027-01-31", {}, "row 2: .*is no time"),
        ("0.5; 1e999", {}, "row 3: .*is too large"),
        ("02:30", {"start": SPRING}, "row 2: .*never happened"),
        ("23:00; 01:30", {"start": AUTUMN}, "row 3: .*came twice"),
        ("09:00 XYZ", {}, "row 2: .*unknown zone"),
        ("2027-01-31T15:00Z; 2027-01-31T10:00-06:00", {}, "row 3: .*another zone"),
    ],
)
def test_a_time_in_doubt_is_refused_with_its_row(read, times, how, message):
    with pytest.raises(rs.InputError, match=message):
        read(times, **how)


def test_each_assumption_is_told(read):
    assert list(read("1801429200", start=21).assumptions) == [
        "Times of ten digits or more are Unix times, counted from 1970 in UTC.",
        "The event's 21:00 is in UTC, as the log's times are. "
        "If not, give [clock] start with its zone.",
        "The event was on 31 January, the log's earliest date.",
    ]
    assert list(read("0130; 2300", start=21).assumptions) == [
        "Times such as 0130 are on the clock.",
        "The log has its newest row first.",
        "0130 in row 2 is on day 2.",
    ]
    assert not read("08:05; 09:00").assumptions


def test_the_moment_asked_for_is_read_as_the_log_is(read):
    assert read("08.05; 09.40").now_h("10.15") == 2.25
    assert read("08:05").now_h("1030") == read("08:05").now_h("2.5") == 2.5
    assert read("31/01/2027 09:00").now_h("01/02/2027 09:00") == 25
    assert read("22:00", start=SPRING).now_h("2027-03-14T09:00Z") == 6
    assert read("01:00", start=SPRING).now_h("04:00") == 6
    for at in ("930", 930):
        with pytest.raises(rs.InputError, match=r"at: .*39 days after the log ends"):
            read("805; 940").now_h(at)


def test_real_date_cells_of_a_workbook(demo, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Event"])
    evening = datetime(2027, 1, 31, 21, 30)
    book.active.append([evening.date(), evening.time(), "note"])
    book.active.append([None, datetime(2027, 2, 1), "note"])
    book.active.append([datetime(2027, 2, 2), evening.time(), "note"])
    book.save(tmp_path / "log.xlsx")
    assert FieldLog(tmp_path / "log.xlsx", demo).moments.row_hours == [13.5, 16, 61.5]


def test_the_flag_settles_the_order_of_day_and_month(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = "01/02/2027 22:00,set out,L1,Town\n02/02/2027 01:00,finished,L1,"
    Path("log.csv").write_text(f"time,event,crew,site\n{rows}", "utf-8")
    command = "replan demo --log log.csv --effort 0.05"
    assert "--date-order" in CliRunner().invoke(app, command).stderr
    assert "day 2 01:00" in CliRunner().invoke(app, f"{command} --date-order dmy").stdout


def serial(moment):
    return (moment.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(days=1)


def written_as(pattern):
    return lambda moment: moment.strftime(pattern)


# These fix the moment, so none may be refused.
EXACT_FORMS = [
    lambda moment: f"{moment.timestamp():.0f}",
    lambda moment: f"{moment.timestamp() * 1000:.0f}",
    lambda moment: moment.isoformat(),
    lambda moment: f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%S}.000Z",
    lambda moment: f"{moment.astimezone(UTC):%Y%m%dT%H%M%S}Z",
    lambda moment: moment.astimezone(timezone(timedelta(hours=5.5))).isoformat(" "),
    written_as("%a, %d %b %Y %H:%M:%S %z"),
    written_as("%a %b %d %H:%M:%S %Z %Y"),
    written_as("%m/%d/%Y %I:%M %p %Z"),
]
DATED_FORMS = [
    lambda moment: f"{serial(moment):.8f}",
    *map(written_as, ["%Y/%m/%d %H:%M", "%d.%m.%y %H.%M", "%d/%m/%Y %H%M", "%Y%m%d%H%M"]),
    *map(written_as, ["%B %d, %Y at %I:%M %p", "%d-%b-%y %H:%M", "%H:%M %d %B %Y", "%b %d %H:%M"]),
    *map(written_as, ["%Y-%m-%d|%H%M", "%A %d %B %Y|%I:%M%p", "%m/%d/%y|%H:%M"]),
]
UNDATED_FORMS = [*map(written_as, ["%H:%M", "%H%M", "%I:%M %p", "%H:%M:%S", "%H:%M %Z"])]


@pytest.mark.parametrize("seed", range(20))
def test_random_moments_in_any_form_give_the_same_hours_or_a_refusal_with_its_row(read, seed):
    draw = random.Random(seed)
    day = draw.choice([(3, 13), (11, 6), (12, 31), (2, 28), (6, 5), (7, 20)])
    start = datetime(2027, *day, draw.randrange(24), draw.choice([0, 20]), tzinfo=CHICAGO)
    minutes = [draw.randrange(120)]
    for _ in range(draw.randrange(3, 40)):
        minutes.append(minutes[-1] + draw.randrange(draw.choice([30, 240])))
    order = draw.choice(["oldest first", "newest first", "shuffled"])
    if order == "newest first":
        minutes.reverse()
    if order == "shuffled":
        draw.shuffle(minutes)
    moments = [(start.astimezone(UTC) + timedelta(minutes=m)).astimezone(CHICAGO) for m in minutes]
    changes_clock = any(moment.dst() != start.dst() for moment in moments) or day == (11, 6)

    for form in (*EXACT_FORMS, *DATED_FORMS, *UNDATED_FORMS):
        times = [form(moment) for moment in moments]
        header = "date|time" if "|" in times[0] else "time"
        # With no start, a log that has the local clock counts from the same hour.
        is_local = form not in EXACT_FORMS and not changes_clock
        for stated in (start, start.hour + start.minute / 60)[: 1 + is_local]:
            try:
                hours = read(times, stated, header).row_hours
            except rs.InputError as error:
                assert re.search(r"log.csv, row \d+: the time", str(error))
                assert form not in EXACT_FORMS
                in_doubt = order == "shuffled" and form in UNDATED_FORMS
                assert in_doubt or re.search("twice|date-order|earlier date", str(error)), error
            else:
                assert hours == pytest.approx([m / 60 for m in minutes]), times


def test_damaged_times_never_crash(read):
    draw = random.Random(0)
    forms = (*EXACT_FORMS, *DATED_FORMS, *UNDATED_FORMS)
    moment = datetime(2027, 3, 13, 22, 5, tzinfo=CHICAGO)
    for _ in range(300):
        text = draw.choice(forms)(moment).replace("|", " ")
        damaged = list(text)
        for _ in range(draw.randrange(1, 4)):
            damaged[draw.randrange(len(damaged))] = draw.choice(["", "99", *"0123459:/.-+ TZpé²"])
        try:
            moments = read([text, f"{''.join(damaged)} "], draw.choice([21, SPRING]))
            assert min(moments.row_hours) >= 0
            assert moments.now_h("".join(damaged)) >= 0
        except rs.InputError as error:
            assert re.search(r"row [23]: |^at: ", str(error))
