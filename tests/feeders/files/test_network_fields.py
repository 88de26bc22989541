"""Line charging, regulators, locks, capacitor controls and sources' phases, in tables and code."""

from dataclasses import replace

import numpy as np
import pytest

from feeders.checks.scenario import validate
from feeders.files.load import load_scenario
from feeders.files.save import write_scenario
from feeders.model.network import Branch, Bus, Capacitor, Generator, Load, Network, Solar, Storage
from feeders.support.errors import InputError
from tests.cases import scenario

TABLES = {
    "buses": "name,phases,base_kv,three_wire\ns,ABC,7.2,\na,ABC,7.2,yes\nb,ABC,7.2,\nc,A,7.2,",
    "configurations": "name,r_ohm_per_km,x_ohm_per_km,b_us_per_km\ncable,0.2,0.1,50",
    "branches": "name,kind,from_bus,to_bus,phases,configuration,length_km,b_us,ganged,"
    "common_phase,locked\n"
    "gate,switch,s,a,ABC,,,,,,yes\nbank,regulator,a,b,ABC,,,,yes,b,\nspur,line,b,c,A,cable,2,,,,",
    "loads": "bus,kw\nc,90",
    "capacitors": "name,bus,kvar_a,control\nC,b,100,Always on",
    "generators": "name,bus,kw_per_phase,kvar_per_phase,phases\nG,b,50,20,AC",
    "damage": "line,repair_hours\nspur,2",
    "depots": "name,bus\nD,s",
    "crews": "name,kind,depot\nL,line,D",
}


def opened(folder, version=3, old="", new=""):
    assert any(old in text for text in TABLES.values())
    (folder / "scenario.toml").write_text(f'format = {version}\n[network]\nsource_bus = "s"\n')
    for name, text in TABLES.items():
        (folder / f"{name}.csv").write_text(text.replace(old, new) + "\n", encoding="utf-8")
    return load_scenario(folder)


def test_every_field_is_read_and_comes_back_from_its_table(tmp_path):
    case = opened(tmp_path)
    net = case.network
    assert [bus.three_wire for bus in net.buses] == [False, True, False, False]
    assert net.branch["gate"].locked and net.branch["spur"].b_us == ((100,),)
    assert (net.branch["bank"].ganged, net.branch["bank"].common_phase) == (True, 1)
    assert (net.capacitors[0].control, net.generators[0].phases) == ("fixed", (0, 2))
    write_scenario(case, tmp_path / "copy")
    assert load_scenario(tmp_path / "copy") == case


@pytest.mark.parametrize(
    "cell, control",
    [("FIXED", "fixed"), ("on/off", "switched"), ("Auto", "switched"), ("-", "continuous")],
)
def test_a_capacitors_control_is_read_in_its_usual_words(tmp_path, cell, control):
    assert opened(tmp_path, 3, "Always on", cell).network.capacitors[0].control == control


@pytest.mark.parametrize(
    "old, new, told",
    [
        ("Always on", "fixd", "capacitors.csv, row 2: unknown control 'fixd'. Did you mean 'fix"),
        ("c,A,7.2,", "c,A,7.2,yes", "buses.csv, row 5: three_wire needs two phases"),
        ("0.1,50", "0.1,-50", "branches.csv, row 4: b_us is a capacitance"),
        ("0.1,50", "0.1,50 | 1 50", "row 4: b_us must be 1 by 1"),
        ("cable,2,", "cable,2,7", "row 4: give either b_us or the b_us_per_km"),
        ("s,a,ABC,,,", "s,a,ABC,,,1|0 1|0 0 1", "row 2: a switch is ideal"),
        ("a,b,ABC,,,", "a,b,ABC,,,1 2 0|0 1 0|0 0 1", "row 3: b_us must be symmetric"),
        ("yes,b,", "yes,N,", "row 3: common_phase must be A, B or C, not 'N'"),
        ("a,b,ABC", "a,b,AC", "row 3: common_phase must be one of its own phases, AC"),
        ("a,b,ABC", "a,b,B", "row 3: an open-delta regulator needs a phase besides"),
        (",,,,,,yes", ",,,,,A,yes", "row 2: common_phase is for an open-delta regulator"),
        ("yes,b,", "yes,b,yes", "row 3: is a regulator, and only a switch can be locked"),
        ("G,b", "G,c", "generators.csv, row 2: bus 'c' has no phase C"),
        ("20,AC", "20,3", "generators.csv, row 2: phases must be letters of ABC"),
    ],
)
def test_a_bad_cell_is_refused_with_its_row(tmp_path, old, new, told):
    with pytest.raises(InputError) as error:
        opened(tmp_path, 3, old, new)
    assert told in str(error.value)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "old, new", [("20,AC", "20,3"), ("Always on", "SCADA"), (",,,,,,yes", ",,,,,,key 12")]
)
def test_in_an_older_format_such_a_column_is_the_users_own(tmp_path, version, old, new):
    case = opened(tmp_path, version, old, new)
    net = case.network
    assert (net.capacitors[0].control, net.generators[0].phases) == ("continuous", ())
    assert not any(b.locked or b.ganged or b.b_us or b.common_phase for b in net.branches)
    assert not net.bus["a"].three_wire
    warned = [note for note in case.notes if note.startswith("Warning") and "format = 3" in note]
    assert len(warned) == 5 and "generators.csv: 'phases'" in warned[-1]


