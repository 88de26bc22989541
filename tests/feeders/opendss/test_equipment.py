"""Regulators, transformers, capacitors, sources and locks, as models draw them."""

import math
from pathlib import Path

import numpy as np
import pytest

from feeders.opendss import read_feeder
from feeders.support.errors import InputError
from tests.dss_models import imported, noted, warnings

INPUTS = Path(__file__).parents[2] / "inputs"
LOAD_C = "New Load.c bus1=c kv=12.47 kw=600 conn=delta\n"
BC = "New Line.bc bus1=b bus2=c linecode=wire length=1\n"


def case(name):
    return read_feeder(INPUTS / name / "Master.dss")


def regulators(network):
    return [branch for branch in network.branches if branch.kind == "regulator"]


def open_switches(network):
    return [switch for switch in network.switches if not switch.normally_closed]


def agrees(found):
    return noted(found, "Compared voltages") and not warnings(found)


def test_a_series_winding_keeps_its_load_and_its_boost():
    found = case("series-winding-regulator")
    assert np.sum([load.kw for load in found.network.loads], axis=0) == pytest.approx([500] * 3)
    ranges = [(unit.min_ratio, unit.max_ratio) for unit in regulators(found.network)]
    assert ranges == [pytest.approx((1 / 1.1, 1 / 0.9))] * 3
    assert noted(found, "Compared voltages: 0.956 to", "OpenDSS 0.956 to") and agrees(found)


SERIES_WINDINGS = {
    "three units on one bus": "".join(
        f"New Transformer.r{k} phases=1 buses=[b.{k}.0 b.{k + 3}.{k}] kvs=[7.2 0.72] "
        "kvas=[100 100] xhl=1 taps=[1 0.5]\n"
        for k in (1, 2, 3)
    )
    + "New Line.bc bus1=b.4.5.6 bus2=c linecode=wire length=1\n",
    "one phase alone": "New Transformer.r phases=1 buses=[b.1.0 b.4.1] kvs=[7.2 0.72] "
    "kvas=[100 100] xhl=1 taps=[1 0.2]\nNew Line.bc bus1=b.4.2.3 bus2=c linecode=wire length=1\n",
    "the shunt winding on another bus": "".join(
        f"New Reactor.in{k} phases=1 bus1=b.{k} bus2=can{k}.1 r=0.001 x=0.001\n"
        f"New Transformer.r{k} phases=1 buses=[b.{k}.0 can{k}.2.1] kvs=[7.2 0.72] "
        "kvas=[100 100] xhl=1 taps=[1 0.5]\n"
        f"New Reactor.out{k} phases=1 bus1=can{k}.2 bus2=c.{k} r=0.001 x=0.001\n"
        for k in (1, 2, 3)
    ),
    "an open delta": "".join(
        f"New Transformer.r{k} phases=1 buses=[b.{k}.2 b.{k + 3}.{k}] kvs=[12.47 1.247] "
        "kvas=[200 200] xhl=1 wdg=2 mintap=-1 maxtap=1 tap=0.5\n"
        f"New RegControl.r{k} transformer=r{k} winding=2 bus=c.{k} vreg=1 band=999\n"
        for k in (1, 3)
    )
    + "New Line.bc bus1=b.4.2.6 bus2=c linecode=wire length=1\n",
}


@pytest.mark.parametrize("name", SERIES_WINDINGS)
def test_other_ways_to_draw_a_series_winding(tmp_path, name):
    found = imported(tmp_path, SERIES_WINDINGS[name] + LOAD_C)
    assert sum(sum(load.kw) for load in found.network.loads) == pytest.approx(900)
    assert agrees(found), found.notes


def test_one_phase_autotransformers_keep_the_voltage_level():
    found = case("one-phase-autotrans")
    assert found.network.bus["hamlet"].base_kv == pytest.approx(7.2, rel=1e-3)
    assert agrees(found)


@pytest.mark.parametrize(
    "taps", ["taps=[1 1.1]", "taps=[0.9 1]", "\nNew RegControl.t transformer=t winding=2"]
)
def test_an_autotransformers_tap_moves_one_of_its_windings(tmp_path, taps):
    unit = f"New AutoTrans.t buses=[b c] kvs=[12.47 11] xhx=1 {taps}"
    found = imported(tmp_path, f"{unit}\nNew Load.c bus1=c kv=11 kw=300")
    assert noted(found, "most, by 0.000") and agrees(found), found.notes


