"""What utilities' exports hold: loaded tap changers, lines of no length, locks and odd sources."""

import re

import pytest

from feeders.model.lines import LineFinder
from feeders.opendss import read_feeder
from feeders.support.errors import InputError
from tests.dss_models import imported, noted, solved_by_opendss, warnings

BEYOND_C = "\nNew Line.cd bus1=c bus2=d linecode=wire\nNew Load.d bus1=d kv={kv} kw=1500 kvar=500"
GEOMETRY = """\
New Wiredata.w rac=0.3 gmrac=0.02 diam=0.7 runits=mi gmrunits=ft radunits=in
New Linegeometry.g nconds=3 nphases=3 units=ft
~ cond=1 wire=w x=0 h=30 cond=2 wire=w x=3 h=30 cond=3 wire=w x=6 h=30
"""


def pu_in(found, pattern):
    return float(re.search(pattern + r" ([\d.]+) pu", " ".join(found.notes))[1])


@pytest.mark.parametrize(
    ("windings", "control", "kv"),
    [
        ("buses=[b c]", "winding=2", 12.47),
        ("buses=[b c]", "winding=2 tapwinding=1", 12.47),
        ("buses=[c b]", "winding=1", 12.47),
        ("buses=[c b]", "winding=1 tapwinding=2", 12.47),
        ("buses=[b c] kvs=[12.47 24.94]", "winding=2 ptratio=120", 24.94),
    ],
)
def test_a_loaded_tap_changer_drops_the_voltage_as_in_opendss(tmp_path, windings, control, kv):
    changer = f"""\
New Transformer.t {windings} xhl=9 kvas=[1500 1500]
New RegControl.r transformer=t vreg=125 {control}"""
    found = imported(tmp_path, changer + BEYOND_C.format(kv=kv))
    assert pu_in(found, "differ most, by") < 0.0005


def test_the_note_on_secondaries_says_how_much_their_losses_explain(tmp_path):
    service = """\
Line.ab.length=20
New Transformer.s buses=[b shop] kvs=[12.47 0.48] kvas=[1500 1500] xhl=8 %loadloss=3
New Load.shop bus1=shop kv=0.48 kw=1500 pf=0.95
New PVSystem.roof bus1=shop kv=0.48 pmpp=100 kva=100"""
    found = imported(tmp_path, service)
    assert pu_in(found, "differ most, by") > 0.01
    assert pu_in(found, "would differ by") < 0.0005


@pytest.mark.parametrize(
    "line",
    [
        "New Line.z bus1=b bus2=c linecode=wire length=0",
        "New Line.z bus1=b bus2=c linecode=wire\n~ Length = 0.000 units=ft\nCalcVoltageBases",
        "New Line.z bus1=b bus2=c linecode=wire\nLine.z.len=0\nSolve",
        f"{GEOMETRY}New Line.z bus1=b bus2=c geometry=g length=0 units=m",
    ],
)
def test_a_line_of_no_length_is_a_jumper(tmp_path, line):
    found = imported(tmp_path, line + BEYOND_C.format(kv=12.47))
    assert sum(sum(load.kw) for load in found.network.loads) == pytest.approx(1800)
    assert found.network.branch["z"].length_km < 0.001
    assert noted(found, "length 0", "line.z") and not warnings(found)


@pytest.mark.parametrize(("length", "km"), [("0.05", 0.05), ("-2", 2), ("3 ! was length=0", 3)])
def test_other_lengths_are_kept(tmp_path, length, km):
    found = imported(tmp_path, f"New Line.z bus1=b bus2=c linecode=wire length={length}")
    assert found.network.branch["z"].length_km == km and not noted(found, "length 0")


@pytest.mark.parametrize("end", ["", "Solve", "CalcVoltageBases"])
@pytest.mark.parametrize("nothing", ["r1=0 x1=0 r0=0 x0=0", "linecode=wire length=(1 1 -)"])
def test_a_line_with_no_impedance_is_refused_at_its_own_line(tmp_path, nothing, end):
    with pytest.raises(InputError, match=r"line 8: line\.z has a length or an impedance of 0"):
        imported(tmp_path, f"New Line.z bus1=b bus2=c {nothing}\n{end}")


@pytest.mark.parametrize(
    ("star_point", "grounding", "is_noted"),
    [(4, "rneut=5", True), (4, "rneut=0 xneut=2", True), (4, "", False), (0, "rneut=5", False)],
)
def test_a_windings_grounding_impedance_is_named(tmp_path, star_point, grounding, is_noted):
    unit = f"New Transformer.t buses=[b c.1.2.3.{star_point}] conns=[delta wye] wdg=2 {grounding}"
    assert noted(imported(tmp_path, unit), "solidly grounded", "transformer.t") == is_noted


@pytest.mark.parametrize("setting", ["normal=open", "action=open"])
def test_a_tie_that_its_lock_keeps_from_opening_is_where_the_loop_opens(tmp_path, setting):
    loop = f"""\
New Line.bc bus1=b bus2=c linecode=wire
New Line.tie bus1=a bus2=c switch=yes
New SwtControl.s switchedobj=line.tie {setting} lock=yes"""
    found = imported(tmp_path, loop)
    opened = [(s.name, s.locked) for s in found.network.switches if not s.normally_closed]
    assert opened == [("tie", True)] and noted(found, "Warning", "their lock", "tie")


def test_a_source_between_two_phases_feeds_them(tmp_path):
    master = tmp_path / "Master.dss"
    master.write_text("""\
New Circuit.rail phases=1 bus1=s.1 bus2=s.3 basekv=12.47 r1=1 x1=3 r0=2 x0=5
New Line.l phases=2 bus1=s.1.3 bus2=d.1.3 r1=0.3 x1=0.4 length=3 units=km
New Load.d phases=1 bus1=d.1.3 kv=12.47 kw=900 kvar=300
""")
    found = read_feeder(master)
    far_end = found.network.bus["d"]
    assert far_end.phases == (0, 2) and far_end.three_wire
    assert sum(found.network.loads[0].kw) == pytest.approx(900)
    dss = solved_by_opendss(master)
    dss.Circuit.SetActiveBus("d")
    first_re, first_im, second_re, second_im = dss.Bus.Voltages()
    pu = abs(complex(first_re - second_re, first_im - second_im)) / 12470
    lowest_pu = float(re.search(r"Compared voltages: (\S+)", " ".join(found.notes))[1])
    assert lowest_pu == pytest.approx(pu, abs=0.001) and not warnings(found)


def test_a_merged_branch_is_found_by_some_of_its_names(tmp_path):
    lines = "\n".join(f"New Line.{name} bus1=b bus2=c linecode=wire" for name in "xyz")
    finder = LineFinder(imported(tmp_path, lines).network)
    assert [branch.name for branch in finder.matches("x+y")] == ["x+y+z"]
    assert not finder.matches("x+ab")
