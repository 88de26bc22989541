"""Reading a matrix of travel times, in whichever unit it says that it is in."""

import math
import re
from collections.abc import Callable
from itertools import combinations
from pathlib import Path

from feeders.files.folder import Folder
from feeders.model.lines import LineFinder, Spot, looks_like_date, spot_of
from feeders.model.scenario import Scenario
from feeders.model.travel import TravelMatrix
from feeders.support.errors import InputError
from feeders.support.names import Names, suggestion
from feeders.support.notes import quoted
from feeders.tables.cells import is_no_value
from feeders.tables.quantities import Quantity
from feeders.tables.table import Row, Table
from feeders.tables.units import LENGTH, TIME, words

_HOURS = Quantity(TIME, "hours")
_KM = Quantity(LENGTH, "km")
# In running text, other spellings are too often something else: "day 2", "second draft".
_UNITS_IN_PROSE = {*TIME, *LENGTH} - {"d", "day", "days", "h", "hour", "m", "s", "second", "std"}
# What a corner cell may end in. Not d, which is the destination of O/D.
_UNITS_AT_END = {*TIME, "mi", "metres", "meters", "ft"} - {"d", "day"}
_BRACKETED = re.compile(r"[(\[](\w+)[)\]]")
_AMOUNT_OR_SPEED = re.compile(r"(?i)\b\d{1,3} ?[a-z]+|(km|miles) ?(/|per) ?\w+")
_NO_ROUTE = re.compile(
    r"(?i)\+?(inf(inity|inite)?|∞)|x|no([ _-]?(route|way|path|road))?|unreachable|closed|blocked"
    r"|impassable|zero_results|(route_)?not[ _]found"
)

Times = dict[str, dict[str, float]]
"""Driving hours by origin, and then by destination."""


def read_matrix(path: Path, folder: Folder, scenario: Scenario, speed: float) -> TravelMatrix:
    """Return the travel matrix in a file, under the scenario's own names for its sites.

    The file has a row for each origin, named in its first column, and a column for each
    destination. If it holds distances, they are driven at `speed` km/h.
    """
    spelling = Names(scenario.places)

    def is_site(row: Row) -> bool:
        no_time_to_itself = re.fullmatch(r"[0.,:]+", row.cells.get(row.label, ""))
        return spelling(row.label) in scenario.places or bool(no_time_to_itself)

    optional = ("from", "site", *scenario.places)
    table = Table(path, (), optional, name="travel", open_ended=True, is_record=is_site)
    origins = _origins_column(table, scenario)
    rows, columns = _rows_and_columns(table, origins, scenario)
    unit = _unit(table, origins)
    if unit not in TIME:
        table.warn(f"its {unit} were taken to be driven at {speed:g} km/h, the [travel] speed.")
    times_h: Times = {}
    for start, row in rows.items():
        times_h[start] = {end: _hours(row, columns[end], start == end, unit, speed) for end in rows}
    if _is_triangle(times_h, list(rows)) or _is_triangle(times_h, list(columns)):
        table.warn("only one side of the diagonal is filled, so each time was used both ways.")
        for start, end in combinations(rows, 2):
            hours = min(times_h[start][end], times_h[end][start])
            times_h[start][end] = hours
            times_h[end][start] = hours
    folder.notes += table.notes
    row_of = {site: site for site in rows} | _sharing_a_row(scenario, times_h)
    matrix = []
    for start in row_of.values():
        matrix.append(tuple(times_h[start][end] for end in row_of.values()))
    return TravelMatrix(tuple(row_of), tuple(matrix))


def _sharing_a_row(scenario: Scenario, times_h: Times) -> dict[str, str]:
    """Return, for each job or switch that the matrix lacks, the first listed one at its place."""
    spots = _spots(scenario)
    listed = {spot: site for site, spot in reversed(spots.items()) if site in times_h}
    unlisted = (site for site in spots if site not in times_h)
    return {site: listed[spots[site]] for site in unlisted if spots[site] in listed}


def _spots(scenario: Scenario) -> dict[str, Spot]:
    """Return the place of each job, and then of each switch that crews drive to."""
    spots = {job.line: spot_of(job) for job in scenario.damage}
    return spots | {switch: spots.get(switch, Spot(switch)) for switch in scenario.switch_sites}


def _origins_column(table: Table, scenario: Scenario) -> str:
    """Return the column that names each row's origin, which is usually the first."""
    if "from" in table.columns and "# from" not in table.columns:
        return "from"
    first = table.columns[0]
    if first not in scenario.places:
        return first
    # The first heading is a site's, as when the columns were sorted. Look for a column of names.
    for column in (first, *table.others):
        cells = [row.text(column, "") for row in table]
        if any(cell in scenario.places or not _is_time(cell) for cell in cells):
            return column
    return first


def _is_time(cell: str) -> bool:
    """Return whether a cell may be a driving time. An empty one may, and the name 7-8 may not."""
    return _is_no_route(cell) or bool(re.fullmatch(r"[\d.,:]*", cell))


