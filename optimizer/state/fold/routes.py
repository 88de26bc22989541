"""The events that give crews their orders, and how a route shortens as it is followed."""

from dataclasses import replace

from optimizer.state.events import Event
from optimizer.state.known import Known
from optimizer.state.routes import LEAVE


def _assign(known: Known, event: Event) -> Known:
    """Give the task that the event names to its crew, or with no crew lift its assignment."""
    task = f"{event.names[0]} {event.site}"
    kept = tuple(pair for pair in known.assigned if pair[0] != task)
    return replace(known, assigned=(*kept, (task, event.crew)) if event.crew else kept)


def _route(known: Known, event: Event) -> Known:
    return replace(known, routes={**known.routes, event.crew: event.route})


def tick_off(known: Known, event: Event) -> Known:
    """Take the event's site off its crew's route, with any depots that were to come first."""
    route = known.routes.get(event.crew, ())
    depots = known.scenario.depot_index
    for position, stop in enumerate(route):
        is_meant = stop.activity in event.names
        is_meant |= LEAVE not in event.names and not (event.names and stop.activity)
        if stop.site == event.site and is_meant:
            skipped_jobs = tuple(s for s in route[:position] if s.site not in depots)
            return _route(known, event._replace(route=skipped_jobs + route[position + 1 :]))
    return known


HANDLERS = {
    "assign": _assign,
    "route": _route,
}
