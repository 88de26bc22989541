"""The relays, reclosers, fuses and switch controls that an import keeps, and feeders' breakers."""

import random
from dataclasses import replace

import networkx as nx
import pytest

from feeders.opendss import read_feeder
from tests.dss_models import imported, noted, solved_by_opendss, write_master

BREAKER = ("breaker", True)
RECLOSER = ("recloser", True)
FUSE = ("fuse", True)
LINE = "New Line.bc bus1=b bus2=c linecode=wire length=1\nNew Load.c bus1=c kv=12.47 kw=60\n"
SWITCH = "New Line.bc bus1=b bus2=c switch=yes\nNew Load.c bus1=c kv=12.47 kw=60\n"
JUMPER = "r1=1e-4 r0=1e-4 x1=0 x0=0 c1=0 c0=0 length=0.001 units=km"


def equipped(found):
    """What each switch is, for those that are anything, but for the trunk's own breaker."""
    kinds = {s.name: (s.equipment, s.protective) for s in found.network.switches}
    return {n: kind for n, kind in kinds.items() if any(kind) and (n, kind) != ("brk", BREAKER)}


def ends(found, switch):
    branch = found.network.branch[switch]
    return branch.from_bus, branch.to_bus


@pytest.mark.parametrize(
    ("devices", "expected"),
    [
        ("New Relay.r line.bc", BREAKER),
        ("New Relay.r line.bc type=distance", BREAKER),
        ("New Relay.r line.bc type=voltage", ("automated", False)),
        ("New Recloser.r line.bc", RECLOSER),
        ("New Fuse.f line.bc", FUSE),
        ("New SwtControl.s line.bc", ("automated", False)),
        ("New Recloser.r monitoredobj=line.ab switchedobj=line.bc", RECLOSER),
        ("New Fuse.f line.bc\nNew Recloser.r line.bc", RECLOSER),
        ("New Fuse.f line.bc\nNew SwtControl.s line.bc", ("automated", True)),
        ("New Fuse.f line.bc\nNew Recloser.r line.bc enabled=no", FUSE),
        ("New Fuse.f line.bc\nSolve\nFuse.f.enabled=yes", FUSE),
        ("New Fuse.f line.bc\nNew Fuse.g line.bc\nSolve\nDisable Fuse.g", FUSE),
        ("New Fuse.f line.bc enabled=no", None),
        ("New SwtControl.s line.bc enabled=no", None),
        ("New Fuse.f line.bc\nSolve\nDisable Fuse.f", None),
        ("New Fuse.f line.bc\nCalcVoltageBases\nBatchEdit Fuse..* enabled=no", None),
        ("New Fuse.f line.bc\nNew SwtControl.s line.bc lock=yes", None),
    ],
)
@pytest.mark.parametrize(("element", "switch"), [(LINE, "bc_sw"), (SWITCH, "bc")])
def test_a_switch_is_what_its_devices_make_it(tmp_path, element, switch, devices, expected):
    found = imported(tmp_path, element + devices)
    assert equipped(found) == ({switch: expected} if expected else {})
    assert not found.network.manual_switches


def test_the_notes_say_what_was_kept_assumed_and_left_out(tmp_path):
    found = imported(
        tmp_path,
        f"{LINE}New Fuse.f line.bc\nNew Recloser.off line.ab enabled=no\n"
        "New Transformer.t phases=1 buses=[c.1 house.1] kvs=[7.2 0.24] kvas=[25 25]\n"
        "New Load.house phases=1 bus1=house.1 kv=0.24 kw=5\nNew Fuse.cutout transformer.t",
    )
    assert equipped(found) == {"bc_sw": FUSE}
    assert noted(found, "Kept the model's fuses at: bc_sw.")
    assert noted(found, "all their phases together", "bc_sw")
    assert noted(found, "disabled", "recloser.off")
    assert noted(found, "devices on service transformers", "fuse.cutout")
    assert noted(found, "Assumed", "breakers: brk.")


def test_a_device_at_the_other_end_gets_its_switch_only_for_field_work(tmp_path):
    model = LINE + "New Recloser.r line.bc 1\nNew SwtControl.s line.bc 2"
    usual = imported(tmp_path, model)
    assert equipped(usual) == {"bc_sw": ("automated", False)}
    assert noted(usual, "only in an import with --field", "recloser.r")
    field = imported(tmp_path, model, field=True)
    assert equipped(field) == {"bc_sw": ("automated", False), "bc_sw_": RECLOSER}
    assert "c" in ends(field, "bc_sw") and "b" in ends(field, "bc_sw_")
    assert noted(field, "Added a switch", "--field", "recloser.r")


