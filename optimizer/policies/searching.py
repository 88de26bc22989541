"""What the policies built on the compiled search share: the adaptive memory and the effort."""

from collections.abc import Callable

import numpy as np

from optimizer.policies.listing import Ratio
from optimizer.scheduling.draft import Draft
from optimizer.search.effort import explore, improve
from optimizer.search.search import Candidate, Search
from optimizer.search.tuning import Tuning
from optimizer.snapshot import Snapshot
from optimizer.state.routes import Routes


class SearchingPolicy:
    """Searches again whenever the field reports a surprise, from the plan in force."""

    effort = 1.0
    tuning = Tuning()
    knows_the_truth = False

    def __init__(self) -> None:
        self._knowledge: object = None
        self._searches = 0

    def plan(self, snapshot: Snapshot) -> Routes:
        knowledge = self.knowledge(snapshot), len(snapshot.jobs), len(snapshot.foreseen)
        if snapshot.routes and knowledge == self._knowledge:
            return snapshot.routes
        incumbent = snapshot.draft(snapshot.routes).completed()
        self._knowledge = None if incumbent.unassigned() else knowledge
        if all(task.taken for task in snapshot.tasks) or incumbent.unassigned():
            return incumbent.plan()

        return self.choose(snapshot, self.propose(snapshot, incumbent)).draft.plan()

    def propose(self, snapshot: Snapshot, incumbent: Draft) -> list[Candidate]:
        """The incumbent, and then what was found, best first."""
        return self._found_by(self.search, snapshot, incumbent)

    def _found_by(
        self,
        search_of: Callable[[Snapshot, np.random.Generator], Search],
        snapshot: Snapshot,
        incumbent: Draft,
    ) -> list[Candidate]:
        def new_search() -> Search:
            self._searches += 1
            seed = snapshot.problem.options.search_seed
            return search_of(snapshot, np.random.default_rng([seed, self._searches]))

        effort = self.effort * snapshot.problem.options.effort
        search = new_search()
        # Advice has no memory of earlier searches to improve on.
        if snapshot.routes and snapshot.problem.purpose != "advice":
            improve(search, incumbent, effort)
        else:
            start = _best_start(search, incumbent)
            # A long search is not to be spent on ties that cannot carry their load.
            if search.open_tasks > self.tuning.many_tasks and _learns(search, search.assess(start)):
                search = new_search()
            explore(
                search, start, effort, self.knows_the_truth or snapshot.problem.purpose == "plan"
            )
        found = search.best()
        while found and _learns(search, found[0]):
            search = new_search()
            found = [search.assess(each.draft) for each in found]
            start = min(found, key=lambda candidate: candidate.rank).draft
            improve(search, start, effort * self.tuning.relearning_effort)
            found = [*search.best(), *found]
            found.sort(key=lambda candidate: candidate.rank)
        return [search.assess(incumbent), *found]

    def knowledge(self, snapshot: Snapshot) -> object:
        """All that could change the best routes."""
        return [(task.hours, task.blind) for task in snapshot.tasks]

    def search(self, snapshot: Snapshot, rng: np.random.Generator) -> Search:
        raise NotImplementedError

    def choose(self, snapshot: Snapshot, candidates: list[Candidate]) -> Candidate:
        """The incumbent comes first, and stays unless it is beaten."""
        return min(candidates, key=lambda candidate: candidate.rank)


def _best_start(search: Search, incumbent: Draft) -> Draft:
    listed = search.snapshot.draft().completed(Ratio().urgency(search.snapshot), Ratio.patience_h)
    starts = [draft for draft in (incumbent, listed) if not draft.unassigned()]
    return min(starts, key=lambda draft: search.assess(draft).rank)


def _learns(search: Search, best: Candidate) -> bool:
    """Whether these routes rest on a tie that carries less than the search took it to."""
    snapshot, ties = search.snapshot, search.snapshot.pricer.ties
    known = ties.known
    if search.objective.prices_outage:
        ties.study(snapshot.problem, snapshot.grid, best.ready)
    return ties.known > known
