"""Crews that set out for a site beyond a closed road, and did not get there."""

import math
from collections.abc import Sequence

from feeders.model.scenario import Scenario
from optimizer.state.events import Event
from restoresim.replanning.log import Entry

_AT_THE_SITE = ("arrive", "start", "reveal", "revise", "assessed", "finish", "load")
_GIVING_UP = ("leave", "depart", "out")


def with_crews_turned_back(
    scenario: Scenario, entries: Sequence[Entry]
) -> tuple[list[Entry], list[str]]:
    """Return the rows with each such drive going to the crew's depot instead, and a note of each.

    Left as they are, the rows would show that the road is open.
    """
    depot_of = {crew.name: crew.depot for crew in scenario.crews}
    index = scenario.site_index
    rewritten, told = list(entries), []
    for entry in entries:
        event = entry.event
        if event.event != "depart" or not event.site:
            continue
        depot = depot_of[event.crew]
        if math.isfinite(scenario.travel_array[index[depot], index[event.site]]):
            continue
        if endings := _rows_giving_up(event, entries):
            to_depot = entry._replace(event=event._replace(site=depot, names=()))
            rewritten[rewritten.index(entry)] = to_depot
            leavings = [row for row in endings if row.event.event == "leave"]
            rewritten = [row for row in rewritten if row not in leavings]
            told.append(
                f"{event.crew} set out for {event.site}, which has no open road, and no row has it "
                f"there. It is taken to have turned back to {depot}."
            )
    return rewritten, told


def _rows_giving_up(departure: Event, entries: Sequence[Entry]) -> list[Entry]:
    """Return the crew's next rows if they call this drive off, with no word that it got there."""
    own = [row for row in entries if row.event.crew == departure.crew]
    later_h = [row.event.time_h for row in own if _calls_off(row.event, departure)]
    if not later_h:
        return []
    ended_h = min(later_h)
    for _, event in own:
        is_meanwhile = departure.time_h < event.time_h <= ended_h
        is_there = event.site == departure.site or (is_meanwhile and not event.site)
        if is_there and event.event in _AT_THE_SITE and event.time_h <= ended_h:
            return []
    return [row for row in own if row.event.time_h == ended_h]


def _calls_off(event: Event, departure: Event) -> bool:
    is_said_again = event.event == "depart" and event.site == departure.site
    return event.event in _GIVING_UP and event.time_h > departure.time_h and not is_said_again
