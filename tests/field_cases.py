"""Small scenarios with field work: random mixtures of all its features, and a few made by hand."""

from dataclasses import replace

import numpy as np

from feeders.model.network import Generator
from feeders.model.scenario import Clock, ColdLoad, Crew, Damage, Depot, Noise, Resource, Storm
from feeders.model.travel import StraightLine, TravelMatrix
from feeders.model.work import SKILLS, FieldWork
from tests.cases import ABC, line, load, network, scenario, switch
from tests.random_cases import odd_storm

FEATURES = (
    *("manual", "locked", "protection", "tickets", "generators", "odd network"),
    *("late", "hidden", "assessment", "trees", "parts"),
    *("odd skills", "helpers", "handover", "shifts", "late crews", "matrix"),
)
"""What `field_storm` mixes. Each is in about half of the storms."""
LINE_SKILLS = ("assess", "switch", "repair")


def manual(branch):
    return replace(branch, control="manual")


def breaker(branch):
    return replace(branch, protective=True)


def fuse(branch):
    return replace(branch, control="manual", protective=True)


def street(jobs, crews=1, tie="manual", generators=(), **field):
    """A feeder of three zones with a fused lateral, and a tie from its end to a second feeder.

        s ─[s-a1]─ a1 ── a2 ─(a2-b1)─ b1 ── b2 ─(b2-c1)─ c1 ── c2
        │                └─{a2-f1}─ f1 ── f2 ── f3             (d2-c2), normally open
        └─[s-d1]─ d1 ── d2 ────────────────────────────────────┘

    [ ] is a remote breaker, ( ) a manual switch and { } a fuse. Each line is 1 km long. The depot
    D is at s. The buses a1 to c2 lie on a straight road, 0.1 h apart. Steps take 15 minutes, and
    there is no cold load. `jobs` are `Damage`s. `crews` are `Crew`s, or a number of line crews who
    also assess and switch. `field` changes the rules, in which protection is on.
    """
    branches = [
        breaker(switch("s", "a1")),
        line("a1", "a2"),
        manual(switch("a2", "b1")),
        line("b1", "b2"),
        manual(switch("b2", "c1")),
        line("c1", "c2"),
        fuse(switch("a2", "f1", phases=(0,))),
        line("f1", "f2", phases=(0,)),
        line("f2", "f3", phases=(0,)),
        breaker(switch("s", "d1")),
        line("d1", "d2"),
        replace(switch("d2", "c2", closed=False), control=tie),
    ]
    loads = [load("a2", 40.0), load("b2", 10.0), load("c2", 30.0), load("d2", 10.0)]
    loads += [load("f2", 6.0, phases=(0,)), load("f3", 9.0, phases=(0,))]
    xy = {bus: (0.1 * n, 0.0) for n, bus in enumerate(("s", "a1", "a2", "b1", "b2", "c1", "c2"))}
    xy |= {"f1": (0.2, 0.1), "f2": (0.2, 0.2), "f3": (0.2, 0.3)}
    xy |= {"d1": (0.0, -0.1), "d2": (0.6, -0.1)}
    if isinstance(crews, int):
        crews = [Crew(f"L{n + 1}", "line", "D", skills=LINE_SKILLS) for n in range(crews)]
    return scenario(
        network(branches, loads, xy, generators=generators),
        {},
        damage=tuple(jobs),
        crews=tuple(crews),
        travel=StraightLine(1.0),
        cold_load=ColdLoad(1.0, 0.0),
        clock=Clock(step_minutes=15.0),
        field=FieldWork(**{"protection": True} | field),
    )


def blown_fuse():
    """A ticket names the lateral's fuse. The damage is 1.5 km behind it."""
    return street([Damage("T1", "f2-f3", 1.0, device="a2-f1")])


def feed_around():
    """A long repair in the middle zone. Two openings and the tie restore the other zones."""
    return street([Damage("b1-b2", "b1-b2", 6.0)], crews=2)


def shared_repair():
    """One long repair at the feeder's head, which two crews may share."""
    return street([Damage("a1-a2", "a1-a2", 6.0)], crews=2, crews_per_job=2)


def called_away():
    """The only crew is on a long repair of the lateral when the feeder's head fails."""
    jobs = [Damage("f1-f2", "f1-f2", 8.0), Damage("a1-a2", "a1-a2", 0.5, fails_h=2.0)]
    return street(jobs, handover=True)


