"""A network as tables, and the tables that add sources and priorities to any network."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import MISSING, asdict, fields, replace
from typing import Any

from feeders.files.folder import Folder
from feeders.files.load_table import KVAR, KW, read_abc, read_loads, read_phases
from feeders.files.positions import POSITION, read_lon_lat, read_position
from feeders.geo import Point, centre
from feeders.names import Names, fold, suggestion
from feeders.network import (
    PHASE_NAMES,
    Branch,
    Bus,
    Capacitor,
    Generator,
    Matrix,
    Network,
    Solar,
    Storage,
)
from feeders.phases import letters
from feeders.tables.table import Row, Written

_BRANCH_OPTIONS = ("length_km", "normally_closed", "rating_kva", "min_ratio", "max_ratio")
_BRANCH_PHYSICS = ("b_us", "ganged", "common_phase", "locked")
_CABLE_KINDS = ("underground", "cable")
_KINDS = {
    **dict.fromkeys(("overhead", *_CABLE_KINDS), "line"),
    **dict.fromkeys(("breaker", "recloser", "sectionaliser", "sectionalizer"), "switch"),
    **dict.fromkeys(("grid-following", "grid-connected", "on-grid"), "grid-tied"),
    "xfmr": "transformer",
}
_SOURCES = {"generators": Generator, "solar": Solar, "storage": Storage}


def read_network(folder: Folder, origin: Point | None) -> Network:
    """A network that has yet to go through `set_substations`."""
    keep = folder.places.keep
    rows = folder.rows(
        "buses", ("name", "phases", "base_kv"), POSITION, newer={3: ("three_wire",)}, needed=True
    )
    on_globe = [read_lon_lat(row) for row in rows if "lon" in row.cells]
    origin = origin or (centre(on_globe) if on_globe else None)
    buses = tuple(keep(_bus(row, origin), row) for row in rows)
    bus_name = Names(bus.name for bus in buses)
    configurations = _configurations(folder)
    branches = folder.rows(
        "branches",
        ("from_bus", "to_bus", "phases"),
        ("name", "kind", "configuration", "r_ohm", "x_ohm", *_BRANCH_OPTIONS),
        newer={2: ("emergency_kva", "underground"), 3: _BRANCH_PHYSICS},
        needed=True,
    )
    # In format 1 these were only other words for a line.
    cable_kinds = _CABLE_KINDS if folder.format > 1 else ()
    return Network(
        buses=buses,
        branches=tuple(
            keep(_branch(row, bus_name, configurations, cable_kinds), row) for row in branches
        ),
        loads=read_loads(folder, {bus.name: bus for bus in buses}),
        source_bus="",
        capacitors=tuple(
            keep(_capacitor(row, bus_name), row)
            for row in folder.rows("capacitors", ("name", "bus"), KVAR, newer={3: ("control",)})
        ),
        origin_lon_lat=origin,
    )


def add_sources(network: Network, folder: Folder) -> Network:
    """Add generators, PV and storage. One named like a source of the network replaces it."""
    bus_name = Names(network.bus)
    changes: dict[str, Any] = {}
    for table, kind in _SOURCES.items():
        required = [f.name for f in fields(kind) if f.default is MISSING]
        optional = [f.name for f in fields(kind) if isinstance(f.default, float)]
        rows = folder.rows(table, required, optional, newer={3: ("phases",)})
        added = [folder.places.keep(_source(kind, row, bus_name), row) for row in rows]
        replaced = {fold(source.name) for source in added}
        kept = [old for old in getattr(network, table) if fold(old.name) not in replaced]
        changes[table] = (*kept, *added)
    return replace(network, **changes)


def set_priorities(network: Network, folder: Folder) -> Network:
    bus_name = Names(network.bus)
    load_buses = dict.fromkeys(load.bus for load in network.loads)
    rows: dict[str, Row] = {}

    def names_a_bus(row: Row) -> bool:
        return bus_name(row.text("bus", "")) in network.bus

    for row in folder.rows("priorities", ("bus", "priority"), is_record=names_a_bus):
        bus = bus_name(row.text("bus"))
        if bus not in load_buses:
            raise row.error(f"there is no load at bus {bus!r}.{suggestion(bus, load_buses)}")
        if rows.setdefault(bus, row) is not row:
            raise row.error(f"bus {bus!r} is already in row {rows[bus].number_in_file}.")
    loads = []
    for load in network.loads:
        if given := rows.get(load.bus):
            load = folder.places.keep(replace(load, priority=given.number("priority")), given)
        loads.append(load)
    return replace(network, loads=tuple(loads))


def _bus(row: Row, origin: Point | None) -> Bus:
    x, y = read_position(row, origin) or (0.0, 0.0)
    three_wire = row.flag("three_wire", False)
    return Bus(row.text("name"), read_phases(row), row.number("base_kv"), x, y, three_wire)


def _capacitor(row: Row, bus_name: Names) -> Capacitor:
    control: Any = fold(row.text("control", "continuous"))
    return Capacitor(row.text("name"), bus_name(row.text("bus")), read_abc(row, KVAR), control)


def _common_phase(row: Row) -> int | None:
    if not row.has("common_phase"):
        return None
    letter = row.text("common_phase").upper()
    if letter not in tuple(PHASE_NAMES):
        raise row.error(f"common_phase must be A, B or C, not {row.text('common_phase')!r}.")
    return PHASE_NAMES.index(letter)


def _kind(text: str) -> str:
    kind = fold(text).replace(" ", "-").replace("_", "-")
    return _KINDS.get(kind, kind)


def _configurations(folder: Folder) -> dict[str, tuple[Matrix, Matrix]]:
    found: dict[str, tuple[Matrix, Matrix]] = {}
    for row in folder.rows("configurations", ("name", "r_ohm_per_km", "x_ohm_per_km")):
        if (name := fold(row.text("name"))) in found:
            raise row.error(f"configuration {name!r} appears twice.")
        found[name] = _matrix(row, "r_ohm_per_km"), _matrix(row, "x_ohm_per_km")
    return found


def _branch(
    row: Row,
    bus_name: Names,
    configurations: dict[str, tuple[Matrix, Matrix]],
    cable_kinds: tuple[str, ...],
) -> Branch:
    from_bus, to_bus = bus_name(row.text("from_bus")), bus_name(row.text("to_bus"))
    r_ohm, x_ohm = _impedance(row, configurations)
    kind: Any = _kind(row.text("kind", "line"))
    return Branch(
        name=row.text("name", f"{from_bus}-{to_bus}"),
        from_bus=from_bus,
        to_bus=to_bus,
        phases=read_phases(row),
        kind=kind,
        r_ohm=r_ohm,
        x_ohm=x_ohm,
        length_km=row.number("length_km", 0.0),
        rating_kva=row.number("rating_kva", math.inf),
        normally_closed=row.flag("normally_closed", True),
        min_ratio=row.number("min_ratio", 1.0),
        max_ratio=row.number("max_ratio", 1.0),
        emergency_kva=row.number("emergency_kva") if row.has("emergency_kva") else None,
        underground=row.flag("underground", fold(row.text("kind", "")) in cable_kinds),
        b_us=_matrix(row, "b_us"),
        ganged=row.flag("ganged", False),
        common_phase=_common_phase(row),
        locked=row.flag("locked", False),
    )


def _impedance(row: Row, configurations: dict[str, tuple[Matrix, Matrix]]) -> tuple[Matrix, Matrix]:
    if "configuration" not in row.cells:
        return _matrix(row, "r_ohm"), _matrix(row, "x_ohm")
    if row.has("r_ohm") or row.has("x_ohm"):
        raise row.error("give either a configuration or r_ohm and x_ohm, not both.")
    name = fold(row.text("configuration"))
    if name not in configurations:
        raise row.error(f"unknown configuration {name!r}.{suggestion(name, configurations)}")
    length_km = row.number("length_km")
    r_ohm, x_ohm = (
        tuple(tuple(value * length_km for value in line) for line in per_km)
        for per_km in configurations[name]
    )
    return r_ohm, x_ohm


def _matrix(row: Row, column: str) -> Matrix:
    """Rows are parted by `|`. The lower triangle stands for a symmetric matrix."""
    if not row.has(column):
        return ()
    lines = [[row.parse(v, column) for v in line.split()] for line in row.text(column).split("|")]
    size = len(lines)
    if all(len(line) == i + 1 for i, line in enumerate(lines)):
        return tuple(tuple(lines[max(i, j)][min(i, j)] for j in range(size)) for i in range(size))
    if any(len(line) != size for line in lines):
        raise row.error(f"{column} must be a square matrix or its lower triangle, as in 1 | 2 3.")
    return tuple(map(tuple, lines))


def _source(kind: Any, row: Row, bus_name: Names) -> Any:
    values: dict[str, Any] = {"name": row.text("name"), "bus": bus_name(row.text("bus"))}
    for field in fields(kind):
        if field.type is float:
            default = None if field.default is MISSING else field.default
            values[field.name] = row.number(field.name, default)
        elif field.name == "kind":
            values["kind"] = _kind(row.text("kind"))
    if row.has("phases"):
        values["phases"] = read_phases(row)
    return kind(**values)


def network_tables(network: Network) -> Iterator[Written]:
    """The tables from which `read_network` gives `network` back, but for any source."""
    columns = ["name", "phases", "base_kv", "x", "y", *_if_used(network.buses, "three_wire")]
    yield "buses", columns, [_bus_cells(bus) for bus in network.buses]
    rare = _if_used(network.branches, "emergency_kva", "underground", *_BRANCH_PHYSICS)
    options = [*_BRANCH_OPTIONS, *rare]
    columns = ["name", "kind", "from_bus", "to_bus", "phases", *options, "r_ohm", "x_ohm"]
    yield "branches", columns, [_branch_cells(branch) for branch in network.branches]
    loads = [vars(x) | dict(zip(KW + KVAR, (*x.kw, *x.kvar), strict=True)) for x in network.loads]
    options = ["priority", "customers", *_if_used(network.loads, "cold_factor")]
    yield "loads", ["bus", *KW, *KVAR, *options], loads
    capacitors = [vars(c) | dict(zip(KVAR, c.kvar, strict=True)) for c in network.capacitors]
    yield "capacitors", ["name", "bus", *KVAR, *_if_used(network.capacitors, "control")], capacitors


def _if_used(records: Sequence[object], *columns: str) -> list[str]:
    """Return those of `columns` in which some record differs from its class's default."""
    return [
        column
        for column in columns
        if any(getattr(record, column) != getattr(type(record), column) for record in records)
    ]


