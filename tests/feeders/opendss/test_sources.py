"""Models with several voltage sources."""

import math
import random
from itertools import combinations
from pathlib import Path

import pytest

from feeders.model.zones import bus_zones
from feeders.opendss import read_feeder
from tests.dss_models import imported, noted, rebuilt_error_pu, solved_by_opendss, warnings

TWO = Path(__file__).parents[2] / "inputs" / "two-substations" / "Master.dss"
# far --m-- c, with 150 kW at c.
FAR = """\
New Vsource.east bus1=far basekv=12.47 mvasc3=1e5 mvasc1=1e5
New Line.m bus1=far bus2=c linecode=wire length=2
New Load.c bus1=c kw=150
"""
TIE = "New Line.tie bus1=c bus2=b switch=yes "


def total_kw(network):
    return pytest.approx(sum(sum(load.kw) for load in network.loads))


def ties(network):
    return [switch.name for switch in network.switches if not switch.normally_closed]


def test_two_sources_are_two_substations_with_a_tie():
    found = read_feeder(TWO)
    network = found.network
    assert [(s.name, s.voltage_pu) for s in network.substations] == [("source", 1.02), ("b", 1.02)]
    assert total_kw(network) == 1550 and ties(network) == ["tie"]
    assert noted(found, "breaker", "l1, m1") and not warnings(found)
    assert rebuilt_error_pu(TWO, network) < 1e-4


def test_sources_that_the_model_joins_are_parted_at_a_switch(tmp_path):
    found = imported(tmp_path, FAR + TIE)
    assert ties(found.network) == ["tie"] and total_kw(found.network) == 450
    assert warnings(found) == ["Warning: parted substations that the model joins, at: tie."]


def test_sources_with_no_switch_between_them_get_one(tmp_path):
    lines = "New Line.as bus1=src bus2=a linecode=wire\nNew Line.cb bus1=c bus2=b linecode=wire"
    network = imported(tmp_path, FAR + "Disable Line.brk\n" + lines).network
    zone = bus_zones(network)
    assert ties(network) == ["cb_sw"] and zone["b"] != zone["c"]


@pytest.mark.parametrize(("kv", "pu"), [(12.5, 12.5 / 12.47), (4.16, 1)])
def test_a_tie_joins_one_voltage_level_only(tmp_path, kv, pu):
    found = imported(tmp_path, FAR + TIE + f"enabled=no\nVsource.east.basekv={kv}\nLoad.c.kv={kv}")
    assert found.network.substations[1].voltage_pu == pytest.approx(pu)
    assert ties(found.network) == ["tie"] * (kv > 12)
    assert noted(found, "Warning", "different phases or voltages", "tie") == (kv < 12)


def test_a_standby_source_behind_an_open_switch_is_a_substation(tmp_path):
    standby = "New Vsource.east bus1=c basekv=12.47\n" + TIE + "enabled=no"
    network = imported(tmp_path, standby).network
    assert [s.bus for s in network.substations] == ["src", "c"] and ties(network) == ["tie"]


def one_phase(name, bus, angle):
    return f"New Vsource.{name} phases=1 bus1={bus} basekv=7.2 angle={angle} r1=0 x1=0.001\n"


def test_sources_on_the_phases_of_one_bus_are_one_substation(tmp_path):
    three = "".join(one_phase(f"v{k}", f"src.{k + 1}", -120 * k) for k in range(3))
    found = imported(tmp_path, "Disable Vsource.source\n" + three)
    assert [s.name for s in found.network.substations] == ["substation"]
    assert found.network.loads[0].kw == pytest.approx((100, 100, 100))
    assert noted(found, "on one bus", "v1, v2") and not warnings(found)


def test_a_source_on_a_bus_of_its_own_has_the_phase_of_its_angle(tmp_path):
    text = "Disable Vsource.source\n"
    for k in range(3):
        text += one_phase(f"v{k}", f"s{k}", -120 * k)
        text += f"New Line.s{k} bus1=s{k} bus2=src.{k + 1} linecode=lateral length=0.1\n"
    found = imported(tmp_path, text)
    network = found.network
    assert [network.bus[s.bus].phases for s in network.substations] == [(0,), (1,), (2,)]
    assert network.loads[0].kw == pytest.approx((100, 100, 100)) and not warnings(found)


def test_a_source_on_one_phase_of_a_feeder_holds_only_that(tmp_path):
    network = imported(tmp_path, one_phase("v", "b.2", -120)).network
    assert network.bus[network.substations[1].bus].phases == (1,)
    assert [network.branch[name].phases for name in ties(network)] == [(1,)]


@pytest.mark.parametrize(
    ("more", "told"),
    [
        ("New Vsource.v bus1=shop basekv=0.48", "below 1 kV"),
        ("New Vsource.v bus1=b basekv=12.47 pu=0", "no voltage"),
        ("New Vsource.v bus1=b basekv=12.47 frequency=180", "no voltage"),
        ("New Vsource.v bus1=b basekv=12.47\nOpen Vsource.v 1", "open"),
        ("New Vsource.v bus1=b bus2=a basekv=0.01 r1=50 x1=50 r0=50 x0=50", "in series"),
    ],
)
def test_a_source_that_is_no_substation_is_left_out_and_its_loads_are_kept(tmp_path, more, told):
    shop = "New Transformer.t buses=[b shop] kvs=[12.47 0.48]\nNew Load.s bus1=shop kv=0.48 kw=60\n"
    found = imported(tmp_path, shop + more)
    assert len(found.network.substations) == 1 and total_kw(found.network) == 360
    (warning,) = warnings(found)
    assert told in warning and warning.endswith(": v.")


