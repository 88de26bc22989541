"""What a run started from and all that was decided in it, from which it can be played again."""

import copy
import copyreg
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from inspect import ismethod
from typing import Any, NamedTuple

from agents.grid_operator import Operator
from agents.truth import World
from optimizer.network.problem import Problem
from optimizer.pricing.ties import TieLimits
from optimizer.state.events import Event
from optimizer.state.routes import Plan


class Decision(NamedTuple):
    """The outcome of one pause."""

    plan: Plan
    events: tuple[Event, ...]
    """What was logged before the plan came into force."""
    ties: TieLimits
    """The limits that had been learnt by then. They bear on the switching that crews add."""


@dataclass
class Recording:
    """The arguments of a `Run`, and the decisions of its dispatcher and its grid operator."""

    problem: Problem
    world: World
    foresight: bool
    pause_on_news: bool
    operator: Operator = field(default_factory=Operator)
    decisions: list[Decision] = field(default_factory=list)
    is_at_rest: bool = False
    """Whether the run has reached a pause or its end since the last decision."""

    def add(self, plan: Plan, events: Sequence[Event], ties: TieLimits) -> None:
        """Record the dispatcher's decision at a pause."""
        if self.decisions and self.decisions[-1].ties.version == ties.version:
            kept_ties = self.decisions[-1].ties
        else:
            kept_ties = copy.deepcopy(ties)
        # An event's default amounts are a read-only view, which cannot be pickled.
        kept_events = tuple(event._replace(amounts=dict(event.amounts)) for event in events)
        self.decisions.append(Decision(dict(plan), kept_events, kept_ties))
        self.is_at_rest = False

    def rewound(self) -> "Recording":
        """Return a copy from which another run can start, and to which it can then add."""
        return replace(self, operator=self.operator.rewound(), decisions=list(self.decisions))


def _reduce_cache(cache: Any) -> str | tuple[Any, ...]:
    """Have a pickle start afresh the `lru_cache` of a method, as a `Problem` or a `Pricer` has.

    A user's policy may hold those too. Python pickles a cache by its name, which fails for these.
    """
    if not (ismethod(cache.__wrapped__) or isinstance(cache.__wrapped__, partial)):
        return cache.__reduce__()
    return _new_cache, (cache.__wrapped__, cache.cache_parameters())


def _new_cache(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**parameters)(function)


copyreg.pickle(type(lru_cache(len)), _reduce_cache)