def test_each_of_three_windings_has_its_own_rating_and_impedance(tmp_path):
    found = imported(
        tmp_path,
        "New Transformer.t windings=3 buses=[b c e] kvs=[12.47 4.16 2.4] kvas=[3000 2100 900] "
        "normhkva=3000 xhl=6 xht=8 xlt=4\n"
        "New Load.c bus1=c kv=4.16 kw=900\nNew Load.e bus1=e kv=2.4 kw=700",
    )
    ratings = [found.network.branch[f"transformer.t{end}"].rating_kva for end in ("", ".2", ".3")]
    assert ratings == pytest.approx([1000, 700, 300], rel=1e-3)
    assert noted(found, "most, by 0.000") and agrees(found), found.notes


def test_parallel_lines_are_full_when_the_first_one_is():
    found = case("unequal-parallel-rating")
    assert found.network.branch["direct+round"].rating_kva == pytest.approx(960, rel=1e-3)
    assert agrees(found)


def test_parallel_transformers_share_by_their_impedance(tmp_path):
    units = "".join(
        f"New Transformer.t{xhl} buses=[b c] kvs=[12.47 4.16] kvas=[900 900] normhkva=900 "
        f"xhl={xhl} %loadloss=0\n"
        for xhl in (2, 6)
    )
    found = imported(tmp_path, units + "New Load.c bus1=c kv=4.16 kw=600")
    assert found.network.branch["transformer.t2+transformer.t6"].rating_kva == pytest.approx(400)


def test_a_generator_has_the_kvar_that_its_kva_leaves():
    kvar = {g.name[-1]: 3 * g.kvar_per_phase for g in case("generator-kvar").network.generators}
    assert kvar == pytest.approx({"g": math.sqrt(24**2 - 20**2), "h": 675, "i": 15, "j": 600})


@pytest.mark.parametrize(
    ("ratings", "kvar"),
    [
        ("kw=800 kva=1000 pf=1 maxkvar=200", 200),
        ("kw=800 kva=1000 pf=1 maxkvar=900", 600),
        ("kw=800 pf=0.8", 600),
        ("kw=800 mva=1 pf=0.6", 600),
        ("kw=800 pf=1 maxkvar=900", 900),
    ],
)
def test_a_generator_keeps_within_the_limits_that_the_model_states(tmp_path, ratings, kvar):
    (unit,) = imported(tmp_path, f"New Generator.g bus1=b {ratings}").network.generators
    assert 3 * unit.kvar_per_phase == pytest.approx(kvar, rel=1e-3)


def test_a_generator_that_holds_its_voltage_has_its_kw(tmp_path):
    (unit,) = imported(tmp_path, "New Generator.g bus1=b kw=60 model=3").network.generators
    assert unit.kw_per_phase == pytest.approx(20)


@pytest.mark.parametrize("flaw", ["taps=[0 0]", "taps=[1 -1]"])
def test_a_transformer_that_cannot_be_is_named(tmp_path, flaw):
    with pytest.raises(InputError, match=r"Master\.dss.*[tT]ransformer\.t"):
        imported(tmp_path, f"New Transformer.t buses=[b c] {flaw}")


def test_a_control_that_may_not_change_the_tap_leaves_it_fixed():
    branch = case("fixed-tap-regcontrol").network.branch["transformer.r"]
    assert branch.min_ratio == branch.max_ratio == 1.0125


def test_one_control_on_three_phases_gangs_them():
    (regulator,) = regulators(case("ganged-regulator").network)
    assert regulator.ganged and regulator.common_phase is None


@pytest.mark.parametrize(("units", "common"), [("1.2 3.2", 1), ("1.2 2.3", 1), ("3.1 2.3", 2)])
def test_an_open_delta_is_one_branch_with_three_wires_behind_it(tmp_path, units, common):
    bank = "".join(
        f"New Transformer.r{k} phases=1 buses=[b.{nodes} c.{nodes}] kvs=[12.47 12.47] xhl=0.1\n"
        f"New RegControl.r{k} transformer=r{k} winding=2 ptratio=100 vreg={126 + 4 * k}\n"
        for k, nodes in enumerate(units.split())
    )
    found = imported(tmp_path, bank + LOAD_C)
    (regulator,) = regulators(found.network)
    assert (regulator.phases, regulator.common_phase) == ((0, 1, 2), common)
    assert [bus.name for bus in found.network.buses if bus.three_wire] == ["c"]
    assert agrees(found), found.notes


