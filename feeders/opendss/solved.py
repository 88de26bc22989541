"""What the engine computed for a circuit: its admittances, and the power of each device.

Nodes go by the engine's own numbers, in which 0 is ground.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from feeders.opendss.engine import Engine, complex_values, elements, is_shunt
from feeders.opendss.notes import Notes
from feeders.opendss.properties import stated
from feeders.opendss.solver import SnapshotSolver

SHAPES = ("daily", "yearly", "duty")
_PROPERTIES = {
    "capacitor": (),
    "generator": ("kw", "kva", "kvar", "maxkvar", *SHAPES),
    "pvsystem": ("pmpp", "%pmpp", "kva", "%cutin", "controlmode"),
    "storage": (
        "kwrated", "%kwrated", "kva", "kwhrated", "%stored", "%reserve", "%effcharge",
        "%effdischarge", "controlmode", "effcurve",
    ),
}  # fmt: skip


class ShuntLeg(NamedTuple):
    """One phase of a device, between two nodes."""

    node: int
    other_node: int
    siemens: complex

    def kva_at(self, volts: float) -> complex:
        return self.siemens.conjugate() * volts**2 / 1000


@dataclass(frozen=True, eq=False)
class Shunt:
    """A load, capacitor or local source.

    The admittance of its legs has in it whatever scales the device: multipliers, growth,
    allocation, steps and open conductors.
    """

    kind: str
    name: str
    bus: str
    nodes: list[int]
    legs: list[ShuntLeg]
    rated_volts: float
    """Across a leg."""
    solved_kva: list[complex]
    """Drawn from each of `nodes`."""
    properties: dict[str, str]
    customers: int = 0
    phases: int = 3
    stated: tuple[str, ...] = ()
    """The properties that the model sets, in its order. Not read for loads."""
    is_controlled: bool = False
    """A CapControl switches it."""

    @property
    def full_name(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def rated_kva(self) -> complex:
        """Drawn at its rated voltage."""
        return sum((leg.kva_at(self.rated_volts) for leg in self.legs), 0j)

    @property
    def is_demand(self) -> bool:
        """OpenDSS lets a negative load generate, and a negative generator consume."""
        if self.kind == "generator":
            return self.number("kw") < 0
        return self.kind == "load" and self.rated_kva.real >= 0

    def number(self, name: str) -> float:
        return float(self.properties[name])


class Windings(NamedTuple):
    """The nodes of a transformer, and the power that it draws from each."""

    nodes: list[int]
    solved_kva: list[complex]


@dataclass(frozen=True, eq=False)
class Solved:
    converged: bool
    nodes: list[tuple[str, int]]
    """The bus, case-folded, and the model's number of each node."""
    volts: np.ndarray
    admittance: sparse.csc_matrix
    shunts: list[Shunt]
    transformers: list[Windings]

    def with_moved_nodes(self, new_bus: dict[tuple[str, int], str]) -> "Solved":
        """Return the solution with some nodes, given by bus and number, on other buses."""
        folded = {(bus.casefold(), node): new.casefold() for (bus, node), new in new_bus.items()}
        return replace(self, nodes=[(folded.get(node, node[0]), node[1]) for node in self.nodes])


def read_solution(dss: Engine, solver: SnapshotSolver, notes: Notes) -> Solved:
    for name in elements(dss, "load"):
        if dss.Loads.Model() != 1:
            notes.add("Took voltage-dependent loads as constant power", name)
    converged = solver.solve_as_imported()
    labels = (label.casefold().rpartition(".") for label in dss.Circuit.YNodeOrder())
    nodes = [("", 0), *((bus, int(number)) for bus, _, number in labels)]
    volts = np.append(0j, complex_values(dss.Circuit.YNodeVArray()))
    transformers = [_windings(dss) for _ in elements(dss, "transformer")]
    transformers += [_autotransformer_windings(dss) for _ in elements(dss, "autotrans")]
    return Solved(
        converged=converged and bool(np.isfinite(volts).all()),
        nodes=nodes,
        volts=volts,
        admittance=_admittance(dss, len(nodes)),
        shunts=[*_loads(dss), *_other_shunts(dss)],
        transformers=transformers,
    )


def _windings(dss: Engine) -> Windings:
    return Windings(dss.CktElement.NodeRef(), _solved_kva(dss))


