"""Elements in parallel between two buses, as one branch."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from feeders.model.network import Branch
from feeders.model.phases import PHASORS
from feeders.opendss.links import JOINER
from feeders.opendss.matrices import charging, impedance, rounded, with_charging, with_impedance
from feeders.opendss.notes import Notes
from feeders.support.sizes import MAX_NAME_LENGTH


def merge_parallel(branches: list[Branch], notes: Notes) -> list[Branch]:
    """Merge the branches that join the same buses and are switched and tapped alike."""
    in_use = {
        (b.from_bus, b.to_bus, phase) for b in branches if b.normally_closed for phase in b.phases
    }
    groups = defaultdict(list)
    for b in branches:
        if not b.normally_closed and all((b.from_bus, b.to_bus, p) in in_use for p in b.phases):
            notes.add("Left out open elements that only bypass a closed one", b.name)
            continue
        switching = b.normally_closed, b.locked
        tapping = b.min_ratio, b.max_ratio, b.ganged, b.common_phase
        groups[b.from_bus, b.to_bus, b.kind, switching, tapping].append(b)
    return [group[0] if len(group) == 1 else _merged(group, notes) for group in groups.values()]


def _merged(group: list[Branch], notes: Notes) -> Branch:
    phases = tuple(sorted({phase for branch in group for phase in branch.phases}))
    admittances = [_on_all_phases(np.linalg.pinv(impedance(b)), b) for b in group]
    z_ohm = np.linalg.pinv(sum(admittances))
    b_us = np.sum([_on_all_phases(charging(branch), branch) for branch in group], axis=0)
    # Each member's part of a balanced current of 1 on every phase.
    shares = [abs(admittance @ z_ohm @ PHASORS) for admittance in admittances]
    rating_kva = _kva_until_one_is_full(group, shares, [b.rating_kva for b in group])
    emergency_kvas = [max(b.rating_kva, b.emergency_kva or 0) for b in group]
    emergency_kva = _kva_until_one_is_full(group, shares, emergency_kvas)
    name = JOINER.join(dict.fromkeys(branch.name for branch in group))
    whole = replace(
        group[0],
        name=name if len(name) < MAX_NAME_LENGTH - 10 else group[0].name,
        phases=phases,
        length_km=max(branch.length_km for branch in group),
        rating_kva=rating_kva,
        emergency_kva=emergency_kva if rating_kva < emergency_kva < math.inf else None,
        underground=all(branch.underground for branch in group),
    )
    notes.add("Merged parallel elements into one branch", whole.name)
    rows = np.ix_(phases, phases)
    return with_charging(with_impedance(whole, z_ohm[rows]), np.real(b_us)[rows])


def _on_all_phases(matrix: np.ndarray, branch: Branch) -> np.ndarray:
    whole = np.zeros((3, 3), dtype=complex)
    whole[np.ix_(branch.phases, branch.phases)] = matrix
    return whole


def _kva_until_one_is_full(
    group: list[Branch], shares: list[np.ndarray], ratings_kva: list[float]
) -> float:
    """Return the flow on each phase at which the first member reaches its rating."""
    limits = []
    for branch, share, kva in zip(group, shares, ratings_kva, strict=True):
        for phase in branch.phases:
            # Members with no impedance, such as switches, share the current evenly.
            even_share = 1 / sum(phase in other.phases for other in group)
            limits.append(kva / (share[phase] or even_share))
    return rounded(min(limits))
