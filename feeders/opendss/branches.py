"""From OpenDSS's series elements to branches that are radial on every phase."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import networkx as nx
import numpy as np

from feeders.checks.network import PER_UNIT
from feeders.network import PHASE_NAMES, Branch, Matrix
from feeders.opendss.links import SeriesLink
from feeders.opendss.notes import Notes
from feeders.opendss.tracing import Trace
from feeders.sizes import MAX_NAME_LENGTH
from feeders.zones import Forest

JOINER = "+"
"""Stands between the element names in the name of a merged branch."""

_STUB = "_open"
_ROUNDING_OHM = 1e-13
_LAST_TO_OPEN = ("regulator", "transformer", "line", "switch")


def rounded(value: float) -> float:
    """Eight significant digits: enough for any feeder, and short in a table."""
    return float(f"{value:.8g}") + 0.0


def impedance(branch: Branch) -> np.ndarray:
    if not branch.r_ohm:
        return np.zeros((len(branch.phases),) * 2, dtype=complex)
    return np.array(branch.r_ohm) + 1j * np.array(branch.x_ohm)


def with_impedance(branch: Branch, z_ohm: np.ndarray) -> Branch:
    def table(part: np.ndarray) -> Matrix:
        return tuple(tuple(map(rounded, row)) for row in np.round((part + part.T) / 2, 12))

    if branch.kind == "switch":
        return branch
    return replace(branch, r_ohm=table(z_ohm.real), x_ohm=table(z_ohm.imag))


def turned(branch: Branch, base_kv: dict[str, float]) -> Branch:
    """The same branch, seen from its other end."""
    other_way = replace(
        branch,
        from_bus=branch.to_bus,
        to_bus=branch.from_bus,
        min_ratio=rounded(1 / branch.max_ratio),
        max_ratio=rounded(1 / branch.min_ratio),
    )
    usual_ratio = (branch.min_ratio + branch.max_ratio) / 2
    scale = base_kv[branch.from_bus] / base_kv[branch.to_bus] / usual_ratio
    return with_impedance(other_way, impedance(branch) * scale**2)


def join_stub_ties(links: list[SeriesLink], used: set[str], notes: Notes) -> list[SeriesLink]:
    """A switch to an empty bus `300_OPEN` stands for an open tie to bus 300."""
    ends = Counter(bus for link in links for bus in link.buses)
    joined = []
    for link in links:
        stub, real = link.to_bus, link.to_bus.removesuffix(_STUB)
        is_stub = real != stub and ends[stub] == 1 and stub not in used
        if link.kind == "switch" and is_stub and real in ends and real != link.from_bus:
            opened = tuple(conductor._replace(closed=False) for conductor in link.conductors)
            link = replace(link, to_bus=real, conductors=opened)
            notes.add("Joined switches that end at a stub as open ties", f"{stub} to {real}")
        joined.append(link)
    return joined


def energise_dead_ties(
    links: list[SeriesLink], found: Trace, used: set[str], notes: Notes
) -> list[SeriesLink]:
    """Close one end of each bare line that is open at both, so that it stays a tie."""
    live = found.base_kv
    unsupplied: nx.Graph = nx.Graph()
    links_at = defaultdict(list)
    for link in links:
        dead_ends = [bus for bus in link.buses if bus not in live]
        nx.add_path(unsupplied, dead_ends)
        for bus in dead_ends:
            links_at[bus].append(link)
    closed: dict[SeriesLink, SeriesLink] = {}
    for buses in nx.connected_components(unsupplied):
        parts = list(dict.fromkeys(link for bus in sorted(buses) for link in links_at[bus]))
        if buses & used or any(link.kind not in ("line", "switch") for link in parts):
            continue
        ends = {link: bus for link in parts for bus in link.buses if bus in live}
        if len(set(ends.values())) < 2:
            continue
        feed = max(ends, key=lambda link: len(link.conductors))
        closed |= {link: _closed(link) for link in parts if link not in ends}
        closed[feed] = replace(_closed(feed), switch_at=ends[feed])
        notes.add("Closed one end of ties that are open at both", feed.name)
    return [closed.get(link, link) for link in links]


def _closed(link: SeriesLink) -> SeriesLink:
    return replace(link, conductors=tuple(c._replace(closed=True) for c in link.conductors))


def within_ratio_limits(branch: Branch, notes: Notes) -> Branch:
    ratios = branch.min_ratio, branch.max_ratio
    if not any(map(PER_UNIT.fault, ratios)):
        return branch
    notes.warn(f"limited voltage ratios to {PER_UNIT.low:g}-{PER_UNIT.high:g} pu", branch.name)
    least, most = (min(max(ratio, PER_UNIT.low), PER_UNIT.high) for ratio in ratios)
    return replace(branch, min_ratio=least, max_ratio=most)


def radial_branches(links: list[SeriesLink], found: Trace, notes: Notes) -> list[Branch]:
    """The primary's branches. Any kind may come back normally open, and then needs a switch."""
    order = {bus: position for position, bus in enumerate(found.base_kv)}

    def outward(spare: bool) -> list[Branch]:
        return [
            b if order[b.from_bus] < order[b.to_bus] else turned(b, found.base_kv)
            for link in links
            if link.spare == spare and not link.service
            for b in _branches(link, found, notes)
        ]

    forest = Forest(found.sources)
    branches = _with_bank_jumpers(_merge_parallel(outward(spare=False), notes))
    # Loops and paths between sources open at a switch if they have one, and far from any source.
    branches.sort(key=lambda b: (_LAST_TO_OPEN.index(b.kind), order[b.to_bus]))
    radial = [part for branch in branches for part in _open_loop(branch, forest, notes)]
    for lead in outward(spare=True):
        if forest.join(lead, lead.phases[0]):
            radial.append(replace(lead, name=f"{lead.name}.{PHASE_NAMES[lead.phases[0]]}"))
    return sorted(radial, key=lambda branch: order[branch.to_bus])


