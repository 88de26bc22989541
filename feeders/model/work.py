"""The kinds of crew, their skills, and the kinds of work that they do."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

CrewKind = Literal["line", "tree", "assessor", "troubleshooter"]
Skill = Literal["assess", "switch", "clear", "repair"]

USUAL_SKILLS: dict[CrewKind, tuple[Skill, ...]] = {
    "assessor": ("assess",),
    "troubleshooter": ("assess", "switch"),
    "tree": ("clear",),
    "line": ("repair",),
}
"""By kind of crew, the skills of one that states none. The kinds are in the order of work."""
CREW_KINDS = tuple(USUAL_SKILLS)
SKILLS: tuple[Skill, ...] = ("assess", "switch", "clear", "repair")


class Activity(NamedTuple):
    """A kind of work, such as clearing trees or closing a switch."""

    name: str
    """The verb that starts a task's name, as in `clear 7-8`."""
    skill: CrewKind
    """The kind of crew whose usual work this is."""
    hours_field: str = ""
    """The field of `Damage` that holds the estimated duration, if there is one."""

    @property
    def needs(self) -> Skill:
        """The skill that a crew must have for this work."""
        return USUAL_SKILLS[self.skill][-1]


ASSESS = Activity("assess", "assessor", "assess_hours")
CLEAR = Activity("clear", "tree", "clearing_hours")
REPAIR = Activity("repair", "line", "repair_hours")
ACTIVITIES = (ASSESS, CLEAR, REPAIR)
"""The activities whose hours a job states, in the order in which it needs them.

Every job has a repair. An assessment or a clearing is left out if it takes no time.
"""
TRADES = tuple(activity.skill for activity in ACTIVITIES)
"""The kind of crew for each of `ACTIVITIES`."""

PATROL = Activity("patrol", "assessor")
"""Following the line from the device that a ticket names, until the damage is found."""
HELP = Activity("help", "line")
"""Joining a repair that another crew has started."""
OPEN = Activity("open", "troubleshooter")
CLOSE = Activity("close", "troubleshooter")
MOVES = (OPEN, CLOSE)
"""The activities at a manual switch. Replacing a fuse closes it."""

ACTIVITY_NAMED = {activity.name: activity for activity in (PATROL, *ACTIVITIES, HELP, *MOVES)}
"""Every activity by its name."""


@dataclass(frozen=True)
class FieldWork:
    """The rules of protection, of switching by hand, of patrols, and of crews that work together.

    The defaults switch all of it off. Each duration and rate is an assumption, with no source.
    """

    protection: bool = False
    """Whether a failure trips the nearest protective device toward each source that feeds it."""
    switching_hours: float = 0.25
    """The hours that a crew of speed 1 takes to move a manual switch, or to replace a fuse."""
    patrol_kmh: float = 8.0
    """The speed in km/h at which a crew of speed 1 follows a line in search of damage."""
    crews_per_job: int = 1
    """The most crews that may work on one repair at a time."""
    helper_rate: float = 0.6
    """The share of its own speed that each crew beyond the first adds to a repair, from 0 to 1."""
    handover: bool = False
    """Whether a crew may leave a repair or a clearing that it has started."""
    resume_hours: float = 0.25
    """The hours of work that are added to a task when the last crew leaves it unfinished."""
