import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from feeders.model.lines import LineFinder
from feeders.model.zones import bus_zones
from tests.dss_models import imported, noted, rebuilt_error_pu, warnings

BC = "New Line.bc bus1=b bus2=c linecode=wire length=1 units=km\n"
LOAD_C = "New Load.c bus1=c kv=12.47 kw=2400 kvar=900\n"
WIRES = """\
New Wiredata.w Rac=0.306 Runits=mi GMRac=0.0244 GMRunits=ft diam=0.721 radunits=in normamps=530
New Linegeometry.g nconds=4 nphases=3 units=ft reduce={reduce}
~ cond=1 wire=w x=-4 h=28 cond=2 wire=w x=-1.5 h=28 cond=3 wire=w x=3 h=28 cond=4 wire=w x=0 h=24
"""


def open_switches(network):
    return [switch for switch in network.switches if not switch.normally_closed]


@pytest.mark.parametrize("length", ["1.609344 units=km", "1 units=mi", "5280 units=ft", "1.609344"])
def test_a_line_by_code_in_any_units(tmp_path, length):
    network = imported(tmp_path, f"New Line.bc bus1=b bus2=c linecode=wire length={length}").network
    line = network.branch["bc"]
    assert line.length_km == pytest.approx(1.609344)
    # Self (z0 + 2 z1) / 3 and mutual (z0 - z1) / 3.
    assert line.r_ohm[0] == pytest.approx(1.609344 * np.array([0.5, 0.2, 0.2]))
    assert line.x_ohm[1] == pytest.approx(1.609344 * np.array([0.3, 0.7, 0.3]))
    assert line.rating_kva == pytest.approx(200 * 12.47 / 3**0.5)


@pytest.mark.parametrize(
    ("line", "km"),
    [
        ("length=5 units=km r1=0.12 x1=0.1 r0=0.2 x0=0.2", 5),
        ("phases=1 units=mi length=2 rmatrix=[1.3] xmatrix=[1.3]", 3.218688),
        ("length=500 Unit='meters'\n~ r1=0.001 ! units=mi", 0.5),
        ("length=2 units=kft\nNew Linecode.other units=mi\nLine.bc.r1=0.1", 0.6096),
        ("linecode=wire length=100 units=m x1=0.001", 0.1),
    ],
)
def test_a_unit_outlasts_the_impedance_set_after_it(tmp_path, line, km):
    text = f"New Line.bc bus1=b bus2=c {line}\nNew Line.copy like=bc bus1=c bus2=d"
    branch = imported(tmp_path, text).network.branch
    assert (branch["bc"].length_km, branch["copy"].length_km) == pytest.approx((km, km))


def test_a_negative_resistance_is_none(tmp_path):
    found = imported(tmp_path, "New Line.bc phases=1 bus1=b bus2=c rmatrix=[-1] xmatrix=[2]")
    assert (found.network.branch["bc"].r_ohm, found.network.branch["bc"].x_ohm) == (
        ((0,),),
        ((2,),),
    )
    assert noted(found, "Warning", "bc")


def test_a_matrix_follows_the_order_of_its_nodes(tmp_path):
    network = imported(
        tmp_path,
        "New Line.bc phases=2 bus1=b.3.1 bus2=c.3.1 rmatrix=[3|0.5 1] xmatrix=[1|0 1] length=1",
    ).network
    assert network.branch["bc"].phases == (0, 2)
    assert network.branch["bc"].r_ohm == ((1, 0.5), (0.5, 3))


