"""A program that is solved many times, from a start and with some of its variables held."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import mip

from optimizer.options import Options
from optimizer.program import Program, Term, weighted_sum
from optimizer.solvers import optimize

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
        self.bound = -mip.INF
        """What the last search proved that no solution is below."""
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
        """True with a solution, False if there is none, and SolverError if the solver gave up.

        `start` has a value for every variable, since HiGHS takes those left out as zero.
        """
        if self._contradicted:
            return False
        model = self.model
        model.objective = mip.minimize(mip.LinExpr() + objective)
        model.max_mip_gap, model.max_mip_gap_abs = effort.gap, 1e-3
        if start:  # after the objective, whose change makes HiGHS forget a start
            model.start = list(zip(model.vars, start, strict=True))
        if not optimize(model, self.options, max(effort.seconds, 1e-3), effort.nodes):
            return False
        self.proved = model.status == mip.OptimizationStatus.OPTIMAL
        self.bound = model.objective_bound if model.num_int else model.objective_value
        return True

    def values(self) -> list[float]:
        return [var.x for var in self.model.vars]

    @contextmanager
    def holding(self, values: Mapping[mip.Var, float]) -> Iterator[None]:
        saved = [(var, var.lb, var.ub) for var in values]
        for var, held in values.items():
            var.lb = var.ub = held
        try:
            yield
        finally:
            for var, lower, upper in saved:
                var.lb, var.ub = lower, upper

    def _name(self, words: str) -> str:
        """Unique, and legal in LP and MPS files whatever the user called a line or crew."""
        name = re.sub(r"[^A-Za-z0-9]+", "_", words)[:_LONGEST_NAME]
        self._names[name] += 1
        return name if self._names[name] == 1 else f"{name}.{self._names[name]}"
