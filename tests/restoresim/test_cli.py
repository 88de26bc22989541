import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import restoresim
from restoresim.cli import app
from tests.cases import line, load, network, scenario, small_storm, switch
from tests.restoresim.reading import words_after

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.fixture(autouse=True)
def in_a_folder_with_a_scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    restoresim.write_scenario(small_storm(1, lines=2), "storm")


def cli(command):
    return CliRunner().invoke(app, command, catch_exceptions=False)


def simulating_raises(monkeypatch, error):
    def simulate(*args, **options):
        raise error

    monkeypatch.setattr(restoresim, "simulate", simulate)


def test_run_prints_the_restoration_and_writes_a_new_folder_each_time():
    first, second = cli("run storm --seed 2"), cli("run storm --seed 2")
    assert (first.exit_code, second.exit_code) == (0, 0)
    cost = restoresim.load_result("results/small-1-run-2").summary["total_cost"]
    for expected in ("Routes", "Timeline", f"${cost:,.0f}", "results/small-1-run"):
        assert expected in first.stdout
    grid = pd.read_csv("results/small-1-run/grid.csv")
    paid = grid.shed_cost.sum() + grid.switching_cost.sum()
    assert words_after(first.stdout, "Total cost") == [f"${paid:,.0f}"]
    routes, _, timeline = first.stdout.partition("Routes")[2].partition("Timeline")
    visits = pd.read_csv("results/small-1-run/visits.csv")
    for crew, back_h in visits.groupby("crew").finish_h.max().items():
        assert words_after(routes, crew)[-1] == f"{back_h:.2f}"
    for step in grid.itertuples():
        served = f"{step.served_kw / step.demand_kw:.0%}"
        assert words_after(timeline, f"{step.hour:g}")[-1] == served
    assert cli("check results/small-1-run").exit_code == 0


def test_flags_reach_the_simulation():
    cli("run storm --policy static --seed 4 --no-noise --effort 0.5 --search-seed 3 --out out")
    settings = json.loads(Path("out/settings.json").read_text())
    assert (settings["policy"], settings["seed"], settings["noise"]) == ("static", 4, False)
    assert (settings["options"]["effort"], settings["options"]["search_seed"]) == (0.5, 3)


def test_plan_prints_the_bound_and_the_gap():
    run = cli("plan storm --out out")
    summary = restoresim.load_result("out").summary
    assert f"${summary['lower_bound']:,.0f}" in run.stdout
    assert f"{summary['gap']:.2%}" in run.stdout
    assert words_after(run.stdout, "Lower bound") == [f"${summary['lower_bound']:,.0f}"]
    gap = 1 - summary["lower_bound"] / summary["total_cost"]
    assert words_after(run.stdout, "Proven gap") == [f"{gap:.2%}"]
    assert cli("check out").exit_code == 0


def test_plan_writes_the_model_but_not_over_a_file():
    assert cli("plan storm --write-model model.lp").exit_code == 0
    assert (
        "subject to" in Path("model.lp").read_text().lower()
        or "\nst\n" in Path("model.lp").read_text()
    )
    assert cli("plan storm --write-model model.lp").exit_code == 2
    assert not Path("results").exists()


def test_operate_follows_the_repair_times():
    rows = [f"{damage.line},2" for damage in restoresim.load_scenario("storm").damage]
    Path("repairs.csv").write_text("\n".join(["line,finish_h", *rows]))
    assert cli("operate storm --repairs repairs.csv --out out").exit_code == 0
    assert restoresim.load_result("out").summary["last_repair_h"] == 2
    assert cli("check out").exit_code == 0


def test_new_writes_a_scenario_that_loads():
    assert "restoresim run 'my case'" in cli("new ieee123 --storm 4 --out 'my case'").stdout
    assert len(restoresim.load_scenario("my case").damage) == 4


