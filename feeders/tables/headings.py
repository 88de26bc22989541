"""Which column a heading means, and in what unit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from feeders.support.names import fold, nearest
from feeders.tables.quantities import QUANTITIES, RATED
from feeders.tables.units import COUNT, KNOWN_UNITS, TIME, unit_key, words

_SYNONYMS = {
    "line": "lineid linename damagedline section segment",
    "bus": "busid busname node",
    "depot": "depotname homedepot base yard",
    "from_bus": "from bus1 fromnode",
    "to_bus": "to bus2 tonode",
    "phases": "phase phasing",
    "lon": "longitude long lng",
    "lat": "latitude",
    "time_h": (
        "time when clock clocktime timeofday timestamp hour hours timehours datetime date/time "
        "dateandtime date&time eventtime localtime timelocal loggedat epoch unixtime timeutc "
        "timestamputc datetimeutc"
    ),
    "time_zone": "tz",
    "event": "what action status",
    "site": "job line place location where switch",
    "message": "note notes comment comments remark remarks",
    "estimate_h": "estimate estimatehours",
    "actual_h": "actual actualhours",
    "remaining_h": "remaining remaininghours hoursleft",
    "detail": "details parts",
    "geometry": "wkt geom",
}
# Where the column is optional, one of these may well head something else.
_SYNONYMS_IF_REQUIRED = {
    "name": "id crew crewid crewname depot depotname bus busname resource part junction",
    "kind": "type crewtype",
    "from": "u source fromnode",
    "to": "v target tonode",
}
_PADDING = {"in", "of", "to", "time", "times", "duration", "est", "estimate", "estimated"}
_BRACKETED = re.compile(r"(.+)[(\[](.+)[)\]]")
_LONGEST_UNIT = 4
_LONGEST_HEADING = 80


def column_key(heading: str) -> str:
    """`Repair Hours`, `repair-hours` and `REPAIR_HOURS` are one column."""
    return re.sub(r"[-\s_()]", "", fold(heading))


@dataclass(frozen=True)
class Reading:
    """A column that a heading may mean, with the unit that it states, if any."""

    column: str
    unit: str = ""

    @property
    def lacks_unit(self) -> bool:
        return self.column in QUANTITIES and not self.unit


class Headings:
    """What a table is asked for.

    A heading that is close to one of `spare` is not taken for a misspelling. With `open_ended`,
    the columns are named by the user and hold times, and the first needs no heading.
    """

    def __init__(
        self,
        required: Sequence[str],
        optional: Sequence[str],
        spare: Sequence[str],
        open_ended: bool,
    ) -> None:
        self.required, self.spare, self.open_ended = required, spare, open_ended
        self.wanted = (*required, *optional)
        names = (*self.wanted, *spare)
        self._known = {column_key(column): column for column in names}
        fixed = () if open_ended else names
        self.quantities = {c: QUANTITIES[c] for c in fixed if c in QUANTITIES}
        self._synonyms = {word: c for c in fixed for word in _SYNONYMS.get(c, "").split()}
        for column in required:
            self._synonyms |= dict.fromkeys(_SYNONYMS_IF_REQUIRED.get(column, "").split(), column)

    def exact(self, heading: str) -> Reading | None:
        key = column_key(heading)
        if key not in self._known:
            return None
        quantity = self.quantities.get(self._known[key])
        names_unit = quantity is not None and key not in quantity.stems
        return Reading(self._known[key], quantity.unit if quantity and names_unit else "")

    def readings(self, heading: str) -> list[Reading]:
        """The column's own name stands for nothing else, so a resource may be called `Repair`."""
        if exact := self.exact(heading):
            return [exact]
        if heading.startswith("#") or not 0 < len(heading) <= _LONGEST_HEADING:
            return []
        return [*self._as_named(heading), *self._as_measured(heading)]

    def column(self, heading: str) -> str | None:
        """The likeliest of its readings."""
        return next((reading.column for reading in self.readings(heading)), None)

    def score(self, cells: Sequence[str]) -> tuple[int, int]:
        """How like a header a row is: the required columns that it names, then all."""
        named = set(map(self.column, cells)) - {None}
        return len(named.intersection(self.required)), len(named)

    def advice(self, heading: str, absent: Sequence[str]) -> str | None:
        """What a misspelt heading should be. Following it must never change the unit unsaid."""
        meant = [reading.column for reading in self.readings(heading)]
        needed = [column for column in meant if column in self.required and column in absent]
        is_bare_unit = unit_key(heading) in KNOWN_UNITS - COUNT.keys()
        if is_bare_unit and not meant:
            return None
        match = needed[0] if needed else nearest(heading, absent, cutoff=0.66)
        if match is None or match not in self.quantities:
            return match and f"Did you mean {match!r}?"
        quantity = self.quantities[match]
        for _, unit in _stems_and_units(heading):
            other_size = quantity.units.get(unit, 1) != quantity.units[quantity.unit]
            if other_size and quantity.stems:
                in_that_unit = f"{quantity.stems[0]}_{unit}".lstrip("_")
                return f"Did you mean {in_that_unit!r}?"
        return f"Did you mean {match!r}? Its figures would be read as {quantity.unit}."

    def _as_named(self, heading: str) -> Iterator[Reading]:
        unit = ""
        if bracketed := _BRACKETED.fullmatch(heading):
            unit = unit_key(bracketed[2])
            if unit in (TIME if self.open_ended else (*COUNT, "deg", "degrees")):
                heading = bracketed[1]
        key = column_key(heading)
        column = self._known.get(key) or self._synonyms.get(key)
        if column and column not in self.quantities:
            yield Reading(column, unit)

    def _as_measured(self, heading: str) -> Iterator[Reading]:
        for stem, unit in _stems_and_units(heading) if self.quantities else ():
            for column, quantity in self.quantities.items():
                fits = stem in quantity.stems and (not unit or unit in quantity.units)
                # A source's rating is its power, but a load's is not.
                fits = fits and not (stem in RATED and column in self.spare)
                repeats_unit = quantity.units.get(unit) == 1 and stem == column_key(column)
                if fits or repeats_unit:
                    yield Reading(column, unit)


def _stems_and_units(heading: str) -> Iterator[tuple[str, str]]:
    """Each way to take some adjacent words of a heading as its unit, and lastly none."""
    parts = words(heading)
    for start in range(len(parts)):
        for end in range(start + 1, min(start + _LONGEST_UNIT, len(parts)) + 1):
            unit = "".join(parts[start:end])
            # Alone, `m` could be metres or minutes, and `d` anything.
            if len(unit) > 1 or len(parts) > 1:
                yield _stem(parts[:start] + parts[end:]), unit
    if parts:
        yield _stem(parts), ""


def _stem(parts: Sequence[str]) -> str:
    return "".join(word for word in parts if word not in _PADDING)