@pytest.mark.parametrize(("high", "kv"), [(("1.2", "2.3", "3.1"), 12.47), (("1", "2", "3"), 7.2)])
def test_a_closed_delta_of_one_phase_units_has_their_rating_and_impedance(tmp_path, high, kv):
    bank = "".join(
        f"New Transformer.t{k} phases=1 buses=[b.{high[k]} c.{low}] kvs=[{kv} 4.16] "
        "kvas=[300 300] normhkva=300 xhl=6\n"
        for k, low in enumerate(("1.2", "2.3", "3.1"))
    )
    found = imported(tmp_path, bank + "New Load.c bus1=c kv=4.16 kw=800 conn=delta")
    (branch,) = (branch for branch in found.network.branches if branch.to_bus == "c")
    assert branch.rating_kva == pytest.approx(300, rel=1e-3)
    assert noted(found, "most, by 0.000") and agrees(found), found.notes


def test_a_line_to_line_transformer_loads_both_its_phases():
    found = case("line-to-line-rating")
    assert found.network.branch["transformer.step"].phases == (0, 1)
    assert noted(found, "transformer.step is fullest, at 86.", "OpenDSS 85.8%") and agrees(found)


def test_two_such_laterals_keep_their_tie(tmp_path):
    laterals = "".join(
        f"New Transformer.{low} phases=1 buses=[{high}.1.2 {low}.1] kvs=[12.47 2.4] xhl=2\n"
        f"New Load.{low} phases=1 bus1={low}.1 kv=2.4 kw=300\n"
        for high, low in ("ac", "bd")
    )
    tie = "New Line.tie phases=1 bus1=c.1 bus2=d.1 switch=yes enabled=no"
    found = imported(tmp_path, laterals + tie)
    assert found.network.branch["tie"].phases == (0, 1) and agrees(found), found.notes


def test_an_earth_return_line_at_a_higher_voltage_loads_both_phases(tmp_path):
    found = imported(
        tmp_path,
        "New Transformer.t phases=1 buses=[b.2.3 c.1] kvs=[12.47 19.1] kvas=[300 300] xhl=3\n"
        "New Line.swer bus1=c.1 bus2=d.1 linecode=lateral length=40\n"
        "New Transformer.d phases=1 buses=[d.1 x.1] kvs=[19.1 0.24] kvas=[200 200] xhl=0.1\n"
        "New Load.d phases=1 bus1=x.1 kv=0.24 kw=150 pf=1",
    )
    assert found.network.loads[-1].kw == pytest.approx((0, 75, 75), abs=0.5)
    assert agrees(found), found.notes


def test_a_cable_keeps_its_charging():
    found = case("line-charging")
    b_us = 2 * math.pi * 60 * 280e-9 * 20 * 1e6
    assert found.network.branch["island"].b_us == pytest.approx(b_us * np.eye(3), abs=0.01)
    assert noted(found, "most, by 0.0000 pu")


@pytest.mark.parametrize(
    ("control", "kind"),
    [
        ("", "fixed"),
        ("New CapControl.c capacitor=C element=line.ab", "switched"),
        ("New CapControl.c capacitor=c element=line.ab enabled=no", "fixed"),
    ],
)
def test_a_capacitor_is_fixed_unless_a_control_switches_it(tmp_path, control, kind):
    found = imported(tmp_path, f"New Capacitor.c bus1=b kvar=300\n{control}")
    assert [bank.control for bank in found.network.capacitors] == [kind]


PAD = "New Transformer.pad buses=[b x] conns=[delta wye] kvs=[12.47 0.48]\n"


@pytest.mark.parametrize(
    ("connection", "phases"),
    [
        ("bus1=b", ()),
        ("bus1=b conn=delta", ()),
        ("bus1=b.3 phases=1 kv=7.2", (2,)),
        ("bus1=b.3.1 phases=1 conn=delta", (0, 2)),
        ("bus1=b.2.3 phases=2", (1, 2)),
        ("bus1=x kv=0.48", ()),
        ("bus1=x.1 phases=1 kv=0.277", (0, 2)),
    ],
)
def test_a_source_stays_on_its_phases(tmp_path, connection, phases):
    sources = ("Generator.g kw=60", "PVSystem.p pmpp=30 kva=30", "Storage.s")
    network = imported(tmp_path, PAD + "".join(f"New {s} {connection}\n" for s in sources)).network
    assert [s.phases for s in (*network.generators, *network.solar, *network.storage)] == [
        phases
    ] * 3
    assert network.generators[0].kw_per_phase == pytest.approx(60 / (len(phases) or 3), rel=1e-3)