@pytest.mark.parametrize("out", ["--out earlier", "--out storm --overwrite"])
def test_a_folder_in_use_is_refused_before_the_work(monkeypatch, out):
    shutil.copytree(FORMAT_1, "earlier")
    simulating_raises(monkeypatch, AssertionError("the work began"))
    assert cli(f"run storm {out}").exit_code == 2


def test_overwrite_replaces_a_result():
    shutil.copytree(FORMAT_1, "earlier")
    assert cli("run storm --seed 77 --out earlier --overwrite").exit_code == 0
    assert restoresim.load_result("earlier").summary["seed"] == 77


@pytest.mark.parametrize(
    "command, words",
    [
        ("run '[/bold]'", "[/bold]"),
        ("run storm --policy reoptimise", "reoptimize"),
        ("run storm --damage lost.csv", "lost.csv"),
        ("run storm --effort nan", "above zero"),
        ("run storm --solver cplex", "cplex"),
        ("plan storm --write-model model.txt", ".lp or .mps"),
        ("operate storm", "--repairs"),
        ("check storm", "not a result"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(command, words):
    run = cli(command)
    assert (run.exit_code, run.stdout) == (2, "")
    assert words in run.stderr
    assert [path.name for path in Path().iterdir()] == ["storm"]


@pytest.mark.parametrize(
    "error, status, words",
    [
        (restoresim.RunError("stuck"), 1, "Error: stuck"),
        (KeyboardInterrupt(), 130, "Interrupted"),
        (ZeroDivisionError("oops"), 1, "RESTORESIM_DEBUG"),
    ],
)
def test_a_run_that_stops_gives_a_message_and_a_status(monkeypatch, error, status, words):
    simulating_raises(monkeypatch, error)
    run = cli("run storm")
    assert run.exit_code == status
    assert words in run.stderr


def test_load_that_the_limits_keep_off_exits_1_with_a_result():
    feeder = network([switch("s", "a"), line("a", "b", rating_kva=5.0)], [load("b", 10)])
    restoresim.write_scenario(scenario(feeder, {"a-b": 1.0}), "weak")
    run = cli("run weak --policy priority-list --out out")
    assert run.exit_code == 1
    assert "never" in run.stdout
    assert words_after(run.stdout, "All load back after") == ["never"]
    lost_kwh = pd.read_csv("out/loads.csv").demand_kw.sum()
    assert words_after(run.stdout, "Energy not served") == [f"{lost_kwh:,.0f}", "kWh"]
    assert cli("check out").exit_code == 0


def test_a_failed_audit_exits_1():
    summary = shutil.copytree(FORMAT_1, Path("result")) / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"total_cost": 1}))
    run = cli("check result")
    assert run.exit_code == 1
    assert "cost: summary.json has 1 for total_cost" in run.stdout


def test_run_prints_the_warnings_and_says_where_the_other_notes_are():
    notes = ("Warning: a load was lost.", "Names are in lower case.", "Charging is left out.")
    notes += ("Left out devices with no path to the source: load.bay.",)  # as format 1 has it
    restoresim.write_scenario(small_storm(1, lines=2, notes=notes), "noted")
    printed = cli("run noted --policy priority-list --out out").stdout
    assert notes[0] in printed and notes[3] in printed and notes[1] not in printed
    assert "2 routine notes are in report.html" in printed
    assert notes[1] in Path("out/report.html").read_text("utf-8")


def test_long_lists_are_shortened_in_the_terminal_alone():
    spurs = [(switch("s", f"a{n}"), line(f"a{n}", f"b{n}")) for n in range(12)]
    net = network([branch for spur in spurs for branch in spur], [load("b0", 10)])
    result = restoresim.simulate(
        scenario(net, {spur[1].name: 0.05 for spur in spurs}), "priority-list", noise=False
    )
    printed = " ".join(str(result).split())
    assert "and 8 more" in printed and "→ 5 more →" in printed
    assert result.timeline["opened"][0].count(",") == 11
