"""The events that move parts."""

from dataclasses import replace

from optimizer.state.events import Event
from optimizer.state.fold.changes import plus, put, units_of, with_crew
from optimizer.state.fold.routes import tick_off
from optimizer.state.known import Known


def _load(known: Known, event: Event) -> Known:
    """Move parts from a depot to a truck. Negative amounts are handed back."""
    known = _add_to_truck(_add_to_stock(known, event, sign=-1), event)
    route = known.routes.get(event.crew)
    return tick_off(known, event) if route and route[0].site == event.site else known


def _adjust(known: Known, event: Event) -> Known:
    """Add parts from nowhere to the truck of the event's crew, or with no crew to its depot."""
    return _add_to_truck(known, event) if event.crew else _add_to_stock(known, event)


def _add_to_truck(known: Known, event: Event) -> Known:
    onboard = plus(known.status(event.crew).onboard, units_of(known, event))
    return with_crew(known, event.crew, onboard=onboard)


def _add_to_stock(known: Known, event: Event, sign: int = 1) -> Known:
    depot = known.scenario.depot_index[event.site]
    held = plus(known.stock[depot], units_of(known, event), sign)
    return replace(known, stock=put(known.stock, depot, held))


HANDLERS = {
    "load": _load,
    "adjust": _adjust,
}
