"""A mixed-integer linear program (MILP) that accepts constants wherever it accepts variables.

A model can so leave out the variables whose values are known in advance, and still be written once.
"""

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
_FEASIBILITY_TOLERANCE = 1e-7
_LONGEST_NAME = 200
_SHORTEST_SOLVE_SECONDS = 1e-3


@dataclass(frozen=True)
class Budget:
    """The stopping criteria of a solve, which ends as soon as it meets one."""

    seconds: float | None = None
    """The time limit in seconds, or None for no limit."""
    gap: float = 1e-6
    """The optimality gap, as a fraction of the objective."""
    gap_dollars: float = 1e-4
    """The optimality gap in the objective's own unit, which is usually dollars."""
    nodes: int = mip.INT_MAX
    """The most branch-and-bound nodes."""


def is_constant(term: Term) -> bool:
    """Return whether a term is a number."""
    return isinstance(term, _NUMBERS)


def is_zero(term: Term) -> bool:
    """Return whether a term is the number 0. A variable never is, whatever its bounds."""
    return isinstance(term, _NUMBERS) and not term


def is_one(term: Term) -> bool:
    """Return whether a term is the number 1. A variable never is, whatever its bounds."""
    return isinstance(term, _NUMBERS) and term == 1


def accumulate(total: mip.LinExpr, term: Term, weight: float = 1.0) -> None:
    """Add `weight` times a term to `total` in place, since `+` would copy the whole expression."""
    if isinstance(term, _NUMBERS):
        total.add_const(weight * term)
    elif isinstance(term, mip.Var):
        total.add_var(term, weight)
    else:
        total.add_expr(term, weight)


def weighted_sum(pairs: Iterable[tuple[float, Term]]) -> Term:
    """Return the sum of weight times term over these pairs, as a number if all terms are."""
    expression = None
    constant = 0.0
    for weight, term in pairs:
        if isinstance(term, _NUMBERS):
            constant += weight * term
        else:
            expression = mip.LinExpr() if expression is None else expression
            accumulate(expression, term, weight)
    if expression is None:
        return constant
    expression.add_const(constant)
    return expression


def total(terms: Iterable[Term]) -> Term:
    """Return the sum of these terms, as a number if all of them are."""
    return weighted_sum((1.0, term) for term in terms)


def value(term: Term) -> float:
    """Return the value of a term in the last solution."""
    if is_constant(term):
        return float(term)
    if isinstance(term, mip.Var):
        return term.x
    return term.const + sum(weight * var.x for var, weight in term.expr.items())


