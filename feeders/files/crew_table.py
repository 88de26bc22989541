"""The table of crews."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from feeders.files.columns import if_used, read_rows
from feeders.files.folder import Folder
from feeders.files.times import elapsed_hours, hour_of_day
from feeders.model.scenario import Crew, Depot
from feeders.model.work import SKILLS
from feeders.support.names import Names, fold
from feeders.tables.cells import is_figure, is_no_value
from feeders.tables.table import Row, Written
from feeders.tables.units import words

CREW_TIMES = ("available_h", "shift_start", "shift_hours")
_REQUIRED = ("name", "kind", "depot")
_OPTIONAL = ("capacity", "speed")
_TROUBLESHOOTERS = {"troubleman", "troublemen", "troubleshooter", "troubleshooters"}
_KINDS = {
    **dict.fromkeys(("lineman", "linemen", "lineworker", "repair"), "line"),
    **dict.fromkeys(("vegetation", "veg", "forestry", "trees", "clearing", "trimming"), "tree"),
    "arborist": "tree",
    **dict.fromkeys(("assess", "assessors", "assessment", "inspector", "inspection"), "assessor"),
    **dict.fromkeys(("patrol", "patroller", "scout", "survey", "surveyor"), "assessor"),
    **dict.fromkeys((*_TROUBLESHOOTERS, "trouble", "shooter"), "troubleshooter"),
}
_FILLER_WORDS = ("crew", "team", "management", "truck", "damage")
_SKILLS = {
    **dict.fromkeys(("assessment", "assessing", "assessor", "inspect", "inspection"), "assess"),
    **dict.fromkeys(("patrol", "patrols", "patrolling"), "assess"),
    **dict.fromkeys(("switching", "switches"), "switch"),
    **dict.fromkeys(("clearing", "tree", "trees", "vegetation", "trimming"), "clear"),
    **dict.fromkeys(("repairs", "repairing"), "repair"),
}


def read_crews(folder: Folder, depots: Sequence[Depot]) -> tuple[Crew, ...]:
    """Return the crews in the folder's table."""
    rows = read_rows(
        folder,
        "crews",
        _REQUIRED,
        _OPTIONAL,
        only_from={4: ["skills"]},
        newer={2: CREW_TIMES},
        needed=True,
        is_record=lambda row: row.has("kind") and not is_figure(row.text("kind")),
    )
    crews = []
    for row in rows:
        crew = crew_from_row(row, depots)
        if folder.format < 4:
            crew = _as_before_format_4(crew, row)
        crews.append(folder.places.keep(crew, row))
    folder.take_notes(rows)
    return tuple(crews)


def _as_before_format_4(crew: Crew, row: Row) -> Crew:
    """Return the crew as the earlier formats meant it, in which no crew switches."""
    if _TROUBLESHOOTERS.isdisjoint(words(row.text("kind"))):
        return replace(crew, skills=())
    row.warn(
        f"the kind {row.text('kind')!r} was read as an assessor, who finds what a job needs "
        "and neither repairs nor switches. Write line if this crew repairs, or format = 4 in the "
        "scenario's settings if it switches."
    )
    return replace(crew, kind="assessor", skills=()) if crew.kind == "troubleshooter" else crew


def crew_from_row(row: Row, depots: Sequence[Depot], name_column: str = "name") -> Crew:
    """Return the crew that a row describes, with its name from `name_column`.

    Warnings go to the notes of the row's table. Ranges and names are left to `validate`.
    """
    kind: Any = _kind(row.text("kind"))
    if row.has("shift_start") and not row.has("shift_hours"):
        row.warn("with no shift_hours, this crew never rests.")
    return Crew(
        name=row.text(name_column),
        kind=kind,
        depot=Names(depot.name for depot in depots)(row.text("depot")),
        capacity=row.number("capacity", 0.0),
        speed=row.number("speed", 1.0),
        available_h=elapsed_hours(row, "available_h"),
        shift_start=hour_of_day(row, "shift_start") if row.has("shift_start") else None,
        shift_hours=row.number("shift_hours", 24.0),
        skills=_skills(row.text("skills", "")),
    )


def _skills(text: str) -> Any:
    """Return the skills in a cell such as `assess; switch`. Validation refuses an unknown one."""
    if is_no_value(text):
        return ()
    if fold(text) == "all":
        return SKILLS
    named = [_SKILLS.get(word, word) for word in words(text) if word not in ("and", "damage")]
    return tuple(dict.fromkeys(named)) or (text,)


def _kind(text: str) -> str:
    """Return the kind of crew that a cell means, such as `tree` for `vegetation management`.

    A cell that could mean two kinds, such as `line clearing`, is left for validation to refuse.
    """
    kinds = {_KINDS.get(word, word) for word in words(text) if word not in _FILLER_WORDS}
    if kinds == {"troubleshooter", "assessor"}:
        return "troubleshooter"
    return kinds.pop() if len(kinds) == 1 else fold(text)


def crew_table(crews: Sequence[Crew]) -> Written:
    """Return the table of crews for writing, with only the columns that some crew needs."""
    columns = [*_REQUIRED, *_OPTIONAL, *if_used(crews, *CREW_TIMES, "skills")]
    return "crews", columns, [vars(crew) | {"skills": " ".join(crew.skills)} for crew in crews]
