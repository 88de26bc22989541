"""The substation: OpenDSS's voltage source and the impedance behind it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from feeders.checks.network import PER_UNIT
from feeders.network import Branch, Bus, Network
from feeders.opendss.branches import rounded, with_impedance
from feeders.opendss.engine import Engine, elements, number, terminals
from feeders.opendss.notes import Notes
from feeders.opendss.switches import unused

_NEGLIGIBLE_DROP_PU = 5e-4


@dataclass(frozen=True)
class VoltageSource:
    bus: str
    nodes: list[int]
    base_kv: float
    voltage_pu: float
    z1_ohm: complex
    z0_ohm: complex


def read_source(dss: Engine, stated_kv: dict[str, float], notes: Notes) -> VoltageSource:
    """The first voltage source, with any others on its bus as its further phases."""
    source: VoltageSource | None = None
    for name in elements(dss, "vsource"):
        bus, nodes = terminals(dss)[0]
        if source is None:
            kv, pu = number(dss, "basekv"), number(dss, "pu")
            z1_ohm = complex(number(dss, "r1"), number(dss, "x1"))
            z0_ohm = complex(number(dss, "r0"), number(dss, "x0"))
            kv /= math.sqrt(3) if len(nodes) > 1 else 1
            if pu > 0 and PER_UNIT.fault(pu):  # `pu` makes up for a base of another level.
                kv, pu = kv * pu, 1.0
            base_kv = stated_kv[bus] if math.isclose(stated_kv[bus], kv, rel_tol=0.1) else kv
            voltage_pu = rounded(pu * kv / base_kv)
            source = VoltageSource(bus, nodes[:3], base_kv, voltage_pu, z1_ohm, z0_ohm)
        elif bus == source.bus:
            source = replace(source, nodes=sorted({*source.nodes, *nodes})[:3])
        else:
            notes.warn("ignored voltage sources after the first", name)
    assert source is not None
    return source


def behind_impedance(network: Network, source: VoltageSource) -> Network:
    """Move the ideal source behind its impedance, unless that hardly changes the voltage."""
    head = network.bus[network.source_bus]
    kva = abs(sum(complex(sum(load.kw), sum(load.kvar)) for load in network.loads))
    count = len(head.phases)
    drop_pu = abs(source.z1_ohm) * kva / count / (1000 * head.base_kv**2)
    if drop_pu < _NEGLIGIBLE_DROP_PU:
        return network
    name = unused("source", {*network.bus, *network.branch})
    z_ohm = source.z1_ohm * np.eye(count, dtype=complex)
    # A delta winding downstream keeps zero-sequence current from the source.
    if all(b.kind != "transformer" for b in network.branches if b.from_bus == head.name):
        z_ohm += (source.z0_ohm - source.z1_ohm) / 3
    thevenin = with_impedance(Branch(name, name, head.name, head.phases, "transformer"), z_ohm)
    return replace(
        network,
        buses=(Bus(name, head.phases, head.base_kv), *network.buses),
        branches=(thevenin, *network.branches),
        source_bus=name,
    )
