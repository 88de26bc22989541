from pathlib import Path

import opendssdirect
import pytest

from feeders.opendss import read_feeder
from feeders.support.errors import InputError
from tests.dss_models import TRUNK, imported, noted, write_master

EXTRA_LOAD = "New Load.more bus1=b kv=12.47 kw=30 kvar=0\n"


def total_kw(found):
    return pytest.approx(sum(sum(load.kw) for load in found.network.loads))


def test_running_a_master_file_writes_nothing_and_stays_in_the_directory(tmp_path, monkeypatch):
    (tmp_path / "cwd").mkdir()
    monkeypatch.chdir(tmp_path / "cwd")
    (tmp_path / "reports.dss").write_text(
        f"""
        New Energymeter.m element=line.ab action=zonedump
        New Loadshape.s npts=2 mult=[1 2] action=dblsave
        New Generator.g bus1=b kw=1 debugtrace=yes
        Set DataPath={tmp_path / "made"} demandinterval=yes tracecontrol=yes recorder=yes
        Solve mode=yearly
        sh voltages
        EXPORT voltages {tmp_path / "v.csv"}
        Plot profile
        Save circuit dir={tmp_path / "saved"}
        Dump
        FileEdit x.txt
        DOScmd touch {tmp_path / "ran"}
        """
    )
    master = write_master(tmp_path, "CalcV\nShow taps\nCompile reports.dss")
    before = sorted(tmp_path.rglob("*"))
    found = read_feeder(master)
    assert sorted(tmp_path.rglob("*")) == before
    assert Path.cwd() == tmp_path / "cwd"
    assert noted(found, "Skipped", "show", "export", "plot")


def test_the_users_own_engine_is_left_alone(tmp_path):
    opendssdirect.Text.Command("New Circuit.mine")
    allowed = opendssdirect.Basic.AllowChangeDir()
    imported(tmp_path)
    assert opendssdirect.Circuit.Name() == "mine"
    assert opendssdirect.Basic.AllowChangeDir() == allowed


def test_files_are_found_in_another_case_with_spaces_and_backslashes(tmp_path):
    (tmp_path / "My Parts").mkdir()
    (tmp_path / "My Parts" / "SHAPE.csv").write_text("10\n40\n")
    (tmp_path / "My Parts" / "Loads.DSS").write_text(
        "New Loadshape.s npts=2 mult=(file=shape.CSV) useactual=yes\n"
        "New Load.more bus1=b kv=12.47 kw=1 yearly=s\n"
    )
    (tmp_path / "after.dss").write_text(EXTRA_LOAD.replace("more", "last"))
    found = imported(tmp_path, 'Redirect "my parts\\loads.dss" ! note\nredir AFTER.dss')
    assert total_kw(found) == 300 + 40 + 30


@pytest.mark.parametrize(
    "line",
    ["Redirect C:\\Users\\me\\study\\x.dss", "var @f=x.dss\nRedirect @f", "Redirect (x.dss)"],
)
def test_other_ways_to_name_a_file(tmp_path, line):
    (tmp_path / "x.dss").write_text(EXTRA_LOAD)
    assert total_kw(imported(tmp_path, line)) == 330


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_windows_line_ends(tmp_path, encoding):
    text = f"! Süd, 20°\n{TRUNK}New Line.é bus1=b bus2=Süd\nNew Load.s bus1=Süd kw=5\n\x1a"
    (tmp_path / "m.dss").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert [load.bus for load in read_feeder(tmp_path / "m.dss").network.loads] == ["b", "süd"]


@pytest.mark.parametrize("folder", ["folder (1)", "[a] {b}", "it's 50% = né!"])
@pytest.mark.parametrize("values", ["mult=(file=s.csv)", "mult=[file='s.csv']", "csvfile=s.csv"])
def test_a_shape_is_read_from_a_folder_of_any_name(tmp_path, folder, values):
    (tmp_path / folder).mkdir()
    (tmp_path / folder / "s.csv").write_text("10\n40\n")
    shape = f"New Loadshape.s npts=2 {values} useactual=yes\n"
    assert total_kw(imported(tmp_path / folder, shape + "New Load.x bus1=b yearly=s")) == 340


@pytest.mark.parametrize("text", [f"\0{TRUNK}", TRUNK.replace("\n", "\0\r\n"), TRUNK + "\0" * 999])
def test_stray_nul_characters_are_passed_over(tmp_path, text):
    (tmp_path / "m.dss").write_bytes(text.encode())
    assert total_kw(read_feeder(tmp_path / "m.dss")) == 300


@pytest.mark.parametrize("option", ["frequency", "basefrequency"])
def test_a_model_set_to_fifty_hertz_keeps_its_power(tmp_path, option):
    found = imported(tmp_path, f"Vsource.source.frequency=50\nSet {option}=50\nSolve")
    assert found.network.loads[0].kvar == (30, 30, 30)
    assert not noted(found, "Warning")


def test_comments_continuations_edits_and_a_second_definition(tmp_path):
    found = imported(
        tmp_path,
        f"/* old\n{EXTRA_LOAD}*/\n// Redirect gone.dss\nNew Load.c bus1=b\n! between\n~ kw=7\n"
        "Load.b.kw=100 ! file=gone.csv\nNew Load.c bus1=b kw=9\nSolve loadmult=0.5",
    )
    assert total_kw(found) == (100 + 9) / 2
    assert noted(found, "twice")


def test_missing_shapes_coordinates_and_libraries_are_only_noted(tmp_path):
    found = imported(
        tmp_path,
        "New Loadshape.s npts=9 mult=(file=../gone.csv)\n~ action=normalize\nLoad.b.yearly=s\n"
        "Buscoords gone.csv\nNew Generator.g bus1=b kw=5 UserModel=x.dll",
    )
    assert total_kw(found) == 300
    assert noted(found, "shapes empty") and noted(found, "gone.csv") and noted(found, "libraries")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Redirect gone.dss", r"Master.dss, line 8: cannot find the file 'gone.dss'"),
        ("Redirect master.dss", r"line 8: Master.dss redirects to itself"),
        ("New Line.x bus1=b bus2=c lenght=2", r"line 8: Unknown parameter \"lenght\""),
        ("Nwe Line.x", r"line 8: 'Nwe' is not an OpenDSS command"),
        ("Clear", "defines no circuit"),
        ("Open Line.brk 1", "no load has a path to the source at bus src"),
    ],
)
def test_a_bad_model_is_refused_with_its_place(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, line)


def test_a_missing_file_a_folder_and_a_binary_file_are_refused(tmp_path):
    (tmp_path / "binary.dss").write_bytes(bytes(range(256)) * 9)
    for path in (tmp_path / "gone.dss", tmp_path, tmp_path / "binary.dss"):
        with pytest.raises(InputError, match=path.name):
            read_feeder(path)