def _autotransformer_windings(dss: Engine) -> Windings:
    """OpenDSS counts the power at the series winding's lower end at both terminals."""
    nodes, kva = _windings(dss)
    phases = dss.CktElement.NumPhases()
    return Windings(nodes[:phases] + nodes[2 * phases :], kva[:phases] + kva[2 * phases :])


def _admittance(dss: Engine, size: int) -> sparse.csc_matrix:
    """The circuit's matrix, with an empty row and column for ground."""
    values, rows, starts = dss.YMatrix.getYsparse()
    return sparse.csc_matrix((values, rows + 1, np.append(0, starts)), shape=(size, size))


def _loads(dss: Engine) -> Iterator[Shunt]:
    load = dss.Loads
    for name in elements(dss, "load"):
        yield _shunt(dss, "load", name, load.kV(), load.IsDelta(), {}, load.NumCust())


def _other_shunts(dss: Engine) -> Iterator[Shunt]:
    value = dss.Properties.Value
    switched = {value("capacitor").lower() for _ in elements(dss, "capcontrol")}
    for kind, keys in _PROPERTIES.items():
        for name in elements(dss, kind):
            if kind == "capacitor" and not is_shunt(dss):
                continue
            properties = {key: value(key).lower() for key in keys}
            kv, delta = float(value("kv")), value("conn") == "delta"
            shunt = replace(
                _shunt(dss, kind, name, kv, delta, properties),
                stated=tuple(stated(dss)),
                is_controlled=name in switched and kind == "capacitor",
            )
            if kind == "generator":
                shunt = _at_its_true_output(shunt, delta, holds_voltage=value("model") == "3")
            if kind == "pvsystem":
                shunt = replace(shunt, properties=properties | _state_in_full_sun(dss))
            if kind == "storage":
                efficiency = str(_inverter_efficiency(dss, shunt))
                shunt = replace(shunt, properties=properties | {"inverter_efficiency": efficiency})
            yield shunt


def _at_its_true_output(generator: Shunt, delta: bool, *, holds_voltage: bool) -> Shunt:
    """Make up for the two cases in which OpenDSS shrinks a generator's admittance."""
    shrunk_by = 100 if holds_voltage else 1
    if delta and generator.phases == 1:
        shrunk_by *= 3
    return replace(generator, rated_volts=math.sqrt(shrunk_by) * generator.rated_volts)


def _inverter_efficiency(dss: Engine, battery: Shunt) -> float:
    """Return the value of a battery's `EffCurve` at its rated power."""
    if not battery.properties["effcurve"] or battery.number("kva") <= 0:
        return 1.0
    dss.XYCurves.Name(battery.properties["effcurve"])
    power_pu = battery.number("kwrated") / battery.number("kva")
    return min(float(np.interp(power_pu, dss.XYCurves.XArray(), dss.XYCurves.YArray())), 1.0)


def _state_in_full_sun(dss: Engine) -> dict[str, str]:
    """A scenario rates PV at 1,000 W/m² and brings its own sunshine. Changes the active element."""
    dss.Properties.Value("irradiance", 1)
    names, values = dss.CktElement.AllVariableNames(), dss.CktElement.AllVariableValues()
    return {name.lower(): str(value) for name, value in zip(names, values, strict=True)}


def _shunt(
    dss: Engine,
    kind: str,
    name: str,
    kv: float,
    delta: bool,
    properties: dict[str, str],
    customers: int = 0,
) -> Shunt:
    element = dss.CktElement
    bus, nodes = element.BusNames()[0].partition(".")[0].lower(), element.NodeRef()
    phases = element.NumPhases()
    is_line_voltage = not delta and phases in (2, 3)
    volts = 1000 * kv / (math.sqrt(3) if is_line_voltage else 1)
    legs = _legs(nodes, complex_values(element.YPrim()).tolist())
    kva = _solved_kva(dss)
    return Shunt(kind, name, bus, nodes, legs, volts, kva, properties, customers, phases)


def _legs(nodes: list[int], admittance: list[complex]) -> list[ShuntLeg]:
    size = len(nodes)
    pairs = combinations(range(size), 2)
    legs = (ShuntLeg(nodes[i], nodes[j], -admittance[i * size + j]) for i, j in pairs)
    return [leg for leg in legs if leg.siemens and leg.node != leg.other_node]


def _solved_kva(dss: Engine) -> list[complex]:
    """A device with no voltage at all may come out as not a number."""
    kva = complex_values(dss.CktElement.Powers()).tolist()
    return [value if cmath.isfinite(value) else 0j for value in kva]
