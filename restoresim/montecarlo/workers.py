"""Where replications run on this machine: in the calling process, or in several of their own."""

import functools
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from typing import Protocol

import cloudpickle
import psutil
from loky import ProcessPoolExecutor
from loky.backend import resource_tracker

from feeders.support.errors import RunError
from restoresim.montecarlo.packing import pack
from restoresim.montecarlo.replication import Attempt, Failure, replicate
from restoresim.montecarlo.study import Study
from restoresim.version import __version__

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


class Workers(Protocol):
    def has_room(self) -> bool:
        """Whether another replication should be started now."""

    def start(self, run: int) -> None: ...

    def collect(self) -> list[Attempt]:
        """Wait, and return the replications that have ended meanwhile, if any."""

    def close(self) -> None:
        """Abandon whatever still runs."""


class ThisProcess:
    """One replication at a time, where a debugger can reach it."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._waiting: list[int] = []

    def has_room(self) -> bool:
        return not self._waiting

    def start(self, run: int) -> None:
        self._waiting.append(run)

    def collect(self) -> list[Attempt]:
        return [replicate(self._study, self._waiting.pop())]

    def close(self) -> None:
        self._waiting.clear()


class LocalProcesses:
    """Each worker is a pool of its own, so that one that dies takes no other's work with it."""

    def __init__(self, study: Study, jobs: int) -> None:
        self._study, self._packed, self._jobs = study, pack(study), jobs
        self._idle: list[ProcessPoolExecutor] = []
        self._busy: dict[Future, tuple[int, ProcessPoolExecutor]] = {}

    def has_room(self) -> bool:
        return len(self._busy) < self._jobs

    def start(self, run: int) -> None:
        pool = self._idle.pop() if self._idle else _start_worker()
        try:
            future = pool.submit(replicate_packed, self._packed, run)
        except RuntimeError as error:  # it died between two replications
            future = Future()
            future.set_exception(error)
        self._busy[future] = run, pool

    def collect(self) -> list[Attempt]:
        ended, _ = wait(self._busy, return_when=FIRST_COMPLETED)
        return [self._attempt(future) for future in ended]

    def _attempt(self, future: Future) -> Attempt:
        run, pool = self._busy.pop(future)
        if (error := future.exception()) is not None:
            pool.shutdown(kill_workers=True)
            return lost(self._study, run, error)
        self._idle.append(pool)
        return future.result()

    def close(self) -> None:
        for pool in [*self._idle, *(pool for _, pool in self._busy.values())]:
            pool.shutdown(kill_workers=True)


def lost(study: Study, run: int, error: BaseException) -> Failure:
    cause = " ".join(str(error).split())
    return Failure(run, study.seed_of(run), f"the worker failed: {type(error).__name__}: {cause}")


def replicate_packed(packed: bytes, run: int) -> Attempt:
    return replicate(_unpack(packed), run)


@functools.lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Study:
    study = cloudpickle.loads(packed)
    if study.version != __version__:
        raise RunError(f"it has restoresim {__version__}, and the study needs {study.version}")
    return study


def _start_worker() -> ProcessPoolExecutor:
    _start_quiet_tracker()
    pool = ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=ONE_THREAD)
    with _ignoring_interrupts():
        pool.submit(int)  # a pool starts its process with its first task
    return pool


def _start_quiet_tracker() -> None:
    """loky's tracker frees the semaphores of killed workers, and would warn that it had to."""
    before = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = "ignore:resource_tracker"
    try:
        resource_tracker.ensure_running()
    finally:
        del os.environ["PYTHONWARNINGS"]
        if before is not None:
            os.environ["PYTHONWARNINGS"] = before


@contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    """A process started in here ignores Ctrl-C from birth, and so never prints a traceback."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _serve(parent_pid: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_after, args=(parent_pid,), daemon=True).start()


def _exit_after(parent_pid: int) -> None:
    """A parent ended by kill -9 cannot stop its workers, so each watches for that itself."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    os._exit(1)
