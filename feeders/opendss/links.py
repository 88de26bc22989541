"""The series elements of a compiled circuit, conductor by conductor."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from feeders.network import BranchKind
from feeders.opendss.cables import Cables
from feeders.opendss.engine import Engine, complex_values, elements, is_shunt, number, terminals
from feeders.opendss.lengths import Lengths
from feeders.opendss.notes import Notes
from feeders.opendss.solver import PROTECTION, SnapshotSolver

LOW_VOLTAGE_KV = 1.0

_TYPICAL_OHM_PER_KM = 0.7
_JUMPER_OHM = 0.005
_WIDEST_TAP = 1.4
_LONGEST_SWITCH_KM = 0.05
_SWITCH_NAME = re.compile(r"^sw|_sw$|switch|breaker")


class LinkConductor(NamedTuple):
    """Joins two OpenDSS node numbers."""

    from_node: int
    to_node: int
    closed: bool = True


@dataclass(frozen=True, eq=False)
class SeriesLink:
    """A series element. `z_ohm` is seen from `to_bus`, with a row for each conductor.

    A transformer has its high side at `from_bus`. `kv` holds its two ratings, line to neutral,
    and `taps` the least and greatest factor on their ratio.
    """

    name: str
    kind: BranchKind
    from_bus: str
    to_bus: str
    conductors: tuple[LinkConductor, ...]
    z_ohm: np.ndarray
    length_km: float = 0.0
    amps: float = math.inf
    emergency_amps: float = 0.0
    kv: tuple[float, float] = (1.0, 1.0)
    taps: tuple[float, float] = (1.0, 1.0)
    service: bool = False
    """Steps down to customers' voltage."""
    switch_at: str | None = None
    """The end of a line at which a control can open it."""
    spare: bool = False
    """The common lead of a line-to-line winding, needed only if nothing else joins its ends."""
    return_node: int = 0
    """The node of `to_bus` at the other end of a line-to-line winding."""
    star_points: tuple[tuple[str, int], ...] = ()
    """The bus and node at the neutral of each wye winding."""
    underground: bool = False

    @property
    def buses(self) -> tuple[str, str]:
        return self.from_bus, self.to_bus


def read_links(
    dss: Engine, solver: SnapshotSolver, lengths: Lengths, notes: Notes, *, protection: bool
) -> list[SeriesLink]:
    """Every series element in its present state. Leaves all lines enabled and closed in `dss`."""
    controlled = _controlled_lines(dss, solver, notes, protection=protection)
    # OpenDSS works out an impedance only for a line that is in service.
    states = [_put_in_service(dss) for _ in elements(dss, "line", disabled_too=True)]
    dss("MakeBusList")
    dss.Solution.BuildYMatrix(2, True)
    lengths.read_codes()
    cables = Cables(dss)
    links = [
        _line(dss, name, closed, controlled.get(name), lengths.km(name), cables, notes)
        for name, closed in zip(elements(dss, "line"), states, strict=True)
    ]
    for kind in ("reactor", "capacitor"):
        links += [_series(dss, f"{kind}.{n}") for n in elements(dss, kind) if not is_shunt(dss)]
    value = dss.Properties.Value
    tapped = {
        value("transformer").lower(): int(value("tapwinding")) - 1
        for _ in elements(dss, "regcontrol")
    }
    for kind in ("transformer", "autotrans"):
        for name in elements(dss, kind):
            links += _transformer(dss, f"{kind}.{name}", tapped.get(name), notes)
    return [link for link in links if link.conductors and link.from_bus != link.to_bus]


def _controlled_lines(
    dss: Engine, solver: SnapshotSolver, notes: Notes, *, protection: bool
) -> dict[str, int]:
    """The terminal at which each line can be opened."""
    controlled = {}
    for kind in ("swtcontrol", *PROTECTION):
        for name in elements(dss, kind, disabled_too=True):
            if not solver.in_service(kind, name):
                continue
            target = dss.Properties.Value("switchedobj").lower()
            if kind != "swtcontrol" and not protection:
                notes.add("Protective devices do not isolate damage, as protection is off", name)
            elif target.startswith("line."):
                terminal = int(dss.Properties.Value("switchedterm"))
                controlled[target.removeprefix("line.")] = terminal - 1
            else:
                notes.warn("ignored controls that switch something other than a line", name)
    return controlled


