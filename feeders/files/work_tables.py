"""The tables of resources, depots and the day's profiles."""

from collections.abc import Iterator, Sequence
from typing import Any

from feeders.checks.scenario import DEPOT_COLUMNS, PROFILES
from feeders.files.folder import Folder
from feeders.files.resource_columns import read_units, refuse_unknown_resources
from feeders.model.network import Network
from feeders.model.scenario import Depot, Resource, Scenario
from feeders.support.errors import InputError
from feeders.support.names import Names
from feeders.tables.cells import is_figure
from feeders.tables.table import Row, Written


def read_resources(folder: Folder) -> tuple[Resource, ...]:
    """Return the resources in the folder's table, or none if it has no such table."""
    return tuple(
        folder.places.keep(Resource(row.text("name"), row.number("size")), row)
        for row in folder.rows("resources", ("name", "size"))
    )


def read_depots(folder: Folder, network: Network, resources: Sequence[str]) -> tuple[Depot, ...]:
    """Return the depots in the folder's table, with their stock of the named resources."""
    rows = folder.rows("depots", DEPOT_COLUMNS, resources, needed=True)
    refuse_unknown_resources(rows, resources)
    bus_name = Names(network.bus)
    depots = []
    for row in rows:
        depot = Depot(row.text("name"), bus_name(row.text("bus")), read_units(row, resources))
        depots.append(folder.places.keep(depot, row))
    return tuple(depots)


def read_profiles(folder: Folder) -> dict[str, Any]:
    """Return the 24 hourly values of each profile in the folder, by its field of `Scenario`."""
    rows = folder.rows(
        "profiles", ("hour",), [*PROFILES], is_record=lambda row: is_figure(row.text("hour", ""))
    )
    if not rows:
        return {}
    table = rows[0].table
    by_hour: dict[float, Row] = {}
    for row in rows:
        hour = row.number("hour")
        if hour not in range(24) or hour in by_hour:
            raise row.error(f"hour {hour:g} is repeated, or not a whole hour from 0 to 23.")
        by_hour[hour] = row
    if missing := [hour for hour in range(24) if hour not in by_hour]:
        raise InputError(f"{table.path}: there is no row for hour {missing[0]}.")
    profiles = {}
    for name in PROFILES:
        if name in table.columns:
            profiles[name] = tuple(by_hour[hour].number(name) for hour in range(24))
    return profiles


def work_tables(scenario: Scenario) -> Iterator[Written]:
    """Yield the tables of depots, resources and profiles, for writing."""
    names = [resource.name for resource in scenario.resources]
    depots = [
        {"name": depot.name, "bus": depot.bus} | dict(zip(names, depot.stock, strict=True))
        for depot in scenario.depots
    ]
    hours = []
    for hour in range(24):
        hours.append({"hour": hour} | {name: getattr(scenario, name)[hour] for name in PROFILES})
    yield "depots", [*DEPOT_COLUMNS, *names], depots
    yield "resources", ["name", "size"], list(map(vars, scenario.resources))
    yield "profiles", ["hour", *PROFILES], hours
