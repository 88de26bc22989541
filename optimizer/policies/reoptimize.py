"""The paper's reoptimization on the tuned path, and its variations."""

from dataclasses import replace

import numpy as np

from optimizer.operation.schedule import horizon_size
from optimizer.policies.classes import priority_weights
from optimizer.policies.searching import SearchingPolicy
from optimizer.scheduling.draft import Draft
from optimizer.search.futures import sample_futures
from optimizer.search.search import Candidate, Search
from optimizer.search.tuning import Tuning
from optimizer.snapshot import Snapshot
from optimizer.state.routes import Routes


class Reoptimize(SearchingPolicy):
    """The search proposes by its own estimate of the cost, and the operation model decides."""

    def search(self, snapshot: Snapshot, rng: np.random.Generator) -> Search:
        few, many = self.tuning.elite_plans
        keep = round(few + (many - few) * min(1.0, self._lumpiness(snapshot)))
        # Rivals are weeded out by when zones are ready, which says nothing of failures to come.
        return Search(snapshot, self.tuning, rng, keep=1 if snapshot.foreseen else keep)

    def propose(self, snapshot: Snapshot, incumbent: Draft) -> list[Candidate]:
        """Both quick prices of a failure to come can mislead, so it searches by each.

        Priced alone, it charges twice for loads that other damage keeps dark. Taken as past, it
        hides the gain of serving loads until it happens. The rivals are then ranked by outage
        cost, so a subclass whose `search` has another objective must override this too.
        """
        found = super().propose(snapshot, incumbent)
        if not snapshot.foreseen:
            return found
        found += self._found_by(self._hastened_search, snapshot, incumbent)[1:]

        def priced_again(candidate: Candidate) -> Candidate:
            outage = snapshot.cost_to_come(candidate.draft.finish_hours(), snapshot.pricer.estimate)
            return replace(candidate, cost=outage + candidate.change_cost)

        kept, *rivals = map(priced_again, found)
        return [kept, *sorted(rivals, key=lambda rival: rival.rank)]

    def _hastened_search(self, snapshot: Snapshot, rng: np.random.Generator) -> Search:
        return Search(snapshot, self.tuning, rng, hastens=True)

    def choose(self, snapshot: Snapshot, candidates: list[Candidate]) -> Candidate:
        # The model cannot price a failure to come, and adds nothing to a guess at unseen damage.
        if (
            snapshot.foreseen
            or snapshot.situation.blind.any()
            or snapshot.problem.is_infeasible_when_intact
        ):
            return super().choose(snapshot, candidates)

        def price(candidate: Candidate) -> float:
            outage = snapshot.pricer.price(snapshot.grid, candidate.ready)
            return round(outage + candidate.change_cost, 2)

        rivals: dict[tuple[int, ...], Candidate] = {}
        for candidate in sorted(candidates, key=lambda candidate: candidate.rank):
            rivals.setdefault(candidate.ready, candidate)
        finalists = list(rivals.values())
        if snapshot.routes:
            finalists = self._close_to_best(finalists, self.tuning.estimate_doubt)[
                : self.tuning.finalists
            ]
            return min(finalists, key=price) if len(finalists) > 1 else finalists[0]

        # A first plan has most to gain, so as many rivals are operated in full as can be afforded.
        problem, state, best = snapshot.problem, snapshot.grid, finalists[0]
        operations = self.tuning.operated_size // horizon_size(problem, state, best.ready)
        if not snapshot.pricer.ties.study(problem, state, best.ready):
            # An estimate that is off for the best may be for its rivals too.
            error = abs(price(best) - best.cost) / (best.cost or 1)
            doubt = self.tuning.estimate_doubt + self._lumpiness(snapshot) + error
            finalists = self._close_to_best(finalists, doubt)
        finalists = finalists[: max(self.tuning.finalists, operations)]
        if len(finalists) > 1:
            finalists.sort(key=price)
        return _cheapest_in_full(snapshot, finalists[: max(1, operations)])

    def _lumpiness(self, snapshot: Snapshot) -> float:
        """How far the estimate may be off for serving loads in part. Tiny ones do not count."""
        kw = np.array([block.kw for block in snapshot.problem.load_blocks])
        like_loads = kw.sum() ** 2 / (kw**2).sum() if kw.any() else 1.0
        return float((self.tuning.few_loads / like_loads) ** 4)

    @staticmethod
    def _close_to_best(by_rank: list[Candidate], doubt: float) -> list[Candidate]:
        return [rival for rival in by_rank if rival.cost <= (1 + doubt) * by_rank[0].cost + 0.01]


def _cheapest_in_full(snapshot: Snapshot, by_price: list[Candidate]) -> Candidate:
    pricer, state, (best, *others) = snapshot.pricer, snapshot.grid, by_price
    for rival in others:
        least = pricer.operation(state, best.ready)
        if not all(least.steps[-1].served):  # limits that no routes can meet take long to operate
            break
        beats_floor = pricer.floor(state, rival.ready) < least.cost
        if beats_floor and pricer.operation(state, rival.ready).cost < least.cost - 1e-6:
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
    tuning = Tuning(polishes=True)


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