def _branches(link: SeriesLink, found: Trace, notes: Notes) -> Iterator[Branch]:
    """The closed and the open conductors of a link, each as a branch."""
    supplied = [bus in found.base_kv for bus in link.buses]
    if not all(supplied):
        if any(supplied):
            notes.warn("left out open elements that lead to no supplied bus", link.name)
        return
    from_kv, to_kv = found.base_kv[link.from_bus], found.base_kv[link.to_bus]
    ratio = link.kv[1] / link.kv[0] * from_kv / to_kv
    has_emergency_rating = 0 < link.amps < math.inf and link.emergency_amps > 0
    rows: dict[bool, dict[int, int]] = {True: {}, False: {}}
    for row, conductor in enumerate(link.conductors):
        phase = found.phase(link.from_bus, conductor.from_node)
        far_phase = found.phase(link.to_bus, conductor.to_node)
        if phase != far_phase or (link.kind in ("line", "switch") and from_kv != to_kv):
            notes.warn("left out conductors between different phases or voltages", link.name)
        elif phase is not None:
            rows[conductor.closed].setdefault(phase, row)
    for closed, row_of in rows.items():
        if not row_of:
            continue
        phases = tuple(sorted(row_of))
        branch = Branch(
            link.name if closed or not rows[True] else link.name + _STUB,
            link.from_bus,
            link.to_bus,
            phases,
            link.kind,
            length_km=rounded(link.length_km),
            rating_kva=rounded(link.amps * from_kv) if link.amps > 0 else math.inf,
            normally_closed=closed,
            min_ratio=rounded(ratio * link.taps[0]),
            max_ratio=rounded(ratio * link.taps[1]),
            emergency_kva=rounded(link.emergency_amps * from_kv) if has_emergency_rating else None,
            underground=link.underground,
        )
        z_ohm = _reduced(link, [row_of[phase] for phase in phases])
        if link.kind != "switch" and z_ohm.diagonal().real.min() < -_ROUNDING_OHM:
            notes.warn("took negative resistances as none", link.name)
            z_ohm = 1j * z_ohm.imag
        yield with_impedance(branch, z_ohm)


