"""What is reported from the field and the grid, or decided in the control room."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from feeders.model.scenario import Damage
from feeders.model.travel import Travel
from optimizer.state.routes import Stop


class Event(NamedTuple):
    """docs/results.md lists each kind of `event`, and which of the other fields it fills."""

    time_h: float
    event: str
    crew: str = ""
    site: str = ""
    message: str = ""
    estimate_h: float = math.nan
    actual_h: float = math.nan
    names: tuple[str, ...] = ()
    amounts: Mapping[str, float] = MappingProxyType({})
    route: tuple[Stop, ...] = ()
    damage: Damage | None = None
    travel: Travel | None = None
    """Of a report: the job as it is known, and the drives between all sites known with it."""
