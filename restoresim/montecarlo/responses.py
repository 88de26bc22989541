"""What a sweep found: how each measure responds to the values that were varied."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from restoresim.montecarlo.findings import Tally
from restoresim.montecarlo.metrics import METRICS, change_in, statistics_of
from restoresim.montecarlo.statistics import Estimate, share_interval
from restoresim.montecarlo.varying import Cell, cells_of, is_numeric

RELIABILITY = 0.9
"""The share of storms in which a target is to be met."""


class Line(NamedTuple):
    """One policy along one varied name, while the others are held."""

    name: str
    policy: str
    held: Cell
    runs: dict[object, pd.DataFrame]
    """By value, in the order of the replications."""

    @property
    def keys(self) -> dict:
        return {"varied": self.name, "policy": self.policy, **self.held}


class Meeting(NamedTuple):
    """The first value whose share is 90% or more, whose interval is, and whose interval may be."""

    met: object
    sure: object
    possible: object

    def columns(self, name: str) -> dict[str, object]:
        return {name: self.met, f"{name}_possible": self.possible, f"{name}_sure": self.sure}


def first_meeting(shares: dict[object, Estimate]) -> Meeting:
    def first(end: str) -> object:
        return next((v for v, share in shares.items() if getattr(share, end) >= RELIABILITY), None)

    return Meeting(first("value"), first("low"), first("high"))


class Responses(Tally):
    def lines(self, name: str) -> Iterator[Line]:
        vary = self.study.vary
        for held in cells_of({other: vary[other] for other in vary if other != name}):
            for policy in self.policies:
                cells = {value: held | {name: value} for value in vary[name]}
                runs = {v: self._arms[policy, *map(c.get, vary)] for v, c in cells.items()}
                yield Line(name, policy, held, runs)

    @cached_property
    def _arms(self) -> dict[tuple, pd.DataFrame]:
        return dict(iter(self.runs.groupby(["policy", *self.study.vary], sort=False)))

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """The mean with its interval, the spread and the tail, by metric, policy and cell."""
        names = ["policy", *self.study.vary]
        return pd.DataFrame(
            {"metric": metric, **dict(zip(names, key, strict=True))} | statistics_of(metric, runs)
            for metric in METRICS
            for key, runs in self._arms.items()
        )

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The paired change in each metric from each value to the next. A gain is negative."""
        return pd.DataFrame(
            {"metric": metric, **line.keys, "from": before, "to": after}
            | change_in(metric, line.runs[after], line.runs[before])
            for metric in METRICS
            for name in self.study.vary
            for line in self.lines(name)
            for before, after in pairwise(line.runs)
        )

    def shares_met(self, line: Line) -> dict[object, Estimate]:
        """By value, the share of replications that are restored and meet every target."""
        most = pd.Series(self.goal.target)
        return {
            value: share_interval(runs["restored"] & ~(runs[most.index] > most + 1e-9).any(axis=1))
            for value, runs in line.runs.items()
        }

    def more_is_harder(self, line: Line) -> bool:
        """By the shares at its ends. Where they tie, only a clear rise in a measure counts."""
        shares, values = self.shares_met(line), list(line.runs)
        first, last = values[0], values[-1]
        if shares[first].value != shares[last].value:
            return shares[first].value > shares[last].value
        return line.name == "storm" or any(
            change_in(key, line.runs[last], line.runs[first])["ci_low"] > 0
            for key in (*self.goal.target, "total_cost")
        )

    def target_lines(self) -> Iterator[Line]:
        for name, values in self.study.vary.items():
            if self.goal.target and is_numeric(values):
                yield from self.lines(name)

    @cached_property
    def least(self) -> pd.DataFrame:
        """The least value that meets the target in 90% of replications, and the greatest.

        Each is empty where there is no such value. The share is that at `least`.
        """
        rows = []
        for line in self.target_lines():
            shares = self.shares_met(line)
            least, greatest = first_meeting(shares), first_meeting(dict(reversed(shares.items())))
            share = shares.get(least.met, Estimate(float("nan")))
            rows.append(
                line.keys
                | least.columns("least")
                | greatest.columns("greatest")
                | {"share": share.value, "share_low": share.low, "share_high": share.high}
            )
        return pd.DataFrame(rows)

    def idle_names(self) -> list[str]:
        """Those whose values changed no measure of any run."""
        return [
            name
            for name, values in self.study.vary.items()
            if len(values) > 1 and all(map(_is_flat, self.lines(name)))
        ]


def _is_flat(line: Line) -> bool:
    first, *others = (runs[[*METRICS]].reset_index(drop=True) for runs in line.runs.values())
    return all(map(first.equals, others))