class Program:
    """A MILP that minimises `cost` plus `tie_break`, unless a solve is given another objective."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.model = new_model(options)
        self.cost = mip.LinExpr()
        """The part of the objective that is a real cost, in dollars."""
        self.tie_break = mip.LinExpr()
        """The part of the objective that only steers the solver, and is not reported."""
        self.binaries: list[mip.Var] = []
        """All the integer variables, including any with an upper bound above 1."""
        self.proved = True
        """Whether the last solve reached its optimality gap, and not a limit on time or nodes."""
        self._has_false_constraint = False
        self._integer_bounds: dict[int, tuple[float, float]] = {}
        self._name_counts: Counter[str] = Counter()

    # Variables

    def variable(self, upper: float = math.inf, lower: float = 0.0) -> Term:
        """Add a continuous variable and return it, or return a number if its bounds are equal."""
        return lower if lower == upper else self.model.add_var(lb=lower, ub=upper)

    def continuous(self, name: str, lower: float = 0.0, upper: float = mip.INF) -> mip.Var:
        """Add and return a continuous variable that has a name in a written model."""
        return self.model.add_var(self._legal_name(name), lb=lower, ub=upper)

    def integer(self, name: str, upper: float = 1.0) -> mip.Var:
        """Add and return an integer variable from 0 to `upper`. Its name may be empty."""
        var_type = mip.BINARY if upper == 1 else mip.INTEGER
        var = self.model.add_var(name and self._legal_name(name), ub=upper, var_type=var_type)
        self.binaries.append(var)
        self._integer_bounds[var.idx] = 0.0, upper
        return var

    def binary(self) -> mip.Var:
        """Add and return a binary variable without a name."""
        return self.integer("")

    def constant(self) -> mip.Var:
        """Add and return a variable fixed at 0, which `rebound` can move between solves."""
        return self.model.add_var(lb=0.0, ub=0.0)

    def rebound(self, var: Term, lower: float, upper: float) -> None:
        """Give a continuous variable new bounds. A number is left as it is."""
        if not is_constant(var):
            set_bounds(var, self.options, float(lower), float(upper))

    def gated(self, upper: float, gate: Term) -> Term:
        """Return a new quantity from 0 to `upper` times `gate`, which is a term from 0 to 1."""
        if is_constant(gate):
            return self.variable(upper * gate)
        quantity = self.variable(upper)
        self.require_at_most(quantity, gate, upper)
        return quantity

    def gated_either_way(self, most: float, gate: Term) -> Term:
        """Return a new quantity of either sign, no larger than `most` times the 0-1 term `gate`."""
        if is_constant(gate):
            return self.variable(most * gate, -most * gate)
        quantity = self.variable(most, -most)
        self.require_within(quantity, most * gate)
        return quantity

    def all_of(self, terms: Sequence[Term]) -> Term:
        """Return the logical AND of 0-1 terms, by the usual linearisation of their product."""
        terms = [term for term in terms if not is_one(term)]
        if any(is_zero(term) for term in terms):
            return 0.0
        if len(terms) <= 1:
            return terms[0] if terms else 1.0
        product = self.variable(1.0)
        for term in terms:
            self.require(product <= term)
        self.require(product >= sum(terms) - (len(terms) - 1))
        return product

    def _legal_name(self, words: str) -> str:
        """Return a unique name that LP and MPS files accept, whatever a line or crew is called."""
        name = re.sub(r"[^A-Za-z0-9]+", "_", words)[:_LONGEST_NAME]
        self._name_counts[name] += 1
        return name if self._name_counts[name] == 1 else f"{name}.{self._name_counts[name]}"

    # Constraints

    def require(self, constraint: mip.LinExpr | bool, name: str = "") -> None:
        """Add a constraint. A false one between constants makes the program infeasible."""
        if not isinstance(constraint, mip.LinExpr):
            self._has_false_constraint |= not constraint
        elif constraint.expr:
            self.model.add_constr(constraint, name and self._legal_name(name))
        else:  # CBC would drop a constraint without variables even where it is false
            excess = {"<": constraint.const, ">": -constraint.const, "=": abs(constraint.const)}
            self._has_false_constraint |= excess[constraint.sense] > _FEASIBILITY_TOLERANCE

    def require_at_most(self, quantity: Term, other: Term, factor: float = 1.0) -> None:
        """Add the constraint `quantity <= factor * other`."""
        self._require_inequality(quantity, "<", factor, other)

    def require_at_least(self, quantity: Term, other: Term, factor: float = 1.0) -> None:
        """Add the constraint `quantity >= factor * other`."""
        self._require_inequality(quantity, ">", factor, other)

    def require_within(self, quantity: Term, most: Term) -> None:
        """Add the constraints `-most <= quantity <= most`."""
        self.require_at_most(quantity, most)
        self.require_at_least(quantity, most, -1.0)

    def _require_inequality(self, quantity: Term, sense: str, factor: float, other: Term) -> None:
        # These are the commonest constraints, and operators would copy their expressions.
        row = mip.LinExpr(sense=sense)
        accumulate(row, quantity)
        accumulate(row, other, -factor)
        self.require(row)

    def require_balance(self, arrivals: Iterable[tuple[int, float, Term]]) -> None:
        """Add flow conservation, given the vertex, the sign and the amount of each inflow."""
        net_inflows: dict[int, mip.LinExpr] = defaultdict(mip.LinExpr)
        for vertex, sign, amount in arrivals:
            accumulate(net_inflows[vertex], amount, sign)
        for net_inflow in net_inflows.values():
            net_inflow.sense = "="
            self.require(net_inflow)

    # Solving

    def use_heuristics(self, used: bool) -> None:
        """Turn HiGHS's costlier heuristics and restarts on or off. Small models are quicker off."""
        if self.options.solver == "highs":
            for heuristic in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
                self.model.solver._set_bool_option_value(f"mip_heuristic_run_{heuristic}", used)
            self.model.solver._set_bool_option_value("mip_allow_restart", used)

    def favour_rounding(self) -> None:
        """Have HiGHS search near the LP relaxation (RENS), which beats branching on few nodes."""
        if self.options.solver == "highs":
            self.model.solver._set_bool_option_value("mip_heuristic_run_rens", True)
            cheap_nodes = {"pscost_minreliable": 0, "pool_soft_limit": 1, "lp_age_limit": 2}
            for option, setting in cheap_nodes.items():
                self.model.solver._set_int_option_value(f"mip_{option}", setting)

    def solve(self, budget: Budget, objective: Term = None, start: Sequence[float] = ()) -> bool:
        """Minimise within a budget, and return True with a solution or False if there is none.

        Raise SolverError if the solver stops without knowing. The warm `start` needs a value for
        every variable, since HiGHS takes those left out as zero.
        """
        if self._has_false_constraint:
            return False
        if not self.model.num_cols:
            return True
        objective = self.cost + self.tie_break if objective is None else mip.LinExpr() + objective
        self.model.objective = mip.minimize(objective)
        self.model.max_mip_gap = budget.gap
        self.model.max_mip_gap_abs = budget.gap_dollars
        if start:  # after the objective, whose change makes HiGHS forget a start
            self.model.start = list(zip(self.model.vars, start, strict=True))
        seconds = None if budget.seconds is None else max(budget.seconds, _SHORTEST_SOLVE_SECONDS)
        solved = optimize(self.model, self.options, seconds, budget.nodes)
        self.proved = self.model.status != mip.OptimizationStatus.FEASIBLE
        return solved

    @property
    def bound(self) -> float:
        """The lower bound on the objective that the last solve proved."""
        return self.model.objective_bound if self.model.num_int else self.model.objective_value

    def values(self) -> list[float]:
        """Return the value of every variable in the last solution, for use as a warm start."""
        return [var.x for var in self.model.vars]

    @contextmanager
    def holding(self, values: Mapping[mip.Var, float]) -> Iterator[None]:
        """Fix integer variables at these values for the length of a `with` block."""
        saved = [(var, *self._integer_bounds[var.idx]) for var in values]
        self._set_integer_bounds((var, fixed, fixed) for var, fixed in values.items())
        try:
            yield
        finally:
            self._set_integer_bounds(saved)

    def _set_integer_bounds(self, bounds: Iterable[tuple[mip.Var, float, float]]) -> None:
        for var, lower, upper in bounds:
            self._integer_bounds[var.idx] = lower, upper
            set_bounds(var, self.options, lower, upper)
