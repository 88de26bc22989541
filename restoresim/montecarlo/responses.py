"""What a sweep found: how each measure responds to the values that were varied."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from restoresim.montecarlo.findings import Tally
from restoresim.montecarlo.metrics import METRICS
from restoresim.montecarlo.statistics import Estimate, describe, paired_difference, share_interval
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
            {"metric": metric, **dict(zip(names, key, strict=True)), **describe(runs[metric])}
            for metric in METRICS
            for key, runs in self._arms.items()
        )

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The paired change in each metric from each value to the next. A gain is negative."""
        return pd.DataFrame(
            {"metric": metric, **line.keys, "from": before, "to": after}
            | paired_difference(line.runs[after][metric], line.runs[before][metric])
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

    @cached_property
    def least(self) -> pd.DataFrame:
        """The least value that meets the target in 90% of replications, and the greatest.

        `least_possible` is the least whose interval reaches 90%, and `least_sure` the least whose
        interval lies wholly above it. Each is empty where there is no such value.
        """
        rows = []
        names = [
            n for n, values in self.study.vary.items() if self.goal.target and is_numeric(values)
        ]
        for line in (line for name in names for line in self.lines(name)):
            shares = self.shares_met(line)
            met, sure, possible = (
                [value for value, share in shares.items() if share[end] >= RELIABILITY]
                for end in range(len(Estimate._fields))
            )
            share = shares[met[0]] if met else Estimate(float("nan"))
            firsts = {"least": met, "least_possible": possible, "least_sure": sure}
            rows.append(
                line.keys
                | {key: next(iter(values), None) for key, values in firsts.items()}
                | {"greatest": met[-1] if met else None}
                | {"share": share.value, "share_low": share.low, "share_high": share.high}
            )
        return pd.DataFrame(rows)
