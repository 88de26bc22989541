"""One search at one moment: annealing runs from given starts, and the best that they found."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimizer.network.problem import Problem
from optimizer.scheduling.arrays import RouteArrays, empty_routes
from optimizer.scheduling.draft import Draft
from optimizer.scheduling.loading import empty_truck
from optimizer.search.anneal import TIE_BREAK, Cooling, anneal
from optimizer.search.elite import Elite
from optimizer.search.futures import Futures, estimated_future
from optimizer.search.objective import objective_of
from optimizer.search.proposer import proposer_of
from optimizer.search.scoring import TRIAL, empty_scorer, score
from optimizer.search.tuning import Tuning
from optimizer.snapshot import Snapshot

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Candidate:
    draft: Draft
    cost: float
    lateness_h: float
    ready: tuple[int, ...]
    change_cost: float
    """The part of `cost` that is for changing crews' next stops."""

    @property
    def rank(self) -> float:
        """Rounded, so that a change of plan has to be better by more than rounding."""
        return round(self.cost + TIE_BREAK * self.lateness_h, 7)


class Search:
    """Minimises the outage's cost, or with `start_weights` the weighted starting times.

    With `futures`, it is the mean over them. If it `hastens`, failures to come count as past.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        tuning: Tuning,
        rng: np.random.Generator,
        *,
        keep: int = 1,
        futures: Futures | None = None,
        start_weights: Sequence[float] | None = None,
        hastens: bool = False,
    ) -> None:
        self.snapshot, self.tuning, self.situation = snapshot, tuning, snapshot.situation
        problem, futures = snapshot.problem, futures or estimated_future(snapshot)
        estimator = snapshot.pricer.estimator(snapshot.grid, futures.dark[:, 0].tolist())
        self.regions = estimator.contraction.regions
        self.objective = objective_of(
            snapshot, self.regions, futures, tuning.screening, start_weights, hastens
        )
        self.scorer = empty_scorer(self.situation, len(futures.hours), estimator, tuning.screening)
        # Budgets leave out repairs that are only guessed: they are planned again once assessed.
        self.is_open = np.array([not task.taken for task in snapshot.tasks])
        self.open_tasks = max(1, int(self.is_open.sum() - self.situation.blind.sum()))
        weights = _job_weights(problem) if start_weights is None else np.array(start_weights)
        self.proposer = proposer_of(snapshot, tuning, rng, weights)
        self.truck = empty_truck(self.situation, self.proposer.saved)
        self.elite = Elite(
            score=np.full(keep, np.inf),
            ready=np.zeros((keep, self.regions.count), dtype=np.int64),
            changes=np.zeros(keep, dtype=np.int64),
            routes=empty_routes(self.situation, keep * len(snapshot.crews)),
        )

    def assess(self, draft: Draft) -> Candidate:
        scorer = self.scorer
        worth = score(self.situation, draft.arrays, self.objective, scorer, 0.0, np.inf)
        change_cost = self.objective.change_cost * int(scorer.changes[TRIAL])
        ready = scorer.totals.reach.ready[0, self.regions.of_zone]
        return Candidate(draft, *worth, tuple(ready.tolist()), change_cost)

    def run(self, start: Draft, cooling: Cooling) -> None:
        """Anneal from a complete draft, which is left as it was."""
        routes = RouteArrays(*(array.copy() for array in start.arrays))
        anneal(
            self.situation, routes, self.objective, self.scorer, self.proposer, self.truck,
            self.elite, cooling,
        )  # fmt: skip

    def best(self, count: int | None = None) -> list[Candidate]:
        """A kept plan can, rarely, be loaded again only with more calls. It then moves down."""
        scores, found, is_settled = self.elite.score, [], True
        slots = [slot for slot in np.argsort(scores, kind="stable") if scores[slot] < np.inf]
        for slot in slots[:count]:
            if draft := self._draft(slot):
                found.append(self.assess(draft))
                if found[-1].rank > scores[slot] + _ROUNDING * max(1.0, abs(scores[slot])):
                    scores[slot], is_settled = found[-1].rank, False
        return found if is_settled else self.best(count)

    def _draft(self, slot: int) -> Draft | None:
        draft, routes, crews = self.snapshot.draft(), self.elite.routes, len(self.snapshot.crews)
        unclaimed = draft.arrays.unclaimed
        for crew, row in enumerate(range(slot * crews, (slot + 1) * crews)):
            # It is offered just the parts that it took: more could draw it to another depot.
            unclaimed[:] = routes.taken[row]
            if not draft.send(crew, routes.order[row, : routes.length[row]].tolist()):
                return None
        unclaimed[:] = self.situation.stock - draft.arrays.taken.sum(axis=0)
        return draft


def _job_weights(problem: Problem) -> np.ndarray:
    """What each job's zone cuts off, shared among its jobs."""
    zones = problem.zone_of_job
    demand = np.mean(problem.scenario.demand_factor)
    return demand * problem.cut_off_cost[zones] / np.bincount(zones)[zones]
