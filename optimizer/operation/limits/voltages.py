"""The lazy constraints that keep voltages within their limits.

A *span* is a stretch of one phase with no switch or transformer in it. Only its ends, and the nodes
that have been its highest or lowest, get a variable. All voltages here are in squared per unit.
"""

import math
from statistics import fmean

import mip
import numpy as np

from optimizer.network.power_flow import Flow
from optimizer.network.wiring import DEAD
from optimizer.operation import tuning
from optimizer.operation.limits.forms import LinearForms
from optimizer.solvers.program import Term, is_zero


class VoltageConstraints:
    """The voltage constraints of one step. There are none until a solution breaks a limit."""

    def __init__(self, forms: LinearForms) -> None:
        self.forms = forms
        self.program = forms.model.program
        self.problem = forms.model.problem
        self.wiring = self.problem.power_flow.wiring
        self.low_pu, self.high_pu = self.problem.voltage_limits
        self.levels: dict[int, Term] = {}
        """By span: the squared voltage at its head."""
        self.squared: dict[int, Term] = {}
        """By node that is watched: its squared voltage."""
        self.loss_allowance = 1.0
        """The factor on every linear drop that stands for `loss_correction`."""
        self.least_raise = tuning.FIRST_LOSS_ALLOWANCE_RAISE
        self.sag_errors: dict[int, mip.Var] = {}
        """By node: what the AC flow adds to its linear sag."""
        self.drop_errors: dict[int, mip.Var] = {}
        """By conductor with a ratio: what the AC flow adds to its linear drop."""
        self.too_high: set[int] = set()
        self.gangs = [[k for k in gang if k != DEAD] for gang in self.wiring.gangs.tolist()]
        """The conductors of each regulator that has one tap for all its phases."""
        self.skews: dict[int, mip.Var] = {}
        """By ganged conductor: how much more it raises the squared voltage than its gang's mean."""
        self.gang_margin = tuning.FIRST_GANG_MARGIN_PU2

    def add_linear(self, flow: Flow) -> bool:
        """Cut off a LinDistFlow solution that breaks a limit, and return whether that could be."""
        if self._watch_extremes(flow):
            return True
        if self.problem.power_flow.loss_correction:
            return self._raise_loss_allowance(flow)
        return self._tighten_for_gangs(flow)

    def add_ac(self, linear: Flow, ac: Flow, margin: float) -> None:
        """Shift every constraint by how these two power flows of the same draws differ.

        The lower limit is tightened by `margin`, and so is the upper one where it has been broken.
        """
        self._watch_extremes(ac)
        drop_error = ac.drop - np.where(ac.drop != 0, linear.drop, 0.0)
        sag_error = self.forms.spans.paths @ drop_error
        for errors, amounts in ((self.drop_errors, drop_error), (self.sag_errors, sag_error)):
            for index, error in errors.items():
                self.program.rebound(error, amounts[index], amounts[index])
        substations_pu = self.wiring.held_pu[self.wiring.held_pu > 0]
        floor = min(self.low_pu**2 + margin, substations_pu.min() ** 2, self.high_pu**2)
        self.too_high.update(ac.too_high.tolist())
        for node, squared in self.squared.items():
            ceiling = self.high_pu**2 - (margin if node in self.too_high else 0.0)
            self.program.rebound(squared, floor, max(floor, ceiling))

    def _raise_loss_allowance(self, flow: Flow) -> bool:
        """Take every drop as larger, where losses alone break a limit, as they are not linear."""
        lossless = (self.forms.spans.drops @ flow.kva).real
        missing = np.abs(flow.drop).sum() / np.abs(lossless).sum() - self.loss_allowance
        # Half of what is missing at this load is enough, since the next solution will carry less.
        self.loss_allowance += max(self.least_raise, float(missing) / 2)
        self.least_raise *= tuning.LOSS_ALLOWANCE_GROWTH
        self.levels.clear()
        self.squared.clear()
        return self._watch_extremes(flow)

    def _tighten_for_gangs(self, flow: Flow) -> bool:
        """Ask for a margin at the nodes that break a limit, as a ganged tap is not exact here."""
        if not self.gangs or self.gang_margin > tuning.MAX_GANG_MARGIN_PU2:
            return False
        for node in self.squared.keys() & set(flow.too_low.tolist()):
            self.program.require_at_least(self.squared[node], self.low_pu**2 + self.gang_margin)
        for node in self.squared.keys() & set(flow.too_high.tolist()):
            self.program.require_at_most(self.squared[node], self.high_pu**2 - self.gang_margin)
        self.gang_margin *= 3
        return True

    def _watch_extremes(self, flow: Flow) -> bool:
        """Bound the highest and lowest live node of each span, and return whether any is new."""
        watched_before = len(self.squared)
        if not watched_before:
            self._hold_substations()
            self._join_across_switches()
            self._join_across_ratios()
        self._set_skews(flow)
        spans = self.forms.spans
        by_span_and_sag = np.lexsort((spans.paths @ flow.drop, spans.of_node))
        span_starts = np.flatnonzero(np.diff(spans.of_node[by_span_and_sag], prepend=-1))
        # The node before the start of a span is the lowest of another.
        extremes = np.union1d(by_span_and_sag[span_starts], by_span_and_sag[span_starts - 1])
        for node in extremes[~np.isnan(flow.squared[extremes])].tolist():
            self._voltage(node)
        return len(self.squared) > watched_before

    def _hold_substations(self) -> None:
        for node in np.flatnonzero(self.wiring.held_pu).tolist():
            if not is_zero(self.forms.step.live[node]):
                self.program.require(self._voltage(node) == float(self.wiring.held_pu[node]) ** 2)

    def _join_across_switches(self) -> None:
        for index in self.forms.link_flows:
            link = self.problem.topology.links[index]
            difference = self._voltage(link.from_node) - self._voltage(link.to_node)
            slack = (self.high_pu**2 - self.low_pu**2) * (1 - self.forms.step.closed[link.switch])
            self.program.require_within(difference, slack)

    def _join_across_ratios(self) -> None:
        """Keep each live regulator and transformer within its range of ratios.

        One ratio for a gang is not linear, so its phases get one rise, and each its own skew.
        """
        rises: dict[int, Term] = {}
        for gang in self.gangs:
            rises |= dict.fromkeys(gang, self.program.variable(math.inf, -math.inf))
        for conductor in self.forms.spans.tapped:
            branch, _, from_node, to_node = self.problem.power_flow.conductors[conductor]
            if is_zero(live := self.forms.step.live[from_node]):
                continue
            drop = self._corrected(self.forms.drop(conductor), self.drop_errors, conductor)
            before = self._voltage(from_node)
            after = self._voltage(to_node) + drop
            self.program.require(after >= branch.min_ratio**2 * before - (1 - live))
            self.program.require(after <= branch.max_ratio**2 * before + (1 - live))
            if conductor in rises:
                skew = self.skews.setdefault(conductor, self.program.constant())
                self.program.require_within(after - before - rises[conductor] - skew, 1 - live)

    def _set_skews(self, flow: Flow) -> None:
        for gang in self.gangs:
            before, after = flow.squared[self.wiring.ends[gang].T]
            rises = dict(zip(gang, (after + flow.drop[gang] - before).tolist(), strict=True))
            live = [k for k in gang if k in self.skews and not math.isnan(rises[k])]
            for conductor in live:
                skew = rises[conductor] - fmean(rises[other] for other in live)
                self.program.rebound(self.skews[conductor], skew, skew)

    def _voltage(self, node: int) -> Term:
        """Return a node's squared voltage, within the limits. A dead span floats at any level."""
        if node not in self.squared:
            span = int(self.forms.spans.of_node[node])
            if span not in self.levels:
                self.levels[span] = self.program.variable(self.high_pu**2, self.low_pu**2)
            sag = self._corrected(self.forms.sag(node), self.sag_errors, node)
            self.squared[node] = self.program.variable(self.high_pu**2, self.low_pu**2)
            self.program.require(self.squared[node] + sag == self.levels[span])
        return self.squared[node]

    def _corrected(self, drop: Term, errors: dict[int, mip.Var], index: int) -> Term:
        """Return a linear drop with its allowance for losses, and in AC an error to be set."""
        error = errors.setdefault(index, self.program.constant()) if self.forms.model.is_ac else 0.0
        return self.loss_allowance * drop + error
