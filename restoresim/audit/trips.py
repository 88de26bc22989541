"""The rules of protection: which devices must trip when a job becomes known, and no others."""

from collections import Counter
from collections.abc import Iterator
from itertools import compress

import numpy as np

from restoresim.audit.circuit import joined_to
from restoresim.audit.replay import Replay


class Trips:
    """The trips that are due in one step, gathered as the step is gone through.

    Each `closed` here is a mask of conductors. Without field switching nothing ever trips.
    """

    def __init__(self, replay: Replay, step: int) -> None:
        self._replay = replay
        self._step = step
        self._due: list[tuple[str, str]] = []
        """Each device that must trip, with the job that trips it."""

    def on_failure(self, jobs: np.ndarray, closed: np.ndarray) -> np.ndarray:
        """Return `closed` after the trips of jobs that fail on the state of the step before."""
        replay = self._replay
        was_closed = replay.closed_before[self._step]
        return self._trip(jobs, closed, was_closed, replay.live_before[self._step])

    def on_attempt(self, jobs: np.ndarray, closed: np.ndarray, live: np.ndarray) -> np.ndarray:
        """Return `closed` after the trips of jobs that an attempt to feed `live` nodes meets."""
        return self._trip(jobs, closed, closed, live)

    def mismatches(self) -> Iterator[str]:
        """Check the step's trips in switching.csv against those that are due.

        Rule (docs/model.md, "Field work"): a ticket's device opens when its job becomes known. With
        `protection`, so does the nearest closed protective switch toward each source that fed it.
        For a ticket, that is counted from all that is behind its device.
        """
        replay = self._replay
        rows = replay.switching
        rows = rows[(rows["step"] == self._step) & (rows["by"] == "trip")]
        unexplained = Counter(rows["switch"])
        at = replay.at(self._step)
        for device, job in self._due:
            unexplained[device] -= 1
            if unexplained[device] < 0:
                yield f"{at}, {device} does not trip, though the damage at {job} must trip it"
        for device in unexplained.elements():
            yield f"{at}, {device} trips, though no failure trips it"

    def _trip(
        self, jobs: np.ndarray, closed: np.ndarray, feeding: np.ndarray, live: np.ndarray
    ) -> np.ndarray:
        """Open the devices of some jobs, given the `feeding` conductors and the `live` nodes."""
        replay = self._replay
        if not replay.scenario.has_field_switching:
            return closed
        closed = closed.copy()
        for number in np.flatnonzero(jobs):
            job = replay.scenario.damage[number]
            devices = [job.device] if job.device else []
            if replay.scenario.field.protection:
                devices += self._nearest_devices(replay.knowledge.reported[number], feeding, live)
            for device in devices:
                conductors = replay.circuit.conductors_of(device)
                if closed[conductors].any():
                    closed[conductors] = False
                    self._due.append((device, job.line))
        return closed

    def _nearest_devices(
        self, damaged: np.ndarray, feeding: np.ndarray, live: np.ndarray
    ) -> list[str]:
        """Return the protective switches nearest to some zones with a live source beyond them."""
        circuit = self._replay.circuit
        zones = self._replay.zones
        is_live = np.isin(np.arange(zones.count), circuit.zone[live])
        carrying = zones.closed_switches(feeding) & is_live[zones.ends].all(axis=1)
        faulted = joined_to(damaged & is_live, zones.groups(carrying & ~zones.can_trip))
        at_fault = faulted[zones.ends].any(axis=1)
        sources = circuit.zone[circuit.grid_forming & live]
        is_fed = joined_to(sources, zones.groups(carrying & ~at_fault)) & ~faulted
        nearest = carrying & at_fault & is_fed[zones.ends].any(axis=1)
        return list(compress(zones.names, nearest))