def test_pv_on_different_phases_of_a_bus_stays_apart(tmp_path):
    roofs = "".join(
        f"New PVSystem.p{k} phases=1 bus1=b.{node} kv=7.2 pmpp=10 kva=10\n"
        for k, node in enumerate((1, 3, 3))
    )
    solar = imported(tmp_path, roofs).network.solar
    assert {pv.phases: pv.kw for pv in solar} == {(0,): 10, (2,): 20}


@pytest.mark.parametrize(
    "tie",
    [
        "New Transformer.tie buses=[a c]\nOpen Transformer.tie 1",
        "New Transformer.tie buses=[a c] enabled=no",
        "New Transformer.tie buses=[a c]\nNew SwtControl.s switchedobj=transformer.tie action=open",
        "New Transformer.tie buses=[a c]\nNew RegControl.r transformer=tie\nOpen Transformer.tie 2",
        "New AutoTrans.tie buses=[a c] kvs=[12.6 12.47]\nOpen AutoTrans.tie 2",
        "New Reactor.tie bus1=a bus2=c r=0.1 x=2\nOpen Reactor.tie 2",
        "New Reactor.tie bus1=a bus2=c r=0.1 x=2 enabled=no",
        "New Capacitor.tie bus1=a bus2=c kvar=90000\nOpen Capacitor.tie 1",
        "New Line.s1 bus1=a bus2=t1 switch=yes enabled=no\nNew Transformer.tie buses=[t1 t2]\n"
        "New Line.s2 bus1=t2 bus2=c switch=yes enabled=no",
    ],
)
def test_any_open_series_element_is_a_tie(tmp_path, tie):
    found = imported(tmp_path, BC + LOAD_C + tie)
    (element,) = (b for b in found.network.branches if b.name.endswith(".tie"))
    assert abs(element.x_ohm[0][0]) > 0
    assert len(open_switches(found.network)) == 1 and agrees(found), found.notes


@pytest.mark.parametrize("element", ["switch=yes", "linecode=wire length=1"])
@pytest.mark.parametrize("lock", ["yes", "no"])
def test_a_lock_goes_to_the_switch(tmp_path, element, lock):
    found = imported(
        tmp_path,
        f"{BC}New Line.tie bus1=a bus2=c {element}\nNew Fuse.f monitoredobj=line.tie\n"
        f"New SwtControl.s switchedobj=line.tie normal=open state=open lock={lock}",
    )
    assert [switch.locked for switch in open_switches(found.network)] == [lock == "yes"]


@pytest.mark.parametrize("terminal", [1, 2])
def test_a_relay_on_the_substations_transformer_is_no_feeder_breaker(tmp_path, terminal):
    found = imported(
        tmp_path,
        "Disable Line.brk\nEdit Vsource.source basekv=69\n"
        "New Transformer.sub buses=[src a] conns=[delta wye] kvs=[69 12.47]\n"
        f"New Relay.r monitoredobj=transformer.sub monitoredterm={terminal}",
    )
    assert {"transformer.sub_sw", "ab_sw"} == {switch.name for switch in found.network.switches}


def test_a_loop_does_not_open_at_a_switch_that_is_locked_closed(tmp_path):
    found = imported(
        tmp_path,
        f"{BC}New Line.ac bus1=a bus2=c switch=yes\nNew SwtControl.s switchedobj=line.ac lock=yes",
    )
    assert found.network.branch["ac"].normally_closed and len(open_switches(found.network)) == 1


@pytest.mark.parametrize("element", ["Line.x switch=yes", "Reactor.x r=0.1 x=1"])
@pytest.mark.parametrize(("rating", "kva"), [("", math.inf), ("normamps=100", 720)])
def test_a_switch_or_reactor_has_the_rating_that_the_model_states(tmp_path, element, rating, kva):
    network = imported(tmp_path, f"New {element} bus1=b bus2=c {rating}").network
    (branch,) = (branch for branch in network.branches if branch.to_bus == "c")
    assert branch.rating_kva == pytest.approx(kva, rel=1e-3)
