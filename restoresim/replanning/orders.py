"""A dispatcher's orders that are in force, which the advice obeys."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile
from typing import Literal

from optimizer.state.events import Event
from optimizer.state.fold import apply
from optimizer.state.known import Known
from optimizer.state.routes import LEAVE, Plan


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
    place: str = ""
    """The file and the row that gave it, such as "log.csv, row 12"."""
    work: str = ""
    """The one task that an assignment names, such as "assess", or "" for all that suit the crew."""
    cost: float | None = None
    """The dollars by which the expected cost would fall if this order alone were lifted.

    It is never negative. It is None if there were too many orders to price them all.
    """

    @property
    def row(self) -> str:
        """The row of the log that gave it, such as "row 12"."""
        return self.place.rpartition(", ")[2]

    @property
    def words(self) -> str:
        """The order as a phrase, such as "assign 7-8 to L1"."""
        to_crew = f" to {self.crew}" if self.crew else ""
        return f"{self.kind} {self.site}{to_crew}"


def tasks_assigned(known: Known, order: Order) -> list[str]:
    """Return the names of the tasks that an assignment gives its crew, as things stand.

    They are those of the job that suit the crew, and are neither finished nor in other hands.
    """
    job = known.job(order.site)
    crews = [status.crew for status in known.crews if status.crew.name == order.crew]
    return [
        task.name
        for task in (job.tasks if job and crews else ())
        if order.work in ("", task.activity.name) and task.suits(crews[0])
        if not task.taken or order.crew in task.crews
    ]


def with_assignments(known: Known, orders: Iterable[Order]) -> Known:
    """Return what is known with each assigned task given to its crew, in the orders' order."""
    for order in (order for order in orders if order.kind == "assign"):
        for task in tasks_assigned(known, order):
            work = (task.partition(" ")[0],)
            known = apply(known, Event(known.now_h, "assign", order.crew, order.site, names=work))
    return known


def disobeyed(known: Known, plan: Plan, orders: Iterable[Order]) -> Order | None:
    """Return an assignment whose crew a plan does not send to its job before any other, if any."""
    assignments = [order for order in orders if order.kind == "assign"]
    for order in assignments:
        own_sites = {other.site for other in assignments if other.crew == order.crew}
        at_jobs = [
            stop.site
            for stop in plan[order.crew]
            if stop.activity not in ("open", "close", LEAVE) and known.job(stop.site)
        ]
        job = known.job(order.site)
        to_do = [task for task in job.tasks if not task.taken] if job else []
        is_open = any(task.name in tasks_assigned(known, order) for task in to_do)
        if is_open and order.site not in takewhile(own_sites.__contains__, at_jobs):
            return order
    return None
