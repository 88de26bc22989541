"""The events of the grid: its weather, switches, loads, storage and steps."""

from dataclasses import replace

from optimizer.network.problem import Weather
from optimizer.state.events import Event
from optimizer.state.fold.changes import put, with_grid
from optimizer.state.known import Known


def _weather(known: Known, event: Event) -> Known:
    return with_grid(known, weather=Weather(**event.amounts))


def _switch(known: Known, event: Event) -> Known:
    """Close or open a switch. One that trips opens."""
    switch = known.scenario.network.switch_index[event.site]
    closes = event.names == ("close",)
    if closes == known.grid.closed[switch]:
        return known
    known = replace(known, just_moved=(*known.just_moved, event.site))
    if not closes:
        known = replace(known, just_opened=known.just_opened | {event.site})
    return with_grid(known, closed=put(known.grid.closed, switch, closes))


def _tag(known: Known, event: Event) -> Known:
    return replace(known, tagged=known.tagged | {event.site})


def _untag(known: Known, event: Event) -> Known:
    return replace(known, tagged=known.tagged - {event.site})


def _set_loads(known: Known, event: Event) -> Known:
    """Pick up the loads of a "serve" event, or drop those that are shed or cut off."""
    steps_on = list(known.grid.steps_on)
    for bus in filter(None, event.names or [event.site]):
        load = known.scenario.network.load_index[bus]
        steps_on[load] = max(steps_on[load], 1) if event.event == "serve" else 0
    return with_grid(known, steps_on=tuple(steps_on))


def _step(known: Known, event: Event) -> Known:
    """Pay for a grid step, and count it for each load that is on."""
    grid = known.grid.having_served(known.scenario, [steps > 0 for steps in known.grid.steps_on])
    cost = known.cost_so_far + event.amounts["cost"]
    return replace(known, grid=grid, cost_so_far=cost, just_opened=frozenset(), just_moved=())


def _charge(known: Known, event: Event) -> Known:
    batteries = zip(known.scenario.network.storage, known.grid.stored_kwh, strict=True)
    stored_kwh = tuple(event.amounts.get(battery.name, kwh) for battery, kwh in batteries)
    return with_grid(known, stored_kwh=stored_kwh)


HANDLERS = {
    "weather": _weather,
    "switch": _switch,
    "trip": _switch,
    "tag": _tag,
    "untag": _untag,
    "serve": _set_loads,
    "drop": _set_loads,
    "cut": _set_loads,
    "step": _step,
    "charge": _charge,
}