@pytest.mark.parametrize("stem", ["l", "l" * 90])
def test_a_fuse_on_one_of_several_merged_lines_is_kept(tmp_path, stem):
    lines = "".join(
        f"New Line.{stem}{k} bus1=b.{k} bus2=c.{k} linecode=lateral length=1\n" for k in (1, 2, 3)
    )
    found = imported(
        tmp_path, f"{lines}New Load.c bus1=c kw=60\nNew Fuse.f line.{stem}3", field=True
    )
    ((name, kind),) = equipped(found).items()
    assert kind == FUSE and found.network.branch[name].phases == (0, 1, 2)


def test_the_fuse_of_an_open_bypass_does_not_pass_to_the_line_beside_it(tmp_path):
    bypass = "New Line.by bus1=b bus2=c linecode=wire length=1\nNew Fuse.f line.by action=open"
    found = imported(tmp_path, LINE + bypass, field=True)
    assert equipped(found) == {} and noted(found, "all else left out", "fuse.f")


@pytest.mark.parametrize(
    ("kind", "left"), [("fuse", {}), ("recloser", {"f": ("automated", False)})]
)
def test_a_device_that_parts_nothing_does_not_trip(tmp_path, kind, left):
    found = imported(
        tmp_path,
        f"New Line.f bus1=b.1 bus2=c.1 phases=1 switch=yes\nNew {kind}.f line.f\n"
        "New Line.bc bus1=b.2 bus2=c.2 linecode=lateral length=1\n"
        "New Load.c bus1=c.2 phases=1 kv=7.2 kw=9",
    )
    assert equipped(found) == left and noted(found, "never trip", f"{kind}.f")


def test_a_device_on_the_second_unit_of_an_open_delta_is_kept(tmp_path):
    units = "".join(
        f"New Transformer.{name} phases=1 buses=[b.{nodes} c.{nodes}] conns=[delta delta] "
        "kvs=[12.47 12.47] kvas=[2000 2000] xhl=0.1\n"
        for name, nodes in (("u", "1.2"), ("v", "3.2"))
    )
    found = imported(
        tmp_path,
        f"{units}New Line.j phases=1 bus1=b.2 bus2=c.2 {JUMPER}\n"
        "New Load.c bus1=c kw=60 conn=delta\nNew Recloser.r transformer.v 2",
        field=True,
    )
    ((name, kind),) = equipped(found).items()
    assert kind == RECLOSER and "c" in ends(found, name)


@pytest.mark.parametrize(
    ("line", "more", "usual", "field"),
    [
        ("recloser_7 switch=yes", "", {"recloser_7": RECLOSER}, {"recloser_7": RECLOSER}),
        ("j linecode=fuse_3 length=0.001", "", {}, {"j_sw": FUSE}),
        ("fuse_road linecode=wire length=1", "", {}, {}),
        ("refuse switch=yes", "", {}, {}),
        ("recloser_bypass switch=yes", "", {}, {}),
        ("fuse1 switch=yes", "New Fuse.f line.fuse1 enabled=no", {}, {}),
        ("breaker switch=yes", "New Fuse.f line.breaker", {"breaker": FUSE}, {"breaker": FUSE}),
    ],
)
def test_a_jumper_may_be_a_device_by_its_name(tmp_path, line, more, usual, field):
    model = (
        "New Linecode.fuse_3 r1=1e-3 r0=1e-3 x1=0 x0=0 units=km\n"
        f"New Line.{line} bus1=b bus2=c\nNew Load.c bus1=c kw=60\n{more}"
    )
    assert equipped(imported(tmp_path, model)) == usual
    assert equipped(imported(tmp_path, model, field=True)) == field


def test_without_protection_only_switch_controls_and_feeder_breakers_are_left(tmp_path):
    model = f"{SWITCH}New Fuse.f line.ab\nNew SwtControl.s line.bc\n"
    model += "New Line.recloser bus1=c bus2=d switch=yes"
    found = imported(tmp_path, model, protection=False, field=True)
    assert equipped(found) == {"bc": ("automated", False)}
    assert found.network.branch["brk"].protective


YARD = """\
New Circuit.yard bus1=grid basekv=69
New Line.high bus1=grid bus2=h switch=yes
New Transformer.t buses=[h low] kvs=[69 12.47] kvas=[9000 9000]
New Line.main bus1=low bus2=bar switch=yes
"""


def feeder(name, *bay):
    """A feeder that leaves the busbar by these switches in turn, and has one more on its way."""
    buses = ["bar", *(f"{name}{k}" for k in range(len(bay)))]
    lines = [f"{s} bus1={buses[k]} bus2={buses[k + 1]} switch=yes" for k, s in enumerate(bay)]
    lines.append(f"{name} bus1={buses[-1]} bus2={name}_mid length=1 units=km")
    lines.append(f"{name}_out bus1={name}_mid bus2={name}_end switch=yes")
    text = "".join(f"New Line.{line}\n" for line in lines)
    return f"{text}New Load.{name} bus1={name}_end kw=50\n"


