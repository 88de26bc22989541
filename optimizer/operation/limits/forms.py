"""A step's flows and drops as expressions.

Within a zone each is a linear function of what its nodes draw and of what its switches carry,
whatever their state. So a row on one is exact, and holds in every later solution.
"""

from collections import defaultdict

import mip
from scipy import sparse

from optimizer.operation.step import ModelFrame, StepTerms
from optimizer.solvers.program import Term, accumulate, weighted_sum


class LinearForms:
    def __init__(
        self, model: ModelFrame, step: StepTerms, link_flows: dict[int, tuple[Term, Term]]
    ) -> None:
        self.program, self.step, self.problem = model.program, step, model.problem
        self.spans, self.link_flows = model.problem.power_flow.spans, link_flows
        self.is_ac = model.is_ac
        self._drawn = self._drawn_by_node(step.kw, 0), self._drawn_by_node(step.kvar, 1)

    def flow(self, conductor: int) -> tuple[Term, Term]:
        """Its kW and kvar."""
        if conductor in self.link_flows:
            return self.link_flows[conductor]
        beyond = self.spans.flows[[conductor]]
        return self._real_part(beyond), self._real_part(-1j * beyond)

    def drop(self, conductor: int) -> Term:
        return self._real_part(self.spans.drops[[conductor]] @ self.spans.flows)

    def sag(self, node: int) -> Term:
        """How far its squared voltage lies below its span's level."""
        return self._real_part(self.spans.paths[[node]] @ self.spans.drops @ self.spans.flows)

    def _real_part(self, weights: sparse.csr_array) -> Term:
        """Of the sum over the nodes of a complex weight times the complex power drawn."""
        (kw, kvar), terms = self._drawn, []
        for node, weight in zip(weights.indices.tolist(), weights.data.tolist(), strict=True):
            if node in kw:
                terms += [(weight.real, kw[node]), (-weight.imag, kvar[node])]
        return weighted_sum((weight, term) for weight, term in terms if abs(weight) > 1e-9)

    def _drawn_by_node(
        self, injections: dict[int, mip.LinExpr], part: int
    ) -> dict[int, mip.LinExpr]:
        drawn: dict[int, mip.LinExpr] = defaultdict(mip.LinExpr)
        for node, injection in injections.items():
            accumulate(drawn[node], injection, -1.0)
        for index, flow in self.link_flows.items():
            link = self.problem.topology.links[index]
            accumulate(drawn[link.from_node], flow[part])
            accumulate(drawn[link.to_node], flow[part], -1.0)
        return drawn