def _is_no_route(cell: str) -> bool:
    """Return whether a cell is empty, or has what a routing program writes for no way."""
    return is_no_value(cell) or bool(_NO_ROUTE.fullmatch(cell))


def _rows_and_columns(
    table: Table, origins: str, scenario: Scenario
) -> tuple[dict[str, Row], dict[str, str]]:
    """Return the row and the column's heading of each site, in the order of the file."""
    site_of = _site_namer(scenario)
    headings = [text for text in table.columns if text and text != origins]
    columns = {site_of(text, table.header_place): text for text in headings}
    if len(columns) < len(headings):
        raise InputError(f"{table.header_place}: two columns name the same site.")
    rows: dict[str, Row] = {}
    for row in table:
        site = site_of(row.text(origins), row.place)
        if site not in columns:
            raise row.error(f"site {site!r} has a row but no column.{suggestion(site, columns)}")
        if site in rows:
            raise row.error(f"site {site!r} is already in row {rows[site].number_in_file}.")
        rows[site] = row
    rowless = [site for site in columns if site not in rows]
    if missing := [site for site in rowless if site in scenario.places]:
        raise InputError(f"{table.path}: site {missing[0]!r} has a column but no row.")
    if ignored := [text for text in rowless if not text.startswith("#")]:
        table.warn(f"columns with no row were ignored: {quoted(ignored)}.")
    return rows, {site: text for site, text in columns.items() if site in rows}


def _site_namer(scenario: Scenario) -> Callable[[str, str], str]:
    """Return a function from a cell and its place to the scenario's name for that site.

    For example, `8-7` gives the job `7-8`. A name that is no site's stays as it is.
    """
    spelling = Names(scenario.places)
    lines = LineFinder(scenario.network)
    site_at = {spot: site for site, spot in reversed(_spots(scenario).items())}

    def site_of(text: str, place: str) -> str:
        site = spelling(text)
        if site in scenario.places:
            return site
        found = lines.spots(text)
        if not found and looks_like_date(text):
            lines.find(text, place)  # This raises the error that explains the date.
        return site_at.get(found[0], text) if len(found) == 1 else text

    return site_of


def _unit(table: Table, corner: str) -> str:
    """Return the unit of the matrix, whose column of origins has the heading `corner`.

    It comes from that column's unit or heading, or else from the title or the name of the sheet or
    file. The default is hours.
    """
    stated = []
    unit_beneath = table.units.get(corner, "")
    if unit_beneath in TIME or unit_beneath in LENGTH:
        stated.append(unit_beneath)
    stated += _named_units(corner)
    corner_words = words(corner.replace("'s", ""))
    if corner_words and corner_words[-1] in _UNITS_AT_END:
        stated.append(corner_words[-1])
    if stated:
        if stated[0] == "m":
            raise InputError(f"{table.header_place}: m could be minutes or metres. Spell it out.")
        return stated[0]
    for text in (table.title, table.sheet_title, table.path.stem):
        if named := _named_units(text):
            if any(TIME.get(unit) != TIME["hours"] for unit in named):
                table.warn(f"its figures were taken to be {named[0]}, going by {text[:60]!r}.")
            return named[0]
    return "hours"


def _named_units(text: str) -> list[str]:
    """Return the units of time or distance that a text mentions, the likeliest first."""
    named = [word for word in words(_AMOUNT_OR_SPEED.sub(" ", text)) if word in _UNITS_IN_PROSE]
    named += [word for word in _BRACKETED.findall(text.lower()) if word in _UNITS_AT_END - {"m"}]
    # A time is likelier than a distance, and `min` may be short for minimum.
    return sorted(named, key=lambda unit: (unit not in TIME, unit == "min"))


def _hours(row: Row, column: str, diagonal: bool, unit: str, speed: float) -> float:
    """Return the driving hours in one cell, or infinity if it says that there is no way."""
    if _is_no_route(row.text(column, "")):
        return 0.0 if diagonal else math.inf
    unit = row.table.units.get(column, unit)
    if unit in TIME:
        hours = row.measure(row.text(column), column, _HOURS, unit)
    elif unit in LENGTH:
        hours = row.measure(row.text(column), column, _KM, unit) / speed
    else:
        raise row.error(f"the column of {column!r} is in {unit}, which is no time or distance.")
    if hours < 0 or (diagonal and hours):
        raise row.error(f"the time to {column!r} cannot be {hours:g} hours.")
    return hours


def _is_triangle(times_h: Times, order: list[str]) -> bool:
    """Return whether, with the sites in this order, one side of the diagonal alone is filled."""
    pairs = list(combinations(order, 2))
    above = [times_h[first][second] < math.inf for first, second in pairs]
    below = [times_h[second][first] < math.inf for first, second in pairs]
    is_upper = all(above) and not any(below)
    is_lower = all(below) and not any(above)
    return bool(pairs) and (is_upper or is_lower)
