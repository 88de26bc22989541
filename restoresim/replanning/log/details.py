"""Reading what a row says in its `detail`, or in columns of their own: work, parts and hours."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from feeders.checks.rules import AMOUNT, Range
from feeders.files.damage_table import PLACE_COLUMNS
from feeders.model.work import ASSESS, CLEAR, CLOSE, HELP, OPEN, PATROL, REPAIR
from feeders.support.names import Names, fold, suggestion
from feeders.support.sizes import MAX_JOB_HOURS
from feeders.tables.headings import column_key
from feeders.tables.table import Row

COMMON_COLUMNS = ("crew", "site", "message", "estimate_h", "actual_h", "detail")
"""The columns that a log may share with a run's events.csv, besides `time_h` and `event`."""
ESTIMATE_COLUMNS = ("actual_h", "remaining_h", "estimate_h")
"""The columns that may hold a crew's estimate of its job, the surest first."""
FINDING_COLUMNS = ("repair_hours", "clearing_hours", *PLACE_COLUMNS)
"""The columns in which an assessment gives what it found."""
TICKET_COLUMNS = (*FINDING_COLUMNS, "assess_hours", "device")
"""The columns that describe reported damage."""
CREW_COLUMNS = (
    "kind", "depot", "capacity", "speed", "available_h", "shift_start", "shift_hours", "skills",
)  # fmt: skip
"""The columns that describe a new crew."""

# What else an item of `detail` may call a column.
_OTHER_NAMES = {
    "repair_hours": ("repair",),
    "clearing_hours": ("clearing", "clear", "trees"),
    "assess_hours": ("assess", "assessment"),
    "bus": ("pole",),
    "lon": ("longitude",),
    "lat": ("latitude",),
    "available_h": ("available", "from"),
    "shift_hours": ("shift",),
    "skills": ("skill", "can"),
    "device": ("fuse", "blown fuse", "recloser", "breaker", "behind"),
    "branch": ("line",),
}
_WORK = {
    PATROL: r"patrol(ling)?",
    ASSESS: r"assess(ment|ing)?",
    CLEAR: r"clear(ing)?",
    REPAIR: r"repair(ing)?",
    HELP: r"help(ing)?|assist(ing)?",
    OPEN: r"open(ing)?|isolat(e|ing)",
    CLOSE: r"(re)?clos(e|ing)|replac(e|ing) (the )?fuse|re-?fus(e|ing)",
}
_FINISHED_WORK = {
    ASSESS: r"assessed|inspected|(assessment|inspection)( done| only)?",
    CLEAR: r"(trees? )?(cleared|clearing( done| only)?)|trees( done| only)?",
    REPAIR: r"repaired|fixed",
    PATROL: r"patrolled|patrol (done|only)",
    OPEN: r"opened|isolated",
    CLOSE: r"(re)?closed|fuse replaced|replaced (the )?fuse|re-?fused",
}
_NUMBER = r"[-+]?[\d.]+(?:e[-+]?\d+)?"
# A comma between digits is a decimal one.
_BETWEEN_ITEMS = re.compile(r";|,(?!\d)|(?<!\d),")
_BARE_DURATION = re.compile(r"(?i)[-\d.,: ]+((h|hrs?|hours?|m|mins?|minutes?)[\d ]*)*")


def known_name(row: Row, what: str, text: str, choices: Collection[str]) -> str:
    """Return the scenario's spelling of a name, or refuse the row. `what` is as "crew"."""
    if text not in choices and (text := Names(choices)(text)) not in choices:
        raise row.error(f"unknown {what} {text!r}.{suggestion(text, choices)}")
    return text


def work_named(text: str) -> str | None:
    """Return the activity that a cell such as "to assess" or "clearing" names, if any."""
    text = fold(text).removeprefix("to ")
    return next((work.name for work, words in _WORK.items() if re.fullmatch(words, text)), None)


def work_finished(text: str) -> str | None:
    """Return the activity that words about a finish name, such as "trees cleared", if any."""
    for activity, words in _FINISHED_WORK.items():
        if re.fullmatch(words, fold(text)):
            return activity.name
    return work_named(text)


def estimate_column(row: Row) -> str | None:
    """Return the one column from which a crew's estimate is read, of those that may hold it."""
    if row.text("detail", "").startswith("hours="):  # as a run writes it
        return "detail"
    return next(filter(row.has, (*ESTIMATE_COLUMNS, "detail")), None)


def parts_in_columns(row: Row, parts: Sequence[str]) -> dict[str, float]:
    """Return the units of each part that the row has in a column named after the part."""
    return {
        part: row.number(part) for part in parts if row.has(part) and part not in COMMON_COLUMNS
    }


