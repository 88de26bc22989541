"""The variables of one step of the operation model."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import mip

from optimizer.grid.problem import Block, Weather
from optimizer.grid.state import Output
from optimizer.program import Term, accumulate


def _sums() -> dict[int, mip.LinExpr]:
    return defaultdict(mip.LinExpr)


@dataclass
class StepTerms:
    index: int
    weather: Weather
    healthy: Sequence[Term]
    """By zone: 1 once all its damage is repaired."""
    relaxed: bool
    """Whether loads are pooled and may be served in part."""

    # The network fills these in first.
    closed: Sequence[Term] = ()
    """By switch."""
    live: Sequence[Term] = ()
    """By node."""
    assured: Sequence[bool] = ()
    """By node: supply is taken for granted there, so that it needs no variables."""

    # Then the loads and sources.
    blocks: Sequence[Block] = ()
    served: list[Term] = field(default_factory=list)
    """By block."""
    outputs: list[Output] = field(default_factory=list)
    stored_kwh: list[Term] = field(default_factory=list)
    kw: dict[int, mip.LinExpr] = field(default_factory=_sums)
    """By node: what its sources give, less what its load draws."""
    kvar: dict[int, mip.LinExpr] = field(default_factory=_sums)

    def inject(self, node: int, kw: Term, kvar: Term) -> None:
        accumulate(self.kw[node], kw)
        accumulate(self.kvar[node], kvar)
