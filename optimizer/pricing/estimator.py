"""The whole quick estimate: by paths where only substations supply, and by steps elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimizer.pricing.contraction import Contraction, GridArrays
from optimizer.pricing.islanding import empty_islands, outage_cost
from optimizer.pricing.reach import Paths, Reach, all_reached, reach_cost, set_all_ready


@dataclass(frozen=True)
class Estimator:
    """For one moment."""

    contraction: Contraction
    grid: GridArrays
    paths: Paths

    def reach(self, ready: Sequence[int] | np.ndarray) -> Reach:
        """`ready` is by zone."""
        regions, first = self.contraction.regions, self.grid.first_step
        reach = all_reached(self.paths, regions.count, first)
        by_region = np.asarray(ready)[regions.zone].clip(min=first)
        reach.ready[: regions.stepped] = by_region[: regions.stepped]
        set_all_ready(self.paths, reach, by_region, regions.stepped)
        return reach

    def cost(self, ready: Sequence[int]) -> float:
        reach = self.reach(ready)
        return reach_cost(self.paths, reach) + self._by_steps(reach, np.zeros((0, 0)))

    def steps_until_back(self, ready: Sequence[int] | np.ndarray, turn: np.ndarray) -> np.ndarray:
        """By load. Where only a part can be served, those with the lowest `turn` of 0 to 1 are."""
        contraction, reach, first = self.contraction, self.reach(ready), self.grid.first_step
        regions, problem = contraction.regions, contraction.problem
        region = regions.of_zone[problem.zone_of_load]
        if len(reach.step) > 2 * regions.count:
            by_ties, waiting = self.paths.cost[region], self.paths.cost[region + regions.count]
            region = region + regions.count * (turn * (by_ties + waiting) > by_ties)
        steps, pool = reach.step[region] - first, contraction.pool
        last = reach.ready[: regions.stepped].max(initial=first)
        served = np.ones((last - first + 1, len(self.grid.block_cost)))
        self._by_steps(reach, served)
        before = self.grid.served_before[0, pool]
        place_in_line = before + (1 - before) * turn[contraction.loads]
        steps[contraction.loads] = (served[:, pool] >= place_in_line).argmax(axis=0)
        return steps

    def _by_steps(self, reach: Reach, record: np.ndarray) -> float:
        ready = reach.ready[: self.contraction.regions.stepped]
        return outage_cost(self.grid, empty_islands(self.grid), ready, record)
