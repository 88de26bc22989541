"""The policy `rollout`, which tries its choices by playing sampled storms to their end."""

from functools import partial

import numpy as np

from feeders.model.scenario import MOMENT_H
from optimizer.engine.engine import Engine
from optimizer.engine.ledger import new_ledger
from optimizer.engine.lookahead import CHOICE_FUTURES, Lookahead, imagining
from optimizer.engine.storm import AT_SITE
from optimizer.engine.territory import Survey
from optimizer.engine.trials import race
from optimizer.policies.reoptimize import Anticipate
from optimizer.policies.searching import task_uncertainty
from optimizer.snapshot import Snapshot
from optimizer.state.routes import LEAVE, Plan, Routes, Stop

_ERRANDS_PER_JOB = 16
SEARCH_EFFORT = 0.5
TRIES = True


class Rollout:
    """The policy that looks ahead with the compiled engine."""

    def __init__(self) -> None:
        self._search = Anticipate()
        self._search.effort = SEARCH_EFFORT
        self._lookahead: Lookahead | None = None
        self._survey: Survey | None = None
        self._last_knowledge: object = None
        self._keeps_routes = True

    def plan(self, snapshot: Snapshot) -> Routes:
        """Return routes that start with the choices that cost least in the sampled futures."""
        options = snapshot.problem.options
        self._lookahead = lookahead = self._lookahead or Lookahead(
            options.search_seed, options.effort
        )
        knowledge = task_uncertainty(snapshot), [job.repair.finish_h for job in snapshot.jobs]
        has_news = knowledge != self._last_knowledge
        self._last_knowledge = knowledge
        engine = Engine.at(snapshot, self._survey)
        self._survey = engine.survey
        lookahead.attach(engine)

        is_review = has_news and lookahead.is_due(engine)
        if is_review:
            lookahead.search_order(engine)
        plan: Plan = {}
        if self._keeps_routes or is_review:
            plan = snapshot.draft(self._search.plan(snapshot)).completed().plan()
            if has_news:
                self._keeps_routes = _beats_the_order(engine, plan, lookahead)
        if self._keeps_routes:
            engine.follow(plan, keeps_routes=True)
            engine.leave_work(plan)
        elif has_news and snapshot.scenario.field.handover:
            engine.play.storm.clock["review_h"] = snapshot.now_h

        crews = engine.play.storm.crews
        free_h = np.where(crews["phase"] == AT_SITE, np.inf, crews["due_h"])
        engine.set_ledger(new_ledger(dispatches=_ERRANDS_PER_JOB * (len(snapshot.jobs) + 10)))
        until_h = snapshot.now_h + snapshot.scenario.clock.replan_minutes / 60 - MOMENT_H
        has_overruled = lookahead.decide_until(
            engine, until_h if TRIES else -1, searches_order=False
        )
        if self._keeps_routes and not has_overruled:
            return plan
        return _routes_played(engine, snapshot, free_h, until_h)


def _beats_the_order(engine: Engine, plan: Plan, lookahead: Lookahead) -> bool:
    """Say whether keeping to a plan's routes costs less than following the searched order."""
    with imagining(engine) as saved:
        by_order = engine.play
        engine.follow(plan, keeps_routes=True)
        engine.leave_work(plan)
        ways = [(engine.play, engine.save()), (by_order, saved)]

        def costs(way: int, keys: np.ndarray) -> np.ndarray:
            engine.play, start = ways[way]
            return engine.play_futures(start, keys)

        return race([partial(costs, 0), partial(costs, 1)], lookahead.futures(CHOICE_FUTURES)) == 0


def _routes_played(
    engine: Engine, snapshot: Snapshot, free_h: np.ndarray, until_h: float
) -> Routes:
    """Return the errands in an engine's ledger as routes."""
    ledger = engine.play.ledger
    dispatches = ledger.dispatches[: ledger.dispatch_count[0]]
    routes: dict[str, list[Stop]] = {}
    for crew, status in enumerate(snapshot.crews):
        own = dispatches[dispatches["crew"] == crew]
        stops = [engine.stop_of(errand) for errand in own["errand"].tolist()]
        first_h = own["time_h"][0] if len(own) else np.inf
        task = snapshot.task_in_hand(status)
        if task and snapshot.may_hand_over(task) and first_h <= snapshot.now_h:
            stops.insert(0, Stop(status.site, activity=LEAVE))
        # A crew with a route would set out at once, and so be committed too early.
        waits = free_h[crew] < until_h <= first_h
        routes[status.crew.name] = [] if waits else stops
    return routes