CIRCUITS = {
    "geometry": WIRES.format(reduce="yes")
    + "New Line.bc bus1=b bus2=c geometry=g length=9000 units=ft\n"
    + LOAD_C,
    "grounded neutral": WIRES.format(reduce="no")
    + "New Line.bc bus1=b.1.2.3.0 bus2=c.1.2.3.0 geometry=g length=3 units=km\n"
    "New Load.c phases=1 bus1=c.2 kv=7.2 kw=900",
    "sequence values": "New Line.bc bus1=b bus2=c r1=.2 x1=.5 r0=.6 x0=1.5 length=4\n" + LOAD_C,
    "reactor": "New Reactor.r bus1=b bus2=c r=0.1 x=3\n" + LOAD_C,
    "weak source": "Edit Vsource.source r1=0.5 x1=2 r0=1 x0=5\n"
    "New Load.one phases=1 bus1=b.1 kw=900",
    "parallel lines": BC + BC.replace("bc", "twin") + LOAD_C,
    "step-down off its tap": "New Transformer.t buses=[b c] kvs=[12.47 4.16] kvas=[3000 3000] "
    "xhl=6 taps=[1 1.025]\nNew Line.cd bus1=c bus2=d linecode=wire length=0.3\n"
    "New Load.d bus1=d kv=4.16 kw=1500\nSet voltagebases=[12.47 4.16]\nCalcV",
    "step-down, low side first": "New Transformer.t buses=[c b] kvs=[4.16 13.2] kvas=[3000 3000] "
    "xhl=6\nNew Load.c bus1=c kv=4.16 kw=1500",
    "step-up": "New Transformer.t buses=[b c] kvs=[12.47 34.5] kvas=[3000 3000] xhl=6 "
    "taps=[1 0.975]\nNew Load.c bus1=c kv=34.5 kw=1500",
    "one-phase step-down": "New Transformer.t phases=1 buses=[b.2 c.2] kvs=[7.2 2.4] "
    "kvas=[500 500] xhl=3 %rs=[0.5 0.5]\nNew Load.c phases=1 bus1=c.2 kv=2.4 kw=400",
    "three windings": "New Transformer.t windings=3 buses=[b c e] kvs=[12.47 4.16 2.4] "
    "kvas=[3000 3000 3000] xhl=6 xht=0.1 xlt=6\nNew Load.c bus1=c kv=4.16 kw=1500",
    "autotransformer": "New AutoTrans.t buses=[b c] kvs=[12.47 8.32] kvas=[3000 3000] xhx=3\n"
    "New Load.c bus1=c kv=8.32 kw=1500",
    "load-tap changer": "New Transformer.t buses=[b c] kvs=[12.47 4.16] kvas=[3000 3000] xhl=6\n"
    "New Regcontrol.t transformer=t winding=2 vreg=124 ptratio=20\n"
    "New Load.c bus1=c kv=4.16 kw=999",
    "line-to-line load and capacitor": BC + "New Load.c phases=1 bus1=c.3.1 conn=delta kw=900\n"
    "New Capacitor.c bus1=c conn=delta kvar=600 kv=12.47",
}


@pytest.mark.parametrize("name", CIRCUITS)
def test_the_imported_network_has_the_voltages_of_the_original(tmp_path, name):
    network = imported(tmp_path, CIRCUITS[name]).network
    # The windings share a leakage path, and an impedance varies a little with its tap.
    approximate = name in ("three windings", "load-tap changer")
    assert rebuilt_error_pu(tmp_path / "Master.dss", network) < (2e-3 if approximate else 5e-4)


def test_a_bank_of_regulators_is_one_branch(tmp_path):
    bank = "".join(
        f"New Transformer.r{k} phases=1 buses=[b.{k} c.{k}] kvs=[7.2 7.2] wdg=2 maxtap=1.05\n"
        f"New Regcontrol.r{k} transformer=r{k} winding=2\n"
        for k in (1, 2, 3)
    )
    bypass = "New Line.bypass bus1=b bus2=c switch=yes enabled=no"
    network = imported(tmp_path, bank + bypass).network
    (regulator,) = (branch for branch in network.branches if branch.to_bus == "c")
    assert (regulator.kind, regulator.phases) == ("regulator", (0, 1, 2))
    assert (regulator.min_ratio, regulator.max_ratio) == (0.9, 1.05)


