"""Replications on a Dask cluster. The study goes out with each task and the figures come back."""

import re
import threading
import time
from concurrent.futures import CancelledError
from typing import Any

from feeders.support.errors import InputError, RunError
from restoresim.montecarlo.batches import Batch, Ended
from restoresim.montecarlo.packing import pack
from restoresim.montecarlo.replication import Attempt, Failure
from restoresim.montecarlo.study import Study
from restoresim.montecarlo.workers import compute_packed, lost_replications

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 300


class DaskWorkers:
    """The workers of a Dask cluster, behind the `Workers` interface.

    Workers may join at any time. Dask itself moves the tasks of a dead worker to another.
    """

    def __init__(self, study: Study, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "scheduler: Dask is not installed. Install it with: pip install 'dask[distributed]'"
            ) from None
        self._study = study
        self._address = address
        self._packed = pack(study, with_helpers=True)
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"scheduler: no Dask scheduler at {address!r}: {error}") from None
        self._running: dict[Any, Batch] = {}
        self._something_ended = threading.Event()
        self._workers = 0
        self._last_worked = time.monotonic()

    def has_room(self) -> bool:
        """Return whether another batch should be started now."""
        # A second task for each worker hides the round trip to this process.
        return len(self._running) < 2 * max(1, self._workers)

    def start(self, batch: Batch) -> None:
        """Submit a batch, to be computed before those with higher numbers."""
        self._check_connected()
        task = self._client.submit(
            compute_packed, self._packed, batch, pure=False, priority=-batch.runs[0]
        )
        task.add_done_callback(lambda _: self._something_ended.set())
        self._running[task] = batch

    def collect(self) -> list[Ended]:
        """Wait up to a second, and return the batches that have ended."""
        try:
            self._count_workers()
            self._something_ended.wait(timeout=1)
            self._something_ended.clear()
            ended = [self._ended(task) for task in list(self._running) if task.done()]
        except (OSError, CancelledError) as error:
            raise self._disconnected() from error
        for _, attempts in ended:
            for attempt in attempts:
                _require_modules(attempt)
        return ended

    def _ended(self, task: Any) -> Ended:
        batch = self._running.pop(task)
        if (failure := task.exception()) is not None:
            return batch, lost_replications(self._study, batch, failure)
        try:
            return batch, task.result()
        except Exception as error:  # lost with its worker, and then failed when computed again
            self._check_connected()
            return batch, lost_replications(self._study, batch, error)

    def _count_workers(self) -> None:
        self._check_connected()
        self._workers = len(self._client.nthreads())
        if self._workers:
            self._last_worked = time.monotonic()
        elif time.monotonic() - self._last_worked > NO_WORKER_SECONDS:
            raise RunError(
                f"The scheduler at {self._address} has had no worker for {NO_WORKER_SECONDS} s. "
                f"Start some with: dask worker {self._address} --nthreads 1"
            )

    def _check_connected(self) -> None:
        if self._client.status != "running":
            raise self._disconnected()

    def _disconnected(self) -> RunError:
        return RunError(
            f"Lost the scheduler at {self._address}. A study with a folder resumes where it was."
        )

    def close(self) -> None:
        """Disconnect from the scheduler, which abandons whatever still runs."""
        self._client.close()


def _require_modules(attempt: Attempt) -> None:
    """Stop the study if a worker lacks a module, since every replication would fail alike."""
    if not isinstance(attempt, Failure):
        return
    if missing := re.search(r"ModuleNotFoundError: No module named '([^']+)'", attempt.error):
        raise InputError(
            f"scheduler: a worker cannot import {missing[1]}. Install it on every worker, or put "
            "its folder on their PYTHONPATH. A module of your own is sent along if the policy's "
            "file imports it at the top, and it holds no lock or open file"
        )
