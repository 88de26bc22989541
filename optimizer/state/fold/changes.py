"""Small changes to what is known, from which the handlers of events are made."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any, TypeVar

from feeders.model.work import ACTIVITY_NAMED
from optimizer.state.events import Event
from optimizer.state.known import Known
from optimizer.state.tasks import Task

Item = TypeVar("Item")


def task_of(known: Known, event: Event) -> Task:
    """Return the task that the event's crew has in hand, or with no crew the one that it names."""
    activity = known.status(event.crew).activity if event.crew else ACTIVITY_NAMED[event.names[0]]
    job = known.job(event.site)
    assert job and activity
    return job.doing(activity)


def with_task(known: Known, task: Task, **changes: Any) -> Known:
    """Return what is known, with other values in some fields of one task."""
    index = known.scenario.job_index[task.site]
    job = known.jobs[index].changed(task.activity, **changes)
    return replace(known, jobs=put(known.jobs, index, job))


def with_crew(known: Known, name: str, **changes: Any) -> Known:
    """Return what is known, with other values in some fields of one crew's status."""
    crews = (
        replace(status, **changes) if status.crew.name == name else status for status in known.crews
    )
    return replace(known, crews=tuple(crews))


def with_grid(known: Known, **changes: Any) -> Known:
    """Return what is known, with other values in some fields of the grid's state."""
    return replace(known, grid=replace(known.grid, **changes))


def put(items: tuple[Item, ...], index: int, item: Item) -> tuple[Item, ...]:
    """Return the items with another at one index."""
    return (*items[:index], item, *items[index + 1 :])


def plus(units: Sequence[float], more: Sequence[float], sign: int = 1) -> tuple[float, ...]:
    """Add units of each resource to others, or with a `sign` of -1 take them away."""
    return tuple(have + sign * added for have, added in zip_longest(units, more, fillvalue=0.0))


def units_of(known: Known, event: Event) -> tuple[float, ...]:
    """Return the units of each resource that an event's amounts name, in the scenario's order."""
    return tuple(event.amounts.get(resource.name, 0.0) for resource in known.scenario.resources)
