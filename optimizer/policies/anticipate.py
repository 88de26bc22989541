"""The policy `anticipate`, which plans for the spread of the durations."""

import numpy as np

from optimizer.engine.durations import sample_durations
from optimizer.engine.engine import Engine
from optimizer.engine.territory import Survey
from optimizer.policies.searching import SearchingPolicy, search_for, task_uncertainty
from optimizer.search.search import Search
from optimizer.snapshot import Snapshot

SEARCHED_FUTURES = 24
"""The futures that score each move. The time for an accepted move grows in proportion."""


class Anticipate(SearchingPolicy):
    """The policy that minimises the mean cost over the durations in the engine's futures."""

    effort = 0.5

    def __init__(self) -> None:
        super().__init__()
        self._survey: Survey | None = None

    def knowledge(self, snapshot: Snapshot) -> object:
        """Return which tasks are still uncertain. Even an estimate that comes true is news here."""
        return task_uncertainty(snapshot)

    def search(self, snapshot: Snapshot, rng: np.random.Generator) -> Search:
        """Return a search for the least mean cost, on futures that are the same for every move."""
        engine = Engine.at(snapshot, self._survey)
        self._survey = engine.survey
        seed = snapshot.problem.options.search_seed
        hours = sample_durations(engine, snapshot, SEARCHED_FUTURES, seed)
        return search_for(snapshot)(snapshot, rng, sampled_hours=hours)