def test_an_idle_first_source_gives_way_to_the_models_own(tmp_path):
    found = imported(tmp_path, "Vsource.source.bus1=idle\nNew Vsource.own bus1=src basekv=12.47")
    assert [(s.name, s.bus) for s in found.network.substations] == [("substation", "src")]
    assert noted(found, "nothing is connected", "source") and not warnings(found)


@pytest.mark.parametrize(
    "coordinates",
    ["", "a 0 0\nb 20 0", "a 0 0\nc 50 0", "a 0 0\nb 20 0\nfar 0 50\nc 20 50"],
)
@pytest.mark.parametrize("tie", ["", "New Line.tie bus1=c bus2=b length=3 units=km enabled=no"])
def test_every_feeder_gets_a_place_of_its_own_on_the_map(tmp_path, coordinates, tie):
    (tmp_path / "xy.dat").write_text(coordinates)
    network = imported(tmp_path, f"{FAR}{tie}\nBuscoords xy.dat").network
    at = {name: (bus.x, bus.y) for name, bus in network.bus.items()}
    assert all(math.dist(at[a], at[b]) > 0.5 for a, b in combinations(("a", "b", "c", "far"), 2))
    assert math.dist(at["far"], at["c"]) == pytest.approx(2, rel=0.25)


def test_sectionalisers_go_to_every_feeder(tmp_path):
    ends = "".join(
        f"New Line.{bus}x bus1={bus} bus2={bus}x linecode=wire length=5\n" for bus in "bc"
    )
    network = imported(tmp_path, FAR + ends, sectionalisers=2).network
    assert {"bx_sw", "cx_sw"} <= set(network.branch)


def random_feeder(draw, n):
    """A source, perhaps a transformer, and two lines to bus `e{n}`: the text, its kV and nodes."""
    kv = draw.choice([12.47, 12.47, 4.16])
    source_kv = draw.choice([kv, 34.5, 115])
    phase = draw.choice([None, None, 1, 2, 3])
    count, nodes, root = (1, f".{phase}", math.sqrt(3)) if phase else (3, "", 1)
    ohm = source_kv**2 / draw.choice([100, 1000, 1e5])
    text = (
        f"New Vsource.v{n} phases={count} bus1=v{n}{nodes} basekv={source_kv / root} "
        f"pu={draw.choice([0.98, 1, 1.04])} angle={-120 * ((phase or 1) - 1)} "
        f"r1={ohm / 4} x1={ohm} r0={ohm / 4} x0={ohm}\n"
    )
    head = f"v{n}"
    if source_kv != kv:
        head = f"h{n}"
        text += (
            f"New Transformer.t{n} phases={count} buses=[v{n}{nodes} {head}{nodes}] "
            f"kvs=[{source_kv / root} {kv / root}] kvas=[5000 5000] xhl=6 ppm=0\n"
        )
    for near, far in ((head, f"m{n}"), (f"m{n}", f"e{n}")):
        ends = draw.sample([near + nodes, far + nodes], 2)
        code = "lateral" if phase else "wire"
        text += f"New Line.{far} bus1={ends[0]} bus2={ends[1]} linecode={code} length=1\n"
        on = f"{far}.{phase or draw.randint(1, 3)} kv={kv / math.sqrt(3)}"
        text += f"New Load.{far} phases=1 bus1={on} kw={draw.randint(20, 120)}\n"
    return text, kv, f"phases={count} bus1=e{n}{nodes} bus2=b{nodes}"


@pytest.mark.parametrize("seed", range(20))
def test_each_substation_has_the_load_and_voltages_that_opendss_finds(tmp_path, seed):
    draw = random.Random(seed)
    model, expected_ties, further = "", [], range(draw.randint(1, 2))
    for n in further:
        text, kv, ends = random_feeder(draw, n)
        model += text
        if kv == 12.47:
            model += f"New Line.tie{n} {ends} switch=yes\nOpen Line.tie{n} {draw.randint(1, 2)}\n"
            expected_ties.append(f"tie{n}")
    model += draw.choice(["", "Set voltagebases=[115 34.5 12.47 4.16]\nCalcVoltageBases"])
    found = imported(tmp_path, model)
    network, master = found.network, tmp_path / "Master.dss"
    assert [s.name for s in network.substations] == ["source", *(f"v{n}" for n in further)]
    assert sorted(ties(network)) == expected_ties and not warnings(found), model
    dss = solved_by_opendss(master)
    for name in dss.Loads.AllNames()[1:]:
        dss.Loads.Name(name)
        kw, phase = network.loads[network.load_index[name]].kw, dss.CktElement.NodeOrder()[0] - 1
        assert kw[phase] == sum(kw) == pytest.approx(dss.CktElement.TotalPowers()[0], rel=1e-3)
    assert rebuilt_error_pu(master, network) < 1e-3, model
