"""OpenDSS's voltage sources, and which of them are substations."""

import math
from dataclasses import dataclass, replace

from feeders.checks.network import PER_UNIT
from feeders.opendss.engine import Engine, elements, is_shunt, number, terminals
from feeders.opendss.links import LOW_VOLTAGE_KV
from feeders.opendss.notes import Notes

_CONNECTING = ("line", "transformer", "autotrans", "reactor", "capacitor", "load")
# Well under the 30 degrees by which a transformer shifts its phases.
_SAME_ANGLE_DEG = 10


@dataclass(frozen=True)
class VoltageSource:
    """`phases` is by node. `volts` and `angle_deg` are those of the first, to neutral."""

    name: str
    bus: str
    phases: dict[int, int]
    base_kv: float
    volts: float
    angle_deg: float
    z1_ohm: complex
    z0_ohm: complex
    line_to_line: bool = False
    """Whether the model has it as one phase between two nodes, with no neutral."""

    @property
    def is_low_voltage(self) -> bool:
        return self.base_kv < LOW_VOLTAGE_KV / math.sqrt(3)


def read_sources(dss: Engine, notes: Notes) -> list[VoltageSource]:
    """One for each substation. Disables in `dss` those that would distort its solution."""
    unconnected = _unconnected(dss)
    found: dict[str, VoltageSource] = {}
    for name in elements(dss, "vsource"):
        source, first = _read(dss, name), next(iter(found.values()), None)
        if name in unconnected:
            notes.add("Left out voltage sources that nothing is connected to", name)
        elif first is None:
            found[source.bus] = source
        elif source.bus in found:
            found[source.bus] = _with_phases_of(found[source.bus], source)
            notes.add("Took voltage sources on one bus as one, at the first one's voltage", name)
        elif not is_shunt(dss):  # Without it, what lies beyond would have no supply.
            notes.warn("ignored voltage sources in series between two buses", name)
        elif flaw := _why_no_substation(dss, source, first):
            dss.CktElement.Enabled(False)
            notes.warn(f"left out voltage sources {flaw}", name)
        else:
            found[source.bus] = _in_step(source, first)
    if len(found) > 1:
        names = (source.name for source in found.values())
        notes.add("Took these voltage sources as substations", *names)
    return list(found.values())


def _unconnected(dss: Engine) -> set[str]:
    """`New Circuit` always makes a source, which a model with its own may leave idle."""
    bus_of = {name: terminals(dss)[0][0] for name in elements(dss, "vsource")}
    if len(set(bus_of.values())) < 2:
        return set()
    connected = {
        bus.partition(".")[0].lower()
        for kind in _CONNECTING
        for _ in elements(dss, kind, disabled_too=True)
        for bus in dss.CktElement.BusNames()
    }
    idle = {name for name, bus in bus_of.items() if bus not in connected}
    return idle if len(idle) < len(bus_of) else set()


def _read(dss: Engine, name: str) -> VoltageSource:
    (bus, nodes), (return_bus, return_nodes) = terminals(dss)
    z1_ohm = complex(number(dss, "r1"), number(dss, "x1"))
    z0_ohm = complex(number(dss, "r0"), number(dss, "x0"))
    line_to_line = len(nodes) == 1 and return_bus == bus and {*nodes, *return_nodes} <= {1, 2, 3}
    if line_to_line:  # Each of its two phases has half of its impedance.
        nodes = nodes + return_nodes
        z1_ohm = z0_ohm = (2 * z1_ohm + z0_ohm) / 3 / 2
    kv, pu = number(dss, "basekv"), number(dss, "pu")
    kv /= math.sqrt(3) if len(nodes) > 1 else 1
    if pu > 0 and PER_UNIT.fault(pu):  # `pu` makes up for a base of another level.
        kv, pu = kv * pu, 1.0
    dss.Circuit.SetActiveBus(bus)
    stated_kv = dss.Bus.kVBase()
    return VoltageSource(
        name,
        bus,
        _by_number(nodes[:3]),
        base_kv=stated_kv if math.isclose(stated_kv, kv, rel_tol=0.1) else kv,
        volts=1000 * pu * kv,
        angle_deg=number(dss, "angle"),
        z1_ohm=z1_ohm,
        z0_ohm=z0_ohm,
        line_to_line=line_to_line,
    )


def _by_number(nodes: list[int]) -> dict[int, int]:
    in_order = max(nodes) <= 3
    return {node: node - 1 if in_order else k for k, node in enumerate(nodes) if node}


def _with_phases_of(source: VoltageSource, other: VoltageSource) -> VoltageSource:
    if other.phases.keys() <= source.phases.keys():
        return source
    return replace(source, phases=_by_number(sorted({*source.phases, *other.phases})[:3]))


def _why_no_substation(dss: Engine, source: VoltageSource, first: VoltageSource) -> str | None:
    """For the active source. One on a secondary stands for a customer's own, of unknown rating."""
    if source.is_low_voltage and not first.is_low_voltage:
        return f"below {LOW_VOLTAGE_KV:g} kV, which are no substations"
    is_off = not source.volts or dss.CktElement.IsOpen(1, 0)
    if is_off or number(dss, "frequency") != dss.Solution.Frequency():
        return "that are open, or give no voltage at the model's frequency"
    return None


def _in_step(source: VoltageSource, first: VoltageSource) -> VoltageSource:
    """A source set a third of a turn from the first is on another phase, whatever its node."""
    turns, rest_deg = divmod(first.angle_deg - source.angle_deg + _SAME_ANGLE_DEG, 120)
    if rest_deg > 2 * _SAME_ANGLE_DEG or not turns % 3:
        return source
    leading = next(iter(first.phases.values())) + int(turns)
    return replace(source, phases={n: (leading + k) % 3 for k, n in enumerate(source.phases)})
