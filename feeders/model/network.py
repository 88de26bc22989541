"""An immutable three-phase distribution network. Phases A, B and C are 0, 1 and 2.

The constructors also take what a table does: phases as letters, such as `"AC"`, the lower triangle
of a matrix, and a total for a load's or a capacitor's power. A list may stand for any tuple.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import networkx as nx

from feeders.model.phases import PHASE_NAMES as PHASE_NAMES
from feeders.model.shorthand import (
    as_matrix,
    as_phase,
    as_phases,
    as_tuple,
    convert_fields,
    is_total,
    shared_evenly,
)

PerPhase = tuple[float, float, float]
Matrix = tuple[tuple[float, ...], ...]
BranchKind = Literal["line", "switch", "regulator", "transformer"]
CapacitorControl = Literal["continuous", "fixed", "switched"]
SolarKind = Literal["grid-tied", "hybrid", "grid-forming"]


@dataclass(frozen=True)
class Bus:
    """A bus at `x`, `y` on a flat map. `base_kv` is its nominal line-to-neutral voltage."""

    name: str
    phases: tuple[int, ...]
    base_kv: float
    x: float = 0.0
    y: float = 0.0
    three_wire: bool = False
    """The bus has no neutral, so its voltage limits are judged line to line."""

    def __post_init__(self) -> None:
        convert_fields(self, as_phases, "phases")


@dataclass(frozen=True)
class Branch:
    """A series element that joins the same phases of two buses.

    The impedance matrices have a row for each of `phases`, in ohms at the voltage of `to_bus`;
    empty means none, as for every switch. The per-unit voltage of `from_bus` is multiplied by a
    ratio from `min_ratio` to `max_ratio`, chosen for each phase, before the impedance.
    `rating_kva` is for each phase. It bounds the active and the reactive flow of the linear power
    flow. In AC it bounds the apparent power, and the current that this is at nominal voltage.
    """

    name: str
    from_bus: str
    to_bus: str
    phases: tuple[int, ...]
    kind: BranchKind = "line"
    r_ohm: Matrix = ()
    x_ohm: Matrix = ()
    length_km: float = 0.0
    rating_kva: float = math.inf
    normally_closed: bool = True
    min_ratio: float = 1.0
    max_ratio: float = 1.0
    emergency_kva: float | None = None
    """How far `Limits.widen_ratings` may raise the rating for cold load."""
    underground: bool = False
    """A buried cable, which random storms spare."""
    b_us: Matrix = ()
    """Line charging: the whole shunt susceptance in microsiemens, at the voltage of `to_bus`.

    Half of it stands at each end of an energised branch. The linear power flow leaves it out.
    """
    ganged: bool = False
    """One ratio is chosen for all phases."""
    common_phase: int | None = None
    """The phase that the two units of an open-delta regulator share.

    It passes straight through. The ratio of each other phase multiplies that phase's voltage to it.
    """
    locked: bool = False
    """A switch that stays in its normal state, whatever happens."""

    def __post_init__(self) -> None:
        convert_fields(self, as_phases, "phases")
        convert_fields(self, as_phase, "common_phase")
        convert_fields(self, as_matrix, "r_ohm", "x_ohm", "b_us")


@dataclass(frozen=True)
class Load:
    """All the demand of one bus, line to neutral. It is served whole or not at all.

    `kw` and `kvar` have a value for each of A, B and C. One number is a total, which a `Network`
    shares evenly among the phases that have kW of their own, or else among those of the bus.
    """

    bus: str
    kw: PerPhase
    kvar: PerPhase = (0.0, 0.0, 0.0)
    priority: float = 1.0
    customers: int = 1
    cold_factor: float | None = None
    """In place of the scenario's `cold_load.factor`."""

    def __post_init__(self) -> None:
        convert_fields(self, as_tuple, "kw", "kvar")

    @property
    def critical(self) -> bool:
        return self.priority > 1


@dataclass(frozen=True)
class Capacitor:
    """A shunt capacitor bank, rated `kvar` on each phase at nominal voltage.

    A `continuous` bank gives any reactive power up to its rating on each energised phase.
    A `fixed` bank is always on, and a `switched` one is on or off as a whole in each step.
    While on, these two give their rating times the square of the per-unit voltage in AC,
    and their rating in the linear power flow.
    One number for `kvar` is a total, which a `Network` shares evenly among the phases of the bus.
    """

    name: str
    bus: str
    kvar: PerPhase
    control: CapacitorControl = "continuous"

    def __post_init__(self) -> None:
        convert_fields(self, as_tuple, "kvar")


@dataclass(frozen=True)
class Generator:
    """A dispatchable, grid-forming source."""

    name: str
    bus: str
    kw_per_phase: float
    kvar_per_phase: float
    phases: tuple[int, ...] = ()
    """The phases that it is connected to. Empty means every phase of its bus."""

    def __post_init__(self) -> None:
        convert_fields(self, as_phases, "phases")


@dataclass(frozen=True)
class Solar:
    """A PV system of `kw` at 1,000 W/m², split evenly over its phases."""

    name: str
    bus: str
    kind: SolarKind
    kw: float
    kva: float
    phases: tuple[int, ...] = ()
    """The phases that it is connected to. Empty means every phase of its bus."""

    def __post_init__(self) -> None:
        convert_fields(self, as_phases, "phases")


