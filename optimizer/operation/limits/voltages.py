"""Rows that keep the highest and lowest node of each span within the voltage limits."""

import math
from statistics import fmean

import mip
import numpy as np

from optimizer.network.power_flow import Flow
from optimizer.network.wiring import DEAD
from optimizer.operation.limits.forms import LinearForms
from optimizer.solvers.program import Term, is_zero

# In squared voltage: how far a limit is drawn in, at first and at most, to suit ganged taps.
_FIRST_GANG_MARGIN, _MOST_GANG_MARGIN = 1e-5, 0.05


class VoltageRows:
    def __init__(self, forms: LinearForms) -> None:
        self.forms, self.program, self.step = forms, forms.program, forms.step
        self.problem, self.spans = forms.problem, forms.spans
        self.wiring = forms.problem.power_flow.wiring
        self.loss_allowance, self.least_raise = 1.0, 0.02
        self.levels: dict[int, Term] = {}
        self.squared: dict[int, Term] = {}
        # What AC adds to the linear figure: to a node's sag, and to a tapped conductor's drop
        self.sag_errors: dict[int, mip.Var] = {}
        self.drop_errors: dict[int, mip.Var] = {}
        self.too_high: set[int] = set()
        self.gangs = [[k for k in gang if k != DEAD] for gang in self.wiring.gangs.tolist()]
        self.skews: dict[int, mip.Var] = {}
        """By ganged conductor: how much more it raises the squared voltage than its gang's mean."""
        self.gang_margin = _FIRST_GANG_MARGIN

    def add_lossless(self, flow: Flow) -> bool:
        """False if there is nothing new to add against this linear flow."""
        if self._watch_extremes(flow):
            return True
        if not self.problem.power_flow.loss_correction:
            return self._draw_limits_in(flow)
        # Losses are not linear. Where they alone break a limit, every drop is taken as larger,
        # by half of what is missing at this load: the next solution will carry less.
        lossless = (self.spans.drops @ flow.kva).real
        missing = np.abs(flow.drop).sum() / np.abs(lossless).sum() - self.loss_allowance
        self.loss_allowance += max(self.least_raise, float(missing) / 2)
        self.least_raise *= 1.6  # near collapse, small raises would never catch up
        self.levels, self.squared = {}, {}
        return self._watch_extremes(flow)

    def _draw_limits_in(self, flow: Flow) -> bool:
        """The rows of a gang are not exact, so ask for a margin at the nodes that break a limit."""
        if not self.gangs or self.gang_margin > _MOST_GANG_MARGIN:
            return False
        low, high = self.problem.voltage_limits
        for node in self.squared.keys() & set(flow.too_low.tolist()):
            self.program.require_at_least(self.squared[node], low**2 + self.gang_margin)
        for node in self.squared.keys() & set(flow.too_high.tolist()):
            self.program.require_at_most(self.squared[node], high**2 - self.gang_margin)
        self.gang_margin *= 3
        return True

    def add_ac(self, linear: Flow, ac: Flow, margin: float) -> None:
        """Correct every row by how these two flows of the same draws differ."""
        self._watch_extremes(ac)
        drop_error = ac.drop - linear.drop * (ac.drop != 0)
        sag_error = self.spans.paths @ drop_error
        for errors, amounts in ((self.drop_errors, drop_error), (self.sag_errors, sag_error)):
            for index, error in errors.items():
                self.program.rebound(error, amounts[index], amounts[index])
        low, high = self.problem.voltage_limits
        held = self.wiring.held_pu
        floor = min(low**2 + margin, held[held > 0].min() ** 2, high**2)
        self.too_high.update(ac.too_high.tolist())
        for node, squared in self.squared.items():
            ceiling = high**2 - margin * (node in self.too_high)
            self.program.rebound(squared, floor, max(floor, ceiling))

    def _watch_extremes(self, flow: Flow) -> bool:
        known = len(self.squared)
        if not known:
            self._substation_voltages()
            self._switch_voltages()
            self._ratio_voltages()
        self._set_skews(flow)
        span = self.spans.of_node
        order = np.lexsort((self.spans.paths @ flow.drop, span))
        first = np.flatnonzero(np.diff(span[order], prepend=-1))
        extremes = np.union1d(order[first], order[first - 1])
        for node in extremes[~np.isnan(flow.squared[extremes])].tolist():
            self._voltage(node)
        return len(self.squared) > known

    def _substation_voltages(self) -> None:
        for node in np.flatnonzero(self.wiring.held_pu).tolist():
            if not is_zero(self.step.live[node]):
                self.program.require(self._voltage(node) == float(self.wiring.held_pu[node]) ** 2)

    def _switch_voltages(self) -> None:
        low, high = self.problem.voltage_limits
        for index in self.forms.link_flows:
            link = self.problem.topology.links[index]
            difference = self._voltage(link.from_node) - self._voltage(link.to_node)
            slack = (high**2 - low**2) * (1 - self.step.closed[link.switch])
            self.program.require_within(difference, slack)

    def _ratio_voltages(self) -> None:
        """One ratio for a gang is not linear, so its phases get one rise, and each its skew."""
        rises: dict[int, Term] = {}
        for gang in self.gangs:
            rises |= dict.fromkeys(gang, self.program.variable(math.inf, -math.inf))
        for k in self.spans.tapped:
            branch, _, a, b = self.problem.power_flow.conductors[k]
            if not is_zero(live := self.step.live[a]):
                drop = self.loss_allowance * self.forms.drop(k) + self._error(self.drop_errors, k)
                before, after = self._voltage(a), self._voltage(b) + drop
                self.program.require(after >= branch.min_ratio**2 * before - (1 - live))
                self.program.require(after <= branch.max_ratio**2 * before + (1 - live))
                if k in rises:
                    skew = self.skews.setdefault(k, self.program.constant())
                    self.program.require_within(after - before - rises[k] - skew, 1 - live)

    def _set_skews(self, flow: Flow) -> None:
        for gang in self.gangs:
            before, after = flow.squared[self.wiring.ends[gang].T]
            rises = dict(zip(gang, (after + flow.drop[gang] - before).tolist(), strict=True))
            live = [k for k in gang if k in self.skews and not math.isnan(rises[k])]
            for k in live:
                skew = rises[k] - fmean(rises[other] for other in live)
                self.program.rebound(self.skews[k], skew, skew)

    def _voltage(self, node: int) -> Term:
        """A node's squared voltage, within the limits. A dead span floats at any level."""
        if node not in self.squared:
            span, (low, high) = int(self.spans.of_node[node]), self.problem.voltage_limits
            if span not in self.levels:
                self.levels[span] = self.program.variable(high**2, low**2)
            sag = self.loss_allowance * self.forms.sag(node) + self._error(self.sag_errors, node)
            self.squared[node] = self.program.variable(high**2, low**2)
            self.program.require(self.squared[node] + sag == self.levels[span])
        return self.squared[node]

    def _error(self, errors: dict[int, mip.Var], index: int) -> Term:
        return errors.setdefault(index, self.program.constant()) if self.forms.is_ac else 0.0