def test_constructors_take_letters_lists_and_triangles():
    assert Bus("a", "ABC", 7.2) == Bus("a", [0, 1, 2], 7.2) == Bus("a", (0, 1, 2), 7.2)
    short = Branch("l", "a", "b", "a-c", r_ohm=[[1], [2, 3]], x_ohm=np.eye(2), common_phase="c")
    full = Branch("l", "a", "b", (0, 2), "line", ((1, 2), (2, 3)), ((1, 0), (0, 1)), common_phase=2)
    assert short == full and hash(short) == hash(full)
    assert Branch("l", "a", "b", "B", b_us=5).b_us == ((5,),)
    assert Generator("G", "a", 1, 1, "B").phases == (1,)
    assert Solar("P", "a", "hybrid", 1, 1, ["A", "C"]).phases == (0, 2)
    assert Storage("S", "a", 1, 1, 1, phases="").phases == ()


def built(phases="AC", loads=(), **more):
    buses = [Bus("s", "ABC", 7.2), Bus("a", phases, 7.2)]
    return Network(buses, [Branch("l", "s", "a", "AC")], list(loads), "s", **more)


def test_a_network_shares_a_total_as_a_table_does():
    loads = [Load("a", kw=90), Load("s", [30, 0, 10], kvar=8)]
    net = built(loads=loads, capacitors=[Capacitor("C", "s", 300)])
    assert net.loads == (Load("a", (45, 0, 45), (0, 0, 0)), Load("s", (30, 0, 10), (4, 0, 4)))
    assert net.capacitors == (Capacitor("C", "s", (100, 100, 100)),)
    assert replace(net, loads=[Load("s", 90, 30)]).loads == (Load("s", (30,) * 3, (10,) * 3),)
    validate(scenario(net, {"l": 1.0}))


@pytest.mark.parametrize(
    "parts, told",
    [
        ({"phases": "AX", "loads": [Load("a", 90)]}, "Bus 'a': phases must be some of A, B and C"),
        ({"phases": 3, "loads": [Load("a", 90)]}, "Bus 'a': phases must be some of A, B and C"),
        ({"loads": [Load("nowhere", 90)]}, "Load 'nowhere': unknown bus"),
        ({"loads": [Load("a", "90")]}, "Load 'a': kw must be a number"),
        ({"generators": [Generator("G", "a", 1, 1, 0)]}, "Generator 'G': phases must be some"),
    ],
)
def test_what_a_constructor_cannot_read_is_refused_by_name(parts, told):
    with pytest.raises(InputError, match=told):
        validate(scenario(built(**parts), {"l": 1.0}))


def test_line_charging_is_converted_from_the_unit_of_its_heading(tmp_path):
    net = opened(tmp_path, 3, "b_us_per_km", "B (µS/mile)").network
    assert net.branch["spur"].b_us[0][0] == pytest.approx(2 * 50 / 1.609344)