def _reduced(link: SeriesLink, rows: list[int]) -> np.ndarray:
    """The impedance of some conductors, with any neutral eliminated by Kron's reduction."""
    neutrals = [k for k, c in enumerate(link.conductors) if c.from_node > 3 and k not in rows]
    z_ohm = link.z_ohm[np.ix_(rows + neutrals, rows + neutrals)]
    if not neutrals:
        return z_ohm
    return np.linalg.pinv(np.linalg.pinv(z_ohm)[: len(rows), : len(rows)])


def _merge_parallel(branches: list[Branch], notes: Notes) -> list[Branch]:
    in_use = {
        (b.from_bus, b.to_bus, phase) for b in branches if b.normally_closed for phase in b.phases
    }
    groups = defaultdict(list)
    for b in branches:
        if not b.normally_closed and all((b.from_bus, b.to_bus, p) in in_use for p in b.phases):
            notes.add("Left out open elements that only bypass a closed one", b.name)
            continue
        groups[b.from_bus, b.to_bus, b.kind, b.normally_closed, b.min_ratio, b.max_ratio].append(b)
    return [group[0] if len(group) == 1 else _merged(group, notes) for group in groups.values()]


def _with_bank_jumpers(branches: list[Branch]) -> list[Branch]:
    """The jumper that carries the common phase past an open-delta bank is part of that bank."""
    banks = {(b.from_bus, b.to_bus) for b in branches if b.kind == "regulator"}
    return [
        replace(b, kind="transformer", length_km=0.0)
        if b.kind == "line" and (b.from_bus, b.to_bus) in banks
        else b
        for b in branches
    ]


def _merged(group: list[Branch], notes: Notes) -> Branch:
    phases = tuple(sorted({phase for branch in group for phase in branch.phases}))
    admittance = np.zeros((3, 3), dtype=complex)
    for branch in group:
        admittance[np.ix_(branch.phases, branch.phases)] += np.linalg.pinv(impedance(branch))
    rating_kva = _together_kva(group, [b.rating_kva for b in group])
    emergency_kva = _together_kva(group, [max(b.rating_kva, b.emergency_kva or 0) for b in group])
    name = JOINER.join(dict.fromkeys(branch.name for branch in group))
    whole = replace(
        group[0],
        name=name if len(name) < MAX_NAME_LENGTH - 10 else group[0].name,
        phases=phases,
        length_km=max(branch.length_km for branch in group),
        rating_kva=rating_kva,
        emergency_kva=emergency_kva if rating_kva < emergency_kva else None,
        underground=all(branch.underground for branch in group),
    )
    notes.add("Merged parallel elements into one branch", whole.name)
    return with_impedance(whole, np.linalg.pinv(admittance[np.ix_(phases, phases)]))


def _together_kva(group: list[Branch], ratings_kva: list[float]) -> float:
    """What parallel branches carry on their weakest phase."""
    by_phase: dict[int, float] = defaultdict(float)
    for branch, kva in zip(group, ratings_kva, strict=True):
        for phase in branch.phases:
            by_phase[phase] += kva
    return rounded(min(by_phase.values()))


def _open_loop(branch: Branch, forest: Forest, notes: Notes) -> list[Branch]:
    if not branch.normally_closed:
        return [branch]
    closed = tuple(phase for phase in branch.phases if forest.join(branch, phase))
    if closed == branch.phases:
        return [branch]
    rest = tuple(phase for phase in branch.phases if phase not in closed)
    if any(len(forest.substations(branch, phase)) > 1 for phase in rest):
        notes.warn("parted substations that the model joins, at", branch.name)
    else:
        notes.warn("opened loops, to make the feeder radial, at", branch.name)
    opened = replace(branch, normally_closed=False)
    if not closed:
        return [opened]
    return [_only(branch, closed), _only(replace(opened, name=branch.name + _STUB), rest)]


def _only(branch: Branch, phases: tuple[int, ...]) -> Branch:
    rows = [branch.phases.index(phase) for phase in phases]
    return with_impedance(replace(branch, phases=phases), impedance(branch)[np.ix_(rows, rows)])
