"""The audit's own map of the zones and the switches between them, for the rules of field work.

A set of zones is a boolean mask over the labels of `Circuit.zone`. A set of switches is a boolean
mask over the network's switches.
"""

import numpy as np

from restoresim.audit.circuit import Circuit, components, joined_to


class ZoneMap:
    """The zones of a circuit, with the switches that join them and the sources in them."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        switches = circuit.network.switches
        self.count = int(circuit.zone.max()) + 1
        self.names = [switch.name for switch in switches]
        self.number = {name: number for number, name in enumerate(self.names)}
        first_conductors = [circuit.conductor[switch.name, switch.phases[0]] for switch in switches]
        self._conductor = np.array(first_conductors, dtype=int)
        end_nodes = np.c_[circuit.tail[self._conductor], circuit.head[self._conductor]]
        self.ends = circuit.zone[end_nodes]
        """By switch, the zones at its two ends."""
        self.is_manual = np.array([switch.control == "manual" for switch in switches], dtype=bool)
        self.can_trip = np.array([s.protective and not s.locked for s in switches], dtype=bool)
        self.source_bus = {
            int(circuit.zone[node]): circuit.nodes[node][0] for node in reversed(circuit.references)
        }
        """By zone that has a substation, a generator or grid-forming PV, the bus of the first."""

    def closed_switches(self, closed: np.ndarray) -> np.ndarray:
        """Return the mask of the closed switches, given that of the closed conductors."""
        return closed[..., self._conductor]

    def groups(self, switches: np.ndarray) -> np.ndarray:
        """Return a label for each zone, shared by those that these switches join."""
        return components(self.count, self.ends[switches, 0], self.ends[switches, 1])

    def behind(self, device: str) -> np.ndarray:
        """Return the zones that lose their substation if this switch opens in the normal state."""
        circuit = self._circuit
        closed = self.closed_switches(circuit.normally_closed)
        substations = circuit.zone[circuit.substation]
        fed = joined_to(substations, self.groups(closed))
        closed[self.number[device]] = False
        return fed & ~joined_to(substations, self.groups(closed))

    def source_reaching(self, zone: int, switches: np.ndarray) -> str | None:
        """Return the bus of a source in another zone that these switches join to it, if any."""
        group = self.groups(switches)
        for other, bus in self.source_bus.items():
            if other != zone and group[other] == group[zone]:
                return bus
        return None
