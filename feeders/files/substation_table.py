"""The table of substations, and how it combines with [network] source_bus and source_pu."""

from dataclasses import asdict, replace

from feeders.files.folder import Folder
from feeders.files.settings import NetworkSettings
from feeders.model.network import Network, Substation
from feeders.support.errors import InputError
from feeders.support.names import Names, fold
from feeders.support.notes import warning
from feeders.tables.table import Row, Written


def set_substations(network: Network, folder: Folder, stated: NetworkSettings) -> Network:
    """Return the network with the substations of the settings and of the folder's table.

    The first substation is at the settings' `source_bus`, or else is the table's first row. A row
    at `source_bus` gives that substation its name and voltage.
    """
    bus_name = Names(network.bus)
    rows = _rows(folder, stated)
    listed = [_substation(row, bus_name) for row in rows]
    if stated.source_bus is not None:
        source_bus = bus_name(str(stated.source_bus))
    elif listed:
        source_bus = listed[0].bus
    else:
        table = folder.places.file("substations")
        raise InputError(f"{table}: lists no substation, and [network] has no source_bus.")
    first = Substation(Network.source_name, source_bus)
    first_row = None
    further = []
    for substation, row in zip(listed, rows, strict=True):
        if first_row is None and substation.bus == source_bus:
            first = substation
            first_row = row
        else:
            further.append((substation, row))
    _refuse_contradictions(first, first_row, further, stated.source_pu)
    network = replace(
        network,
        source_name=first.name,
        source_bus=first.bus,
        source_pu=first.voltage_pu if stated.source_pu is None else stated.source_pu,
        more_substations=tuple(folder.places.keep(substation, row) for substation, row in further),
    )
    if first_row is not None:
        folder.places.keep(network.substations[0], first_row)
    return network


def _rows(folder: Folder, stated: NetworkSettings) -> list[Row]:
    try:
        return folder.rows("substations", ("name", "bus"), ("voltage_pu",))
    except InputError as error:
        if folder.format > 1 or stated.source_bus is None:
            raise
        # Format 1 had no such table, so a file of that name may be the user's own.
        folder.notes.append(warning(f"substations.csv was not read. {error}"))
        return []


def _substation(row: Row, bus_name: Names) -> Substation:
    voltage_pu = row.number("voltage_pu", Substation.voltage_pu)
    return Substation(row.text("name"), bus_name(row.text("bus")), voltage_pu)


def _refuse_contradictions(
    first: Substation,
    first_row: Row | None,
    further: list[tuple[Substation, Row]],
    source_pu: float | None,
) -> None:
    """Refuse a row that takes the first substation's default name, or contradicts `source_pu`."""
    if first_row is None:
        for substation, row in further:
            if fold(substation.name) == first.name:
                raise row.error(
                    f"{first.name!r} is the name of the one at [network] source_bus {first.bus!r}. "
                    "Rename this one, or name that one in a row of its own."
                )
    elif first_row.has("voltage_pu") and source_pu not in (None, first.voltage_pu):
        raise first_row.error(
            f"voltage_pu is {first.voltage_pu:g}, but [network] source_pu gives this substation "
            f"{source_pu:g}. Keep only one of them."
        )


def substation_table(network: Network) -> Written:
    """Return the table of substations for writing. It is empty if `source_bus` says it all."""
    listed = network.substations if network.names_substations else ()
    return "substations", ["name", "bus", "voltage_pu"], list(map(asdict, listed))
