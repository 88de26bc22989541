"""From OpenDSS's series elements to branches that are radial on every phase."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import networkx as nx
import numpy as np

from feeders.checks.network import PER_UNIT
from feeders.model.network import Branch
from feeders.model.zones import Forest
from feeders.opendss.links import SeriesLink
from feeders.opendss.matrices import charging, impedance, rounded, with_charging, with_impedance
from feeders.opendss.notes import Notes
from feeders.opendss.parallel import merge_parallel
from feeders.opendss.tracing import Trace

_STUB = "_open"
_ROUNDING_OHM = 1e-13
# Only to divide by. `within_ratio_limits` narrows such a range afterwards.
_LEAST_RATIO = 0.01
_LAST_TO_OPEN = ("regulator", "transformer", "line", "switch")
_KEPT_CLOSED_BY_LOCK = (
    "the model keeps these closed, since their lock blocks Normal=open and Action=open. "
    "They are open here only if they close a loop, so write State=open before Lock=yes"
)


def turned(branch: Branch, base_kv: dict[str, float], ratio: float | None = None) -> Branch:
    """The same branch, seen from its other end.

    Its impedance is referred across at `ratio`, or else at the middle of its range.
    """
    other_way = replace(
        branch,
        from_bus=branch.to_bus,
        to_bus=branch.from_bus,
        min_ratio=rounded(1 / branch.max_ratio),
        max_ratio=rounded(1 / max(branch.min_ratio, _LEAST_RATIO)),
    )
    ratio = ratio or (branch.min_ratio + branch.max_ratio) / 2
    scale = base_kv[branch.from_bus] / base_kv[branch.to_bus] / ratio
    other_way = with_charging(other_way, charging(branch) / scale**2)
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
    """Close one end of each unloaded element that is open at both, so that it stays a tie."""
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
        if buses & used or any(link.service for link in parts):
            continue
        ends = {link: bus for link in parts for bus in link.buses if bus in live}
        feeds = [link for link in ends if not link.locked]
        if len(set(ends.values())) < 2 or not feeds:
            continue
        if any(link.locked and not link.is_closed for link in parts if link not in ends):
            continue
        feed = max(feeds, key=lambda link: (len(link.conductors), live[ends[link]]))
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
    outward = []
    for link in links:
        if not link.service:
            for branch in _branches(link, found, notes):
                is_outward = order[branch.from_bus] < order[branch.to_bus]
                ratio = found.nominal_ratio(link) * link.conductors[0].tap
                outward.append(branch if is_outward else turned(branch, found.base_kv, ratio))
    branches = _with_bank_jumpers(merge_parallel(outward, notes))
    # Loops and paths between sources open at a switch if they have one, and far from any source.
    branches.sort(key=lambda b: (not b.locked, _LAST_TO_OPEN.index(b.kind), order[b.to_bus]))
    if meant_open := [link.name for link in links if link.meant_open and link.is_closed]:
        notes.warn(_KEPT_CLOSED_BY_LOCK, *meant_open)
        branches.sort(key=lambda branch: branch.name in meant_open)
    forest = Forest(found.sources)
    radial = [part for branch in branches for part in _open_loop(branch, forest, notes)]
    return sorted(radial, key=lambda branch: order[branch.to_bus])


def _branches(link: SeriesLink, found: Trace, notes: Notes) -> Iterator[Branch]:
    """The closed and the open conductors of a link, each as a branch."""
    supplied = [bus in found.base_kv for bus in link.buses]
    if not all(supplied):
        if any(supplied):
            notes.warn("left out open elements that lead to no supplied bus", link.name)
        return
    if link.kind in ("line", "switch") and found.behind_open_bank.issuperset(link.buses):
        link = _as_seen_by_open_bank(link)
    if link.ungrounded[0] != link.ungrounded[1]:
        notes.add("Kept each phase's load on that phase across delta-wye connections", link.name)
    from_kv, to_kv = found.base_kv[link.from_bus], found.base_kv[link.to_bus]
    ratio = found.nominal_ratio(link)
    common_phase = found.phase(link.to_bus, link.common_node)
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
            ganged=link.ganged and len(phases) > 1,
            common_phase=common_phase if common_phase in phases and len(phases) > 1 else None,
            locked=link.locked,
        )
        kept = [row_of[phase] for phase in phases]
        if link.b_us is not None and link.b_us.any():
            branch = _with_line_charging(branch, link.b_us[np.ix_(kept, kept)], notes)
        z_ohm = _reduced(link, kept)
        if link.kind != "switch" and z_ohm.diagonal().real.min() < -_ROUNDING_OHM:
            notes.warn("took negative resistances as none", link.name)
            z_ohm = 1j * z_ohm.imag
        yield with_impedance(branch, z_ohm)


def _as_seen_by_open_bank(link: SeriesLink) -> SeriesLink:
    """Each phase stands for the loop of two wires across one unit, at 1/√3 of its voltage."""
    wires = len(link.conductors)
    mutual_ohm = (link.z_ohm.sum() - link.z_ohm.trace()) / max(wires * (wires - 1), 1)
    loop_ohm = 2 * (link.z_ohm.trace() / wires - mutual_ohm)
    return replace(
        link,
        z_ohm=loop_ohm / 3 * np.eye(wires),
        amps=link.amps * math.sqrt(3),
        emergency_amps=link.emergency_amps * math.sqrt(3),
    )


def _with_line_charging(branch: Branch, b_us: np.ndarray, notes: Notes) -> Branch:
    charged = with_charging(branch, b_us)
    if charging(charged).diagonal().min() >= 0:
        return charged
    notes.warn("took negative line capacitances as none", branch.name)
    return branch


def _reduced(link: SeriesLink, rows: list[int]) -> np.ndarray:
    """The impedance of some conductors, with any neutral eliminated by Kron's reduction."""
    neutrals = [k for k, c in enumerate(link.conductors) if c.from_node > 3 and k not in rows]
    z_ohm = link.z_ohm[np.ix_(rows + neutrals, rows + neutrals)]
    if not neutrals:
        return z_ohm
    return np.linalg.pinv(np.linalg.pinv(z_ohm)[: len(rows), : len(rows)])


def _with_bank_jumpers(branches: list[Branch]) -> list[Branch]:
    """A jumper that carries an unregulated phase past a bank of regulators is part of that bank."""
    banks = {(b.from_bus, b.to_bus) for b in branches if b.kind == "regulator"}
    return [
        replace(b, kind="transformer", length_km=0.0)
        if b.kind == "line" and (b.from_bus, b.to_bus) in banks
        else b
        for b in branches
    ]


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
    part = replace(branch, phases=phases, ganged=branch.ganged and len(phases) > 1)
    if branch.common_phase not in phases or len(phases) < 2:
        part = replace(part, common_phase=None)
    part = with_charging(part, charging(branch)[np.ix_(rows, rows)])
    return with_impedance(part, impedance(branch)[np.ix_(rows, rows)])
