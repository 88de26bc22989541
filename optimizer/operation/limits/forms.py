"""A step's LinDistFlow flows and voltage drops, as linear expressions in its variables.

Within a zone each is a linear function of what its nodes draw and of what its switches carry,
whatever their state. So a constraint on one is exact, and holds in every later solution.
"""

from collections import defaultdict

import mip
from scipy import sparse

from optimizer.operation.step import ModelFrame, StepTerms
from optimizer.solvers.program import Term, accumulate, weighted_sum


class LinearForms:
    """The expressions of one step. `link_flows` has the kW and kvar of each phase of a switch."""

    def __init__(
        self, model: ModelFrame, step: StepTerms, link_flows: dict[int, tuple[Term, Term]]
    ) -> None:
        self.model = model
        self.step = step
        self.link_flows = link_flows
        self.spans = model.problem.power_flow.spans
        self._drawn_kw = self._drawn_by_node(step.kw, 0)
        self._drawn_kvar = self._drawn_by_node(step.kvar, 1)

    def flow(self, conductor: int) -> tuple[Term, Term]:
        """Return the kW and kvar that a conductor carries."""
        if conductor in self.link_flows:
            return self.link_flows[conductor]
        downstream = self.spans.flows[[conductor]]
        return self._real_part(downstream), self._real_part(-1j * downstream)

    def drop(self, conductor: int) -> Term:
        """Return the fall in squared per-unit voltage along a conductor."""
        return self._real_part(self.spans.drops[[conductor]] @ self.spans.flows)

    def sag(self, node: int) -> Term:
        """Return the fall in squared per-unit voltage from the head of a node's span to it."""
        return self._real_part(self.spans.paths[[node]] @ self.spans.drops @ self.spans.flows)

    def _real_part(self, weights: sparse.csr_array) -> Term:
        """Return the real part of the sum of each node's complex weight times what it draws."""
        terms = []
        for node, weight in zip(weights.indices.tolist(), weights.data.tolist(), strict=True):
            if node in self._drawn_kw:
                terms.append((weight.real, self._drawn_kw[node]))
                terms.append((-weight.imag, self._drawn_kvar[node]))
        return weighted_sum((weight, term) for weight, term in terms if abs(weight) > 1e-9)

    def _drawn_by_node(
        self, injections: dict[int, mip.LinExpr], part: int
    ) -> dict[int, mip.LinExpr]:
        """Return what each node draws, its switches included. `part` is 0 for kW and 1 for kvar."""
        drawn: dict[int, mip.LinExpr] = defaultdict(mip.LinExpr)
        for node, injection in injections.items():
            accumulate(drawn[node], injection, -1.0)
        for index, flow in self.link_flows.items():
            link = self.model.problem.topology.links[index]
            accumulate(drawn[link.from_node], flow[part])
            accumulate(drawn[link.to_node], flow[part], -1.0)
        return drawn