def ticket_and_tie():
    """Manual switches, a tie, a device ticket and two crews, in as few jobs as that takes."""
    jobs = [Damage("b1-b2", "b1-b2", 3.0), Damage("T1", "f2-f3", 1.0, device="a2-f1")]
    return street(jobs, crews=2, crews_per_job=2)


HAND_MADE = (blown_fuse, feed_around, shared_repair, called_away, ticket_and_tie)


def field_storm(seed, without=(), always=()):
    """A small storm with a random mixture of `FEATURES`, of which some may be ruled out or in."""
    assert set(FEATURES) >= {*without, *always}
    rng = np.random.default_rng([24, seed])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    odds = {"manual": 0.8, "protection": 0.7, "tickets": 0.6, "odd network": 0.3}
    drawn = {feature for feature in FEATURES if rng.random() < odds.get(feature, 0.5)}
    has = drawn.difference(without).union(always)
    net = odd_storm(seed).network if "odd network" in has else _feeders(rng, pick)
    net = _with_switchgear(net, has, rng)
    if "generators" not in has:
        net = replace(net, generators=(), solar=(), storage=())
    damage = tuple(_job(f"J{n}", net, has, pick) for n in range(pick(1, 2, 3, 3, 4, 5)))
    needed = np.sum([job.needs for job in damage], axis=0) + pick(0, 0, 9)
    first = np.floor(needed * rng.random(len(needed)))
    depots = (
        Depot("D1", pick(*net.buses).name, tuple(first.tolist())),
        Depot("D2", pick(*net.buses).name, tuple((needed - first).tolist())),
    )
    travel = StraightLine(pick(1.0, 3.0))
    if "matrix" in has:
        sites = (*(job.line for job in damage), "D1", "D2", *(s.name for s in net.switches))
        hours = rng.choice([0.0, 0.25, 0.4, 0.7, 2.0], (len(sites),) * 2) * (1 - np.eye(len(sites)))
        travel = TravelMatrix(sites, tuple(map(tuple, hours.tolist())))
    return scenario(
        net,
        {},
        damage=damage,
        depots=depots,
        crews=_crews(has, pick),
        resources=(Resource("pole", 2.0), Resource("wire", 1.0)) if "parts" in has else (),
        travel=travel,
        irradiance_w_m2=(pick(0.0, 600.0),) * 24,
        cold_load=ColdLoad(pick(1.0, 2.0), pick(0.0, 1.0)),
        noise=pick(Noise(duration_hours=0.5), Noise("lognormal", sigma=0.5)),
        storm=pick(Storm(), Storm(1.5, 0.5, 0.3, 0.5, 0.3, 4.0, 0.4, 2.0)),
        clock=Clock(pick(0.0, 8.0, 23.5), pick(15.0, 30.0, 30.0, 60.0), pick(15.0, 60.0, 120.0)),
        field=FieldWork(
            protection="protection" in has,
            switching_hours=pick(0.25, 0.25, 0.1, 0.6),
            patrol_kmh=pick(8.0, 2.0),
            crews_per_job=pick(2, 2, 3) if "helpers" in has else 1,
            helper_rate=pick(0.6, 0.6, 0.3, 1.0),
            handover="handover" in has,
            resume_hours=pick(0.25, 0.25, 0.0),
        ),
    )


def _feeders(rng, pick):
    """Three to six zones in a deep tree, some of them laterals of one phase, and up to two ties."""
    phases = {"s": ABC}
    branches, loads, tails = [], [], []
    for zone in range(rng.integers(3, 7)):
        parent = pick(*phases, *tails[-2:] * 3)
        own = phases[parent] if parent == "s" or rng.random() < 0.7 else (pick(*phases[parent]),)
        branches.append(switch(parent, f"h{zone}", own))
        buses = [f"h{zone}"]
        for name in pick(["t"], ["t"], ["m", "t"]):
            span = line(pick(*buses), f"{name}{zone}", 0.005, own)
            branches.append(replace(span, length_km=pick(0.3, 1.0, 2.5)))
            buses.append(span.to_bus)
        phases |= dict.fromkeys(buses, own)
        tails.append(buses[-1])
        loads.append(load(buses[-1], pick(2.0, 10.0, 40.0), pick(1.0, 1.0, 5.0), 1.0, own))
    ends = rng.permutation(tails).tolist()
    for a, b in list(zip(ends[::2], ends[1::2], strict=False))[: pick(0, 1, 1, 2, 2)]:
        if shared := tuple(phase for phase in phases[a] if phase in phases[b]):
            branches.append(switch(a, b, shared, closed=False))
    xy = {bus: tuple(rng.uniform(0, 0.8, 2).round(2).tolist()) for bus in phases}
    generators = [Generator(f"G{n}", pick(*phases), 80.0, 40.0) for n in range(pick(1, 1, 2))]
    return network(branches, loads, xy, generators=generators)


