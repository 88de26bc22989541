"""Crews that set out for a site beyond a closed road, and did not get there."""

import math
from collections.abc import Callable

from feeders.model.scenario import Scenario
from optimizer.state.events import Event
from restoresim.replanning.log import Entry
from restoresim.replanning.roads import AT_THE_SITE


def with_crews_turned_back(
    scenario: Scenario, entries: list[Entry], assume: Callable[[str], None]
) -> list[Entry]:
    """Return the rows with each such drive going to the crew's depot, and tell `assume` of each.

    Left as they are, the rows would show that the road is open.
    """
    depot_of = {crew.name: crew.depot for crew in scenario.crews}
    rewritten = list(entries)
    departures = (entry for entry in entries if entry.event.event == "depart")
    for entry in (entry for entry in departures if entry.event.site in scenario.site_index):
        event = entry.event
        depot = depot_of[event.crew]
        drive_h = scenario.travel_array[scenario.site_index[depot], scenario.site_index[event.site]]
        if not math.isfinite(drive_h) and (endings := _rows_giving_up(event, entries)):
            to_depot = Entry(entry.place, event._replace(site=depot, names=()))
            rewritten[rewritten.index(entry)] = to_depot
            # With no job in hand, the crew has none to leave.
            leavings = [row for row in endings if row.event.event == "leave"]
            rewritten = [row for row in rewritten if row not in leavings]
            assume(
                f"{event.crew} set out for {event.site}, which has no open road, and no row has it "
                f"there. It is taken to have turned back to {depot}."
            )
    return rewritten


def _rows_giving_up(departure: Event, entries: list[Entry]) -> list[Entry]:
    """Return the crew's next rows if they call this drive off, with no word that it got there."""
    own = [row for row in entries if row.event.crew == departure.crew]
    called_off_h = [event.time_h for _, event in own if _calls_off(event, departure)]
    ended_h = min(called_off_h, default=math.inf)
    for _, event in own:
        is_there = event.site == departure.site if event.site else event.time_h > departure.time_h
        if is_there and event.event in AT_THE_SITE and event.time_h <= ended_h:
            return []
    return [row for row in own if row.event.time_h == ended_h]


def _calls_off(event: Event, departure: Event) -> bool:
    goes_elsewhere = event.event == "depart" and event.site != departure.site
    return event.time_h > departure.time_h and (goes_elsewhere or event.event in ("leave", "out"))
