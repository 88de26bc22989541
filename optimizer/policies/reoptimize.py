"""The paper's reoptimization on the tuned path, and its variations."""

import numpy as np

from optimizer.field.routes import Routes
from optimizer.policies.classes import priority_weights
from optimizer.policies.searching import SearchingPolicy
from optimizer.search.outlook import sample_durations
from optimizer.search.search import Candidate, Search
from optimizer.snapshot import Snapshot

# How many of the best are priced, and how close to the best their estimate must be to deserve it.
_FINALISTS, _ESTIMATE_DOUBT = 4, 0.0075
# For the first plan, there is time to operate every rival in full on a small feeder, and the
# finalists on a middling one.
_SMALL_FEEDER_LOADS, _MIDDLING_FEEDER_LOADS = 12, 200


class Reoptimize(SearchingPolicy):
    """The search proposes by its own estimate of the cost, and the operation model decides."""

    def search(self, snapshot: Snapshot, rng: np.random.Generator) -> Search:
        small = len(snapshot.scenario.network.loads) <= _SMALL_FEEDER_LOADS
        return Search(snapshot, rng, keep=24 if small else 6)

    def choose(self, snapshot: Snapshot, candidates: list[Candidate]) -> Candidate:
        loads = len(snapshot.scenario.network.loads)
        rivals: dict[tuple[int, ...], Candidate] = {}
        for candidate in sorted(candidates, key=lambda candidate: candidate.rank):
            rivals.setdefault(candidate.ready, candidate)
        finalists = list(rivals)
        if snapshot.routes or loads > _SMALL_FEEDER_LOADS:
            finalists = _close_to_best(snapshot, list(rivals.values()))
        if len(finalists) > 1:
            finalists.sort(key=lambda ready: round(snapshot.pricer.price(snapshot.grid, ready), 2))
        if not snapshot.routes and loads <= _MIDDLING_FEEDER_LOADS:
            return rivals[_cheapest_in_full(snapshot, finalists)]
        return rivals[finalists[0]]


def _close_to_best(snapshot: Snapshot, by_rank: list[Candidate]) -> list[tuple[int, ...]]:
    best = by_rank[0]
    bar = (1 + _ESTIMATE_DOUBT) * best.cost + 0.01
    if not snapshot.routes:  # an estimate that is off for the best plan may be for its rivals too
        bar += abs(snapshot.pricer.price(snapshot.grid, best.ready) - best.cost)
    return [rival.ready for rival in by_rank[:_FINALISTS] if rival.cost <= bar]


def _cheapest_in_full(snapshot: Snapshot, by_price: list[tuple[int, ...]]) -> tuple[int, ...]:
    """The linear program's price is a floor, which switching, voltage or ratings may raise."""
    pricer, state, (best, *others) = snapshot.pricer, snapshot.grid, by_price
    for ready in others:
        least = pricer.operation(state, best).cost
        if pricer.price(state, ready) >= least:
            break
        if pricer.operation(state, ready).cost < least - 1e-6:
            best = ready
    return best


class Static(Reoptimize):
    """Plans once, and keeps to it."""

    def plan(self, snapshot: Snapshot) -> Routes:
        return snapshot.routes or super().plan(snapshot)


class Hindsight(Reoptimize):
    """Is told every true duration at the start. A yardstick: no control room could do this."""

    effort = 2.0


class Priority(SearchingPolicy):
    """The same search, minimising starting times weighted by the paper's three classes."""

    def __init__(self) -> None:
        super().__init__()
        self._weights: list[float] = []

    def search(self, snapshot: Snapshot, rng: np.random.Generator) -> Search:
        self._weights = self._weights or priority_weights(snapshot.problem)
        return Search(snapshot, rng, start_weights=self._weights)


class Anticipate(SearchingPolicy):
    """Minimises the mean cost over sampled durations of the jobs that no crew has reached."""

    samples = 24
    effort = 0.5

    def knowledge(self, snapshot: Snapshot) -> object:
        return [(job.clearing.revealed, job.repair.revealed) for job in snapshot.jobs]

    def search(self, snapshot: Snapshot, rng: np.random.Generator) -> Search:
        durations = sample_durations(snapshot, self.samples, snapshot.problem.options.search_seed)
        return Search(snapshot, rng, durations=durations)
