"""What each event adds to what is known: `known = apply(known, event)`, and nothing else."""

from collections.abc import Callable
from dataclasses import replace

from optimizer.state.events import Event
from optimizer.state.fold import damage, grid, parts, routes, work, workforce
from optimizer.state.known import Known

_HANDLERS: dict[str, Callable[[Known, Event], Known]] = {
    **work.HANDLERS,
    **routes.HANDLERS,
    **parts.HANDLERS,
    **workforce.HANDLERS,
    **damage.HANDLERS,
    **grid.HANDLERS,
}


def apply(known: Known, event: Event) -> Known:
    """Return what the control room knows after one more event, and leave `known` as it was.

    Nothing is checked here: the event must be consistent with `known`, and no earlier than it.
    Some kinds of event only inform the reader of the log, and those just move the clock on.
    """
    known = replace(known, now_h=event.time_h)
    return _HANDLERS[event.event](known, event) if event.event in _HANDLERS else known