@pytest.mark.parametrize("jumper", ["", "New Line.j phases=1 bus1=b.2 bus2=c.2 length=0.001\n"])
def test_an_open_delta_regulator_feeds_all_three_phases(tmp_path, jumper):
    bank = "".join(
        f"New Transformer.r{k} phases=1 buses=[b.{k}.2 c.{k}.2] kvs=[12.47 12.47]\n"
        f"New Regcontrol.r{k} transformer=r{k} winding=2\n"
        for k in (1, 3)
    )
    network = imported(tmp_path, bank + jumper + LOAD_C).network
    assert network.bus["c"].phases == (0, 1, 2)
    assert [branch.name for branch in network.branches if branch.kind == "line"] == ["ab"]
    assert not open_switches(network)


def test_parallel_one_phase_lines_merge_and_keep_their_names(tmp_path):
    lines = "".join(
        f"New Line.p{k} bus1={a}.{k} bus2={b}.{k} linecode=lateral length={k}\n"
        for k, a, b in ((1, "b", "c"), (2, "c", "b"), (3, "b", "c"))
    )
    network = imported(tmp_path, lines + LOAD_C).network
    merged = LineFinder(network).find("Line.P2", "test")
    assert merged == LineFinder(network).find("c-b", "test")
    assert np.array(merged.r_ohm) == pytest.approx(np.diag([0.8, 1.6, 2.4]))


def test_a_phase_is_traced_through_changes_of_node_number(tmp_path):
    network = imported(
        tmp_path,
        "New Line.bc bus1=b.3 bus2=c.1 linecode=lateral\nNew Load.c phases=1 bus1=c.1 kw=10",
    ).network
    assert network.bus["c"].phases == (2,)
    assert network.loads[-1].kw == (0, 0, 10)


@pytest.mark.parametrize(
    "how",
    [
        "switch=yes enabled=no",
        "switch=yes\nOpen Line.tie 2",
        "linecode=wire length=1\nDisable Line.tie",
        "linecode=wire length=1\nOpen Line.tie term=1",
        "switch=yes\nNew SwtControl.s switchedobj=line.tie action=open",
        "length=0.001\nNew SwtControl.s switchedobj=line.tie normal=open",
    ],
)
def test_each_way_to_write_an_open_tie(tmp_path, how):
    found = imported(tmp_path, f"{BC}New Line.tie bus1=a bus2=c {how}")
    (tie,) = open_switches(found.network)
    assert tie.name.startswith("tie") and tie.phases == (0, 1, 2)
    assert not noted(found, "loops")


@pytest.mark.parametrize(
    "how",
    [
        "New SwtControl.s switchedobj=line.s state=open\nClose Line.s 1",
        "New SwtControl.s switchedobj=line.s action=open\nSolve\nClose Line.s 1",
        # Left at its default of one ampere, each of these trips in OpenDSS.
        "New Fuse.f monitoredobj=line.s\nSolve",
        "New Recloser.r monitoredobj=line.s\nSolve",
        "New Fuse.f monitoredobj=line.s ratedcurrent=50\nNew Fault.f bus1=d\nSolve",
    ],
)
def test_a_switch_that_is_normally_closed_keeps_its_load(tmp_path, how):
    text = f"New Line.s bus1=b bus2=d switch=yes\nNew Load.d bus1=d kw=999\n{how}"
    found = imported(tmp_path, text)
    assert [load.bus for load in found.network.loads] == ["b", "d"]
    assert not warnings(found)


def test_a_controlled_line_keeps_its_length_behind_a_switch(tmp_path):
    network = imported(tmp_path, BC + "New SwtControl.s switchedobj=line.bc").network
    assert network.branch["bc"].length_km == 1
    assert bus_zones(network)["b"] != bus_zones(network)["c"]
    assert not open_switches(network)


