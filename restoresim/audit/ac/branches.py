"""A branch as OpenDSS elements: ideal transformers if the voltage changes, and then a line."""

from dataclasses import dataclass, field

import numpy as np

from feeders.model.network import Branch, Matrix

HERTZ = 60
"""Impedances and susceptances are given as such, so any frequency has the same solution."""
# OpenDSS needs some impedance in every element. This much drops 0.00001 pu at 10 MVA a phase.
_IDEAL_PU = 1e-6
IDEAL_TRANSFORMER = f"kvas=[1000 1000] xhl={100 * _IDEAL_PU} %loadloss=0 ppm=0"

End = list[tuple[str, int]]
"""What a branch joins to one node: elements, each with a conductor counted over its terminals."""
_Bus = tuple[str, float]
"""A bus's name in OpenDSS, and its line-to-neutral kV."""


@dataclass
class BranchElements:
    """The commands that define a branch, and by phase what they join to each of its buses."""

    commands: list[str] = field(default_factory=list)
    at_from_bus: dict[int, End] = field(default_factory=dict)
    at_to_bus: dict[int, End] = field(default_factory=dict)


def ideal_ohm(kv: float) -> float:
    return _IDEAL_PU * kv**2


def branch_elements(
    name: str, branch: Branch, ratios: dict[int, float], start: _Bus, end: _Bus
) -> BranchElements:
    """Define a branch on its energised phases, each of which has a ratio in `ratios`."""
    live = list(ratios)
    built = BranchElements()
    built.at_to_bus = {phase: [(f"Line.{name}", len(live) + i)] for i, phase in enumerate(live)}
    b_us = _among(branch.b_us, branch, live)
    if start[1] == end[1] and branch.min_ratio == branch.max_ratio == 1:
        built.commands.append(_line(name, branch, live, b_us, start[0], end))
        built.at_from_bus = {phase: [(f"Line.{name}", i)] for i, phase in enumerate(live)}
        return built
    built.at_from_bus = {phase: [] for phase in live}
    _add_transformers(built, name, branch, ratios, start, end[1])
    built.commands.append(_line(name, branch, live, np.zeros_like(b_us), name, end))
    if b_us.any():
        # A line's own capacitance would stand behind the transformers, not at from_bus.
        _add_shunt(
            built, built.at_from_bus, f"{name}_from", start[0], b_us / 2 * (end[1] / start[1]) ** 2
        )
        _add_shunt(built, built.at_to_bus, f"{name}_to", end[0], b_us / 2)
    return built


def _add_transformers(
    built: BranchElements,
    name: str,
    branch: Branch,
    ratios: dict[int, float],
    start: _Bus,
    to_kv: float,
) -> None:
    """Add one for each phase. An open delta's units lie between their phase and the common one."""
    common = branch.common_phase
    for phase, ratio in ratios.items():
        element, wound_on = f"Transformer.{name}_{phase}", [phase]
        if phase == common:
            ratio = 1.0
        elif common is not None and common in ratios:
            wound_on.append(common)
        nodes = _nodes(wound_on)
        built.commands.append(
            f"New {element} phases=1 buses=[{start[0]}{nodes} {name}{nodes}] "
            f"kvs=[{start[1]} {to_kv * ratio}] {IDEAL_TRANSFORMER}"
        )
        for conductor, joined in enumerate(wound_on):
            built.at_from_bus[joined].append((element, conductor))


def _add_shunt(
    built: BranchElements, ends: dict[int, End], name: str, bus: str, b_us: np.ndarray
) -> None:
    built.commands.append(
        f"New Capacitor.{name} phases={len(ends)} bus1={bus}{_nodes(list(ends))} "
        f"cmatrix={_triangle(_microfarads(b_us))}"
    )
    for conductor, end in enumerate(ends.values()):
        end.append((f"Capacitor.{name}", conductor))


def _line(
    name: str, branch: Branch, live: list[int], b_us: np.ndarray, start: str, end: _Bus
) -> str:
    z_ohm = _among(branch.r_ohm, branch, live) + 1j * _among(branch.x_ohm, branch, live)
    least = ideal_ohm(end[1])
    if np.abs(z_ohm.diagonal()).min() < least:
        z_ohm = z_ohm + 1j * least * np.eye(len(live))
    nodes = _nodes(live)
    return (
        f"New Line.{name} phases={len(live)} bus1={start}{nodes} bus2={end[0]}{nodes} length=1 "
        f"rmatrix={_triangle(z_ohm.real)} xmatrix={_triangle(z_ohm.imag)} "
        f"cmatrix={_triangle(1000 * _microfarads(b_us))}"
    )


def _among(matrix: Matrix, branch: Branch, live: list[int]) -> np.ndarray:
    """Return the rows and columns of a branch's matrix for its `live` phases."""
    if not matrix:
        return np.zeros((len(live), len(live)))
    rows = [branch.phases.index(phase) for phase in live]
    return np.array(matrix, dtype=float)[np.ix_(rows, rows)]


def _microfarads(b_us: np.ndarray) -> np.ndarray:
    return b_us / (2 * np.pi * HERTZ)


def _nodes(phases: list[int]) -> str:
    return "".join(f".{phase + 1}" for phase in phases)


def _triangle(matrix: np.ndarray) -> str:
    rows = (" ".join(map(str, row[: i + 1])) for i, row in enumerate(matrix.tolist()))
    return f"[{' | '.join(rows)}]"