def _closed_conductors(dss: Engine) -> list[bool]:
    element = dss.CktElement
    if not (element.IsOpen(1, 0) or element.IsOpen(2, 0)):
        return [element.Enabled()] * element.NumConductors()
    return [
        element.Enabled() and not (element.IsOpen(1, k + 1) or element.IsOpen(2, k + 1))
        for k in range(element.NumConductors())
    ]


def _put_in_service(dss: Engine) -> list[bool]:
    closed = _closed_conductors(dss)
    if not all(closed):
        dss.CktElement.Enabled(True)
        dss.CktElement.Close(1, 0)
        dss.CktElement.Close(2, 0)
    return closed


def _series(dss: Engine, name: str) -> SeriesLink:
    return SeriesLink(name, "transformer", *_conductors(dss, _closed_conductors(dss)))


def _conductors(
    dss: Engine, closed: list[bool]
) -> tuple[str, str, tuple[LinkConductor, ...], np.ndarray]:
    """The active element's buses, conductors and impedance, whichever way the model defines it."""
    (from_bus, from_nodes), (to_bus, to_nodes) = terminals(dss)
    width = len(from_nodes)
    live = [k for k in range(width) if from_nodes[k] and to_nodes[k]]
    conductors = tuple(LinkConductor(from_nodes[k], to_nodes[k], closed[k]) for k in live)
    both_terminals = complex_values(dss.CktElement.YPrim()).reshape(2 * width, -1)
    admittance = -both_terminals[:width, width:]
    if len(live) < width:
        admittance = admittance[np.ix_(live, live)]
    try:
        return from_bus, to_bus, conductors, np.linalg.inv(admittance)
    except np.linalg.LinAlgError:  # An open conductor of a reactor has no admittance.
        return from_bus, to_bus, conductors, np.linalg.pinv(admittance)


def _line(
    dss: Engine,
    name: str,
    closed: list[bool],
    terminal: int | None,
    length_km: float | None,
    cables: Cables,
    notes: Notes,
) -> SeriesLink:
    from_bus, to_bus, conductors, z_ohm = _conductors(dss, closed)
    flagged, amps = dss.Lines.IsSwitch(), dss.CktElement.NormalAmps()
    if terminal is None and flagged:
        terminal = 0
    operable = terminal is not None or not all(closed) or _SWITCH_NAME.search(name)
    is_short_switch = flagged and (length_km or 0) < _LONGEST_SWITCH_KM
    if is_short_switch or (operable and _ohms(z_ohm) < _JUMPER_OHM):
        return SeriesLink(name, "switch", from_bus, to_bus, conductors, z_ohm)
    if length_km is None:
        length_km = _ohms(z_ohm) / _TYPICAL_OHM_PER_KM
        notes.add("Estimated the length of lines that have no units from their impedance", name)
    return SeriesLink(
        name, "line", from_bus, to_bus, conductors, z_ohm,
        length_km=length_km,
        amps=amps if amps > 0 else math.inf,
        emergency_amps=dss.CktElement.EmergAmps(),
        switch_at=None if terminal is None else (from_bus, to_bus)[min(terminal, 1)],
        underground=cables.is_underground(name),
    )  # fmt: skip


def _ohms(z_ohm: np.ndarray) -> float:
    return float(np.abs(z_ohm).max(initial=0.0))


@dataclass(frozen=True)
class _Winding:
    bus: str
    nodes: list[int]
    phases: int
    delta: bool
    kv: float
    r_percent: float
    taps: tuple[float, float]

    @property
    def line_to_line(self) -> bool:
        return self.phases == 1 and all(node in (1, 2, 3) for node in self.nodes[:2])

    @property
    def kv_to_neutral(self) -> float:
        return self.kv / math.sqrt(3) if self.phases > 1 or self.line_to_line else self.kv

    @property
    def leads(self) -> list[int]:
        """The nodes that carry its phases. Half of a centre tap is written from ground: `.0.2`."""
        return self.nodes[: self.phases] if self.phases > 1 else [n for n in self.nodes[:2] if n]


