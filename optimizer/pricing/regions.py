"""Contraction of the network's zones into the regions on which routes are priced.

A *region* is one damaged zone, or undamaged zones that normally closed switches join.
"""

from collections.abc import Iterable

import numpy as np

from optimizer.network.islands import components
from optimizer.network.topology import Topology


class Regions:
    """The regions for one set of damaged zones.

    A region that only substations can supply is either on or off, and `supply_paths` prices it.
    One that may be served in part is *stepped*: `islanding` simulates it step by step. The stepped
    regions are numbered first, together with the undamaged regions at the substations.

    With field work, the `kept` switches lie between regions whatever the damage, and the `blocked`
    zones are cut off although they may be undamaged.
    """

    def __init__(
        self,
        topology: Topology,
        damaged: Iterable[int],
        kept: Iterable[int] = (),
        blocked: Iterable[int] = (),
    ) -> None:
        self._topology = topology
        undamaged = np.ones(topology.zone_count, dtype=bool)
        undamaged[list(damaged)] = False
        one_end, other_end = undamaged[topology.switch_zones.T]
        never_opens = one_end & other_end
        never_opens[list(kept)] = False
        self.is_internal = ~topology.is_tie & (never_opens | topology.is_locked)
        """By switch, whether it lies inside a region."""
        every_section = np.ones(len(topology.section_zones), dtype=bool)
        self.first_section = topology.joined(every_section, self.is_internal)
        """By section, the lowest section that internal switches join it to."""

        first_zone = components(topology.zone_count, topology.switch_zones[self.is_internal])
        substation_zones = topology.section_zones[list(topology.substation_sections)]
        always_fed = np.isin(first_zone, first_zone[substation_zones]) & undamaged
        always_fed[list(blocked)] = False
        self.is_stepped = self._may_be_served_in_part(first_zone, always_fed)
        """By zone, whether its loads are priced step by step."""

        comes_first = self.is_stepped | always_fed
        sort_key = np.where(comes_first, first_zone, first_zone + topology.zone_count)
        keys, self.of_zone = np.unique(sort_key, return_inverse=True)
        self.zone = keys % topology.zone_count
        """By region, one of its zones."""
        self.count = len(keys)
        self.stepped_count = int(comes_first[self.zone].sum())
        """How many regions the step-by-step simulation covers."""

        zone_pairs = np.array(list(topology.parent_zone.items()), dtype=int).reshape(-1, 2)
        pairs = self.of_zone[zone_pairs]
        self.parents = pairs[pairs[:, 0] != pairs[:, 1]]
        """Rows of a region and the next one upstream, from the substations outward."""

    def _may_be_served_in_part(self, first_zone: np.ndarray, always_fed: np.ndarray) -> np.ndarray:
        """Mark the zones that can be switched to a local source, or to a tie that lacks a phase."""
        topology = self._topology
        ends = topology.switch_zones
        source_zones = [topology.zone_of_bus[bus] for bus in topology.self_supplied_buses]

        phase_zones = first_zone[topology.section_zones[np.unique(self.first_section)]]
        region_phases = np.bincount(phase_zones, minlength=topology.zone_count)
        switch_phases = np.bincount(topology.link_switches, minlength=len(ends))
        lacks_a_phase = switch_phases[:, None] < region_phases[first_zone[ends]]
        usable_tie = topology.is_tie & topology.may_close
        partly_tied_zones = ends[usable_tie[:, None] & lacks_a_phase]

        connects = topology.may_close & ~always_fed[ends].any(axis=1)
        component = components(topology.zone_count, ends[connects])
        return np.isin(component, component[[*source_zones, *partly_tied_zones]]) & ~always_fed
