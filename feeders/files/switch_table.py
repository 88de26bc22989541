"""Who moves each switch and whether it trips: columns of the branches, or a table of their own."""

from dataclasses import replace
from typing import Any

from feeders.files.columns import yes_or_no
from feeders.files.folder import Folder
from feeders.model.lines import LineFinder, looks_like_date
from feeders.model.network import PROTECTIVE_EQUIPMENT, Branch, Network
from feeders.support.names import fold, suggestion
from feeders.tables.cells import FLAGS, is_no_value
from feeders.tables.table import Row, Written
from feeders.tables.units import words

SWITCH_COLUMNS = ("control", "protective", "equipment")
_CONTROLS = {
    **dict.fromkeys(("remote", "remotely", "scada", "telecontrol", "supervisory"), "remote"),
    **dict.fromkeys(("auto", "automatic", "automated", "motor", "motorised"), "remote"),
    "motorized": "remote",
    **dict.fromkeys(("manual", "manually", "local", "hand", "crew", "hookstick"), "manual"),
}
_EQUIPMENT = {
    **dict.fromkeys(("breaker", "cb", "relay"), "breaker"),
    "recloser": "recloser",
    **dict.fromkeys(("fuse", "fused", "cutout"), "fuse"),
    **dict.fromkeys(("automated", "automatic", "swtcontrol"), "automated"),
}
_FILLER_WORDS = ("by", "control", "controlled", "operated", "switch", "circuit", "feeder", "line")


def with_switch_cells(branch: Branch, row: Row) -> Branch:
    """Return the branch with a row's `control`, `protective` and `equipment`, where it fills them.

    A breaker, a recloser or a fuse is protective unless the row says that it is not. A word that we
    do not know is left for validation to refuse.
    """
    changes: dict[str, Any] = {}
    if _is_filled(row, "control"):
        changes["control"] = _meaning(row.text("control"), _CONTROLS)
    if _is_filled(row, "equipment"):
        changes["equipment"] = _equipment(row.text("equipment"))
        changes["protective"] = changes["equipment"] in PROTECTIVE_EQUIPMENT
    if _is_filled(row, "protective"):
        changes["protective"] = row.flag("protective", False)
    return replace(branch, **changes) if changes else branch


def _is_filled(row: Row, column: str) -> bool:
    return not is_no_value(row.text(column, ""))


def _equipment(text: str) -> str:
    is_plain_switch = fold(text) == "switch" or FLAGS.get(fold(text)) is False
    return "" if is_plain_switch else _meaning(text, _EQUIPMENT)


def _meaning(text: str, synonyms: dict[str, str]) -> str:
    """Return our word for a cell, such as `remote` for `SCADA controlled`, or else the cell."""
    meant = {synonyms.get(word) for word in words(text) if word not in _FILLER_WORDS}
    return (meant.pop() if len(meant) == 1 else None) or text


def set_switches(network: Network, folder: Folder) -> Network:
    """Return the network with what the folder's `switches` table says, if it has one.

    The table is for a network whose branches are in an OpenDSS model, or in another folder. In
    a folder before format 4, a file of that name is the user's own.
    """
    rows = folder.rows("switches", ("name",), SWITCH_COLUMNS) if folder.format >= 4 else []
    if not rows:
        return network
    lines = LineFinder(network)
    row_of: dict[str, Row] = {}
    for row in rows:
        name = find_switch(row, "name", lines).name
        if name in row_of:
            raise row.error(f"switch {name!r} is already in row {row_of[name].number_in_file}.")
        row_of[name] = row
    branches = []
    for branch in network.branches:
        if given := row_of.get(branch.name):
            branch = folder.places.keep(replace(with_switch_cells(branch, given)), given)
        branches.append(branch)
    return replace(network, branches=tuple(branches))


def find_switch(row: Row, column: str, lines: LineFinder) -> Branch:
    """Return the one switch that a cell names, by its name or its buses, or raise an InputError."""
    text = row.text(column)
    first_word, _, rest = text.replace(".", " ", 1).partition(" ")
    found = lines.matches(text)
    if not found and fold(first_word) in PROTECTIVE_EQUIPMENT:
        found = lines.matches(rest.strip())
    switches = [branch for branch in found if branch.kind == "switch"]
    if len(switches) == 1:
        return switches[0]
    if switches:
        names = " or ".join(repr(switch.name) for switch in switches)
        raise row.error(f"{column} {text!r} could be {names}. Give the switch's name.")
    if found:
        raise row.error(f"{column} {text!r} is a {found[0].kind}, not a switch.")
    hint = suggestion(text, lines.network.switch_index)
    if looks_like_date(text):
        hint = " A spreadsheet may have turned its name into a date."
    raise row.error(f"{column} {text!r} is no switch of the network.{hint}")


def switch_cells(branch: Branch) -> dict[str, str]:
    """Return a branch's cells in the columns that only a switch fills."""
    if branch.kind != "switch":
        return dict.fromkeys(SWITCH_COLUMNS, "")
    protective = yes_or_no(branch.protective)
    return {"control": branch.control, "protective": protective, "equipment": branch.equipment}


def switch_table(network: Network) -> Written:
    """Return the table of every switch, for writing."""
    rows = [{"name": switch.name} | switch_cells(switch) for switch in network.switches]
    return "switches", ["name", *SWITCH_COLUMNS], rows