def _with_switchgear(net, has, rng):
    manual_share = rng.choice([0.4, 0.7, 1.0]) * ("manual" in has)

    def equipped(branch):
        if branch.kind != "switch":
            return branch
        if "locked" in has and rng.random() < 0.15:
            return replace(branch, locked=True)
        return replace(
            branch,
            control="manual" if rng.random() < manual_share else "remote",
            protective=bool(branch.normally_closed and rng.random() < 0.55),
        )

    return replace(net, branches=tuple(map(equipped, net.branches)))


def _job(name, net, has, pick):
    def hours(feature, *choices):
        return pick(*choices) if feature in has else 0.0

    lines = [branch for branch in net.branches if branch.kind == "line"]
    place = pick(*[pick(*lines)] * 6, pick(*net.buses), pick(*net.branches))
    is_pole = place in net.buses
    fails_h = hours("late", 0.0, 0.0, 1.0, 2.4, 4.1)
    # A fault on a switch is at its far side, so the switch itself may be the device.
    devices = _devices_above(net, place.name if is_pole else net.far_bus(place.name))
    is_ticket = "tickets" in has and devices and (is_pole or place.normally_closed)
    return Damage(
        name,
        "" if is_pole else place.name,
        repair_hours=pick(0.3, 1.0, 1.0, 2.5, 5.0),
        clearing_hours=hours("trees", 0.0, 0.8),
        needs=(pick(0.0, 1.0, 2.0), pick(0.0, 1.0, 2.0)) if "parts" in has else (),
        fails_h=fails_h,
        reported_h=fails_h + pick(0.0, 0.3, 1.5, 6.0) if "hidden" in has else None,
        assess_hours=hours("assessment", 0.0, 0.25, 0.5),
        bus=place.name if is_pole else "",
        device=pick("", devices[0], devices[0], pick(*devices)) if is_ticket else "",
    )


def _devices_above(net, bus):
    """The protective switches on the normal way from a bus to its substation, nearest first."""
    feeds = {child: (b, parent) for parent, fed in net.downstream.items() for b, child in fed}
    devices = []
    while bus in feeds:
        branch, bus = feeds[bus]
        if branch.protective:
            devices.append(branch.name)
    return devices


def _crews(has, pick):
    def depot():
        return pick("D1", "D2")

    def line_skills():
        return pick((), LINE_SKILLS, LINE_SKILLS)

    crews = [Crew("L0", "line", "D1", pick(6.0, 30.0), pick(0.5, 1.0, 1.0, 2.0))]
    crews += [
        Crew(f"L{n}", "line", depot(), pick(0.0, 6.0, 30.0), pick(0.7, 1.0))
        for n in range(1, pick(1, 2, 2, 3))
    ]
    crews = [replace(crew, skills=line_skills()) for crew in crews]
    if "trees" in has:
        crews.append(Crew("T0", "tree", depot(), speed=pick(1.0, 1.5)))
    if pick(False, False, True):
        crews.append(Crew("A0", "assessor", depot(), speed=pick(1.0, 2.0)))
    if "odd skills" in has:
        skills = tuple(skill for skill in SKILLS if pick(False, True)) or ("switch",)
        kind = pick("line", "tree", "assessor", "troubleshooter")
        crews.append(Crew("X0", kind, depot(), pick(0.0, 6.0), skills=skills))
    if pick(False, False, True) or not any(crew.can("switch") for crew in crews):
        crews.append(Crew("S0", "troubleshooter", depot(), speed=pick(1.0, 0.8)))
    if "shifts" in has:
        crews = [
            replace(crew, shift_start=pick(None, None, 6.0), shift_hours=pick(24.0, 16.0, 6.0))
            for crew in crews
        ]
    if "late crews" in has:
        crews = [replace(crew, available_h=pick(0.0, 0.0, 1.7)) for crew in crews]
    return tuple(crews)
