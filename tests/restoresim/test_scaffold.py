import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

import restoresim
from restoresim import InputError, load_scenario, new_scenario
from restoresim.cli import app
from tests.dss_models import MASTERS, noted, write_master

LATERALS = "".join(
    f"New Line.l{k} bus1=b.{k % 3 + 1} bus2=n{k}.{k % 3 + 1} linecode=lateral length={k + 1}\n"
    f"New Load.n{k} phases=1 bus1=n{k}.{k % 3 + 1} kv=7.2 kw=40\n"
    for k in range(8)
)


@pytest.fixture
def master(tmp_path):
    (tmp_path / "model").mkdir()
    return write_master(tmp_path / "model", LATERALS)


def assert_restored(result):
    assert result.summary["restored"]
    assert result.loads[result.loads["hour"] == result.grid["hour"].max()]["served"].all()
    report = restoresim.check(result)
    assert report.passed, str(report)


def test_a_new_scenario_runs_from_anywhere_without_its_master_file(tmp_path, master, monkeypatch):
    made = new_scenario(master, tmp_path / "study", storm=4, seed=3)
    shutil.rmtree(master.parent)
    monkeypatch.chdir(tmp_path / "study")
    assert load_scenario(".") == made and len(made.damage) == 4
    assert "Added sectionalisers" in (tmp_path / "study" / "scenario.toml").read_text()
    assert_restored(restoresim.simulate("."))


def test_a_new_import_gets_the_ac_power_flow_and_default_limits(tmp_path):
    master = write_master(tmp_path, "Line.ab.length=20\nLoad.b.kw=3000")
    made = new_scenario(master, tmp_path / "study")
    assert made.limits == restoresim.Limits(widen_ratings=True, power_flow="ac")
    assert load_scenario(tmp_path / "study") == made and not noted(made, "Losses")


def test_a_new_scenario_keeps_every_substation_and_storms_all_their_feeders(tmp_path):
    master = Path(__file__).parents[1] / "inputs" / "two-substations" / "Master.dss"
    made = new_scenario(master, tmp_path / "study", storm=4, real=True)
    assert load_scenario(tmp_path / "study") == made and len(made.network.substations) == 2
    assert {damage.branch for damage in made.damage} == {"l1", "l2", "l3", "m1"}


def test_a_grid_forming_battery_alone_carries_its_island(tmp_path):
    master = write_master(
        tmp_path,
        "New Line.s bus1=b bus2=c switch=yes\nNew Load.c bus1=c kw=90 pf=1\n"
        "New Storage.s bus1=c kwrated=1000 kva=1000 kwhrated=8000 controlmode=GFM",
    )
    result = restoresim.simulate(new_scenario(master, tmp_path / "study", storm=1))
    first = result.loads[result.loads["hour"] == 0]
    assert dict(zip(first["bus"], first["served"], strict=True)) == {"b": False, "c": True}
    assert_restored(result)


def test_the_seed_decides_the_storm(tmp_path, master):
    a, b, c = (
        new_scenario(master, tmp_path / name, storm=4, seed=seed).damage
        for name, seed in (("a", 1), ("b", 1), ("c", 2))
    )
    assert a == b != c


def test_a_bundled_scenario_is_copied_with_its_own_or_a_new_storm(tmp_path, ieee123):
    new_scenario("ieee123", tmp_path / "same")
    assert load_scenario(tmp_path / "same") == ieee123
    stormy = new_scenario("ieee123", tmp_path / "other", storm=5)
    assert len(stormy.damage) == 5 and stormy.crews == ieee123.crews


def test_an_edited_scenario_is_replaced_only_if_asked(tmp_path, master):
    first = new_scenario(master, tmp_path / "study", storm=2)
    with pytest.raises(InputError, match="overwrite"):
        new_scenario(master, tmp_path / "study", storm=3)
    assert load_scenario(tmp_path / "study") == first
    new_scenario(master, tmp_path / "study", storm=3, overwrite=True)
    assert len(load_scenario(tmp_path / "study").damage) == 3


def test_a_replaced_scenario_leaves_no_table_that_alters_the_new_one(tmp_path, master):
    out = tmp_path / "study"
    new_scenario(Path(__file__).parents[1] / "inputs" / "two-substations" / "Master.dss", out)
    (out / "switches.csv").write_text("name,control\nbrk,manual\n")
    (out / "priorities.csv").write_text("bus,priority\nb,5\n")
    made = new_scenario(master, out, overwrite=True)
    assert load_scenario(out) == made


FUSE = "New Fuse.f monitoredobj=line.l0\n"


@pytest.mark.parametrize("flags", [[], ["--protection"], ["--no-protection"]])
def test_fuses_isolate_unless_turned_off(tmp_path, flags):
    master, out = write_master(tmp_path, LATERALS + FUSE), tmp_path / "study"
    command = ["new", str(master), "--out", str(out), "--sectionalisers", "0", *flags]
    assert CliRunner().invoke(app, command).exit_code == 0
    assert ("l0_sw" in load_scenario(out).network.branch) == (flags != ["--no-protection"])


@pytest.mark.parametrize("flags", [[], ["--no-protection"]])
def test_a_copy_has_no_protection_to_choose(tmp_path, flags):
    assert CliRunner().invoke(app, ["new", "demo", "--out", str(tmp_path), *flags]).exit_code == 0


