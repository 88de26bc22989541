"""The tables of the work to do: damage, resources, depots, crews and the day's profiles."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from feeders.checks.scenario import DAMAGE_COLUMNS, DEPOT_COLUMNS, PROFILES
from feeders.errors import InputError
from feeders.files.folder import Folder
from feeders.lines import LineFinder
from feeders.names import Names, fold, suggestion
from feeders.network import Network
from feeders.scenario import Crew, Damage, Depot, Resource, Scenario
from feeders.tables.cells import is_figure
from feeders.tables.table import Row, Written
from feeders.tables.units import words

_CREW_KINDS = {
    **dict.fromkeys(("lineman", "linemen", "lineworker", "repair"), "line"),
    **dict.fromkeys(("vegetation", "veg", "forestry", "trees", "clearing", "trimming"), "tree"),
    "arborist": "tree",
}


def read_resources(folder: Folder) -> tuple[Resource, ...]:
    return tuple(
        folder.places.keep(Resource(row.text("name"), row.number("size")), row)
        for row in folder.rows("resources", ("name", "size"))
    )


def read_damage(
    folder: Folder, network: Network, resources: Sequence[str], path: Path | None
) -> tuple[Damage, ...]:
    """`path` replaces the folder's own table."""
    required, optional = DAMAGE_COLUMNS[:2], (*DAMAGE_COLUMNS[2:], *resources, "branch")
    lines = LineFinder(network)

    def is_damage(row: Row) -> bool:
        return "branch" in row.cells or bool(lines.matches(row.text("line", "")))

    if path is not None:
        folder.pass_over(*folder.files_of("damage"))
    rows = folder.rows("damage", required, optional, needed=True, path=path, is_record=is_damage)
    _refuse_unknown_resources(rows, resources)
    return tuple(folder.places.keep(_damage(row, lines, resources), row) for row in rows)


def _damage(row: Row, lines: LineFinder, resources: Sequence[str]) -> Damage:
    return Damage(
        line=row.text("line"),
        branch=lines.find(row.text("branch", row.text("line")), row.place).name,
        repair_hours=row.number("repair_hours"),
        clearing_hours=row.number("clearing_hours", 0.0),
        needs=_units(row, resources),
    )


def read_depots(folder: Folder, network: Network, resources: Sequence[str]) -> tuple[Depot, ...]:
    rows = folder.rows("depots", DEPOT_COLUMNS, resources, needed=True)
    _refuse_unknown_resources(rows, resources)
    bus_name = Names(network.bus)
    depots = []
    for row in rows:
        depot = Depot(row.text("name"), bus_name(row.text("bus")), _units(row, resources))
        depots.append(folder.places.keep(depot, row))
    return tuple(depots)


def read_crews(folder: Folder, depots: Sequence[Depot]) -> tuple[Crew, ...]:
    depot_name = Names(depot.name for depot in depots)
    rows = folder.rows(
        "crews",
        ("name", "kind", "depot"),
        ("capacity", "speed"),
        needed=True,
        is_record=lambda row: row.has("kind") and not is_figure(row.text("kind")),
    )
    return tuple(folder.places.keep(_crew(row, depot_name), row) for row in rows)


def _crew(row: Row, depot_name: Names) -> Crew:
    kind: Any = _crew_kind(row.text("kind"))
    depot = depot_name(row.text("depot"))
    name, capacity, speed = row.text("name"), row.number("capacity", 0.0), row.number("speed", 1.0)
    return Crew(name, kind, depot, capacity, speed)


def _crew_kind(text: str) -> str:
    """`Tree crew` and `vegetation management` are tree crews. `Line clearing` could be either."""
    named = [word for word in words(text) if word not in ("crew", "team", "management", "truck")]
    kinds = {_CREW_KINDS.get(word, word) for word in named}
    return kinds.pop() if len(kinds) == 1 else fold(text)


def read_profiles(folder: Folder) -> dict[str, Any]:
    """The profiles that the folder gives, by the name of their attribute of a Scenario."""
    rows = folder.rows(
        "profiles", ("hour",), [*PROFILES], is_record=lambda row: is_figure(row.text("hour", ""))
    )
    by_hour: dict[float, Row] = {}
    for row in rows:
        hour = row.number("hour")
        if hour not in range(24) or by_hour.setdefault(hour, row) is not row:
            raise row.error(f"hour {hour:g} is repeated, or not a whole hour from 0 to 23.")
    if rows and (missing := [hour for hour in range(24) if hour not in by_hour]):
        raise InputError(f"{rows[0].table.path}: there is no row for hour {missing[0]}.")
    return {
        name: tuple(by_hour[hour].number(name) for hour in range(24))
        for name in PROFILES
        if rows and name in rows[0].table.columns
    }


def _units(row: Row, resources: Sequence[str]) -> tuple[float, ...]:
    return tuple(row.number(name, 0.0) for name in resources)


def _refuse_unknown_resources(rows: list[Row], resources: Sequence[str]) -> None:
    """A stray column of small counts is a part that would otherwise never be carried."""
    for column in rows[0].table.others if rows else ():
        cells = [row.cells[column] for row in rows if column in row.cells]
        counts = cells and all(cell.isdigit() and len(cell) <= 3 for cell in cells)
        if counts and not column.startswith("#"):
            raise InputError(
                f"{rows[0].table.header_place}: column {column!r} is not in the resources table."
                f"{suggestion(column, resources)} To have it ignored, start its heading with #."
            )


def work_tables(scenario: Scenario) -> Iterator[Written]:
    names = [resource.name for resource in scenario.resources]

    def with_units(record: object, columns: Sequence[str], units: Sequence[float]) -> dict:
        own = {column: getattr(record, column) for column in columns}
        return own | dict(zip(names, units, strict=True))

    columns = DAMAGE_COLUMNS if _lines_name_branches(scenario) else (*DAMAGE_COLUMNS, "branch")
    damage = [with_units(d, columns, d.needs) for d in scenario.damage]
    depots = [with_units(d, DEPOT_COLUMNS, d.stock) for d in scenario.depots]
    hours = [{"hour": h} | {p: getattr(scenario, p)[h] for p in PROFILES} for h in range(24)]
    yield "damage", [*columns, *names], damage
    yield "depots", [*DEPOT_COLUMNS, *names], depots
    yield "resources", ["name", "size"], list(map(vars, scenario.resources))
    yield "crews", ["name", "kind", "depot", "capacity", "speed"], list(map(vars, scenario.crews))
    yield "profiles", ["hour", *PROFILES], hours


def _lines_name_branches(scenario: Scenario) -> bool:
    """False if some damage has a label of its own, from which its line cannot be found."""
    lines = LineFinder(scenario.network)
    return all([b.name for b in lines.matches(d.line)] == [d.branch] for d in scenario.damage)
