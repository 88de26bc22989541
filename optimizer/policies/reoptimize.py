"""The paper's reoptimization on the tuned path, and its variations."""

from dataclasses import replace

import numpy as np

from optimizer.operation.schedule import horizon_size
from optimizer.policies.classes import priority_weights
from optimizer.policies.searching import SearchingPolicy
from optimizer.scheduling.draft import Draft
from optimizer.search.futures import sample_futures
from optimizer.search.search import Candidate, Search
from optimizer.snapshot import Snapshot
from optimizer.state.routes import Routes


class Reoptimize(SearchingPolicy):
    """The search proposes by its own estimate of the cost, and the operation model decides."""

    def search(self, snapshot: Snapshot, rng: np.random.Generator) -> Search:
        keep = self.tuning.elite_plans if _operates_rivals(snapshot) else 1
        return Search(snapshot, self.tuning, rng, keep=keep)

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
        best = super().choose(snapshot, candidates)
        if not _operates_rivals(snapshot):
            return best
        problem, state, pricer = snapshot.problem, snapshot.grid, snapshot.pricer
        rivals: dict[tuple[int, ...], Candidate] = {}
        for candidate in sorted(candidates, key=lambda candidate: candidate.rank):
            rivals.setdefault(candidate.ready, candidate)
        operations = self.tuning.operated_size // horizon_size(problem, state, best.ready)
        is_limited = pricer.ties.study(problem, state, best.ready)
        for rival in list(rivals.values())[1:operations]:
            least = pricer.operation(state, best.ready)
            if not all(least.steps[-1].served) or (rival.cost >= least.cost and not is_limited):
                break
            if pricer.operation(state, rival.ready).cost < least.cost - 1e-6:
                best = rival
        return best


def _operates_rivals(snapshot: Snapshot) -> bool:
    """The model cannot price a failure to come, and adds nothing to a guess at unseen damage."""
    return not (
        snapshot.routes
        or snapshot.foreseen
        or snapshot.situation.blind.any()
        or snapshot.problem.is_infeasible_when_intact
    )


class Static(Reoptimize):
    """Plans once, and keeps to it. Tasks that appear later go to the first free crews."""

    def plan(self, snapshot: Snapshot) -> Routes:
        if snapshot.routes:
            return snapshot.draft(snapshot.routes).completed().plan()
        return super().plan(snapshot)


class Hindsight(Reoptimize):
    """Is told all the damage and every true duration at the start. A yardstick, not achievable."""

    effort = 2.0
    knows_the_truth = True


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
