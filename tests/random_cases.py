"""Small scenarios drawn from all that validation allows, however odd."""

from dataclasses import replace

import numpy as np

from feeders.model.network import Bus, Capacitor, Generator, Load, Solar, Storage, Substation
from feeders.model.scenario import (
    Clock,
    ColdLoad,
    Costs,
    Crew,
    Damage,
    Depot,
    Limits,
    Resource,
    Scenario,
)
from feeders.model.travel import StraightLine, TravelMatrix
from tests.cases import ABC, line, load, network, scenario, switch


def odd_storm(seed, most_lines=5):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    net = _odd_network(rng, pick)
    lines = rng.permutation([b.name for b in net.branches if b.kind == "line"]).tolist()
    damage = tuple(
        Damage(
            name,
            name,
            pick(0.0, 0.3, 1.0, 1.0, 2.5),
            pick(0.0, 0.0, 0.8),
            (pick(0.0, 1.0, 2.0), pick(0.0, 1.0, 2.0)),
        )
        for name in lines[: rng.integers(1, most_lines + 1)]
    )
    needed = np.sum([d.needs for d in damage], axis=0) + pick(0, 0, 9)
    first = np.floor(needed * rng.random(2))
    buses = [bus.name for bus in net.buses]
    depots = (
        Depot("D1", pick(*buses), tuple(first.tolist())),
        Depot("D2", pick(*buses), tuple((needed - first).tolist())),
    )
    crews = [Crew("L0", "line", "D1", pick(6.0, 30.0), pick(0.5, 1.0, 2.0))]
    crews += [
        Crew(f"L{n}", "line", pick("D1", "D2"), pick(0.0, 4.0, 6.0), pick(0.7, 1.0))
        for n in range(1, pick(1, 2, 3))
    ]
    crews += [
        Crew(f"T{n}", "tree", pick("D1", "D2"), speed=pick(1, 1.5)) for n in range(pick(1, 2))
    ]
    sites = (*(d.line for d in damage), "D1", "D2")
    hours = rng.choice([0.0, 0.1, 0.4, 3.0], (len(sites),) * 2) * (1 - np.eye(len(sites)))
    return Scenario(
        f"odd-{seed}",
        net,
        damage,
        depots,
        tuple(crews),
        (Resource("pole", 2.0), Resource("wire", 1.0)),
        pick(StraightLine(1.0), TravelMatrix(sites, tuple(map(tuple, hours.tolist())))),
        demand_factor=tuple(rng.choice([0.0, 0.6, 1.0, 1.0, 1.3], 24).tolist()),
        irradiance_w_m2=tuple(rng.choice([0.0, 500.0, 1100.0], 24).tolist()),
        costs=Costs(pick(0.01, 14.0), pick(0.0, 8.0, 900.0)),
        cold_load=ColdLoad(pick(1.0, 2.0, 3.0), pick(0.0, 1.0, 2.5)),
        limits=pick(Limits(), Limits(0.95, 1.05)),
        clock=Clock(pick(0.0, 8.0, 23.5), pick(30.0, 60.0, 60.0, 100.0), pick(7.0, 15.0, 120.0)),
    )


def _odd_network(rng, pick):
    phases, branches = {"s": ABC}, []
    for zone in range(rng.integers(2, 6)):
        parent = pick(*phases)
        own = pick(phases[parent], phases[parent], phases[parent][:2], phases[parent][-1:])
        own = own if zone else ABC
        head, tail = f"h{zone}", f"t{zone}"
        joint = switch if rng.random() < 0.85 else line
        branches += [joint(parent, head, phases=own), line(head, tail, pick(0.005, 0.03), own)]
        phases |= {head: own, tail: own}
    tails = [bus for bus in phases if bus.startswith("t")]
    a, b = rng.choice(tails, 2, replace=False).tolist()
    if shared := tuple(phase for phase in phases[a] if phase in phases[b]):
        branches.append(switch(a, b, shared, closed=False))
    loads = []
    for bus in (*tails, pick("s", "h0")):
        on = np.isin(ABC, phases[bus])
        kw = rng.choice([0.0, 0.003, 10.0, 30.0], 3) * on
        if len(phases[bus]) > 1 and rng.random() < 0.4:  # between two phases, at a low power factor
            kw[phases[bus][0]], kw[phases[bus][1]] = pick((40.0, -15.0), (-20.0, 20.0))
        kvar = rng.choice([0.0, 0.0, 10.0, -5.0], 3) * on
        loads.append(Load(bus, tuple(kw.tolist()), tuple(kvar.tolist()), pick(0.5, 1.0, 5.0)))
    site, bank = pick(*phases), pick(*phases)
    sources = {
        "generators": [Generator("G", pick(*phases), pick(15.0, 80.0), pick(0.0, 40.0))],
        "solar": [Solar("PV", site, pick("grid-tied", "hybrid", "grid-forming"), 60.0, 50.0)],
        "storage": [Storage("B", pick(site, site, bank), 40.0, 45.0, pick(20.0, 200.0))],
        "capacitors": [Capacitor("C", bank, tuple((20.0 * np.isin(ABC, phases[bank])).tolist()))],
    }
    xy = {bus: tuple(rng.uniform(0, 1, 2).tolist()) for bus in phases}
    return network(branches, loads, xy, **{k: v for k, v in sources.items() if rng.random() < 0.7})