def source_tables(network: Network) -> Iterator[Written]:
    for table, kind in _SOURCES.items():
        sources = getattr(network, table)
        columns = [f.name for f in fields(kind) if f.name != "phases"]
        cells = [asdict(source) | {"phases": letters(source.phases)} for source in sources]
        yield table, [*columns, *_if_used(sources, "phases")], cells


def priority_table(network: Network) -> Written:
    return "priorities", ["bus", "priority"], [vars(x) for x in network.loads if x.priority != 1]


def _yes_or_no(flag: bool) -> str:
    return "yes" if flag else "no"


def _bus_cells(bus: Bus) -> dict[str, Any]:
    return vars(bus) | {"phases": letters(bus.phases), "three_wire": _yes_or_no(bus.three_wire)}


def _branch_cells(branch: Branch) -> dict[str, Any]:
    return vars(branch) | {
        "phases": letters(branch.phases),
        "normally_closed": _yes_or_no(branch.normally_closed),
        "underground": _yes_or_no(branch.underground),
        "ganged": _yes_or_no(branch.ganged),
        "locked": _yes_or_no(branch.locked),
        "common_phase": None if branch.common_phase is None else PHASE_NAMES[branch.common_phase],
        "b_us": _matrix_text(branch.b_us),
        "rating_kva": branch.rating_kva if math.isfinite(branch.rating_kva) else None,
        "r_ohm": _matrix_text(branch.r_ohm),
        "x_ohm": _matrix_text(branch.x_ohm),
    }


def _matrix_text(matrix: Matrix) -> str:
    if matrix == tuple(zip(*matrix, strict=True)):
        matrix = tuple(line[: i + 1] for i, line in enumerate(matrix))
    return " | ".join(" ".join(repr(float(value)) for value in line) for line in matrix)
