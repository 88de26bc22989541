"""Where a crew is, and what it carries."""

from dataclasses import dataclass

from feeders.model.scenario import Crew
from feeders.model.work import Activity


@dataclass(frozen=True)
class CrewStatus:
    """What the control room knows of one crew that is in service."""

    crew: Crew
    """The crew as the scenario states it, with its name, kind, truck and shift."""
    site: str
    """The name of the job, depot or switch where the crew is, or to which it is driving."""
    arrive_h: float = 0.0
    """When the crew reached `site` or is due there, in hours since the event."""
    busy: bool = False
    """Whether the crew has yet to finish a task at `site`.

    A crew takes a job's task as it sets out. It takes a move of a switch, or a place as a helper,
    only once it is there and can start.
    """
    onboard: tuple[float, ...] = ()
    """The units of each resource on its truck, less those set aside for its present task."""
    activity: Activity | None = None
    """The kind of work of its present task. A busy crew with None does its kind's usual work."""
