"""What the policies built on the compiled search share: the adaptive memory and the effort."""

from contextlib import suppress

import numpy as np

from optimizer.field.draft import Draft, ShortOfParts
from optimizer.field.routes import Plan, Routes
from optimizer.search.effort import explore, improve
from optimizer.search.search import Candidate, Search
from optimizer.snapshot import Snapshot

_REMEMBERED_PLANS = 3


class SearchingPolicy:
    """Searches again whenever the field reports a surprise, from the plans it remembers."""

    effort = 1.0

    def __init__(self) -> None:
        self._memory: list[Plan] = []
        self._knowledge: object = None
        self._searches = 0

    def plan(self, snapshot: Snapshot) -> Routes:
        knowledge = self.knowledge(snapshot)
        if snapshot.routes and knowledge == self._knowledge:
            return snapshot.routes
        self._knowledge = knowledge
        incumbent = Draft.following(snapshot, snapshot.routes).completed()
        if (
            not (snapshot.open_jobs("line") or snapshot.open_jobs("tree"))
            or not incumbent.is_complete()
        ):
            return incumbent.itinerary()

        self._searches += 1
        options = snapshot.problem.options
        search = self.search(snapshot, np.random.default_rng([options.search_seed, self._searches]))
        kept, effort = search.assess(incumbent), self.effort * options.effort
        if snapshot.routes:
            improve(search, incumbent, self._recall(snapshot), effort)
        else:
            explore(search, incumbent, effort)
        found = search.best()
        self._memory = [candidate.tours.itinerary() for candidate in found[: _REMEMBERED_PLANS + 1]]
        return self.choose(snapshot, [kept, *found]).tours.itinerary()

    def knowledge(self, snapshot: Snapshot) -> object:
        """All that could change the best routes."""
        return [(job.clearing.hours, job.repair.hours) for job in snapshot.jobs]

    def search(self, snapshot: Snapshot, rng: np.random.Generator) -> Search:
        raise NotImplementedError

    def choose(self, snapshot: Snapshot, candidates: list[Candidate]) -> Candidate:
        """The incumbent comes first, and stays unless it is beaten."""
        return min(candidates, key=lambda candidate: candidate.rank)

    def _recall(self, snapshot: Snapshot) -> list[Draft]:
        """The remembered plans without the jobs since taken, and with their reloads redone."""
        waiting = {
            kind: {job.damage.line for job in snapshot.open_jobs(kind)} for kind in ("line", "tree")
        }
        recalled = []
        for itinerary in self._memory:
            routes = {
                crew.name: [s.site for s in itinerary[crew.name] if s.site in waiting[crew.kind]]
                for crew in snapshot.scenario.crews
            }
            with suppress(ShortOfParts):
                recalled.append(Draft.following(snapshot, routes))
        return recalled