@pytest.mark.parametrize("device", ["Fuse", "Recloser", "Relay"])
@pytest.mark.parametrize("options", [{}, {"protection": False}, {"protection": True}])
def test_protection_isolates_unless_turned_off(tmp_path, device, options):
    text = f"{BC}New {device}.d monitoredobj=line.bc monitoredterm=1"
    zone = bus_zones(imported(tmp_path, text, **options).network)
    assert (zone["b"] != zone["c"]) == options.get("protection", True)


@pytest.mark.parametrize(
    ("text", "rating_kva", "emergency_kva"),
    [
        ("New Line.x {line} normamps=100 emergamps=130", 720, 936),
        ("New Line.x {line} normamps=100 emergamps=50", 720, 360),
        ("New Line.x {line} normamps=100 emergamps=0", 720, None),
        ("New Line.x {line} normamps=0 emergamps=130", math.inf, None),
        ("New Transformer.x buses=[b c] kvs=[12.47 4.16] kvas=[900 900]", 330, 450),
        ("New Transformer.x buses=[c b] kvs=[4.16 12.47] normhkva=600 emerghkva=750", 200, 250),
        (
            "New Line.x {line} normamps=100 emergamps=130\n"
            "New Line.y {line} normamps=200 emergamps=50",
            1440,
            1872,
        ),
    ],
)
def test_the_emergency_rating_comes_with_the_rating(tmp_path, text, rating_kva, emergency_kva):
    network = imported(tmp_path, text.format(line="bus1=b bus2=c linecode=wire")).network
    (branch,) = (branch for branch in network.branches if branch.to_bus == "c")
    assert branch.rating_kva == pytest.approx(rating_kva, rel=1e-3)
    assert branch.emergency_kva == (emergency_kva and pytest.approx(emergency_kva, rel=1e-3))


def test_a_loop_opens_at_its_switch_or_else_gets_one(tmp_path):
    far = "New Line.ac bus1=a bus2=c "
    with_switch = imported(tmp_path, BC + far + "switch=yes")
    assert [switch.name for switch in open_switches(with_switch.network)] == ["ac"]
    without = imported(tmp_path, BC + far + "linecode=wire")
    assert len(open_switches(without.network)) == 1
    assert {"ab", "bc", "ac"} <= set(without.network.branch) and noted(without, "loops")


def test_what_has_no_path_to_the_source_is_left_out_and_told(tmp_path):
    found = imported(tmp_path, "New Line.x bus1=b bus2=c switch=yes enabled=no\n" + LOAD_C)
    assert set(found.network.bus) == {"src", "a", "b"}
    assert noted(found, "no path", "load.c")


def test_a_feeder_gets_a_breaker_after_its_substation_transformer(tmp_path):
    found = imported(
        tmp_path,
        "Disable Line.brk\nEdit Vsource.source basekv=69\n"
        "New Transformer.sub buses=[src a] conns=[delta wye] kvs=[69 12.47]",
    )
    zone = bus_zones(found.network)
    assert zone["src"] == zone["a"] != zone["b"]
    assert noted(found, "breaker", "ab")


def chain(count):
    buses = ["b", *(f"n{k}" for k in range(count))]
    return "".join(
        f"New Line.l{k} bus1={buses[k]} bus2={buses[k + 1]} linecode=wire length=2\n"
        f"New Load.n{k} bus1=n{k} kw=300\n"
        for k in range(count)
    )


def test_one_sectionaliser_halves_an_even_feeder(tmp_path):
    network = imported(tmp_path, chain(9), sectionalisers=1).network
    assert [switch.name for switch in network.switches] == ["brk", "l4_sw"]


@pytest.mark.parametrize(("asked", "switches"), [(None, 3), (0, 1), (4, 5), (99, 36)])
def test_sectionalisers_by_default_and_by_count(tmp_path, asked, switches):
    network = imported(tmp_path, chain(35), sectionalisers=asked).network
    assert len(network.switches) == switches + (asked is None)


