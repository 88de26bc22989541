"""One search at one moment: annealing runs from given starts, and the best that they found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from optimizer.field.arrays import Durations, RouteArrays, known_durations
from optimizer.field.draft import Draft
from optimizer.field.loading import empty_truck
from optimizer.field.timing import initial_times
from optimizer.operation.estimate import empty_islands
from optimizer.search.anneal import TIE_BREAK, Cooling, anneal
from optimizer.search.elite import Elite
from optimizer.search.moves import Proposer
from optimizer.search.scoring import TRIAL, Objective, Scorer, score

if TYPE_CHECKING:
    from optimizer.snapshot import Snapshot

_REMEMBERED_COSTS = 2**17


@dataclass(frozen=True)
class Candidate:
    tours: Draft
    cost: float
    lateness_h: float
    ready: tuple[int, ...]

    @property
    def rank(self) -> float:
        """Rounded, so that a change of plan has to be better by more than rounding."""
        return round(self.cost + TIE_BREAK * self.lateness_h, 7)


class Search:
    """Minimises the outage's cost, or with `start_weights` the weighted starting times."""

    def __init__(
        self,
        snapshot: "Snapshot",
        rng: np.random.Generator,
        *,
        keep: int = 1,
        durations: Durations | None = None,
        start_weights: Sequence[float] | None = None,
    ) -> None:
        self.snapshot, self.situation, problem = snapshot, snapshot.situation, snapshot.problem
        zones, blank = problem.topology.zone_count, Draft(snapshot).solution
        self.objective = Objective(
            durations=durations or known_durations(snapshot),
            prices_outage=start_weights is None,
            start_weight=np.array(start_weights or [0] * len(snapshot.jobs), dtype=float),
            due_h=np.full(len(snapshot.jobs), np.inf),
            zone_of_job=np.array(problem.zone_of_job, dtype=np.int64),
            urgency=problem.zone_urgency,
        )
        supply, samples = (
            snapshot.pricer.supply(snapshot.grid),
            len(self.objective.durations.repair),
        )
        self.scorer = Scorer(
            supply=supply,
            islands=empty_islands(supply),
            times=initial_times(self.situation),
            ready_h=np.zeros(zones),
            ready=np.zeros((2, samples, zones), dtype=np.int64),
            cost=np.zeros((2, samples)),
            lateness=np.zeros((2, samples)),
            known_keys=np.zeros(_REMEMBERED_COSTS, dtype=np.uint64),
            known_costs=np.zeros(_REMEMBERED_COSTS),
            no_record=np.zeros((0, 0)),
        )
        repairs, clearings = len(snapshot.open_jobs("line")), len(snapshot.open_jobs("tree"))
        self.proposer = Proposer(
            random_state=rng.integers(1, 2**63, size=1, dtype=np.uint64),
            crews=np.argsort(~self.situation.is_line, kind="stable"),
            line_crews=int(self.situation.is_line.sum()),
            tree_share=clearings / max(1, clearings + 2 * repairs),
            saved=_rows_like(blank, 2),
        )
        self.truck = empty_truck(self.situation, blank)
        self.elite = Elite(
            score=np.full(keep, np.inf),
            ready=np.zeros((keep, zones), dtype=np.int64),
            routes=_rows_like(blank, keep * len(snapshot.crews)),
        )

    @property
    def prices_one_outage(self) -> bool:
        return self.objective.prices_outage and len(self.objective.durations.repair) == 1

    def assess(self, tours: Draft) -> Candidate:
        worth = score(self.situation, tours.solution, self.objective, self.scorer, 0.0, np.inf)
        return Candidate(tours, *worth, tuple(self.scorer.ready[TRIAL, 0].tolist()))

    def run(self, start: Draft, cooling: Cooling) -> None:
        """Anneal from complete tours, which are left as they were."""
        solution = RouteArrays(*(array.copy() for array in start.solution))
        anneal(
            self.situation, solution, self.objective, self.scorer, self.proposer, self.truck, self.elite,
            cooling,
        )  # fmt: skip

    def best(self, count: int | None = None) -> list[Candidate]:
        slots = [
            s for s in np.argsort(self.elite.score, kind="stable") if self.elite.score[s] < np.inf
        ]
        found = (self._tours(slot) for slot in slots[:count])
        return [self.assess(tours) for tours in found if tours]

    def _tours(self, slot: int) -> Draft | None:
        tours, routes, crews = Draft(self.snapshot), self.elite.routes, len(self.snapshot.crews)
        # Each crew is loaded again while the parts that the others were to take stay reserved.
        tours.solution.taken[:] = routes.taken[slot * crews : (slot + 1) * crews]
        tours.solution.unclaimed[:] -= tours.solution.taken.sum(axis=0)
        for crew, row in enumerate(range(slot * crews, (slot + 1) * crews)):
            if not tours.send(crew, routes.order[row, : routes.length[row]].tolist()):
                return None
        return tours


def _rows_like(solution: RouteArrays, rows: int) -> RouteArrays:
    return RouteArrays(*(np.zeros((rows, *array.shape[1:]), array.dtype) for array in solution))
