"""The relaxed network of the far steps: healthy zones joined into islands, without limits."""

from collections import defaultdict
from typing import ClassVar

import mip

from optimizer.grid.power_flow import Flows
from optimizer.operation.step import ModelFrame, StepTerms
from optimizer.operation.switching import possible_islands
from optimizer.program import accumulate


class IslandNetwork:
    relaxed: ClassVar[bool] = True

    def __init__(self, model: ModelFrame, step: StepTerms) -> None:
        self.model, self.step = model, step
        topology = model.problem.topology
        self.islands = possible_islands(model, step)
        live = [float(island is not None) for island in self.islands]
        fed = topology.fed_by_substation(self.islands)
        step.live = [live[section] for section in topology.section_of_node]
        step.assured = [fed[section] for section in topology.section_of_node]

    def balance(self) -> None:
        section_of_node = self.model.problem.topology.section_of_node
        for injections in (self.step.kw, self.step.kvar):
            surplus: dict[int, mip.LinExpr] = defaultdict(mip.LinExpr)
            for node, injection in injections.items():
                island = self.islands[section_of_node[node]]
                if island is not None and not self.step.assured[node]:
                    accumulate(surplus[island], injection)
            for total in surplus.values():
                self.model.program.require(total == 0)

    def enforce_limits(self, flows: Flows, voltages_hold: bool) -> bool:
        return False