@dataclass(frozen=True)
class Storage:
    """A battery whose `kw` and `kva` are totals, shared freely among its phases."""

    name: str
    bus: str
    kw: float
    kva: float
    kwh: float
    min_charge: float = 0.2
    max_charge: float = 0.9
    initial_charge: float = 0.9
    efficiency: float = 0.95
    phases: tuple[int, ...] = ()
    """The phases that it is connected to. Empty means every phase of its bus."""

    def __post_init__(self) -> None:
        convert_fields(self, as_phases, "phases")


@dataclass(frozen=True)
class Substation:
    """Holds every phase of its bus at `voltage_pu`."""

    name: str
    bus: str
    voltage_pu: float = 1.0


@dataclass(frozen=True)
class Network:
    """Feeders. With the switches normal, each phase is a tree from each substation.

    The first substation is `source_name`, at `source_bus` and `source_pu`.
    """

    buses: tuple[Bus, ...]
    branches: tuple[Branch, ...]
    loads: tuple[Load, ...]
    source_bus: str
    source_pu: float = 1.0
    capacitors: tuple[Capacitor, ...] = ()
    generators: tuple[Generator, ...] = ()
    solar: tuple[Solar, ...] = ()
    storage: tuple[Storage, ...] = ()
    origin_lon_lat: tuple[float, float] | None = None
    """Where the map's 0, 0 lies on the globe, if known. Then x is km east and y km north."""
    more_substations: tuple[Substation, ...] = ()
    source_name: str = "substation"
    crs: str | None = None
    """The reference system whose axes the map follows, such as "EPSG:32617". Needs an origin."""

    def __post_init__(self) -> None:
        convert_fields(self, as_tuple, "buses", "branches", "loads", "capacitors", "generators")
        convert_fields(self, as_tuple, "solar", "storage", "origin_lon_lat", "more_substations")
        if any(is_total(load.kw) or is_total(load.kvar) for load in self.loads):
            object.__setattr__(self, "loads", tuple(map(self._load_by_phase, self.loads)))
        if any(is_total(bank.kvar) for bank in self.capacitors):
            object.__setattr__(self, "capacitors", tuple(map(self._bank_by_phase, self.capacitors)))

    def _load_by_phase(self, load: Load) -> Load:
        phases = self._phases_to_share(load.bus)
        if isinstance(load.kw, tuple) and any(load.kw):
            phases = tuple(phase for phase, kw in enumerate(load.kw) if kw)
        kw = shared_evenly(load.kw, phases)
        return replace(load, kw=kw, kvar=shared_evenly(load.kvar, phases))

    def _bank_by_phase(self, bank: Capacitor) -> Capacitor:
        return replace(bank, kvar=shared_evenly(bank.kvar, self._phases_to_share(bank.bus)))

    def _phases_to_share(self, bus: str) -> tuple[int, ...]:
        """Return a bus's phases. If it is unknown or has none, validation will say so."""
        phases = self.bus[bus].phases if bus in self.bus else ()
        return phases if phases and isinstance(phases, tuple) else (0, 1, 2)

    @cached_property
    def substations(self) -> tuple[Substation, ...]:
        first = Substation(self.source_name, self.source_bus, self.source_pu)
        return first, *self.more_substations

    @property
    def names_substations(self) -> bool:
        """Whether there is more to tell of them than `source_bus` and `source_pu`."""
        return bool(self.more_substations) or self.source_name != Network.source_name

    @cached_property
    def bus(self) -> dict[str, Bus]:
        """The buses by name."""
        return {bus.name: bus for bus in self.buses}

    @cached_property
    def branch(self) -> dict[str, Branch]:
        """The branches by name."""
        return {branch.name: branch for branch in self.branches}

    @cached_property
    def switches(self) -> tuple[Branch, ...]:
        return tuple(branch for branch in self.branches if branch.kind == "switch")

    @cached_property
    def switch_index(self) -> dict[str, int]:
        return {switch.name: index for index, switch in enumerate(self.switches)}

    @cached_property
    def load_index(self) -> dict[str, int]:
        """By bus."""
        return {load.bus: index for index, load in enumerate(self.loads)}

    def phases_of(self, source: Generator | Solar | Storage) -> tuple[int, ...]:
        """Return the phases that a generator, PV system or battery is connected to."""
        return source.phases or self.bus[source.bus].phases

    def far_bus(self, branch: str) -> str:
        """The end of a closed switch that is away from the substation, and otherwise `to_bus`."""
        ends = self.branch[branch]
        if ends.kind != "switch" or not ends.normally_closed:
            return ends.to_bus
        return max((ends.to_bus, ends.from_bus), key=lambda bus: self._depth.get(bus, 0))

    @cached_property
    def _depth(self) -> dict[str, int]:
        graph = nx.Graph((b.from_bus, b.to_bus) for b in self.branches if b.normally_closed)
        graph.add_nodes_from(sources := [substation.bus for substation in self.substations])
        layers = enumerate(nx.bfs_layers(graph, sources))
        return {bus: depth for depth, layer in layers for bus in layer}

    def __repr__(self) -> str:
        return f"<Network of {len(self.buses)} buses and {len(self.loads)} loads>"