def parts_listed(row: Row, parts: Sequence[str]) -> dict[str, float]:
    """Return the parts in a column each and in `detail`, or failing both in the message."""
    units = parts_in_columns(row, parts)
    text = row.text("detail", "")
    if not (units or text):
        message = row.text("message", "")
        if from_a_run := re.fullmatch(r".* loads (.*) at .*", message):
            text = from_a_run[1]
        elif re.search(r"\d", message):
            text = message
    if text == "nothing":
        return {}
    if rest := take_parts(row, parts, text, units):
        raise row.error(
            f"{rest[:50]!r} is not a number of a part, as in '2 {parts[0] if parts else 'pole'}'."
            f"{suggestion(rest, parts)}"
        )
    return units


def take_parts(row: Row, parts: Sequence[str], text: str, units: dict[str, float]) -> str:
    """Add to `units` the parts that text starts with, as `3 A, 6 B` or `A=3`. Return the rest."""
    names = "|".join(map(re.escape, sorted(parts, key=len, reverse=True))) or "(?!)"
    item = re.compile(
        r'(?i)[\s,;"]*(?:and )?'
        rf"(?:({names}) ?[=:x ] ?({_NUMBER})|({_NUMBER}) ?[x×]? ?({names})s?)"
        r'(?=[\s,;"]|$)"?'
    )
    while found := item.match(text):
        part = Names(parts)(found[1] or found[4])
        units[part] = units.get(part, 0.0) + row.parse(found[2] or found[3], "detail")
        text = text[found.end() :]
    return text.strip(" ,;").removesuffix(".")


def read_detail(
    row: Row, columns: Sequence[str], parts: Sequence[str] = ()
) -> tuple[Row, dict[str, float], list[str]]:
    """Return a row of just these columns, the parts in its `detail`, and the items left over.

    An item of `detail` such as `repair 3h`, `3h repair` or `repair_hours=3` fills its column.
    """
    cells = {column: row.text(column) for column in filter(row.has, columns) if column not in parts}
    units: dict[str, float] = {}
    left_over = []
    text = row.text("detail") if row.has("detail") else ""
    while text:
        item, *rest = _BETWEEN_ITEMS.split(take_parts(row, parts, text, units), maxsplit=1)
        text = rest[0].strip() if rest else ""
        column, value = _column_and_value(item.strip(), columns)
        if column in cells:
            raise row.error(f"gives {column} twice.")
        if column:
            cells[column] = value
        elif value:
            left_over.append(value)
    return replace(row, cells=cells), units, left_over


def _column_and_value(item: str, columns: Sequence[str]) -> tuple[str, str]:
    """Split an item such as `repair 3h`. One that names no column is all value."""
    column_of = {
        column_key(name): column
        for column in columns
        for name in (column, *_OTHER_NAMES.get(column, ()))
    }
    for gap in reversed(list(re.finditer(r"\s*[=:]\s*|\s+(?:of )?", item))):
        before = item[: gap.start()]
        after = item[gap.end() :]
        if after and column_key(before) in column_of:
            return column_of[column_key(before)], after
        if fold(before)[:1].isdigit() and column_key(after) in column_of:
            return column_of[column_key(after)], before.removesuffix(" of")
    return "", item


def read_job(
    row: Row, columns: Sequence[str], parts: Sequence[str], keywords: Collection[str] = ()
) -> tuple[Row, dict[str, float], list[str]]:
    """Read a row that describes a job, and refuse any item of its `detail` that makes no sense.

    Return a row of just these columns, the hours and units of parts that it gives by name, and
    those of the `keywords` that its detail holds.
    """
    job, units, items = read_detail(row, columns, parts)
    for item in (item for item in items if fold(item) not in keywords):
        if "repair_hours" in job.cells or not _BARE_DURATION.fullmatch(item):
            example = f", 2 {parts[0]}" if parts else ""
            raise row.error(
                f"{item[:50]!r} is no estimate or part, as in 'repair 3h, trees 1h{example}'. "
                "Remarks go in a message column."
            )
        job.cells["repair_hours"] = item
    if row.has("estimate_h") and "repair_hours" not in job.cells:
        job.cells["repair_hours"] = row.text("estimate_h")
    elif row.has("estimate_h") and row.number("estimate_h") != job.number("repair_hours"):
        row.warn("estimate_h was not read, since the row has other hours for the repair.")
    hours = {column: job.number(column) for column in job.cells if "_hours" in column}
    amounts = parts_in_columns(row, parts) | units | hours
    for name, amount in amounts.items():
        allowed = Range(0, MAX_JOB_HOURS) if name in hours else AMOUNT
        if fault := allowed.fault(amount):
            raise row.error(f"{name} {fault}.")
    return job, amounts, [fold(item) for item in items if fold(item) in keywords]
