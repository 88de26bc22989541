"""The rules of spare parts, each of which is in a depot, on a truck, or used in a repair."""

import math
from collections import defaultdict
from collections.abc import Container, Iterator
from typing import Any

from feeders.model.scenario import Crew, Scenario
from restoresim.audit.crews import rows_by_crew
from restoresim.audit.report import SLACK_H, SLACK_UNITS, Violation, violations
from restoresim.audit.stints import shared_tasks
from restoresim.results.restoration import Restoration


def check(result: Restoration) -> Iterator[Violation]:
    """Yield a violation for each rule of trucks and depots that the crews break."""
    stops_by_crew = rows_by_crew(result.visits)
    pickups_by_crew = rows_by_crew(result.pickups)
    later_stints = {stint.Index for task in shared_tasks(result) for stint in task.stints[1:]}
    for crew in result.scenario.crews:
        stops = stops_by_crew[crew.name]
        pickups = pickups_by_crew[crew.name]
        yield from violations("truck", _present_at_pickups(crew, stops, pickups))
        yield from violations("truck", _truck(crew, stops, pickups, result.scenario, later_stints))
    yield from violations("stock", _stock(result))


def _present_at_pickups(crew: Crew, stops: list[Any], pickups: list[Any]) -> Iterator[str]:
    """Check that a crew is at the depot whenever it loads parts or hands them back.

    Rule (docs/model.md, "Crews"): what a truck carries is fixed when it leaves a depot.
    """
    leaves_h = [*(stop.depart_h for stop in stops[1:]), math.inf]
    for pickup in pickups:
        stop = stops[pickup.stop] if 0 <= pickup.stop < len(stops) else None
        if not (
            stop
            and stop.site == pickup.depot
            and stop.arrive_h - SLACK_H <= pickup.time_h <= leaves_h[pickup.stop] + SLACK_H
        ):
            yield (
                f"{crew.name} loads {pickup.resource} at {pickup.depot} at {pickup.time_h:g} h, "
                "but is not there"
            )


def _truck(
    crew: Crew,
    stops: list[Any],
    pickups: list[Any],
    scenario: Scenario,
    later_stints: Container[Any],
) -> Iterator[str]:
    """Check that a truck holds the parts for each repair, and never more than its capacity.

    Rule (docs/model.md, "Crews"): trucks start empty, and a crew takes only jobs that its load
    covers. The crew that starts a repair leaves the parts there, so `later_stints` use none.
    """
    size = {resource.name: resource.size for resource in scenario.resources}
    needs = {damage.line: damage.needs for damage in scenario.damage}
    carried: dict[str, float] = defaultdict(float)
    for number, stop in enumerate(stops):
        for pickup in pickups:
            if pickup.stop == number:
                carried[pickup.resource] += pickup.units
        if stop.activity == "repair" and stop.Index not in later_stints:
            for resource, units in zip(size, needs.get(stop.site, ()), strict=False):
                carried[resource] -= units
        for resource, units in carried.items():
            if units < -SLACK_UNITS:
                yield f"{crew.name} is {-units:g} short of {resource} at {stop.site}"
                carried[resource] = 0.0
        load = sum(size[resource] * units for resource, units in carried.items())
        if load > crew.capacity + SLACK_UNITS * (1 + sum(size.values())):
            yield f"{crew.name} carries {load:g} from {stop.site} in a truck of {crew.capacity:g}"


def _stock(result: Restoration) -> Iterator[str]:
    """Check that no crew takes more parts than a depot holds at that time.

    Rule (docs/model.md, "Crews"): stock is finite, and parts may be handed back.
    """
    stock: dict[tuple[str, str], float] = defaultdict(float)
    for depot in result.scenario.depots:
        for resource, units in zip(result.scenario.resources, depot.stock, strict=False):
            stock[depot.name, resource.name] = units
    for pickup in result.pickups.sort_values("time_h", kind="stable").itertuples():
        held = stock[pickup.depot, pickup.resource]
        if pickup.units > held + SLACK_UNITS:
            yield (
                f"at {pickup.time_h:g} h, {pickup.crew} takes {pickup.units:g} of "
                f"{pickup.resource} from {pickup.depot}, which holds {held:g}"
            )
        stock[pickup.depot, pickup.resource] = max(0.0, held - pickup.units)
