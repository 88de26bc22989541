"""Reading a dispatcher's orders, and news of roads, parts and temporary repairs.

The dispatcher's own words on an order are the `message` of its event.
"""

from feeders.files.travel_tables import road_labels
from feeders.model.travel import RoadNetwork
from feeders.model.work import ACTIVITIES, PATROL
from feeders.support.names import fold, suggestion
from optimizer.state.events import Event
from restoresim.replanning.log import details
from restoresim.replanning.log.rows import LogRow

_LONGEST_REASON = 200
_WORK_AT_A_JOB = tuple(activity.name for activity in (PATROL, *ACTIVITIES))


def read_assignment(row: LogRow) -> list[Event]:
    """Read the order that a crew does a job first. Its detail may name one task of the job."""
    event = Event(row.time_h, "assign", row.crew(), row.job(), _reason(row))
    work = details.work_named(row.text("detail", ""))
    if work and work not in _WORK_AT_A_JOB:
        raise row.error(f"a crew can be assigned to patrol, assess, clear or repair, not {work}.")
    return [event._replace(names=(work,), message=_reason(row, "message")) if work else event]


def read_hold(row: LogRow) -> list[Event]:
    """Read the order that a job waits."""
    return [Event(row.time_h, "hold", site=row.job(), message=_reason(row))]


def read_release(row: LogRow) -> list[Event]:
    """Read the end of a job's hold or assignment, or with no site of a crew's assignments."""
    crew = row.crew() if row.has("crew") else ""
    return [Event(row.time_h, "release", crew, row.job() if row.has("site") or not crew else "")]


def read_tag(row: LogRow) -> list[Event]:
    """Read the tagging of a switch, or the removal of its tag."""
    return [Event(row.time_h, row.kind.name, site=row.switch(), message=_reason(row))]


def read_road(row: LogRow) -> list[Event]:
    """Read that a road is closed or open. Its event has a road in `names`, or else a `site`."""
    text = row.text("site")
    travel = row.additions.scenario.travel
    roads = travel.roads if isinstance(travel, RoadNetwork) else ()
    names = {fold(name): name for road in roads for name in road_labels(road) if name}
    if fold(text) in names:
        return [Event(row.time_h, row.kind.name, names=(names[fold(text)],))]
    sites = row.additions.scenario.site_index
    if fold(text) in map(fold, sites) or row.additions.lines.spots(text):
        return [Event(row.time_h, row.kind.name, site=row.find_site(text))]
    hint = suggestion(text, [*names.values(), *sites])
    if not roads:
        hint += " The scenario has no road map, so name the job or depot that the road leads to."
    raise row.error(f"unknown road {text!r}.{hint}")


def read_delivery(row: LogRow) -> list[Event]:
    """Read parts that reach a depot from outside, or the truck of a crew that is not at one."""
    scenario = row.additions.scenario
    units = details.parts_listed(row, row.additions.parts)
    if not units or min(units.values()) <= 0:
        raise row.error("a delivery needs the parts that came, each above 0.")
    site = row.find_site(row.text("site")) if row.has("site") else ""
    if site not in scenario.depot_index and row.has("crew"):
        return [Event(row.time_h, "delivery", row.crew(), amounts=units)]
    if not site and len(scenario.depots) == 1:
        site = scenario.depots[0].name
    if site not in scenario.depot_index:
        raise row.error("name the depot that the parts came to in site, or else a crew.")
    return [Event(row.time_h, "delivery", site=site, amounts=units)]


def read_temporary_repair(row: LogRow) -> list[Event]:
    """Read a repair that lets its line be energised, and leaves the permanent one to be done."""
    event = row.to_event("finish", needs_crew=False)
    return [event._replace(names=("repair", "temporary"), message=_reason(row))]


def _reason(row: LogRow, *columns: str) -> str:
    words = map(row.text, filter(row.has, columns or ("detail", "message")))
    return "; ".join(words)[:_LONGEST_REASON]