def weak_storm(seed, power_flow="ac"):
    """An odd storm on lines that are long, coupled and rated, often with a second substation."""
    case, rng = odd_storm(seed), np.random.default_rng([seed, 1])
    net, branches = case.network, []
    for branch in net.branches:
        if branch.kind == "line":
            size, ohms = len(branch.phases), rng.choice([0.02, 0.1, 0.3])
            r_ohm = tuple(map(tuple, (ohms * (0.3 + 0.7 * np.eye(size))).tolist()))
            branch = replace(branch, r_ohm=r_ohm, x_ohm=r_ohm)
            if rng.random() < 0.15:
                branch = replace(branch, kind="regulator", min_ratio=0.9, max_ratio=1.1)
        branches.append(replace(branch, rating_kva=float(rng.choice([np.inf, np.inf, 40, 90]))))
    net = replace(net, branches=tuple(branches))
    if rng.random() < 0.6:
        far = net.buses[rng.integers(1, len(net.buses))]
        net = replace(
            net,
            buses=(*net.buses, Bus("s2", ABC, 1.0), Bus("u", ABC, 1.0)),
            branches=(*branches, line("s2", "u", 0.1), switch("u", far.name, far.phases, False)),
            loads=(*net.loads, Load("u", (20.0, 5.0, 10.0), (5.0, 0.0, 5.0))),
            more_substations=(Substation("second", "s2", float(rng.choice([0.98, 1.04]))),),
        )
    return replace(case, network=net, limits=Limits(widen_ratings=True, power_flow=power_flow))


def town(seed, lines=6, rating_kva=np.inf, crews=2, **sources):
    """Four feeders from one busbar, with a switch before each span, and two ties between them."""
    rng, loads = np.random.default_rng(seed), []
    branches, ends = [switch("s", "busbar")], []
    for feeder in "pqrt":
        ends.append(["busbar"])
        for n in range(8):
            above = ends[-1][rng.integers(max(1, n - 1), n + 1)] if n else "busbar"
            head, tail = f"{feeder}{n}h", f"{feeder}{n}"
            branches += [switch(above, head), line(head, tail, 0.002, rating_kva=rating_kva)]
            loads.append(load(tail, float(rng.integers(5, 30)), kvar=2.0))
            ends[-1].append(tail)
    branches += [switch("p7", "q7", closed=False), switch("q5", "r6", closed=False)]
    xy = {bus: tuple(rng.uniform(0, 0.5, 2).tolist()) for b in branches for bus in (b.to_bus,)}
    struck = rng.permutation([b.name for b in branches if b.kind == "line"])[:lines].tolist()
    return scenario(
        network(branches, loads, xy, **sources),
        {name: float(rng.integers(2, 10)) / 4 for name in struck},
        crews=tuple(Crew(f"L{n}", "line", "D") for n in range(crews)),
        demand_factor=tuple(rng.uniform(0.6, 1.0, 24).tolist()),
    )


def equipped_storm(seed, power_flow="ac"):
    """A weak storm with locks, one-phase sources, banks, cables, gangs and three-wire buses."""
    case, rng = weak_storm(seed, power_flow), np.random.default_rng([seed, 2])
    net = case.network

    def equipped(branch):
        size = len(branch.phases)
        if branch.kind == "switch":
            return replace(branch, locked=bool(rng.random() < 0.15))
        if rng.random() < 0.5:
            b_us = rng.choice([50.0, 3000.0]) * (1.2 * np.eye(size) - 0.2)
            return replace(branch, b_us=tuple(map(tuple, b_us.tolist())))
        if size > 1 and rng.random() < 0.6:
            kind = rng.choice([{"ganged": True}, {"common_phase": int(rng.choice(branch.phases))}])
            return replace(branch, kind="regulator", min_ratio=0.9, max_ratio=1.1, **kind)
        return branch

    def on_some_phases(unit):
        phases = net.bus[unit.bus].phases
        return replace(unit, phases=(int(rng.choice(phases)),)) if rng.random() < 0.5 else unit

    branches = tuple(map(equipped, net.branches))
    three_wire = set()
    for branch in branches:  # Each comes after the one that feeds it.
        is_behind = branch.from_bus in three_wire and branch.normally_closed
        if len(branch.phases) > 1 and (is_behind or branch.common_phase is not None):
            three_wire.add(branch.to_bus)
    net = replace(
        net,
        buses=tuple(replace(bus, three_wire=bus.name in three_wire) for bus in net.buses),
        branches=branches,
        capacitors=tuple(
            replace(bank, control=str(rng.choice(["fixed", "switched"]))) for bank in net.capacitors
        ),
        generators=tuple(map(on_some_phases, net.generators)),
        solar=tuple(map(on_some_phases, net.solar)),
        storage=tuple(map(on_some_phases, net.storage)),
    )
    return replace(case, network=net)
