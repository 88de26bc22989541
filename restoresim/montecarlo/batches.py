"""A worker's task, which is a batch of replications, and the computing of one."""

import threading
import traceback
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from feeders.support.notes import WARNING, is_warning
from optimizer.pricing.ties import TieLimits
from restoresim.ctrl_c import interrupted
from restoresim.montecarlo.curve import Curve
from restoresim.montecarlo.fast import FastSimulator
from restoresim.montecarlo.replication import (
    FIGURES,
    Attempt,
    Failure,
    Replication,
    Simulated,
    finite_or_none,
)
from restoresim.montecarlo.study import FAST, Study
from restoresim.montecarlo.varying import simulation_name

Simulator = Callable[[int, str], Simulated]
"""Takes a replication's number and the name of one of the study's policies."""

# A Dask worker may have several threads, but solvers and engines are not safe to share.
_ONE_AT_A_TIME = threading.RLock()
# An engine takes some MB, so a worker keeps those of only this many cells of a sweep.
_CELLS_KEPT = 32


class Batch(NamedTuple):
    """Some replications that one worker computes in one go."""

    runs: tuple[int, ...]
    """Their numbers."""
    is_check: bool = False
    """Whether they are a fast study's checks, which the reference simulates."""


Ended = tuple[Batch, list[Attempt]]
"""A batch, with what came of each of its replications."""


class Replicator:
    """What computes a study's batches in one process."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._cells = study.cells
        self._simulator_at = lru_cache(_CELLS_KEPT)(self._new_simulator)
        self._ties_at: dict[int, TieLimits] = {}

    def compute(self, batch: Batch) -> list[Attempt]:
        """Return what comes of each replication of a batch."""
        with _ONE_AT_A_TIME, threadpool_limits(1):
            if batch.is_check:
                return [Replicator(self._study.check_of(run)).replicate(run) for run in batch.runs]
            return [self.replicate(run) for run in batch.runs]

    def replicate(self, run: int) -> Attempt:
        """Simulate replication number `run` under every policy and in every cell.

        The first simulation that raises an error makes the whole replication a `Failure`.
        """
        study = self._study
        seed = study.seed_of(run)
        figures = {}
        served_share = {}
        notes: dict[str, None] = {}  # A set that keeps its order.
        for place, cell in enumerate(self._cells):
            for policy in study.policies:
                name = simulation_name(policy, cell)
                try:
                    simulated = self._simulator_at(place)(run, policy)
                except (Exception, SystemExit) as error:  # a user's policy may raise anything
                    if interrupted(error):
                        raise KeyboardInterrupt from None
                    cause = f"{type(error).__name__}: {error}"
                    return Failure(run, seed, cause, name, traceback.format_exc())
                figures[name] = {key: finite_or_none(simulated.summary[key]) for key in FIGURES}
                served_share[name] = simulated.served_share
                notes |= dict.fromkeys(simulated.scenario.notes)
        warnings = [
            note.removeprefix(WARNING).strip()
            for note in notes
            if is_warning(note) and note not in study.scenario.notes
        ]
        damaged_lines = len(simulated.scenario.damage)
        return Replication(run, seed, damaged_lines, figures, served_share, warnings=warnings)

    def _new_simulator(self, place: int) -> Simulator:
        """Return the simulator of the cell that has this place among the study's."""
        study = self._study.at(self._cells[place])
        if study.engine != FAST:
            return partial(_on_reference, study)
        simulator = FastSimulator(study, self._ties_at.get(place))
        self._ties_at[place] = simulator.ties
        return simulator


def _on_reference(study: Study, run: int, policy: str) -> Simulated:
    result = study.simulate(run, study.policies[policy], log_plans=False)
    share = result.grid["served_kw"] / result.grid["demand_kw"]
    return Simulated(result.scenario, result.summary, Curve.of(share.fillna(1.0)))
