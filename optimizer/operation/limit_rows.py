"""Voltage and rating rows for the zone network, added only where a solution needs them.

Within a zone every flow and drop is a linear function of what its nodes draw and of what its
switches carry, whatever their state. So each row is exact, and holds in every later solution.
"""

from collections import defaultdict

import mip
import numpy as np
from scipy import sparse

from optimizer.grid.power_flow import Flows
from optimizer.operation.step import ModelFrame, StepTerms
from optimizer.program import Term, accumulate, is_zero, value, weighted_sum


class LimitRows:
    def __init__(
        self, model: ModelFrame, step: StepTerms, link_flows: dict[int, tuple[Term, Term]]
    ) -> None:
        self.program, self.step, self.problem = model.program, step, model.problem
        self.power_flow = model.problem.power_flow
        self.link_flows = link_flows
        self.drawn = self._drawn(step.kw, 0), self._drawn(step.kvar, 1)
        self.rated: set[int] = set()
        self.loss_allowance, self.least_raise = 1.0, 0.02
        self.levels: dict[int, Term] = {}
        self.squared: dict[int, Term] = {}

    def add_ratings(self, flows: Flows) -> bool:
        """Limit the conductors that these flows overload. False if there is nothing new."""
        overloaded = sorted(set(self.power_flow.overloaded(flows)) - self.rated)
        for conductor in overloaded:
            rating = float(self.power_flow.rating_kva[conductor])
            beyond = self.power_flow.section_paths.T[[conductor]]
            for weights in (beyond, -1j * beyond):
                self.program.require_within(self._real_part(weights), rating)
        self.rated.update(overloaded)
        return bool(overloaded)

    def add_voltages(self, flows: Flows) -> bool:
        """Limit the highest and lowest node of each span. False if there is nothing new."""
        if self._watch_extremes(flows):
            return True
        if not self.power_flow.loss_correction:
            return False
        # Losses are not linear. Where they alone break a limit, every drop is taken as larger,
        # by half of what is missing at this load: the next solution will carry less.
        lossless = (self.power_flow.impedance @ flows.kva).real
        missing = np.abs(flows.drop).sum() / np.abs(lossless).sum() - self.loss_allowance
        self.loss_allowance += max(self.least_raise, float(missing) / 2)
        self.least_raise *= 1.6  # near collapse, small raises would never catch up
        self.levels, self.squared = {}, {}
        return self._watch_extremes(flows)

    def _watch_extremes(self, flows: Flows) -> bool:
        known = len(self.squared)
        if not known:
            self._substation_voltage()
            self._switch_voltages()
            self._ratio_voltages()
        span = self.power_flow.span_of_node
        order = np.lexsort((flows.sag, span))
        first = np.flatnonzero(np.diff(span[order], prepend=-1))
        for node in np.union1d(order[first], order[first - 1]).tolist():
            if value(self.step.live[node]) > 0.5:
                self._voltage(node)
        return len(self.squared) > known

    def _substation_voltage(self) -> None:
        network = self.problem.network
        for node in self.problem.topology.nodes_at(network.source_bus):
            if not is_zero(self.step.live[node]):
                self.program.require(self._voltage(node) == network.source_pu**2)

    def _switch_voltages(self) -> None:
        low, high = self.problem.voltage_limits
        for index in self.link_flows:
            link = self.problem.topology.links[index]
            difference = self._voltage(link.from_node) - self._voltage(link.to_node)
            slack = (high**2 - low**2) * (1 - self.step.closed[link.switch])
            self.program.require_within(difference, slack)

    def _ratio_voltages(self) -> None:
        power_flow = self.power_flow
        for k in power_flow.tapped:
            branch, _, a, b = power_flow.conductors[k]
            if not is_zero(live := self.step.live[a]):
                drop = self._real_part(power_flow.impedance[[k]] @ power_flow.section_paths.T)
                before, after = self._voltage(a), self._voltage(b) + self.loss_allowance * drop
                self.program.require(after >= branch.min_ratio**2 * before - (1 - live))
                self.program.require(after <= branch.max_ratio**2 * before + (1 - live))

    def _voltage(self, node: int) -> Term:
        """A node's squared voltage, within the limits. A dead span floats at any level."""
        if node not in self.squared:
            power_flow, (low, high) = self.power_flow, self.problem.voltage_limits
            span = int(power_flow.span_of_node[node])
            if span not in self.levels:
                self.levels[span] = self.program.variable(high**2, low**2)
            sag = self._real_part(
                power_flow.span_paths[[node]] @ power_flow.impedance @ power_flow.section_paths.T
            )
            self.squared[node] = self.program.variable(high**2, low**2)
            self.program.require(
                self.squared[node] + self.loss_allowance * sag == self.levels[span]
            )
        return self.squared[node]

    def _real_part(self, weights: sparse.sparray) -> Term:
        """Of the sum over the nodes of a complex weight times the complex power drawn."""
        row, (kw, kvar) = weights.tocoo(), self.drawn
        terms = []
        for node, weight in zip(row.coords[1].tolist(), row.data.tolist(), strict=True):
            if node in kw:
                terms += [(weight.real, kw[node]), (-weight.imag, kvar[node])]
        return weighted_sum((weight, term) for weight, term in terms if abs(weight) > 1e-9)

    def _drawn(self, injections: dict[int, mip.LinExpr], part: int) -> dict[int, mip.LinExpr]:
        drawn: dict[int, mip.LinExpr] = defaultdict(mip.LinExpr)
        for node, injection in injections.items():
            accumulate(drawn[node], injection, -1.0)
        for index, flow in self.link_flows.items():
            link = self.problem.topology.links[index]
            accumulate(drawn[link.from_node], flow[part])
            accumulate(drawn[link.to_node], flow[part], -1.0)
        return drawn