def _listed(dss: Engine, name: str) -> list[str]:
    return re.findall(r"[^\s,\[\]]+", dss.Properties.Value(name))


def _windings(dss: Engine, tapped: int | None) -> list[_Winding]:
    phases = dss.CktElement.NumPhases()
    columns = [_listed(dss, column) for column in ("conns", "kvs", "%rs", "taps")]
    windings = []
    settings = zip(terminals(dss), *columns, strict=True)
    for i, ((bus, nodes), conn, kv, r, tap) in enumerate(settings):
        taps = (float(tap), float(tap))
        if i == tapped:
            dss.Properties.Value("wdg", i + 1)
            taps = (number(dss, "mintap"), number(dss, "maxtap"))
        windings.append(_Winding(bus, nodes, phases, conn == "delta", float(kv), float(r), taps))
    return windings


def _transformer(dss: Engine, name: str, tapped: int | None, notes: Notes) -> Iterator[SeriesLink]:
    """A link from the winding of highest voltage to each other winding."""
    closed = _closed_conductors(dss)[: dss.CktElement.NumPhases()]
    if not any(closed):
        return
    windings = _windings(dss, tapped)
    kva = float(_listed(dss, "kvas")[0])
    reactances = ("xhx", "xht", "xxt") if name.startswith("autotrans") else ("xhl", "xht", "xlt")
    top = max(range(len(windings)), key=lambda i: windings[i].kv)
    high = windings[top]
    for i, low in enumerate(windings):
        if low.bus == high.bus or not (low.leads and high.leads):
            continue
        x_percent = number(dss, reactances[min(i + top - 1, 2)])
        tapped_kv = low.kv * sum(low.taps) / 2
        z_ohm = complex(high.r_percent + low.r_percent, x_percent) * 10 * tapped_kv**2 / kva
        service = low.kv < LOW_VOLTAGE_KV <= high.kv
        conductors = tuple(map(LinkConductor, high.leads, low.leads, closed))
        if low.line_to_line and not service:
            z_ohm /= 2  # half in each lead
        link = SeriesLink(
            name,
            "regulator" if tapped in (top, i) else "transformer",
            high.bus,
            low.bus,
            conductors,
            z_ohm * np.eye(len(conductors)),
            amps=dss.CktElement.NormalAmps() * windings[0].kv / high.kv,
            emergency_amps=dss.CktElement.EmergAmps() * windings[0].kv / high.kv,
            kv=(high.kv_to_neutral, low.kv_to_neutral),
            taps=(low.taps[0] / high.taps[1], low.taps[1] / high.taps[0]),
            service=service,
            return_node=low.nodes[1] if low.line_to_line else 0,
            star_points=tuple((w.bus, w.nodes[-1]) for w in (high, low) if not w.delta),
        )
        link = _rated_at_its_tap(link)
        yield link
        if service:
            continue
        if len({winding.bus for winding in windings}) > 2:
            notes.add("Took three-winding transformers as a pair with two windings", name)
        if high.delta or low.delta or high.line_to_line or low.line_to_line:
            notes.add("Took delta windings as grounded wye, with no phase shift", name)
        if high.line_to_line and low.line_to_line:
            common_lead = LinkConductor(high.nodes[1], low.nodes[1])
            yield replace(link, conductors=(common_lead,), spare=True)


def _rated_at_its_tap(link: SeriesLink) -> SeriesLink:
    """A fixed tap far from 1 makes another voltage level, and is no adjustment within one."""
    tap = link.taps[0]
    if tap != link.taps[1] or 1 / _WIDEST_TAP <= tap <= _WIDEST_TAP:
        return link
    return replace(link, kv=(link.kv[0], link.kv[1] * tap), taps=(1.0, 1.0))
