"""A dispatcher's orders that are in force, which the advice obeys."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Order:
    """One order of the log that still binds the plan."""

    time_h: float
    """When it was given, in hours since the event."""
    kind: Literal["assign", "hold", "tag"]
    site: str
    """The name of the job or the switch."""
    crew: str = ""
    """The name of the crew that is assigned, or "" for another kind of order."""
    reason: str = ""
    """The dispatcher's own words, if the row has any."""
    row: str = ""
    """The row of the log that gave it, such as "row 12"."""
    cost: float | None = None
    """The dollars by which the expected cost would fall if this order alone were lifted.

    It is never negative. It is None if there were too many orders to price them all.
    """

    @property
    def words(self) -> str:
        """The order as a phrase, such as "assign 7-8 to L1"."""
        to_crew = f" to {self.crew}" if self.crew else ""
        return f"{self.kind} {self.site}{to_crew}"
