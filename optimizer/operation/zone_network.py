"""The network model with a variable for each section and switch, not for each bus and line."""

from collections import defaultdict
from functools import cached_property
from itertools import permutations

import numpy as np

from optimizer.network.power_flow import Flow
from optimizer.operation.limits.forms import LinearForms
from optimizer.operation.limits.ratings import RatingConstraints
from optimizer.operation.limits.voltages import VoltageConstraints
from optimizer.operation.step import ModelFrame, StepNetwork, StepTerms
from optimizer.operation.switching import add_switches
from optimizer.solvers.program import Term, is_one, is_zero, total


class ZoneNetwork(StepNetwork):
    """One exact step on sections, each being one phase of a zone. A *link* is a switch's phase.

    It starts with energisation and power balance only. Voltages and line ratings are added as lazy
    constraints, which makes it as exact as the published bus network and far smaller.
    """

    def __init__(self, model: ModelFrame, step: StepTerms) -> None:
        super().__init__(model, step)
        add_switches(model, step, self.islands)
        self.is_tied = model.holds.is_held_closed & (model.holds.until > step.period.first)
        """By switch: whether it is held closed, so that its two sides are live or dead as one."""
        undamaged = np.array([is_one(term) for term in step.undamaged])
        self.part = self.topology.joined(
            undamaged[self.topology.section_zones], self.is_tied
        ).tolist()
        """By section: the lowest section that such switches join it to."""
        self.forming_parts = {self.part[section] for section in self.topology.forming_sections}
        live_parts = {part: self._live_term(part) for part in dict.fromkeys(self.part)}
        self.live = [live_parts[part] for part in self.part]
        step.live = [self.live[section] for section in self.topology.section_of_node]
        self._join_across_closed_switches()
        self._require_a_source()
        self.link_flows: dict[int, tuple[Term, Term]] = {}
        """By link that may carry power: its kW and kvar."""

    def _live_term(self, section: int) -> Term:
        """Return whether a section is live: never if damaged, and else always at a source."""
        undamaged = self.step.undamaged[self.topology.zone_of_section[section]]
        if self.islands[section] is None:
            return 0.0
        if section in self.forming_parts:
            return undamaged
        live = self.program.binary()
        if not is_one(undamaged):
            self.program.require(live <= undamaged)
        return live

    def _is_within_a_part(self, switch: int, one: int, other: int) -> bool:
        return self.is_tied[switch] and self.part[one] == self.part[other]

    def _join_across_closed_switches(self) -> None:
        for switch, _, _, a, b in self.topology.links:
            if self._is_within_a_part(switch, a, b):
                continue
            for one, other in permutations((self.live[a], self.live[b])):
                if not is_zero(one):
                    self.program.require(one - other <= 1 - self.step.closed[switch])

    def _require_a_source(self) -> None:
        """Require that a closed switch of its own feeds each live section without a source.

        A tree of n sections has n - 1 switches, so one of them must hold a grid-forming source.
        This does the job of the paper's virtual network without its large constants.
        """
        feeds: dict[int, list[Term]] = defaultdict(list)
        for switch, _, _, a, b in self.topology.links:
            if self.islands[a] is None or self.islands[b] is None:
                continue
            if self._is_within_a_part(switch, a, b):
                continue
            arcs = []
            for parent, child in permutations((self.part[a], self.part[b])):
                if child not in self.forming_parts:
                    arcs.append(self.program.gated(1.0, self.live[parent]))
                    feeds[child].append(arcs[-1])
            self.program.require_at_most(total(arcs), self.step.closed[switch])
        for section, arcs in feeds.items():
            self.program.require_at_most(self.live[section], total(arcs))

    def balance(self) -> None:
        """Add the flow on each link, and balance each section's active and reactive power."""
        for index, (switch, _, _, a, b) in enumerate(self.topology.links):
            closed = self.step.closed[switch]
            if self.islands[a] is not None and self.islands[b] is not None and not is_zero(closed):
                rating = self.topology.network.switches[switch].rating_kva
                most = min(rating, self.model.largest_flow_kva)
                kw = self.program.gated_either_way(most, closed)
                kvar = self.program.gated_either_way(most, closed)
                self.link_flows[index] = (kw, kvar)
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
    def voltages(self) -> VoltageConstraints:
        """The step's lazy voltage constraints."""
        return VoltageConstraints(self._forms)

    @cached_property
    def ratings(self) -> RatingConstraints:
        """The step's lazy rating constraints."""
        return RatingConstraints(self._forms)

    def enforce_limits(self, flow: Flow) -> bool:
        """Add lazy constraints for the limits that a flow breaks, and return whether any is new."""
        added_ratings = self.ratings.add_linear(flow)
        added_voltages = not flow.voltages_hold and self.voltages.add_linear(flow)
        return added_ratings or added_voltages
