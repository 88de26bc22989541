"""Where a crew is, and what it carries."""

from dataclasses import dataclass

from feeders.model.scenario import Activity, Crew


@dataclass(frozen=True)
class CrewStatus:
    crew: Crew
    site: str
    """Where the crew is, or is driving to."""
    arrive_h: float = 0.0
    """When it got there, or will."""
    busy: bool = False
    """Whether it has yet to finish a task there."""
    onboard: tuple[float, ...] = ()
    """The parts on its truck, less those for that task."""
    activity: Activity | None = None
    """Of that task."""