@pytest.mark.parametrize(
    ("version", "stated", "isolates"),
    [
        (1, "", False),
        (1, "protection = true", True),
        (2, "", True),
        (2, "protection = false", False),
    ],
)
def test_a_stored_scenario_keeps_its_fuses_as_they_were(tmp_path, version, stated, isolates):
    out = tmp_path / "study"
    new_scenario(write_master(tmp_path, LATERALS + FUSE), out)
    network = f'opendss = "../Master.dss"\nsectionalisers = 0\n{stated}'
    (out / "scenario.toml").write_text(f"format = {version}\n[network]\n{network}")
    assert ("l0_sw" in load_scenario(out).network.branch) == isolates


def test_all_lines_is_stored_for_later_storms(tmp_path):
    master = write_master(tmp_path, "New Line.ug1 bus1=b bus2=c linecode=wire length=1")
    command = ["new", str(master), "--out", str(tmp_path / "study"), "--storm", "2", "--real"]
    assert CliRunner().invoke(app, command).exit_code == 2
    assert CliRunner().invoke(app, [*command, "--all-lines"]).exit_code == 0
    assert len(restoresim.draw_storm(load_scenario(tmp_path / "study"), 2, seed=1).damage) == 2


def test_bad_input_writes_nothing(tmp_path, master):
    for source, options, message in (
        (master, {"storm": 10}, "from 0 to 9 lines"),
        (master, {"sectionalisers": -1}, "0 or more"),
        (master.parent, {}, "name its master file"),
        (master.with_name("gone.dss"), {}, "no such file"),
        ("ieee124", {}, "Did you mean 'ieee123'"),
        ("ieee123", {"protection": True}, "master file only"),
        ("ieee8500", {}, "--feeder"),
    ):
        with pytest.raises(InputError, match=message):
            new_scenario(source, tmp_path / "study", **options)
    assert [path.name for path in tmp_path.iterdir()] == ["model"]


@pytest.mark.parametrize(("name", "lines"), [("13", 4), ("34", 5), ("123", 6), ("8500", 3)])
def test_an_ieee_feeder_sheds_nothing_intact_and_recovers_from_a_storm(
    feeders_dir, tmp_path, name, lines
):
    intact = new_scenario(feeders_dir / MASTERS[name], tmp_path / "study")
    calm = restoresim.simulate(intact)
    assert calm.summary["total_cost"] == 0
    assert_restored(calm)
    in_ac = restoresim.check_ac(calm)
    assert in_ac.passed, str(in_ac)
    stormy = restoresim.simulate(restoresim.draw_storm(intact, lines, seed=1))
    assert stormy.summary["energy_not_served_kwh"] > 0
    assert_restored(stormy)


def test_with_no_out_each_scenario_gets_a_folder_of_its_own(master, monkeypatch):
    monkeypatch.chdir(master.parent)
    for folder in ("scenario", "scenario-2"):
        assert CliRunner().invoke(app, ["new", "Master.dss"]).exit_code == 0
        assert "l0" in load_scenario(master.parent / folder).network.branch


DEVICES = (
    "New Recloser.r line.ab 2\nNew SwtControl.s line.l1\nNew Line.s bus1=b bus2=c switch=yes\n"
    "New Line.recloser_9 bus1=c bus2=d r1=1e-4 r0=1e-4 x1=0 x0=0 length=0.001 units=km\n"
    "New Load.d bus1=d kw=30\n"
)


def test_field_work_makes_all_manual_but_breakers_reclosers_and_controlled_switches(tmp_path):
    master, out = write_master(tmp_path, LATERALS + FUSE + DEVICES), tmp_path / "study"
    command = ["new", str(master), "--out", str(out), "--field", "--storm", "8"]
    assert CliRunner().invoke(app, command).exit_code == 0
    made = load_scenario(out)
    assert {s.name: (s.control, s.protective) for s in made.network.switches} == {
        "brk": ("remote", True),
        "ab_sw": ("remote", True),
        "recloser_9_sw": ("remote", True),
        "l1_sw": ("remote", False),
        "l0_sw": ("manual", True),
        "s": ("manual", False),
    }
    assert made.field.protection and any(job.device for job in made.damage)
    assert made == new_scenario(master, tmp_path / "same", storm=8, field=True, real=True)


def test_a_seed_strikes_the_same_lines_with_and_without_field_work(tmp_path):
    master = write_master(tmp_path, LATERALS + FUSE + DEVICES)
    real = new_scenario(master, tmp_path / "real", storm=4, seed=5, real=True)
    field = new_scenario(master, tmp_path / "field", storm=4, seed=5, field=True)
    assert [replace(job, device="") for job in field.damage] == list(real.damage)
    assert not real.has_field_work and load_scenario(tmp_path / "real") == real


@pytest.mark.parametrize("source", ["demo", "ieee123", "ieee123-storm"])
@pytest.mark.parametrize("storm", [None, 2])
def test_a_copy_with_field_work_loads_as_it_was_written(tmp_path, source, storm):
    made = new_scenario(source, tmp_path / "study", storm=storm, seed=1, field=True)
    assert made.has_field_switching and load_scenario(tmp_path / "study") == made


def test_a_manual_switch_of_the_model_may_be_named_like_a_depot(tmp_path):
    master = write_master(tmp_path, LATERALS + "New Line.d1 bus1=b bus2=c switch=yes")
    made = new_scenario(master, tmp_path / "study", storm=2, field=True)
    assert load_scenario(tmp_path / "study").network.branch["d1"].control == "manual"
    assert "d1" not in {depot.name.lower() for depot in made.depots}


def test_field_work_makes_up_no_device_for_a_model_with_plain_switches(tmp_path):
    master = write_master(tmp_path, LATERALS)
    network = new_scenario(master, tmp_path / "study", sectionalisers=3, field=True).network
    assert [switch.name for switch in network.switches if switch.protective] == ["brk"]
    assert len(network.manual_switches) == 3
