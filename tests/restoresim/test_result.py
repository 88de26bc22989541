import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import restoresim
from restoresim import Crew, Depot, InputError, Result, load_result
from tests.cases import line, load, network, scenario, small_storm, switch
from tests.restoresim.reading import words_after

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.fixture(scope="module")
def oddly_named():
    """One crew repairs =1+1 by 1.5 h and 007 by 2.5 h, each behind a switch of its own."""
    branches = [switch("s", "a"), line("a", "007"), switch("s", "b"), line("b", "NA")]
    case = scenario(
        network(branches, [load("007", 10), load("NA", 30)]),
        {"b-NA": 1.5, "a-007": 1.0},
        depots=(Depot("[red]D[/x]", "s"),),
        crews=(Crew("=1+1", "line", "[red]D[/x]"), Crew(":smile:", "tree", "[red]D[/x]")),
    )
    return restoresim.simulate(case, noise=False)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "result")


def test_a_result_comes_back_as_it_was_saved(oddly_named, tmp_path):
    loaded = load_result(oddly_named.save(tmp_path / "out"))
    assert set(loaded.loads["bus"]) == {"007", "NA"}
    assert loaded.scenario == oddly_named.scenario
    assert (loaded.summary, loaded.settings) == (oddly_named.summary, oddly_named.settings)
    for name, table in oddly_named.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table, check_exact=True)


def test_no_name_becomes_a_formula_in_a_spreadsheet(oddly_named, tmp_path):
    files = oddly_named.save(tmp_path / "out").rglob("*.csv")
    cells = {c for f in files for row in csv.reader(f.read_text("utf-8").splitlines()) for c in row}
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith("=")]


def test_the_route_table_follows_each_crew_from_its_depot(oddly_named):
    table = oddly_named.route_table
    assert list(table["route"]) == ["[red]D[/x] → b-NA → a-007 → [red]D[/x]", "[red]D[/x]"]
    assert table["finish_h"][0] == 2.5


def test_the_timeline_lists_a_line_at_the_first_step_that_can_use_it(oddly_named):
    assert oddly_named.timeline.to_numpy().tolist() == [
        [0, "08:00", "s-a, s-b", "", "", 0, 0],
        [1, "09:00", "", "", "", 0, 0],
        [2, "10:00", "", "s-b", "b-NA", 50, 75],
        [3, "11:00", "", "s-a", "a-007", 100, 100],
    ]


def test_the_text_shows_names_notes_and_solver_failures_as_they_are(oddly_named):
    failure = oddly_named.events.head(1).assign(event="solver", message="[b]timed out")
    noted = replace(oddly_named.scenario, notes=("Warning: [/note]",))
    text = str(replace(oddly_named, scenario=noted, events=failure))
    for expected in ("[red]D[/x] → b-NA", ":smile:", "[/note]", "[b]timed out", "$3,812"):
        assert expected in text
    # 30 kW are off for 2 h and 10 kW for 3 h, on each of three phases.
    assert words_after(text, "Energy not served") == ["270", "kWh"]
    assert words_after(text, "load shed") == [f"${270 * 14:,}"]
    assert words_after(text, "Total cost") == [f"${270 * 14 + 4 * 8:,}"]
    assert max(map(len, text.splitlines())) <= 80


def test_a_seed_gives_the_same_bytes_apart_from_the_timing(tmp_path):
    def files(name):
        out = restoresim.simulate(small_storm(3), seed=5).save(tmp_path / name)
        return {
            path.relative_to(out): [
                row for row in path.read_bytes().splitlines() if b"wall_seconds" not in row
            ]
            for path in out.rglob("*.*")
        }

    assert files("first") == files("second")


@pytest.mark.parametrize("folder", [FORMAT_1, FORMAT_1.with_name("format-2")])
def test_a_stored_result_opens_whole_and_passes_the_audit(folder, tmp_path):
    result = Result.load(folder)
    for name, table in result.tables.items():
        header, *rows = csv.reader((folder / f"{name}.csv").read_text("utf-8").splitlines())
        assert rows, name
        assert (list(table), len(table)) == (header, len(rows))
    assert set(result.tables) == {path.stem for path in folder.glob("*.csv")}
    assert restoresim.check(folder).passed
    assert (result.save(tmp_path / "again") / "report.html").exists()


def test_a_stored_result_with_real_times_is_written_again_as_it_was(tmp_path):
    folder = FORMAT_1.with_name("format-3")
    again = Result.load(folder).save(tmp_path / "again")
    tables = list(folder.glob("*.csv"))
    assert len(tables) == 11
    for table in tables:
        assert (again / table.name).read_text("utf-8") == table.read_text("utf-8"), table.name
    assert restoresim.check(folder).passed
    assert restoresim.check_ac(folder).passed


def test_a_stored_result_with_field_work_passes_the_audit_and_replays():
    result = Result.load(FORMAT_1.with_name("format-4"))
    assert set(result.switching["by"]) == {"trip", "remote", "crew"}
    assert set(result.visits["activity"]) >= {"patrol", "switch", "wait"}
    assert restoresim.check(result).passed
    assert restoresim.snapshot_at(result, 1.6).job("b1-b2").repair.crews == ("L1", "L2")
    assert not restoresim.snapshot_at(result, 3.5).job("T1").is_located
    assert restoresim.snapshot_at(result, 3.6).job("T1").damage.branch == "f2-f3"


@pytest.mark.parametrize(
    "name, damage, message",
    [
        ("summary.json", None, "is not a result"),
        ("summary.json", lambda text: text[:40], "summary.json: is not valid JSON"),
        ("summary.json", lambda _: "[]", "one JSON object"),
        ("summary.json", lambda _: json.dumps({"format": 99}), "has format 99.*Upgrade"),
        ("summary.json", lambda _: json.dumps({"format": "1"}), "whole number"),
        ("settings.json", None, "settings.json: cannot be read"),
        ("scenario/scenario.toml", None, "scenario.toml"),
        ("taps.csv", None, "taps.csv: "),
        ("grid.csv", lambda _: "", "grid.csv: "),
        ("grid.csv", lambda text: text.replace("hour", "time"), "'time'.*'hour'"),
        ("grid.csv", lambda text: text.replace("\n1.0,", "\none,"), "row 3: hour 'one'"),
        ("grid.csv", lambda text: text + "99.0,1", "load_buses_served is empty"),
        ("loads.csv", lambda text: text.replace("True", "maybe"), "served must be yes or no"),
    ],
)
def test_a_damaged_folder_is_refused_with_the_file_and_the_cause(folder, name, damage, message):
    path = folder / name
    if damage:
        path.write_text(damage(path.read_text("utf-8")), "utf-8")
    else:
        path.unlink()
    with pytest.raises(InputError, match=message):
        load_result(folder)


def test_tables_saved_again_by_a_spreadsheet_read_the_same(folder):
    for path in folder.glob("*.csv"):
        table = pd.read_csv(path).rename(columns=str.upper)
        text = table.to_csv(index=False, sep=";", decimal=",") + ";;\n"
        path.write_text(text, "utf-16")
    saved_again = load_result(folder)
    for name, table in load_result(FORMAT_1).tables.items():
        pd.testing.assert_frame_equal(saved_again.tables[name], table)


def test_a_stored_result_whose_crews_missed_a_quicker_way_still_passes():
    result = Result.load(FORMAT_1.with_name("format-1-matrix"))
    assert result.summary["total_cost"] == 46_016
    assert restoresim.check(result).passed
    result.summary["format"] = 2
    assert {violation.kind for violation in restoresim.check(result).violations} == {"travel"}
