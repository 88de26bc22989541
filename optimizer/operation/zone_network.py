"""The exact network with a variable for each section and switch, not for each bus and line."""

from collections import defaultdict
from functools import cached_property

from optimizer.network.power_flow import Flow
from optimizer.operation.limits.forms import LinearForms
from optimizer.operation.limits.ratings import RatingRows
from optimizer.operation.limits.voltages import VoltageRows
from optimizer.operation.step import ModelFrame, StepNetwork, StepTerms
from optimizer.operation.switching import add_switches
from optimizer.solvers.program import Term, is_one, is_zero, total


class ZoneNetwork(StepNetwork):
    def __init__(self, model: ModelFrame, step: StepTerms) -> None:
        super().__init__(model, step)
        add_switches(model, step, self.islands)
        self.live = [self._isolation(section) for section in range(len(self.islands))]
        step.live = [self.live[section] for section in self.topology.section_of_node]
        self._closed_switches_join_states()
        self._energisation()
        self.link_flows: dict[int, tuple[Term, Term]] = {}

    def _isolation(self, section: int) -> Term:
        """A damaged zone is dead, and a healthy one with a grid-forming source is live."""
        healthy = self.step.healthy[self.topology.zone_of_section[section]]
        if self.islands[section] is None:
            return 0.0
        if section in self.topology.forming_sections:
            return healthy
        live = self.program.binary()
        if not is_one(healthy):
            self.program.require(live <= healthy)
        return live

    def _closed_switches_join_states(self) -> None:
        for switch, _, _, a, b in self.topology.links:
            closed, one, other = self.step.closed[switch], self.live[a], self.live[b]
            if not is_zero(one):
                self.program.require(one - other <= 1 - closed)
            if not is_zero(other):
                self.program.require(other - one <= 1 - closed)

    def _energisation(self) -> None:
        """Each live section without a source is fed through a closed switch of its own.

        A tree of n sections has n - 1 switches, so one of them must hold a grid-forming source.
        This does the job of the paper's virtual network without its large constants.
        """
        feeds: dict[int, list[Term]] = defaultdict(list)
        for switch, _, _, a, b in self.topology.links:
            if self.islands[a] is None or self.islands[b] is None:
                continue
            arcs = []
            for parent, child in ((a, b), (b, a)):
                if child not in self.topology.forming_sections:
                    arcs.append(self.program.gated(1.0, self.live[parent]))
                    feeds[child].append(arcs[-1])
            self.program.require_at_most(total(arcs), self.step.closed[switch])
        for section, arcs in feeds.items():
            self.program.require_at_most(self.live[section], total(arcs))

    def balance(self) -> None:
        for index, (switch, _, _, a, b) in enumerate(self.topology.links):
            closed = self.step.closed[switch]
            if self.islands[a] is not None and self.islands[b] is not None and not is_zero(closed):
                rating = self.topology.network.switches[switch].rating_kva
                most = min(rating, self.model.largest_flow_kva)
                kw, kvar = (self.program.gated_either_way(most, closed) for _ in range(2))
                self.link_flows[index] = kw, kvar
        for part, injections in enumerate((self.step.kw, self.step.kvar)):
            arrivals = [
                (section, 1.0, injection)
                for node, injection in injections.items()
                if self.islands[section := self.topology.section_of_node[node]] is not None
            ]
            for index, flow in self.link_flows.items():
                _, _, _, a, b = self.topology.links[index]
                arrivals += [(a, -1.0, flow[part]), (b, 1.0, flow[part])]
            self.program.require_balance(arrivals)

    @cached_property
    def _forms(self) -> LinearForms:
        return LinearForms(self.model, self.step, self.link_flows)

    @cached_property
    def voltage_rows(self) -> VoltageRows:
        return VoltageRows(self._forms)

    @cached_property
    def rating_rows(self) -> RatingRows:
        return RatingRows(self._forms)

    def enforce_limits(self, flow: Flow) -> bool:
        added = self.rating_rows.add_squares(flow)
        return (not flow.voltages_hold and self.voltage_rows.add_lossless(flow)) or added
