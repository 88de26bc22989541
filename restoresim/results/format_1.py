"""The log of a result of format 1, which kept parts, routes and the grid in other tables."""

from collections import defaultdict
from collections.abc import Iterator

from optimizer.state.events import Event
from optimizer.state.grid_events import switch_event
from optimizer.state.routes import Stop
from restoresim.results.restoration import Restoration


def format_1_events(result: Restoration) -> list[Event]:
    """Return the events that a result's tables come to, in order of time.

    At any one moment the routes come first, then the crews, and then the grid.
    """
    events = [*_routes(result), *_crews(result), *_grid(result)]
    return sorted(events, key=lambda event: round(event.time_h, 7))


def _routes(result: Restoration) -> Iterator[Event]:
    stops = defaultdict(list)
    for row in result.routes.itertuples():
        stops[row.time_h, row.crew].append(Stop(row.site))
    for time_h in result.replans["time_h"][result.replans["changed"]]:
        for crew in result.scenario.crews:
            yield Event(time_h, "route", crew.name, route=tuple(stops[time_h, crew.name]))


def _crews(result: Restoration) -> Iterator[Event]:
    for row in result.pickups.itertuples():
        yield Event(row.time_h, "load", row.crew, row.depot, amounts={row.resource: row.units})
    speed = {crew.name: crew.speed for crew in result.scenario.crews}
    for row in result.events.itertuples(index=False):
        if row.event == "reveal":
            yield Event(*row)._replace(amounts={"hours": row.actual_h * speed[row.crew]})
        elif row.event in ("depart", "arrive", "start", "finish", "drop"):
            yield Event(*row)


def _grid(result: Restoration) -> Iterator[Event]:
    for row in result.switching.itertuples():
        yield switch_event(row.hour, row.switch, row.action == "close")
    for row in result.grid.itertuples():
        yield Event(row.hour, "step", amounts={"cost": row.shed_cost + row.switching_cost})
    loads = result.loads
    was_served = loads.groupby("bus")["served"].shift(fill_value=False)
    for row in loads[loads["served"] & ~was_served].itertuples():
        yield Event(row.hour, "serve", names=(row.bus,))
    for row in result.dispatch.dropna(subset="stored_kwh").itertuples():
        yield Event(row.hour, "charge", amounts={row.source: row.stored_kwh})
