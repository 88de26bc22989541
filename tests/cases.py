"""Small scenarios that tests can reason about."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from feeders.model.network import Branch, Bus, Generator, Load, Network, Solar, Storage
from feeders.model.scenario import Clock, Crew, Damage, Depot, Limits, Resource, Scenario

ABC = (0, 1, 2)
INPUTS = Path(__file__).parent / "inputs"


def line(a, b, ohms=0.01, phases=ABC, **more):
    """A line with the same resistance on each phase, and no reactance or coupling."""
    r = tuple(tuple(ohms * (f == g) for g in phases) for f in phases)
    x = tuple((0.0,) * len(phases) for _ in phases)
    return Branch(f"{a}-{b}", a, b, phases, "line", r, x, length_km=1.0, **more)


def switch(a, b, phases=ABC, closed=True):
    return Branch(f"{a}-{b}", a, b, phases, "switch", normally_closed=closed)


def load(bus, kw, priority=1.0, kvar=0.0, phases=ABC):
    """`kw` and `kvar` on each phase."""
    on = [float(phase in phases) for phase in ABC]
    return Load(bus, tuple(kw * f for f in on), tuple(kvar * f for f in on), priority)


def network(branches, loads, xy=None, **sources):
    """Fed from the bus "s" at 1 kV to neutral, so that a drop in U is 2 × ohms × kW / 1000."""
    phases = {}
    for branch in branches:
        for bus in (branch.from_bus, branch.to_bus):
            phases.setdefault(bus, set()).update(branch.phases)
    buses = tuple(
        Bus(name, tuple(sorted(of)), 1.0, *(xy or {}).get(name, (0.0, 0.0)))
        for name, of in phases.items()
    )
    sources = {kind: tuple(units) for kind, units in sources.items()}
    return Network(buses, tuple(branches), tuple(loads), "s", **sources)


def scenario(net, repair_hours, **more):
    """One line crew and no distances. `repair_hours` is by line."""
    defaults = {
        "damage": tuple(Damage(name, name, hours) for name, hours in repair_hours.items()),
        "depots": (Depot("D", "s"),),
        "crews": (Crew("L", "line", "D"),),
        "limits": Limits(0.95, 1.05),
    }
    return Scenario("tiny", net, **(defaults | more))


def small_storm(seed, lines=4, binding=None, line_crews=2, tree_crews=1, trees=1, **more):
    """A random storm on five zones with a tie, a generator and a hybrid site.

    `binding` is None, "voltage", "rating", "stock" or "capacity".
    """
    rng = np.random.default_rng(seed)
    ohms = 0.075 if binding == "voltage" else 0.005
    rating = {"rating_kva": 200.0} if binding == "rating" else {}
    branches = [switch("s", "a1"), line("a1", "a2", ohms, **rating), line("a2", "a3", ohms)]
    for zone, parent in (("b", "a2"), ("c", "a3"), ("d", "b2"), ("e", "c2")):
        branches += [switch(parent, f"{zone}1"), line(f"{zone}1", f"{zone}2", 2 * ohms)]
    branches += [line("e2", "e3", ohms, phases=(0,)), switch("d2", "e2", closed=False)]
    loads = [
        load(bus, float(rng.integers(20, 36)), float(rng.choice([1, 1, 3])), kvar=8.0)
        for bus in ("a3", "b2", "c2", "d2", "e2")
    ]
    loads.append(load("e3", 10.0, phases=(0,)))
    xy = {
        bus: tuple(rng.uniform(0, 1.2, 2).round(2).tolist())
        for b in branches
        for bus in (b.from_bus, b.to_bus)
    }
    net = network(
        branches,
        loads,
        xy,
        generators=[Generator("G", "c1", 60.0, 40.0)],
        solar=[Solar("PV", "e3", "hybrid", 15.0, 18.0)],
        storage=[Storage("B", "e3", 20.0, 20.0, 30.0)],
    )
    names = rng.permutation([b.name for b in branches if b.kind == "line"]).tolist()[:lines]
    damage = tuple(
        Damage(
            name,
            name,
            repair_hours=float(rng.integers(2, 9)) / 4,
            clearing_hours=float(rng.integers(2, 6)) / 4 if index < trees else 0.0,
            needs=(float(rng.integers(1, 3)), float(rng.integers(0, 3))),
        )
        for index, name in enumerate(names)
    )
    total = [sum(d.needs[resource] for d in damage) for resource in range(2)]
    stocks = [(20.0, 20.0), (20.0, 20.0)]
    if binding == "stock":
        stocks = [
            (total[0] // 3, total[1] - total[1] // 3),
            (total[0] - total[0] // 3, total[1] // 3),
        ]
    capacity = 6.0 if binding == "capacity" else 40.0
    crews = [Crew(f"L{i + 1}", "line", f"D{i % 2 + 1}", capacity) for i in range(line_crews)]
    crews += [Crew(f"T{i + 1}", "tree", f"D{i % 2 + 1}") for i in range(tree_crews)]
    case = Scenario(
        name=f"small-{seed}",
        network=net,
        damage=damage,
        depots=(Depot("D1", "a1", stocks[0]), Depot("D2", "d2", stocks[1])),
        crews=tuple(crews),
        resources=(Resource("pole", 2.0), Resource("wire", 1.0)),
        irradiance_w_m2=tuple(max(0.0, 800 - 130.0 * abs(hour - 12)) for hour in range(24)),
        limits=Limits(0.95, 1.05),
        clock=Clock(),
    )
    return replace(case, **more)


def padded(case, loads, seed=0):
    """With that many loads in all. The new ones take 3 watts each, on spurs of their own."""
    rng, net = np.random.default_rng(seed), case.network
    hosts = [net.buses[n] for n in rng.integers(len(net.buses), size=loads - len(net.loads))]
    spurs = [(host, f"pad{n}") for n, host in enumerate(hosts)]
    net = replace(
        net,
        buses=(*net.buses, *(replace(host, name=name) for host, name in spurs)),
        branches=(*net.branches, *(line(h.name, name, 0.001, h.phases) for h, name in spurs)),
        loads=(*net.loads, *(load(name, 0.001, phases=h.phases) for h, name in spurs)),
    )
    return replace(case, network=net)


def territory(**more):
    """From "s" at 69 kV, the yards "north" and "south" with two feeders and one. North has two
    transformers and a spare bay, and the line n2-n3 is underground."""

    def step_down(a, b):
        return Branch(f"{a}-{b}", a, b, ABC, "transformer")

    branches = [
        *(line("s", yard) for yard in ("north", "south")),
        switch("north", "north_2"),
        step_down("north", "bar1"),
        step_down("north_2", "bar2"),
        step_down("south", "bar3"),
        replace(line("bar1", "spare"), length_km=0.002),
        switch("bar1", "n0"),
        replace(line("n0", "n1"), length_km=0.002),
        replace(line("n1", "n2"), name="l(r:n1-n2)"),
        line("n2", "n3", underground=True),
        switch("bar2", "m0"),
        line("m0", "m1"),
        switch("bar3", "k0"),
        line("k0", "k1"),
    ]
    loads = [
        replace(load("n2", 10.0), customers=3),
        load("n3", 20.0, priority=2.0),
        load("m1", 5.0),
        load("k1", 1.0),
    ]
    net = network(branches, loads)
    high = {"s", "north", "north_2", "south"}
    buses = tuple(replace(b, base_kv=39.8) if b.name in high else b for b in net.buses)
    return scenario(replace(net, buses=buses), {"n2-n3": 1.5, "m0-m1": 1.0}, **more)
