"""A python-mip model that takes constants wherever it takes variables."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import mip

from optimizer.options import Options
from optimizer.solvers.backends import new_model, optimize, set_bounds

Term: TypeAlias = Any
"""A number, a variable or a linear expression. What is known in advance stays a number."""

_NUMBERS = (float, int)
_TOLERANCE = 1e-7
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Budget:
    """When a solve may stop."""

    seconds: float | None = None
    gap: float = 1e-6
    gap_dollars: float = 1e-4
    nodes: int = mip.INT_MAX
    rounds_pickups: bool = False
    """Among many loads, branch only on those that the relaxation serves in part."""


def is_constant(term: Term) -> bool:
    return isinstance(term, _NUMBERS)


def is_zero(term: Term) -> bool:
    return isinstance(term, _NUMBERS) and not term


def is_one(term: Term) -> bool:
    return isinstance(term, _NUMBERS) and term == 1


def accumulate(total: mip.LinExpr, term: Term, weight: float = 1.0) -> None:
    """Add to a sum in place, since `+` copies the whole expression."""
    if isinstance(term, _NUMBERS):
        total.add_const(weight * term)
    elif isinstance(term, mip.Var):
        total.add_var(term, weight)
    else:
        total.add_expr(term, weight)


def weighted_sum(pairs: Iterable[tuple[float, Term]]) -> Term:
    total, constant = None, 0.0
    for weight, term in pairs:
        if isinstance(term, _NUMBERS):
            constant += weight * term
        else:
            total = mip.LinExpr() if total is None else total
            accumulate(total, term, weight)
    if total is None:
        return constant
    total.add_const(constant)
    return total


def total(terms: Iterable[Term]) -> Term:
    return weighted_sum((1.0, term) for term in terms)


def value(term: Term) -> float:
    """What a term came to in the last solution."""
    if is_constant(term):
        return float(term)
    if isinstance(term, mip.Var):
        return term.x
    return term.const + sum(weight * var.x for var, weight in term.expr.items())


class Program:
    """Minimises `cost`, which is reported, plus `tie_break`, which is not."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.model = new_model(options)
        self.cost = mip.LinExpr()
        self.tie_break = mip.LinExpr()
        self.binaries: list[mip.Var] = []
        self.proved = True
        """Whether the last solve reached its gap, rather than a limit."""
        self._contradicted = False
        self._bounds: dict[int, tuple[float, float]] = {}
        """Of the whole numbers, by index."""
        self._names: Counter[str] = Counter()

    def variable(self, upper: float = math.inf, lower: float = 0.0) -> Term:
        return lower if lower == upper else self.model.add_var(lb=lower, ub=upper)

    def constant(self) -> mip.Var:
        """A zero that `rebound` can change, in all the rows that have it."""
        return self.model.add_var(lb=0.0, ub=0.0)

    def rebound(self, var: Term, lower: float, upper: float) -> None:
        if not is_constant(var):
            set_bounds(var, self.options, float(lower), float(upper))

    def binary(self) -> mip.Var:
        return self.integer("")

    def integer(self, name: str, upper: float = 1.0) -> mip.Var:
        var_type = mip.BINARY if upper == 1 else mip.INTEGER
        var = self.model.add_var(name and self._name(name), ub=upper, var_type=var_type)
        self.binaries.append(var)
        self._bounds[var.idx] = 0.0, upper
        return var

    def continuous(self, name: str, lower: float = 0.0, upper: float = mip.INF) -> mip.Var:
        return self.model.add_var(self._name(name), lb=lower, ub=upper)

    def _name(self, words: str) -> str:
        """Unique, and legal in LP and MPS files whatever the user called a line or crew."""
        name = re.sub(r"[^A-Za-z0-9]+", "_", words)[:_LONGEST_NAME]
        self._names[name] += 1
        return name if self._names[name] == 1 else f"{name}.{self._names[name]}"

    def gated(self, upper: float, gate: Term) -> Term:
        """A quantity from 0 to `upper` that is 0 while `gate` is."""
        if is_constant(gate):
            return self.variable(upper * gate)
        quantity = self.variable(upper)
        self.require_at_most(quantity, gate, upper)
        return quantity

    def gated_either_way(self, most: float, gate: Term) -> Term:
        """A quantity from `-most` to `most` that is 0 while `gate` is."""
        if is_constant(gate):
            return self.variable(most * gate, -most * gate)
        quantity = self.variable(most, -most)
        self.require_within(quantity, most * gate)
        return quantity

    def all_of(self, terms: Sequence[Term]) -> Term:
        """Return a quantity that is 1 while all these terms are 1, and 0 while any is 0."""
        terms = [term for term in terms if not is_one(term)]
        if any(is_zero(term) for term in terms):
            return 0.0
        if len(terms) <= 1:
            return terms[0] if terms else 1.0
        together = self.variable(1.0)
        for term in terms:
            self.require(together <= term)
        self.require(together >= sum(terms) - (len(terms) - 1))
        return together

    def require_at_most(self, quantity: Term, other: Term, factor: float = 1.0) -> None:
        self._compare(quantity, "<", factor, other)

    def require_at_least(self, quantity: Term, other: Term, factor: float = 1.0) -> None:
        self._compare(quantity, ">", factor, other)

    def _compare(self, quantity: Term, sense: str, factor: float, other: Term) -> None:
        """The commonest rows, made without the copies that operators make."""
        row = mip.LinExpr(sense=sense)
        accumulate(row, quantity)
        accumulate(row, other, -factor)
        self.require(row)

    def require_within(self, quantity: Term, most: Term) -> None:
        self.require_at_most(quantity, most)
        self.require_at_least(quantity, most, -1.0)

    def require_balance(self, arrivals: Iterable[tuple[int, float, Term]]) -> None:
        """Each arrival is a place, a sign and an amount. Those of each place add up to zero."""
        surplus: dict[int, mip.LinExpr] = defaultdict(mip.LinExpr)
        for place, sign, amount in arrivals:
            accumulate(surplus[place], amount, sign)
        for total in surplus.values():
            total.sense = "="
            self.require(total)

    def require(self, constraint: mip.LinExpr | bool, name: str = "") -> None:
        if not isinstance(constraint, mip.LinExpr):
            self._contradicted |= not constraint
        elif constraint.expr:
            self.model.add_constr(constraint, name and self._name(name))
        else:  # CBC would drop a row without variables even where it is false
            excess = {"<": constraint.const, ">": -constraint.const, "=": abs(constraint.const)}
            self._contradicted |= excess[constraint.sense] > _TOLERANCE

    def use_heuristics(self, used: bool) -> None:
        """On small models HiGHS's costlier heuristics take longer than the proof."""
        if self.options.solver == "highs":
            for heuristic in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
                self.model.solver._set_bool_option_value(f"mip_heuristic_run_{heuristic}", used)
            self.model.solver._set_bool_option_value("mip_allow_restart", used)

    def favour_rounding(self) -> None:
        """Where few nodes are allowed, a search near the relaxation finds more than branching."""
        if self.options.solver == "highs":
            self.model.solver._set_bool_option_value("mip_heuristic_run_rens", True)
            lean = {"pscost_minreliable": 0, "pool_soft_limit": 1, "lp_age_limit": 2}
            for option, setting in lean.items():
                self.model.solver._set_int_option_value(f"mip_{option}", setting)

    def solve(self, budget: Budget, objective: Term = None, start: Sequence[float] = ()) -> bool:
        """True with a solution, False if there is none, and SolverError if the solver gave up.

        `start` has a value for every variable, since HiGHS takes those left out as zero.
        """
        if self._contradicted:
            return False
        if not self.model.num_cols:
            return True
        objective = self.cost + self.tie_break if objective is None else mip.LinExpr() + objective
        self.model.objective = mip.minimize(objective)
        self.model.max_mip_gap, self.model.max_mip_gap_abs = budget.gap, budget.gap_dollars
        if start:  # after the objective, whose change makes HiGHS forget a start
            self.model.start = list(zip(self.model.vars, start, strict=True))
        seconds = None if budget.seconds is None else max(budget.seconds, 1e-3)
        solved = optimize(self.model, self.options, seconds, budget.nodes)
        self.proved = self.model.status != mip.OptimizationStatus.FEASIBLE
        return solved

    @property
    def bound(self) -> float:
        """What the last solve proved that no solution is below."""
        return self.model.objective_bound if self.model.num_int else self.model.objective_value

    def values(self) -> list[float]:
        return [var.x for var in self.model.vars]

    @contextmanager
    def holding(self, values: Mapping[mip.Var, float]) -> Iterator[None]:
        """Fix some of the whole numbers for a while."""
        saved = [(var, *self._bounds[var.idx]) for var in values]
        self._bound((var, held, held) for var, held in values.items())
        try:
            yield
        finally:
            self._bound(saved)

    def _bound(self, bounds: Iterable[tuple[mip.Var, float, float]]) -> None:
        for var, lower, upper in bounds:
            self._bounds[var.idx] = lower, upper
            set_bounds(var, self.options, lower, upper)

    @contextmanager
    def relaxed(self, binaries: list[mip.Var]) -> Iterator[None]:
        """Let these take any value from 0 to 1."""
        everything, freed = self.binaries, {var.idx for var in binaries}
        self.binaries = [var for var in everything if var.idx not in freed]
        for var in binaries:
            var.var_type = mip.CONTINUOUS
        try:
            yield
        finally:
            self.binaries = everything
            for var in binaries:
                var.var_type = mip.BINARY
