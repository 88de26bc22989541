"""What the policies built on the compiled search share: the adaptive memory and the effort."""

from contextlib import suppress

import numpy as np

from optimizer.field.draft import Draft, ShortOfParts
from optimizer.field.routes import Plan, Routes
from optimizer.search.effort import explore, improve
from optimizer.search.search import Candidate, Search
from optimizer.search.tuning import Tuning
from optimizer.snapshot import Snapshot


class SearchingPolicy:
    """Searches again whenever the field reports a surprise, from the plans it remembers."""

    effort = 1.0
    tuning = Tuning()

    def __init__(self) -> None:
        self._memory: list[Plan] = []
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

        self._searches += 1
        options = snapshot.problem.options
        search = self.search(snapshot, np.random.default_rng([options.search_seed, self._searches]))
        kept, effort = search.assess(incumbent), self.effort * options.effort
        if snapshot.routes and not self.tuning.always_explores:
            improve(search, incumbent, self._recall(snapshot), effort)
        else:
            explore(search, incumbent, effort)
        found = search.best()
        self._memory = [each.draft.plan() for each in found[: self.tuning.remembered_plans]]
        return self.choose(snapshot, [kept, *found]).draft.plan()

    def knowledge(self, snapshot: Snapshot) -> object:
        """All that could change the best routes."""
        return [(task.hours, task.blind) for task in snapshot.tasks]

    def search(self, snapshot: Snapshot, rng: np.random.Generator) -> Search:
        raise NotImplementedError

    def choose(self, snapshot: Snapshot, candidates: list[Candidate]) -> Candidate:
        """The incumbent comes first, and stays unless it is beaten."""
        return min(candidates, key=lambda candidate: candidate.rank)

    def _recall(self, snapshot: Snapshot) -> list[Draft]:
        """The remembered plans without the tasks since taken, and with their reloads redone."""
        recalled = []
        for plan in self._memory:
            jobs = {crew: [stop for stop in plan[crew] if snapshot.job(stop.site)] for crew in plan}
            with suppress(ShortOfParts):
                draft = snapshot.draft(jobs).completed()
                recalled += [] if draft.unassigned() else [draft]
        return recalled
