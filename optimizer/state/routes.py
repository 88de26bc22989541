"""Where each crew is to go next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from feeders.model.work import CLOSE, HELP, OPEN, PATROL


@dataclass(frozen=True)
class Stop:
    """One call on a crew's route, at a job, a depot or a manual switch.

    A site's name will do in a route. Use a `Stop` to say what to load, or which task is meant.
    """

    site: str
    """The name of the job, the depot or the switch."""
    carry: tuple[float, ...] | None = None
    """At a depot, the units of each resource that a line crew is to leave with."""
    activity: str | None = None
    """The work that is meant, where the site alone would not say.

    At a job it is "patrol", "assess", "clear", "repair", or "help" with another crew's repair. At a
    switch it is "open" or "close". A first stop with "leave", at the job that the crew is working
    on, hands that job over.
    """


LEAVE = "leave"
"""The activity of a first `Stop` that tells a crew to leave the job that it is working on."""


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


def stop_text(stop: Stop) -> str:
    """Return a stop for a person to read: its site, after the work if that is not a job's own."""
    is_told = stop.activity in (LEAVE, HELP.name, OPEN.name, CLOSE.name, PATROL.name)
    return f"{stop.activity} {stop.site}" if is_told else stop.site


def site_of(stop: str | Stop) -> str:
    """Return the name of the site of an entry in a route, which is a name or a `Stop`."""
    return stop if isinstance(stop, str) else stop.site
