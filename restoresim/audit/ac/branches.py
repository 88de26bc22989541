"""Write a branch as OpenDSS elements: ideal transformers if the voltage changes, then a line."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from feeders.model.network import Branch, Matrix

HERTZ = 60
"""Impedances and susceptances are given as such, so any frequency has the same solution."""
# OpenDSS needs some impedance in every element. This much drops 0.00001 pu at 10 MVA a phase.
_IDEAL_PU = 1e-6
IDEAL_TRANSFORMER = f"kvas=[1000 1000] xhl={100 * _IDEAL_PU} %loadloss=0 ppm=0"

End = list[tuple[str, int]]
"""The conductors that a branch joins to one node.

Each is the name of an element, and the conductor's position among those of all its terminals.
"""


class DssBus(NamedTuple):
    """A bus's name in OpenDSS, and its line-to-neutral base voltage in kV."""

    label: str
    kv: float


@dataclass
class BranchElements:
    """The commands that define a branch, and by phase what they join to each of its buses."""

    commands: list[str] = field(default_factory=list)
    at_from_bus: dict[int, End] = field(default_factory=dict)
    at_to_bus: dict[int, End] = field(default_factory=dict)


def ideal_ohm(kv: float) -> float:
    """Return the negligible impedance in ohms that stands for none at this voltage."""
    return _IDEAL_PU * kv**2


def branch_elements(
    name: str, branch: Branch, ratios: dict[int, float], start: DssBus, end: DssBus
) -> BranchElements:
    """Return the elements, called after `name`, that stand for a branch on its energised phases.

    `ratios` has the voltage ratio of each energised phase, and of no other.
    """
    live = list(ratios)
    built = BranchElements()
    built.at_to_bus = {phase: [(f"Line.{name}", len(live) + i)] for i, phase in enumerate(live)}
    b_us = _on_live_phases(branch.b_us, branch, live)
    is_plain_line = start.kv == end.kv and branch.min_ratio == branch.max_ratio == 1
    if is_plain_line:
        built.commands.append(_line(name, branch, live, b_us, start.label, end))
        built.at_from_bus = {phase: [(f"Line.{name}", i)] for i, phase in enumerate(live)}
        return built
    built.at_from_bus = {phase: [] for phase in live}
    _add_transformers(built, name, branch, ratios, start, end.kv)
    built.commands.append(_line(name, branch, live, np.zeros_like(b_us), name, end))
    if b_us.any():
        # A line's own capacitance would stand behind the transformers, not at from_bus.
        referred_b_us = b_us / 2 * (end.kv / start.kv) ** 2
        _add_shunt(built, built.at_from_bus, f"{name}_from", start.label, referred_b_us)
        _add_shunt(built, built.at_to_bus, f"{name}_to", end.label, b_us / 2)
    return built


def _add_transformers(
    built: BranchElements,
    name: str,
    branch: Branch,
    ratios: dict[int, float],
    start: DssBus,
    to_kv: float,
) -> None:
    """Add an ideal transformer for each phase, from `start` to an inner bus called `name`.

    An open delta's units lie between their own phase and the common one.
    """
    common = branch.common_phase
    for phase, ratio in ratios.items():
        element = f"Transformer.{name}_{phase}"
        wound_on = [phase]
        if phase == common:
            ratio = 1.0
        elif common is not None and common in ratios:
            wound_on.append(common)
        nodes = _node_suffix(wound_on)
        built.commands.append(
            f"New {element} phases=1 buses=[{start.label}{nodes} {name}{nodes}] "
            f"kvs=[{start.kv} {to_kv * ratio}] {IDEAL_TRANSFORMER}"
        )
        for conductor, joined in enumerate(wound_on):
            built.at_from_bus[joined].append((element, conductor))


def _add_shunt(
    built: BranchElements, ends: dict[int, End], name: str, bus: str, b_us: np.ndarray
) -> None:
    """Add a capacitor for the line charging at one end of a branch, and list it in `ends`."""
    built.commands.append(
        f"New Capacitor.{name} phases={len(ends)} bus1={bus}{_node_suffix(list(ends))} "
        f"cmatrix={_lower_triangle(_microfarads(b_us))}"
    )
    for conductor, end in enumerate(ends.values()):
        end.append((f"Capacitor.{name}", conductor))


def _line(
    name: str, branch: Branch, live: list[int], b_us: np.ndarray, start: str, end: DssBus
) -> str:
    """Return the command that defines the series impedance of a branch, with charging `b_us`."""
    z_ohm = _on_live_phases(branch.r_ohm, branch, live) + 1j * _on_live_phases(
        branch.x_ohm, branch, live
    )
    least = ideal_ohm(end.kv)
    if np.abs(z_ohm.diagonal()).min() < least:
        z_ohm = z_ohm + 1j * least * np.eye(len(live))
    nodes = _node_suffix(live)
    return (
        f"New Line.{name} phases={len(live)} bus1={start}{nodes} bus2={end.label}{nodes} "
        f"length=1 rmatrix={_lower_triangle(z_ohm.real)} xmatrix={_lower_triangle(z_ohm.imag)} "
        f"cmatrix={_lower_triangle(1000 * _microfarads(b_us))}"
    )


def _on_live_phases(matrix: Matrix, branch: Branch, live: list[int]) -> np.ndarray:
    """Return the rows and columns of a branch's matrix for its `live` phases."""
    if not matrix:
        return np.zeros((len(live), len(live)))
    rows = [branch.phases.index(phase) for phase in live]
    return np.array(matrix, dtype=float)[np.ix_(rows, rows)]


def _microfarads(b_us: np.ndarray) -> np.ndarray:
    return b_us / (2 * np.pi * HERTZ)


def _node_suffix(phases: list[int]) -> str:
    return "".join(f".{phase + 1}" for phase in phases)


def _lower_triangle(matrix: np.ndarray) -> str:
    """Return a symmetric matrix as OpenDSS reads it, such as `[1 | 2 3]`."""
    rows = []
    for index, row in enumerate(matrix.tolist()):
        rows.append(" ".join(map(str, row[: index + 1])))
    return f"[{' | '.join(rows)}]"
