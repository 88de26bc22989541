"""Reading the rows that say that a switch has moved: by a trip, from afar, or by a crew."""

import re

from optimizer.state.events import Event
from optimizer.state.grid_events import switch_event
from restoresim.replanning.log.rows import LogRow


def read_switching(row: LogRow) -> list[Event]:
    """Read the operation of a switch. Its event has no `names` unless the row says which way.

    A manual switch also gives a `moved` event, which is about the crew that was there.
    """
    message = row.text("message", "")
    from_a_run = re.fullmatch(r"Switch (.+) (?:opens|closes)", message)
    switch = row.switch(from_a_run[1] if from_a_run and not row.has("site") else "")
    event = Event(row.time_h, "switch", site=switch)
    for words in (row.kind.name, row.text("detail", ""), message.replace(switch, "")):
        ways = set(re.findall(r"\b(open|clos)", words.casefold()))
        if len(ways) == 1:
            event = switch_event(row.time_h, switch, closes=ways == {"clos"})
            break
    if row.additions.scenario.network.branch[switch].control != "manual":
        return [event]
    event = event._replace(crew=row.crew() if row.has("crew") else "")
    return [event._replace(event="moved", message=""), event]


def read_trip(row: LogRow) -> list[Event]:
    """Read that a breaker or a recloser has tripped, or that a fuse has blown."""
    switch = row.switch()
    scenario = row.additions.scenario
    if scenario.has_field_switching and not scenario.network.branch[switch].protective:
        raise row.error(f"{switch} is not protective, so it cannot trip. Log it as opened.")
    return [switch_event(row.time_h, switch, closes=False)._replace(event="trip")]
