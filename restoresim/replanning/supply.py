"""Where power can be at one moment, given the switches and the damage that is known."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from optimizer.network.problem import Problem
from optimizer.network.topology import DARK
from optimizer.state.known import Known


@dataclass(frozen=True)
class Supply:
    """The parts of the network that have supply, for one state of the switches and the damage.

    A zone is what stays connected with every switch open, and a section is one phase of a zone.
    """

    undamaged: tuple[bool, ...]
    """By zone, whether all its known damage is logged as repaired."""
    closed: tuple[bool, ...]
    """By switch, whether it is closed."""
    problem: Problem = field(compare=False)

    @classmethod
    def of(cls, known: Known, problem: Problem) -> Self:
        """Return the supply as things stand. Damage that is only foreseen does not count yet."""
        undamaged = [True] * problem.topology.zone_count
        yet_to_fail = known.foreseen
        for index, zone in enumerate(problem.zone_of_job):
            if known.jobs[index].repair.finish_h is None and index not in yet_to_fail:
                undamaged[zone] = False
        return cls(tuple(undamaged), known.grid.closed, problem)

    @cached_property
    def fed(self) -> np.ndarray:
        """By section, whether a substation reaches it."""
        return self.problem.topology.fed(self.undamaged, self.closed)

    @cached_property
    def islands(self) -> np.ndarray:
        """By section, the island of the substation or local source that reaches it, or DARK."""
        return self.problem.topology.island_array(self.undamaged, self.closed)

    @cached_property
    def borders_damage(self) -> np.ndarray:
        """By switch, whether a damaged zone lies on either side."""
        one_side, other_side = np.array(self.undamaged)[self.problem.topology.switch_zones.T]
        return ~(one_side & other_side)

    def touching(self, sections: np.ndarray) -> np.ndarray:
        """Return, by switch, whether one of the marked sections lies on either side."""
        topology = self.problem.topology
        touches = np.zeros(len(self.closed), dtype=bool)
        touches[topology.link_switches[sections[topology.link_sections].any(axis=1)]] = True
        return touches

    def feeding_damage(self, *, from_any_source: bool = False) -> set[int]:
        """Return the closed switches that join damage to a substation, or to any source."""
        live = self.islands != DARK if from_any_source else self.fed
        is_closed = np.array(self.closed, dtype=bool)
        return set(np.flatnonzero(is_closed & self.borders_damage & self.touching(live)).tolist())

    def isolated(self) -> tuple[bool, ...]:
        """Return the switches' states with those open through which a substation feeds damage."""
        feeding = self.feeding_damage()
        return tuple(closed and switch not in feeding for switch, closed in enumerate(self.closed))

    def zones_tied_to_damage(self) -> np.ndarray:
        """Return, by zone, whether it is damaged or is dead and still joined to damage.

        A generator cannot energise such a zone until somebody opens a switch.
        """
        topology = self.problem.topology
        every_section = np.ones(len(self.fed), dtype=bool)
        joined = topology.joined(every_section, self.isolated())
        damaged = ~np.array(self.undamaged)[topology.section_zones]
        return topology.in_zones(np.isin(joined, joined[damaged]))

    def loads_lost_since(self, before: Self) -> np.ndarray:
        """Return, by load, whether it has lost its supply.

        An island that loses any part goes dark as a whole, unless a substation now feeds it.
        """
        broken = before.islands[(before.islands != DARK) & (self.islands != before.islands)]
        spared = ~np.isin(before.islands, broken) | self.fed
        return ~self.problem.loads_within(spared)

    def loads_gained_since(self, before: Self) -> np.ndarray:
        """Return, by load, whether a substation reaches it now and did not before."""
        return self.problem.loads_within(self.fed) & ~self.problem.loads_within(before.fed)
