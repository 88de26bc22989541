"""Where each crew is to go next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Stop:
    """A damaged line or a depot. `carry` is what a line crew is to leave a depot with.

    Where line crews assess, `activity` says whether this call is to assess or to repair.
    """

    site: str
    carry: tuple[float, ...] | None = None
    activity: str | None = None


Routes = Mapping[str, Sequence[str | Stop]]
"""By crew name, the sites after the one that the crew is at or is driving to.

Reloads and what to load may be left out: they are added where a truck would run short.
"""

Plan = dict[str, tuple[Stop, ...]]
"""Routes for every crew, with every reload and what to load.

The route of a line crew that is at a depot, or driving to one, starts with that depot if it is
to load there.
"""


class Visit(NamedTuple):
    """A stop with its times, as they were or are expected to be."""

    crew: str
    kind: str
    site: str
    activity: str
    depart_h: float
    arrive_h: float
    start_h: float
    finish_h: float
    estimate_h: float = 0.0


def site_of(stop: str | Stop) -> str:
    return stop if isinstance(stop, str) else stop.site
