"""The paper's reoptimization on the tuned path, and its variations."""

import numpy as np

from optimizer.field.routes import Routes
from optimizer.policies.classes import priority_weights
from optimizer.policies.searching import SearchingPolicy
from optimizer.search.futures import sample_futures
from optimizer.search.search import Candidate, Search
from optimizer.snapshot import Snapshot


class Reoptimize(SearchingPolicy):
    """The search proposes by its own estimate of the cost, and the operation model decides."""

    def search(self, snapshot: Snapshot, rng: np.random.Generator) -> Search:
        most_loads, many_plans = self.tuning.small_feeder
        is_small = len(snapshot.scenario.network.loads) <= most_loads
        return Search(
            snapshot, self.tuning, rng, keep=many_plans if is_small else self.tuning.elite_plans
        )

    def choose(self, snapshot: Snapshot, candidates: list[Candidate]) -> Candidate:
        # The model cannot price a failure to come, and adds nothing to a guess at unseen damage.
        if snapshot.foreseen or snapshot.situation.blind.any():
            return super().choose(snapshot, candidates)

        def price(candidate: Candidate) -> float:
            outage = snapshot.pricer.price(snapshot.grid, candidate.ready)
            return round(outage + candidate.change_cost, 2)

        loads, is_first = len(snapshot.scenario.network.loads), not snapshot.routes
        rivals: dict[tuple[int, ...], Candidate] = {}
        for candidate in sorted(candidates, key=lambda candidate: candidate.rank):
            rivals.setdefault(candidate.ready, candidate)
        finalists = list(rivals.values())
        if not is_first or loads > self.tuning.small_feeder[0]:
            finalists = self._close_to_best(snapshot, finalists)
        if len(finalists) > 1:
            finalists.sort(key=price)
        if is_first and loads <= self.tuning.middling_feeder_loads:
            return _cheapest_in_full(snapshot, finalists)
        return finalists[0]

    def _close_to_best(self, snapshot: Snapshot, by_rank: list[Candidate]) -> list[Candidate]:
        best = by_rank[0]
        bar = (1 + self.tuning.estimate_doubt) * best.cost + 0.01
        if not snapshot.routes:  # an estimate that is off for the best may be for its rivals too
            bar += abs(snapshot.pricer.price(snapshot.grid, best.ready) - best.cost)
        return [rival for rival in by_rank[: self.tuning.finalists] if rival.cost <= bar]


def _cheapest_in_full(snapshot: Snapshot, by_price: list[Candidate]) -> Candidate:
    """The linear program's price is a floor, which switching, voltage or ratings may raise."""
    pricer, state, (best, *others) = snapshot.pricer, snapshot.grid, by_price
    for rival in others:
        least = pricer.operation(state, best.ready).cost
        if pricer.price(state, rival.ready) >= least:
            break
        if pricer.operation(state, rival.ready).cost < least - 1e-6:
            best = rival
    return best


class Static(Reoptimize):
    """Plans once, and keeps to it. Tasks that appear later go to the first free crews."""

    def plan(self, snapshot: Snapshot) -> Routes:
        if snapshot.routes:
            return snapshot.draft(snapshot.routes).completed().plan()
        return super().plan(snapshot)


class Hindsight(Reoptimize):
    """Is told all the damage and every true duration at the start. A yardstick, not achievable."""

    effort = 2.0


class Priority(SearchingPolicy):
    """The same search, minimising starting times weighted by the paper's three classes."""

    def search(self, snapshot: Snapshot, rng: np.random.Generator) -> Search:
        return Search(snapshot, self.tuning, rng, start_weights=priority_weights(snapshot.problem))


class Anticipate(SearchingPolicy):
    """Minimises the mean cost over sampled futures: durations, assessments and hidden damage."""

    effort = 0.5

    def knowledge(self, snapshot: Snapshot) -> object:
        return [(task.revealed, task.blind) for task in snapshot.tasks]

    def search(self, snapshot: Snapshot, rng: np.random.Generator) -> Search:
        futures = sample_futures(
            snapshot, self.tuning.samples, snapshot.problem.options.search_seed
        )
        return Search(snapshot, self.tuning, rng, futures=futures)
