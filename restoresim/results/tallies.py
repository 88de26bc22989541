"""Counting, over sampled futures, the step at which each load or group of loads is back."""

from typing import NamedTuple

import numpy as np

from feeders.model.scenario import MOMENT_H
from optimizer.engine.restorations import sample_restorations
from optimizer.snapshot import Snapshot

TERRITORY_SHARES = (0.5, 0.9, 0.99, 1.0)
"""The shares of the customers without supply for which a time is estimated."""
_NO_STEP = -1


class Quantiles(NamedTuple):
    """By row, two times in hours since the event, and the chance of being back by each."""

    median_h: np.ndarray
    p90_h: np.ndarray
    median_chance: np.ndarray
    p90_chance: np.ndarray


class Tally:
    """How many futures have had each step, for each of some rows. It does not grow with them."""

    def __init__(self, rows: int, first_step: int, step_hours: float) -> None:
        self.rows = rows
        self._counts = np.zeros((rows, 1), dtype=np.uint16)
        self._first_step = first_step
        self._step_hours = step_hours

    def add(self, steps: np.ndarray) -> None:
        """Count one future. A row whose step is before the first is left out."""
        rows = np.flatnonzero(steps >= self._first_step)
        columns = steps[rows] - self._first_step
        missing = columns.max(initial=0) + 1 - self._counts.shape[1]
        if missing > 0:
            self._counts = np.pad(self._counts, ((0, 0), (0, missing)))
        self._counts[rows, columns] += 1

    def quantiles(self) -> Quantiles:
        """Return the median and the 90th percentile, which are NaN for a row with no count."""
        so_far = self._counts.cumsum(axis=1, dtype=np.uint16)
        futures = np.where(so_far[:, -1] > 0, so_far[:, -1], np.nan)
        times_h = []
        chances = []
        for tenths in (5, 9):
            column = (so_far >= np.ceil(futures * tenths / 10)[:, None]).argmax(axis=1)
            time_h = (self._first_step + column) * self._step_hours
            times_h.append(np.where(np.isnan(futures), np.nan, time_h))
            chances.append(so_far[np.arange(len(column)), column] / futures)
        return Quantiles(*times_h, *chances)


class Tallies:
    """The tallies of one snapshot: of its loads that are off, and of the last in each group."""

    def __init__(self, snapshot: Snapshot, feeder_of_load: np.ndarray) -> None:
        self._snapshot = snapshot
        self._is_off = ~snapshot.grid.was_served
        self._feeder_of_load = feeder_of_load
        self._damage_of_load = _nearest_damage(snapshot)[snapshot.problem.zone_of_load]
        customers = np.array([load.customers for load in snapshot.scenario.network.loads], int)
        self._customers_off = customers * self._is_off
        zones = snapshot.problem.topology.zone_count + 1  # The last is for load behind no damage.
        self.customers_of_zone = np.zeros(zones, dtype=int)
        """By damaged zone, the customers without supply for whom it is the nearest upstream."""
        np.add.at(self.customers_of_zone, self._damage_of_load, self._customers_off)
        by_share = np.array(TERRITORY_SHARES) * self._customers_off.sum()
        self.customers_by_share = np.ceil(by_share.round(6)).astype(int)
        self.samples = 0

        def tally(rows: int) -> Tally:
            return Tally(rows, snapshot.grid.step, snapshot.scenario.clock.step_hours)

        self.loads = tally(len(customers))
        self.feeders = tally(feeder_of_load.max(initial=-1) + 1)
        self.zones = tally(zones)
        self.repairs = tally(len(snapshot.jobs))
        self.territory = tally(len(TERRITORY_SHARES))

    def play(self, samples: int, seed: int, earliest_steps: np.ndarray | int) -> None:
        """Play futures and count them, with no load back before its one of `earliest_steps`."""
        snapshot = self._snapshot
        step_hours = snapshot.scenario.clock.step_hours
        for restoration in sample_restorations(snapshot, samples, seed):
            back = np.maximum(restoration.step_back, earliest_steps)
            back[~self._is_off] = _NO_STEP
            repaired = np.ceil((restoration.repaired_h - MOMENT_H) / step_hours).astype(int)
            self.samples += 1
            self.loads.add(back)
            self.feeders.add(_latest(back, self._feeder_of_load, self.feeders.rows))
            self.zones.add(_latest(back, self._damage_of_load, self.zones.rows))
            self.repairs.add(repaired.clip(min=snapshot.grid.step))
            if self._customers_off.any():
                order = back.argsort()
                customers_back = self._customers_off[order].cumsum()
                last_loads = order[customers_back.searchsorted(self.customers_by_share)]
                self.territory.add(back[last_loads])


def _latest(steps: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    """Return the latest of the steps in each group."""
    latest = np.full(count, _NO_STEP)
    np.maximum.at(latest, groups, steps)
    return latest


def _nearest_damage(snapshot: Snapshot) -> np.ndarray:
    """Return, by zone, the nearest zone at or upstream of it with a job left, or −1."""
    topology = snapshot.problem.topology
    nearest = [-1] * topology.zone_count
    for job, zone in zip(snapshot.jobs, snapshot.problem.zone_of_job, strict=True):
        if job.repair.finish_h is None:
            nearest[zone] = zone
    for zone, parent in topology.parent_zone.items():
        if nearest[zone] < 0:
            nearest[zone] = nearest[parent]
    return np.array(nearest)
