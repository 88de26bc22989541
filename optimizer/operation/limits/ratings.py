"""Rows that keep flows within their ratings."""

import math

import mip
import numpy as np

from optimizer.network.power_flow import Flow
from optimizer.operation.limits.forms import LinearForms

_SIDES = 24


class RatingRows:
    def __init__(self, forms: LinearForms) -> None:
        self.forms, self.program = forms, forms.program
        self.wiring = forms.problem.power_flow.wiring
        self._squares: set[int] = set()
        self._circles: dict[int, list[mip.Var]] = {}

    def add_squares(self, flow: Flow) -> bool:
        """The paper's bounds on kW and kvar, where this breaks them. False if none is new."""
        overloaded = sorted(set(flow.overloaded.tolist()) - self._squares)
        for conductor in overloaded:
            for part in self.forms.flow(conductor):
                self.program.require_within(part, float(self.wiring.rating_kva[conductor]))
        self._squares.update(overloaded)
        return bool(overloaded)

    def add_circles(self, share: float, linear: Flow, ac: Flow, margin: float) -> None:
        """The flows are of `share` of a solution. Losses beyond a conductor shift its circle."""
        load = ac.loading_kva / self.wiring.rating_kva
        overloaded = np.flatnonzero(load > share)
        # Of like conductors in a span, the most loaded stands for those in series with it.
        worst = {
            (self.forms.spans.of_node[self.wiring.ends[k, 0]], self.wiring.rating_kva[k]): k
            for k in overloaded[np.argsort(load[overloaded])].tolist()
        }
        for conductor in sorted(set(worst.values()) - self._circles.keys()):
            self._circles[conductor] = self._circle(conductor)
        for conductor, constants in self._circles.items():
            if load[conductor]:
                lost = ac.kva[conductor] - linear.kva[conductor]
                radius = abs(ac.kva[conductor]) / load[conductor] * (1 - margin)
                for constant, amount in zip(constants, (lost.real, lost.imag, radius), strict=True):
                    self.program.rebound(constant, amount, amount)

    def _circle(self, conductor: int) -> list[mip.Var]:
        """An inscribed polygon. Gives its lost kW and kvar and its radius, to be set."""
        program = self.program
        *lost, radius = constants = [program.constant() for _ in range(3)]
        kw, kvar = parts = [program.variable(math.inf, -math.inf) for _ in range(2)]
        for part, lossless, loss in zip(parts, self.forms.flow(conductor), lost, strict=True):
            program.require(part == lossless + loss)
        for side in range(_SIDES):
            angle = math.pi * (2 * side + 1) / _SIDES
            outward = math.cos(angle) * kw + math.sin(angle) * kvar
            program.require_at_most(outward, radius, math.cos(math.pi / _SIDES))
        return constants
