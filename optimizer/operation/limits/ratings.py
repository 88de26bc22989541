"""The lazy constraints that keep flows within their ratings."""

import math

import mip
import numpy as np

from optimizer.network.power_flow import Flow
from optimizer.operation import tuning
from optimizer.operation.limits.forms import LinearForms


class RatingConstraints:
    """The rating constraints of one step, on the conductors that a solution has overloaded."""

    def __init__(self, forms: LinearForms) -> None:
        self.forms = forms
        self.program = forms.model.program
        self.wiring = forms.model.problem.power_flow.wiring
        self._bounded: set[int] = set()
        self._polygons: dict[int, tuple[mip.Var, mip.Var, mip.Var]] = {}

    def add_linear(self, flow: Flow) -> bool:
        """Bound the kW and the kvar of each overloaded conductor, and return whether any is new."""
        overloaded = sorted(set(flow.overloaded.tolist()) - self._bounded)
        for conductor in overloaded:
            for part in self.forms.flow(conductor):
                self.program.require_within(part, float(self.wiring.rating_kva[conductor]))
        self._bounded.update(overloaded)
        return bool(overloaded)

    def add_ac(self, share: float, linear: Flow, ac: Flow, margin: float) -> None:
        """Bound the apparent power of overloaded conductors, allowing for the losses beyond each.

        `linear` and `ac` are the two power flows of `share` of a solution's draws. `margin` is the
        share of each rating that is held back.
        """
        loading = ac.loading_kva / self.wiring.rating_kva
        overloaded = np.flatnonzero(loading > share)
        # Of like conductors in a span, the most loaded stands for those in series with it.
        most_loaded = {}
        for conductor in overloaded[np.argsort(loading[overloaded])].tolist():
            span = self.forms.spans.of_node[self.wiring.ends[conductor, 0]]
            most_loaded[span, self.wiring.rating_kva[conductor]] = conductor
        for conductor in sorted(set(most_loaded.values()) - self._polygons.keys()):
            self._polygons[conductor] = self._add_polygon(conductor)
        for conductor, constants in self._polygons.items():
            if loading[conductor]:
                lost = ac.kva[conductor] - linear.kva[conductor]
                radius = abs(ac.kva[conductor]) / loading[conductor] * (1 - margin)
                for constant, amount in zip(constants, (lost.real, lost.imag, radius), strict=True):
                    self.program.rebound(constant, amount, amount)

    def _add_polygon(self, conductor: int) -> tuple[mip.Var, mip.Var, mip.Var]:
        """Keep a flow inside a circle, and return its lost kW, lost kvar and radius, to be set."""
        program = self.program
        lost_kw, lost_kvar, radius = (program.constant() for _ in range(3))
        kw, kvar = (program.variable(math.inf, -math.inf) for _ in range(2))
        lossless_kw, lossless_kvar = self.forms.flow(conductor)
        program.require(kw == lossless_kw + lost_kw)
        program.require(kvar == lossless_kvar + lost_kvar)
        sides = tuning.RATING_POLYGON_SIDES
        for side in range(sides):
            angle = math.pi * (2 * side + 1) / sides
            outward = math.cos(angle) * kw + math.sin(angle) * kvar
            program.require_at_most(outward, radius, math.cos(math.pi / sides))
        return lost_kw, lost_kvar, radius
