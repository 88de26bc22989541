"""The relaxed network of the far steps: healthy zones joined into islands, without limits."""

from optimizer.operation.step import ModelFrame, StepNetwork, StepTerms


class IslandNetwork(StepNetwork):
    """The relaxed network of the far steps: healthy zones joined into islands, without limits."""

    relaxed = True

    def __init__(self, model: ModelFrame, step: StepTerms) -> None:
        super().__init__(model, step)
        topology = self.topology
        live = [float(island is not None) for island in self.islands]
        fed = topology.fed_by_substation(self.islands)
        step.live = [live[section] for section in topology.section_of_node]
        step.assured = [fed[section] for section in topology.section_of_node]

    def balance(self) -> None:
        section_of = self.topology.section_of_node
        for injections in (self.step.kw, self.step.kvar):
            self.program.require_balance(
                (island, 1.0, injection)
                for node, injection in injections.items()
                if not self.step.assured[node]
                and (island := self.islands[section_of[node]]) is not None
            )