LINES = st.tuples(
    st.sampled_from("abcde"),
    st.sampled_from("bcdef"),
    st.permutations("123"),
    st.integers(1, 3),
    st.booleans(),
    st.sampled_from(["", "", "switch=yes", "enabled=no", "switch=yes enabled=no"]),
)


SOURCES = st.sampled_from(
    [
        "bus1=f basekv=12.47",
        "bus1=e basekv=12.5",
        "bus1=d.2 phases=1 basekv=7.2 angle=-120",
    ]
)


@settings(max_examples=60)
@given(st.lists(LINES, max_size=12), st.lists(SOURCES, max_size=2))
def test_any_tangle_of_lines_gives_a_valid_network(tmp_path_factory, lines, sources):
    text = "".join(f"New Vsource.v{k} {source}\n" for k, source in enumerate(sources))
    for k, (a, b, nodes, phases, crossed, how) in enumerate(lines):
        near, far = ".".join(nodes[:phases]), ".".join((nodes[::-1] if crossed else nodes)[:phases])
        text += f"New Line.l{k} phases={phases} bus1={a}.{near} bus2={b}.{far} {how}\n"
        text += f"New Load.l{k} phases=1 bus1={b}.{far[0]} kw=1\n"
    found = imported(tmp_path_factory.mktemp("tangle"), text, sectionalisers=2)
    kept = sum(sum(load.kw) for load in found.network.loads)
    assert (kept == pytest.approx(300 + len(lines))) != noted(found, "devices with no path")


@pytest.mark.parametrize(
    "text",
    [
        "New Transformer.t buses=[b c] kvs=[12.47 12.47] taps=[1 0.3336]",
        "New Transformer.t buses=[b c] kvs=[12.47 2.4] taps=[1 1.7333]",
        "New Transformer.t buses=[b c] kvs=[12.47 4.16]\nVsource.source.basekv=7.2 pu=1.732",
    ],
)
def test_a_tap_or_source_far_from_one_pu_sets_the_voltage_level(tmp_path, text):
    found = imported(tmp_path, text + "\nNew Load.c bus1=c kv=4.16 kw=500")
    assert found.network.bus["c"].base_kv == pytest.approx(2.4, rel=2e-3)
    assert rebuilt_error_pu(tmp_path / "Master.dss", found.network) < 5e-4
    assert not warnings(found)


def test_a_tap_range_too_wide_for_a_scenario_is_limited(tmp_path):
    found = imported(
        tmp_path,
        "New Transformer.t buses=[b c] kvs=[12.47 12.47] wdg=2 mintap=0.1 maxtap=2\n"
        "New Regcontrol.t transformer=t winding=2",
    )
    regulator = found.network.branch["transformer.t"]
    assert (regulator.min_ratio, regulator.max_ratio) == (0.5, 1.5)
    assert noted(found, "Warning", "ratios", "transformer.t")


DEAD_TIE = """\
New Line.s1 bus1=a bus2=t1 switch=yes enabled=no
New Line.tie bus1=t1 bus2=t2 length=1 units=km {}
New Line.s2 bus1=t2 bus2=c switch=yes enabled=no
"""


@pytest.mark.parametrize("state", ["", "enabled=no"])
def test_a_line_between_two_open_switches_is_a_tie(tmp_path, state):
    found = imported(tmp_path, BC + DEAD_TIE.format(state))
    assert found.network.branch["tie"].length_km == 1
    assert [switch.name for switch in open_switches(found.network)] == ["s2"]
    assert noted(found, "Closed one end", "s1") and not warnings(found)


def test_a_load_between_two_open_switches_stays_off(tmp_path):
    found = imported(tmp_path, BC + DEAD_TIE.format("") + "New Load.t bus1=t1 kw=9")
    assert "t1" not in found.network.bus and noted(found, "no path", "load.t")
