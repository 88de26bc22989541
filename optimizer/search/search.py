"""One search at one moment: annealing runs from given starts, and the best that they found."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from feeders.scenario import REPAIR, SKILLS
from optimizer.field.arrays import NONE, RouteArrays, empty_routes
from optimizer.field.draft import Draft
from optimizer.field.loading import empty_truck
from optimizer.search.anneal import TIE_BREAK, Cooling, anneal
from optimizer.search.elite import Elite
from optimizer.search.futures import Futures, estimated_future
from optimizer.search.moves import Proposer
from optimizer.search.scoring import TRIAL, Objective, empty_scorer, score
from optimizer.search.tuning import Tuning
from optimizer.snapshot import Snapshot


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

    With `futures`, it is the mean over them. A failure that is foreseen costs what it alone cuts
    off, from when it fails.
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
    ) -> None:
        self.snapshot, self.tuning, self.situation = snapshot, tuning, snapshot.situation
        problem, crews, jobs = snapshot.problem, len(snapshot.crews), len(snapshot.jobs)
        prices_changes = start_weights is None and bool(snapshot.routes)
        foreseen = snapshot.foreseen if start_weights is None else []
        self.objective = Objective(
            futures=futures or estimated_future(snapshot),
            prices_outage=start_weights is None,
            foresees=bool(foreseen),
            start_weight=np.array(start_weights or [0] * jobs, dtype=float),
            due_h=np.full(jobs, np.inf),
            overdue_cost=np.ones(jobs),
            zone_of_job=np.array(problem.zone_of_job, dtype=np.int64),
            urgency=problem.zone_urgency,
            advised_stop=snapshot.draft(snapshot.routes).arrays.next_stop,
            change_cost=problem.options.change_cost if prices_changes else 0.0,
        )
        for job in foreseen:
            self.objective.due_h[job] = snapshot.jobs[job].damage.fails_h
            self.objective.overdue_cost[job] = problem.cut_off_cost(problem.zone_of_job[job])
            self.objective.zone_of_job[job] = NONE
        grid = snapshot.pricer.grid_arrays(snapshot.grid)
        self.scorer = empty_scorer(self.situation, self.objective, grid, tuning.screening)
        open_by_skill = Counter(task.skill for task in snapshot.tasks if not task.taken)
        # Budgets leave out repairs that are only guessed: they are planned again once assessed.
        self.open_tasks = max(1, open_by_skill.total() - int(self.situation.blind.sum()))
        # A repair's place matters more than another task's, so it is moved twice as often.
        weights = [open_by_skill[skill] * (1 + (skill == REPAIR.skill)) for skill in SKILLS]
        headcount = Counter(status.crew.kind for status in snapshot.crews)
        self.proposer = Proposer(
            random_state=rng.integers(1, 2**63, size=1, dtype=np.uint64),
            odds=tuning.odds,
            skill_odds=np.cumsum(weights) / max(1, sum(weights)),
            skill_starts=np.cumsum([0, *(headcount[skill] for skill in SKILLS)]),
            saved=empty_routes(self.situation, 2),
        )
        self.truck = empty_truck(self.situation, self.proposer.saved)
        self.elite = Elite(
            score=np.full(keep, np.inf),
            ready=np.zeros((keep, problem.topology.zone_count), dtype=np.int64),
            changes=np.zeros(keep, dtype=np.int64),
            routes=empty_routes(self.situation, keep * crews),
        )

    @property
    def prices_one_outage(self) -> bool:
        objective = self.objective
        return (
            objective.prices_outage and len(objective.futures.hours) == 1 and not objective.foresees
        )

    def assess(self, draft: Draft) -> Candidate:
        scorer = self.scorer
        worth = score(self.situation, draft.arrays, self.objective, scorer, 0.0, np.inf)
        change_cost = self.objective.change_cost * int(scorer.changes[TRIAL])
        return Candidate(draft, *worth, tuple(scorer.ready[TRIAL, 0].tolist()), change_cost)

    def run(self, start: Draft, cooling: Cooling) -> None:
        """Anneal from a complete draft, which is left as it was."""
        routes = RouteArrays(*(array.copy() for array in start.arrays))
        anneal(
            self.situation, routes, self.objective, self.scorer, self.proposer, self.truck,
            self.elite, cooling,
        )  # fmt: skip

    def best(self, count: int | None = None) -> list[Candidate]:
        scores = self.elite.score
        slots = [slot for slot in np.argsort(scores, kind="stable") if scores[slot] < np.inf]
        return [self.assess(draft) for draft in map(self._draft, slots[:count]) if draft]

    def _draft(self, slot: int) -> Draft | None:
        draft, routes, crews = self.snapshot.draft(), self.elite.routes, len(self.snapshot.crews)
        # Each crew is loaded again while the parts that the others were to take stay reserved.
        draft.arrays.taken[:] = routes.taken[slot * crews : (slot + 1) * crews]
        draft.arrays.unclaimed[:] -= draft.arrays.taken.sum(axis=0)
        for crew, row in enumerate(range(slot * crews, (slot + 1) * crews)):
            if not draft.send(crew, routes.order[row, : routes.length[row]].tolist()):
                return None
        return draft
