"""Damage as tickets come, and the times of jobs and crews."""

from dataclasses import replace

import pytest

from feeders.checks.scenario import validate
from feeders.files.load import load_scenario
from feeders.files.repairs import read_repairs
from feeders.files.save import write_scenario
from feeders.model.scenario import Storm
from feeders.support.errors import InputError

JOB = "line,repair_hours,"
CREW = "name,kind,depot,capacity,available_h,shift_start,shift_hours\n"
MISTAKES = [
    ("damage", JOB + "fails_h,reported_h\nspur,1,3,2", "reported_h 2 is before fails_h 3"),
    ("damage", JOB + "fails_h\nspur,1,-1", "fails_h cannot be negative"),
    ("damage", JOB + "reported_h\nspur,1,5000", "limit of 10,000 steps"),
    ("damage", JOB + "assess_hours\nspur,1,501", "above the limit of 500"),
    ("damage", JOB + "branch,bus\nT,1,spur,3", "both a branch and a bus"),
    ("damage", JOB + "bus\n,1,", "line is empty, and there is no branch"),
    ("damage", JOB + "bus\nT,1,33", "unknown bus '33'"),
    ("damage", "x,y,repair_hours\n2.51,3,1", "'spur', is 510 m away"),
    ("damage", "lon,lat,repair_hours\n60,8,1", "above the limit of 500 m"),
    ("crews", CREW + "L,line,Süd,12,0,6,0", "shift_hours must be above 0"),
    ("crews", CREW + "L,line,Süd,12,0,6,25", "above the limit of 24"),
    ("crews", CREW + "L,line,Süd,12,0,25:00,8", "shift_start is 25"),
    ("crews", CREW + "L,line,Süd,12,5000,6,8\nT,tree,Süd", "limit of 10,000 steps"),
]


@pytest.mark.parametrize(("table", "text", "cause"), MISTAKES)
def test_a_mistake_is_refused_with_its_row(village, table, text, cause):
    village.write(f"{table}.csv", text)
    with pytest.raises(InputError, match=f"{table}.csv, row 2: .*{cause}"):
        load_scenario(village.folder)


def test_what_only_python_or_settings_can_get_wrong_is_refused(ieee123):
    brief = tuple(replace(crew, shift_hours=0.001) for crew in ieee123.crews)
    for changes, cause in (
        ({"damage": (replace(ieee123.damage[0], branch=""),)}, "neither a branch nor a bus"),
        ({"crews": brief}, "limit of 10,000 steps"),
        ({"storm": Storm(hidden_share=30)}, "hidden_share is 30"),
        ({"noise": replace(ieee123.noise, sigma=-1)}, "sigma cannot be negative"),
    ):
        with pytest.raises(InputError, match=cause):
            validate(replace(ieee123, **changes))


@pytest.mark.parametrize(
    ("typed", "hour"), [("06:00", 6), ("0630", 6.5), ("6:30 PM", 18.5), ("12 am", 0), ("22", 22)]
)
def test_a_shift_starts_at_a_time_of_day(village, typed, hour):
    village.write("damage.csv", "line,repair_hours")
    village.write("crews.csv", f"{CREW}A,Damage Assessment,Süd,,,{typed},8")
    (crew,) = load_scenario(village.folder).crews
    assert (crew.kind, crew.shift_start) == ("assessor", hour)


@pytest.mark.parametrize("name", ["fails_h", "X", "lat"])
def test_a_resource_keeps_its_heading(village, name):
    for table in ("resources", "damage", "depots"):
        village.edit(f"{table}.csv", "wire", name)
    job = load_scenario(village.folder).damage[0]
    assert (job.needs, job.fails_h) == ((1, 2), 0)


def test_only_format_2_refuses_a_heading_that_resembles_a_new_one(village):
    village.write("damage.csv", JOB + "Reported by\nspur,1,Ann")
    assert load_scenario(village.folder).damage[0].reported_h is None
    village.edit("scenario.toml", "format = 1", "format = 2")
    with pytest.raises(InputError, match="Did you mean 'reported_h'"):
        load_scenario(village.folder)


def test_unused_columns_are_not_written(ieee123, tmp_path):
    write_scenario(ieee123, tmp_path)
    assert (tmp_path / "damage.csv").read_text().startswith(JOB + "clearing_hours,A,")
    assert (tmp_path / "crews.csv").read_text().startswith("name,kind,depot,capacity,speed\n")


def test_a_total_of_positions_is_no_ticket(village):
    village.write("damage.csv", "line,repair_hours,x,y\nT1,1,1,0\nT2,1,1,0.1\nTotal,2,2,0.1")
    assert [job.line for job in load_scenario(village.folder).damage] == ["T1", "T2"]


@pytest.mark.parametrize("label", ["7-8", "-", "Total loss", "9"])
def test_a_pole_comes_back_whatever_its_label(ieee123, tmp_path, label):
    pole = replace(ieee123.damage[0], line=label, branch="", bus="8")
    scenario = replace(ieee123, damage=(pole,))
    write_scenario(scenario, tmp_path)
    assert load_scenario(tmp_path) == scenario


def test_distance_is_in_metres_on_a_map_in_other_units(study, ieee123):
    x, y = ieee123.site_xy[0]
    study.write("damage.csv", f"x,y,repair_hours\n{x},{y + 20},1")
    assert load_scenario(study.folder).damage[0].line == "7-8"


def test_matrices_and_repairs_serve_poles_and_several_jobs_on_a_line(village):
    village.write("damage.csv", "line,repair_hours\nspur,1\nspur,2\npole 2,1")
    village.edit("scenario.toml", '"roads"', '"matrix"')
    village.edit("scenario.toml", 'blocked = ["Ford Lane"]', "")
    village.write("travel.csv", "from,3-2,bus 2,Süd\n3-2,0,1,2\nbus 2,1,0,3\nSüd,2,3,0")
    scenario = load_scenario(village.folder)
    assert scenario.travel_hours[1] == (0, 0, 1, 2)
    village.write("repairs.csv", "line,finish_h\nspur,1\n2,2\nspur,3")
    finished = read_repairs(village.folder / "repairs.csv", scenario)
    assert finished == {"spur": 1, "spur #2": 3, "pole 2": 2}


def test_a_number_does_not_tell_of_a_job_that_is_reported_later(village):
    village.write("damage.csv", JOB + "reported_h\nspur,1,9\nspur,2,0")
    assert [job.line for job in load_scenario(village.folder).damage] == ["spur #2", "spur"]


def test_a_shift_with_no_length_given_has_a_warning(village):
    village.write("damage.csv", "line,repair_hours")
    village.write("crews.csv", f"{CREW}A,assessor,Süd,,,06:00,")
    scenario = load_scenario(village.folder)
    assert "never rests" in str(scenario.notes)
    assert (scenario.crews[-1].shift_start, scenario.crews[-1].shift_hours) == (6, 24)