@pytest.mark.parametrize(
    ("model", "usual", "added"),
    [
        (YARD + feeder("n", "s1", "s2") + feeder("s", "s3"), {"s1", "s3"}, set()),
        (YARD + feeder("n", "s1", "breaker2", "s3") + feeder("s", "s4"), {"breaker2", "s4"}, set()),
        (YARD + feeder("n") + feeder("s"), {"main"}, set()),
        (YARD + feeder("n", "s1") + "New SwtControl.c line.s1", {"s1"}, set()),
        (
            YARD + feeder("n", "s1") + feeder("s", "s2") + "New Relay.r line.main",
            {"main", "s1", "s2"},
            set(),
        ),
        (YARD + feeder("n") + "New SwtControl.c line.main lock=yes", set(), {"n_sw"}),
        (YARD.replace("bus2=bar switch=yes", f"bus2=bar {JUMPER}") + feeder("n"), set(), {"n_sw"}),
    ],
    ids=["bays", "named", "shared", "controlled", "main", "locked", "none"],
)
def test_each_feeder_has_a_breaker_at_its_head(tmp_path, model, usual, added):
    master = tmp_path / "Master.dss"
    master.write_text(model)
    for field, expected in ((False, usual), (True, usual | added)):
        found = read_feeder(master, sectionalisers=0, field=field)
        assert equipped(found) == dict.fromkeys(expected, BREAKER)


def random_model(rng):
    """A random tree of lines and switches, drawn either way round, with devices at any end."""
    text = []
    phases = {"b": "1.2.3"}
    for k in range(12):
        parent = rng.choice(list(phases))
        nodes = rng.choice([phases[parent], phases[parent][-1]])
        phases[f"n{k}"] = nodes
        first, second = rng.sample([parent, f"n{k}"], 2)
        count = len(nodes.split("."))
        body = rng.choice(["switch=yes", JUMPER, "length=1 units=km", "length=2 units=km"])
        text.append(
            f"New Line.l{k} phases={count} bus1={first}.{nodes} bus2={second}.{nodes} {body}"
        )
        text.append(f"New Load.n{k} phases=1 bus1=n{k}.{nodes[0]} kv=7.2 kw=20")
        for kind in rng.sample(
            ["Relay", "Recloser", "Fuse", "SwtControl"], rng.choice([0, 1, 1, 2])
        ):
            enabled = rng.choice(["yes", "yes", "yes", "no"])
            text.append(f"New {kind}.d{k} line.l{k} {rng.choice([1, 2])} enabled={enabled}")
    return "\n".join(text)


def listed_by_opendss(master):
    """Each enabled device's class, the line that it opens, and the bus at which it does."""
    dss = solved_by_opendss(master)
    for kind in ("Relay", "Recloser", "Fuse", "SwtControl"):
        devices = getattr(dss, f"{kind}s")
        for line, terminal in [(d.SwitchedObj(), d.SwitchedTerm()) for d in devices]:
            dss.Circuit.SetActiveElement(line)
            bus = dss.CktElement.BusNames()[terminal - 1].partition(".")[0]
            yield kind, line.lower().removeprefix("line."), bus


@pytest.mark.parametrize("seed", range(8))
def test_the_devices_are_where_opendss_lists_them(tmp_path, seed):
    model = random_model(random.Random(seed))
    network = imported(tmp_path, model, field=True, sectionalisers=2).network
    graph = nx.Graph((b.from_bus, b.to_bus, {"branch": b}) for b in network.branches)
    kinds_at = {"brk": {"Relay"}}
    for kind, name, bus in listed_by_opendss(
        write_master(tmp_path, model + "\nSet controlmode=off")
    ):
        switch = network.branch[name]
        if switch.kind != "switch":
            (switch,) = [
                graph[bus][end]["branch"]
                for end in (switch.from_bus, switch.to_bus)
                if end in graph[bus]
            ]
        kinds_at.setdefault(switch.name, set()).add(kind)
    protective = {name for name, kinds in kinds_at.items() if kinds != {"SwtControl"}}
    fuses = {name for name, kinds in kinds_at.items() if kinds == {"Fuse"}}
    assert {s.name for s in network.switches if s.equipment} == kinds_at.keys()
    assert {s.name for s in network.switches if s.protective} == protective
    assert {s.name for s in network.switches if s.equipment == "fuse"} == fuses

    usual = imported(tmp_path, model, sectionalisers=2).network
    unnamed = {replace(s, equipment="", protective=False) for s in network.switches}
    assert {replace(s, equipment="", protective=False) for s in usual.switches} <= unnamed
