import cmath
import itertools
import math
import shutil

import pytest

from feeders.files.load import bundled_names, load_scenario
from feeders.model.lines import LineFinder
from feeders.model.network import Branch, Bus, Network
from feeders.model.phases import line_to_neutral
from feeders.support.errors import InputError


def test_the_bundled_feeder_has_the_published_totals(ieee123):
    network = ieee123.network
    assert len(network.loads) == 85
    assert sum(sum(load.kw) for load in network.loads) == pytest.approx(3490)
    assert sum(sum(load.kvar) for load in network.loads) == pytest.approx(1920)
    assert sum(sum(capacitor.kvar) for capacitor in network.capacitors) == 750
    assert sum(branch.kind == "regulator" for branch in network.branches) == 4
    assert len(network.switches) == 17
    assert [s.name for s in network.switches if not s.normally_closed] == ["151-300", "54-94"]
    assert (len(ieee123.damage), sum(d.clearing_hours > 0 for d in ieee123.damage)) == (14, 6)
    assert "ieee123" in bundled_names()
    assert ieee123.notes == ()


def test_the_furthest_buses_are_two_hours_apart(ieee123):
    places = [(bus.x, bus.y) for bus in ieee123.network.buses]
    furthest = max(itertools.starmap(math.dist, itertools.combinations(places, 2)))
    assert furthest / ieee123.travel.speed == pytest.approx(2)


def test_a_line_has_the_impedance_of_its_ieee_configuration(ieee123):
    # 200 ft of configuration 1, whose phase A has 0.4576 + 1.0780j ohms a mile.
    line = ieee123.network.branch["7-8"]
    expected = (0.4576 * 200 / 5280, 1.0780 * 200 / 5280)
    assert (line.r_ohm[0][0], line.x_ohm[0][0]) == pytest.approx(expected, rel=1e-4)


def test_a_resistor_between_two_phases_leads_on_one_and_lags_on_the_other():
    from_a, from_b = line_to_neutral(100, 0, 1)
    assert from_a == pytest.approx(cmath.rect(100 / math.sqrt(3), -math.pi / 6))
    assert from_b == pytest.approx(cmath.rect(100 / math.sqrt(3), math.pi / 6))


@pytest.mark.parametrize(
    ("written", "branch"),
    [
        ("8-7", "7-8"),
        ("7 – 8", "7-8"),
        ("LINE.7-8", "7-8"),
        ("18-163", "163-18"),
        ("13-18", "163-18"),
        ("9-14", "9r-14"),
        ("67-160", "160r-67"),
        ("57-60", "57-169"),
    ],
)
def test_a_line_is_found_however_it_is_written(ieee123, written, branch):
    assert LineFinder(ieee123.network).find(written, "here").name == branch


def test_parallel_lines_need_a_name_and_bus_names_may_hold_dashes():
    buses = (Bus("n-1", (0, 1, 2), 1), Bus("n-2", (0, 1, 2), 1))
    branches = (Branch("a+b", "n-1", "n-2", (0, 1)), Branch("c", "n-1", "n-2", (2,)))
    lines = LineFinder(Network(buses, branches, (), "n-1"))
    assert lines.find("Line.B", "here").name == "a+b"
    with pytest.raises(InputError, match=r"could be 'a\+b' or 'c'"):
        lines.find("N-2-n-1", "here")


def test_a_damage_table_replaces_the_scenarios_own(tmp_path):
    (tmp_path / "mine.csv").write_text("Line,Repair hours,b,Remarks\n8-7,3,2,by the school\n")
    scenario = load_scenario("ieee123", damage=tmp_path / "mine.csv")
    (damage,) = scenario.damage
    assert (damage.line, damage.branch, damage.needs) == ("8-7", "7-8", (0, 2, 0, 0, 0, 0))
    assert scenario.notes == ("Warning: mine.csv: column 'Remarks' was ignored.",)


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("generator.csv", "generator.csv was not read. Should it be generators.csv?"),
        ("generators.csv.txt", "generators.csv.txt was not read. Should it be generators.csv?"),
        ("generators.ods", "generators.ods was not read. Should it be generators.csv?"),
        ("damage (1).csv", "files that were not read: 'damage (1).csv'."),
        ("crew.csv", "crew.csv was not read. Do its rows belong in crews.csv?"),
        ("DG.xlsx", "files that were not read: 'DG.xlsx'."),
    ],
)
def test_a_table_that_is_not_read_is_named(study, name, told):
    (study.folder / "generators.csv").rename(study.folder / name)
    assert load_scenario(study.folder).notes == (f"Warning: {told}",)


def test_files_that_are_accounted_for_need_no_warning(study):
    for name in ("storm.csv", "#old.csv", "~$damage.xlsx", "._damage.csv", "README.txt"):
        shutil.copy(study.folder / "damage.csv", study.folder / name)
    assert load_scenario(study.folder, damage=study.folder / "storm.csv").notes == ()


def test_two_forms_of_one_table_are_refused(study):
    shutil.copy(study.folder / "damage.csv", study.folder / "Damage.xlsx")
    with pytest.raises(InputError, match=r"both Damage\.xlsx and damage\.csv"):
        load_scenario(study.folder)


def test_a_missing_scenario_or_table_is_named(study):
    with pytest.raises(InputError, match="Did you mean 'ieee123'"):
        load_scenario("iee123")
    (study.folder / "crews.csv").unlink()
    with pytest.raises(InputError, match=r"crews\.csv: is missing"):
        load_scenario(study.folder)


def test_buses_may_be_given_by_longitude_and_latitude(village):
    village.edit("scenario.toml", "origin_lon_lat = [8.0, 60.0]", "")
    rows = [f"{name},ABC,7.2,8,60" for name in ("sub", "1", "1r", "3", "4")]
    village.write(
        "buses.csv", "\n".join(["name,phases,base_kv,lon,lat", *rows, "2,ABC,7.2,8.02,60"])
    )
    bus = load_scenario(village.folder).network.bus
    # A degree of longitude is 55.6 km at this latitude.
    assert bus["2"].x - bus["1"].x == pytest.approx(0.02 * 55.6, rel=1e-3)
