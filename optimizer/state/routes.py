"""Where each crew is to go next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Stop:
    """One call on a crew's route, at a job or at a depot.

    A site's name will do in a route. Use a `Stop` to say what to load, or which task is meant.
    """

    site: str
    """The name of the job or the depot."""
    carry: tuple[float, ...] | None = None
    """At a depot, the units of each resource that a line crew is to leave with."""
    activity: str | None = None
    """Where line crews assess, whether this call is to "assess" or to "repair"."""


Routes = Mapping[str, Sequence[str | Stop]]
"""By crew name, the sites to visit after the one that the crew is at or is driving to.

Reloads and what to load may be left out: they are added where a truck would run short.
"""

Plan = dict[str, tuple[Stop, ...]]
"""Routes for every crew, with every reload and what to load.

The route of a line crew that is at a depot, or driving to one, starts with that depot if it is
to load there.
"""


class Visit(NamedTuple):
    """A crew's stop with its actual or expected times, in hours since the event."""

    crew: str
    kind: str
    site: str
    activity: str
    depart_h: float
    arrive_h: float
    start_h: float
    finish_h: float
    estimate_h: float = 0.0
    """How many hours the work was expected to take."""


def site_of(stop: str | Stop) -> str:
    """Return the name of the site of an entry in a route, which is a name or a `Stop`."""
    return stop if isinstance(stop, str) else stop.site
