"""Make the primary's branches radial on every phase, and point them away from the sources."""

from dataclasses import replace

import numpy as np

from feeders.model.network import Branch, Network
from feeders.model.zones import Forest
from feeders.opendss.assembly.branches import OPEN_PART_SUFFIX, branches_of, turned
from feeders.opendss.assembly.matrices import charging, impedance, with_charging, with_impedance
from feeders.opendss.assembly.parallel import merge_parallel
from feeders.opendss.assembly.tracing import PrimaryTrace
from feeders.opendss.assembly.tree import feeding_branches
from feeders.opendss.elements.links import SeriesLink
from feeders.opendss.notes import Notes

_CLOSING_ORDER = ("regulator", "transformer", "line", "switch")
_KEPT_CLOSED_BY_LOCK = (
    "the model keeps these closed, since their lock blocks Normal=open and Action=open. "
    "They are open here only if they close a loop, so write State=open before Lock=yes"
)


def radial_branches(links: list[SeriesLink], trace: PrimaryTrace, notes: Notes) -> list[Branch]:
    """Return the primary's branches, with every loop and every path between sources opened.

    A branch of any kind may come back normally open. It then needs a switch.
    """
    rank = {bus: position for position, bus in enumerate(trace.base_kv)}
    outward = []
    for link in links:
        if link.service:
            continue
        for branch in branches_of(link, trace, notes):
            if rank[branch.from_bus] >= rank[branch.to_bus]:
                solved_ratio = trace.nominal_ratio(link) * link.conductors[0].tap
                branch = turned(branch, trace.base_kv, solved_ratio)
            outward.append(branch)
    branches = _with_bank_jumpers(merge_parallel(outward, notes))

    # Branches are closed one by one, and the one that would complete a loop stays open. In this
    # order, that is an unlocked switch if the loop has one, and far from any source.
    branches.sort(key=lambda b: (not b.locked, _CLOSING_ORDER.index(b.kind), rank[b.to_bus]))
    if meant_open := [link.name for link in links if link.meant_open and link.is_closed]:
        notes.warn(_KEPT_CLOSED_BY_LOCK, *meant_open)
        branches.sort(key=lambda branch: branch.name in meant_open)
    forest = Forest(trace.sources)
    radial = []
    for branch in branches:
        radial += _close_unless_loop(branch, forest, notes)
    return sorted(radial, key=lambda branch: rank[branch.to_bus])


def pointing_outward(network: Network) -> Network:
    """Return the network with each branch turned that feeds its `from_bus` once loops are open."""
    base_kv = {bus.name: bus.base_kv for bus in network.buses}
    inward = {(branch.to_bus, branch.from_bus) for branch in feeding_branches(network)}
    branches = []
    for branch in network.branches:
        is_inward = (branch.from_bus, branch.to_bus) in inward
        branches.append(turned(branch, base_kv) if is_inward else branch)
    return replace(network, branches=tuple(branches))


def _with_bank_jumpers(branches: list[Branch]) -> list[Branch]:
    """Return the branches with each line beside a bank of regulators made part of that bank.

    Such a jumper carries an unregulated phase past the bank, and is no line for a storm to strike.
    """
    banks = {(b.from_bus, b.to_bus) for b in branches if b.kind == "regulator"}
    return [
        replace(b, kind="transformer", length_km=0.0)
        if b.kind == "line" and (b.from_bus, b.to_bus) in banks
        else b
        for b in branches
    ]


def _close_unless_loop(branch: Branch, forest: Forest, notes: Notes) -> list[Branch]:
    """Add a branch to the forest, and return it opened on the phases that would make a loop.

    If only some of its phases would, it comes back as a closed branch and an open one.
    """
    if not branch.normally_closed:
        return [branch]
    closed = tuple(phase for phase in branch.phases if forest.join(branch, phase))
    if closed == branch.phases:
        return [branch]
    looping = tuple(phase for phase in branch.phases if phase not in closed)
    if any(len(forest.substations(branch, phase)) > 1 for phase in looping):
        notes.warn("parted substations that the model joins, at", branch.name)
    else:
        notes.warn("opened loops, to make the feeder radial, at", branch.name)
    opened = replace(branch, normally_closed=False)
    if not closed:
        return [opened]
    opened = replace(opened, name=branch.name + OPEN_PART_SUFFIX)
    return [_on_phases(branch, closed), _on_phases(opened, looping)]


def _on_phases(branch: Branch, phases: tuple[int, ...]) -> Branch:
    """Return the part of a branch that is on some of its phases."""
    rows = [branch.phases.index(phase) for phase in phases]
    part = replace(branch, phases=phases, ganged=branch.ganged and len(phases) > 1)
    if branch.common_phase not in phases or len(phases) < 2:
        part = replace(part, common_phase=None)
    part = with_charging(part, charging(branch)[np.ix_(rows, rows)])
    return with_impedance(part, impedance(branch)[np.ix_(rows, rows)])
