"""The network contracted to what the damage makes relevant.

A *region* is a zone that may be damaged, or healthy zones that normally closed switches join.
"""

from collections.abc import Iterable

import numpy as np

from optimizer.network.islands import components
from optimizer.network.topology import Topology


class Regions:
    """Those that must be priced step by step come first, with those of the substations."""

    def __init__(self, topology: Topology, damaged: Iterable[int]) -> None:
        self.topology, healthy = topology, np.ones(topology.zone_count, dtype=bool)
        healthy[list(damaged)] = False
        merging = ~topology.is_tie & (
            healthy[topology.switch_zones].all(axis=1) | topology.is_locked
        )
        first = components(topology.zone_count, topology.switch_zones[merging])
        self.place = topology.joined(np.ones(len(topology.section_zones), dtype=bool), merging)
        """By section, the first that it is one with."""
        heads = first[topology.section_zones[[*topology.substation_sections]]]
        always_fed = np.isin(first, heads) & healthy
        self.by_steps = self._by_steps(first, always_fed)
        """By zone."""
        early = self.by_steps | always_fed
        order, self.of_zone = np.unique(first + len(first) * ~early, return_inverse=True)
        self.zone = order % len(first)
        """By region, one of its zones."""
        self.count, self.stepped = len(order), int(early[self.zone].sum())
        self.merging = merging
        """By switch, whether it lies within a region."""
        pairs = self.of_zone[np.array([*topology.parent_zone.items()], dtype=int).reshape(-1, 2)]
        self.parents = pairs[pairs[:, 0] != pairs[:, 1]]
        """Each region and the next on its normal way to a substation, nearest first."""

    def _by_steps(self, first: np.ndarray, always_fed: np.ndarray) -> np.ndarray:
        """Where a local source or a tie with too few phases can serve a zone in part."""
        topology, ends = self.topology, self.topology.switch_zones
        part = components(len(first), ends[~always_fed[ends].any(axis=1) & topology.may_close])
        zones = [topology.zone_of_bus[bus] for bus in topology.self_supplied_buses]
        sections = np.unique(self.place)
        section_counts = np.bincount(first[topology.section_zones[sections]], minlength=len(first))
        phases = np.bincount(topology.link_switches, minlength=len(ends))
        ties = topology.is_tie & topology.may_close
        narrow = ties[:, None] & (phases[:, None] < section_counts[first[ends]])
        return np.isin(part, part[[*zones, *ends[narrow]]]) & ~always_fed
