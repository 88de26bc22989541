"""A program that is solved many times, with rows and variables that have names."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import mip

from optimizer.options import Options
from optimizer.program import Program, Term, weighted_sum

_LONGEST_NAME = 200


@dataclass(frozen=True)
class Effort:
    """When a solve may stop. The gap is the one at which CPLEX stops by default."""

    seconds: float
    gap: float = 1e-4
    nodes: int = mip.INT_MAX


def total(terms: Iterable[Term]) -> Term:
    return weighted_sum((1.0, term) for term in terms)


class WarmProgram(Program):
    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._names: Counter[str] = Counter()

    def integer(self, name: str, upper: float = 1.0) -> mip.Var:
        var_type = mip.BINARY if upper == 1 else mip.INTEGER
        self.binaries.append(self.model.add_var(self._name(name), ub=upper, var_type=var_type))
        return self.binaries[-1]

    def continuous(self, name: str, lower: float = 0.0, upper: float = mip.INF) -> mip.Var:
        return self.model.add_var(self._name(name), lb=lower, ub=upper)

    def row(self, name: str, constraint: mip.LinExpr | bool) -> None:
        if isinstance(constraint, mip.LinExpr) and constraint.expr:
            self.model.add_constr(constraint, self._name(name))
        else:
            self.require(constraint)

    def search(self, objective: Term, effort: Effort, start: Sequence[float] = ()) -> bool:
        seconds, gap, nodes = max(effort.seconds, 1e-3), effort.gap, effort.nodes
        return self.solve(
            objective, start=start, gap=gap, gap_dollars=1e-3, seconds=seconds, nodes=nodes
        )

    @property
    def bound(self) -> float:
        """What the last search proved that no solution is below."""
        return self.model.objective_bound if self.model.num_int else self.model.objective_value

    def values(self) -> list[float]:
        return [var.x for var in self.model.vars]

    def _name(self, words: str) -> str:
        """Unique, and legal in LP and MPS files whatever the user called a line or crew."""
        name = re.sub(r"[^A-Za-z0-9]+", "_", words)[:_LONGEST_NAME]
        self._names[name] += 1
        return name if self._names[name] == 1 else f"{name}.{self._names[name]}"
