"""The rules that the checks of networks and scenarios share: ranges, names and references."""

import math
import numbers
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from feeders.support.errors import InputError
from feeders.support.names import fold, suggestion, tidy
from feeders.support.sizes import MAX_COUNT, MAX_NAME_LENGTH, MAX_NUMBER
from feeders.tables.table import Row

Record = TypeVar("Record")


@dataclass(frozen=True)
class Range:
    """The numbers from `low` to `high`. With `above`, `low` itself is left out."""

    low: float = 0.0
    high: float = MAX_NUMBER
    above: bool = False

    def fault(self, value: Any) -> str | None:
        """Return why a value is out of range, as a phrase to follow its name, or None."""
        if type(value) is float and self.low < value <= self.high:  # nearly always
            return None
        is_number = isinstance(value, (float, numbers.Real))
        if not is_number or math.isnan(value):
            return f"must be a number, not {value!r}"
        if value > self.high:
            return f"is {value:g}, above the limit of {self.high:,.10g}"
        if self.low == 0 and value < 0:
            return f"cannot be negative, and is {value:g}"
        if self.above and value <= self.low:
            return f"must be above {self.low:g}, not {value:g}"
        if value < self.low:
            return f"must be at least {self.low:g}, not {value:g}"
        return None


ANY = Range(-MAX_NUMBER)
AMOUNT = Range()
POSITIVE = Range(above=True)
FRACTION = Range(0, 1)


@dataclass
class Places:
    """The files and rows from which a scenario was read, for error messages.

    A *record* is one part of a scenario, such as a `Bus` or a `Crew`. A scenario that was built in
    Python has no files, and its records are described by their class and name.
    """

    settings: str = "scenario"
    """What to call the source of the settings: usually the path of scenario.toml."""
    files: dict[str, str] = field(default_factory=dict)
    """The path of each table that was read, by the table's name."""
    records: dict[int, tuple[object, Row]] = field(default_factory=dict)
    """Each record and its row, by the record's `id`.

    Two equal records are a mistake whose message must name both rows, so equality cannot be the
    key. Holding the record keeps its `id` from being reused.
    """

    def file(self, table: str) -> str:
        """Return the path of a table's file, or the table's name if it came from no file."""
        return self.files.get(table, table)

    def has(self, record: object) -> bool:
        """Return whether a record was read from a row of a table."""
        return id(record) in self.records

    def of(self, record: object) -> str:
        """Return a record's file and row, or else its class and name, as in `Crew 'L1'`."""
        if self.has(record):
            _, row = self.records[id(record)]
            return row.place
        name = next(getattr(record, key) for key in ("name", "line", "bus") if hasattr(record, key))
        return f"{type(record).__name__} {name!r}"

    def keep(self, record: Record, row: Row) -> Record:
        """Remember the row from which a record was read, and return the record."""
        self.records[id(record)] = record, row
        return record


class Rules:
    """The common checks, whose InputErrors start with the place of whatever is at fault."""

    def __init__(self, places: Places) -> None:
        self.places = places

    def error(self, record: object, cause: str) -> InputError:
        """Return the error to raise for a fault in one record."""
        return InputError(f"{self.places.of(record)}: {cause}")

    def table_error(self, table: str, cause: str) -> InputError:
        """Return the error to raise for a fault in a table as a whole."""
        return InputError(f"{self.places.file(table)}: {cause}")

    def setting_error(self, cause: str) -> InputError:
        """Return the error to raise for a fault in the settings."""
        return InputError(f"{self.places.settings}: {cause}")

    def count(self, table: str, records: Collection[object]) -> None:
        """Refuse a table that has more records than its limit."""
        if len(records) > (limit := MAX_COUNT[table]):
            raise self.table_error(table, f"has {len(records):,} entries; the limit is {limit:,}.")

    def ranges(self, record: object, ranges: Mapping[str, Range]) -> None:
        """Refuse a record if an attribute named in `ranges` holds a number out of its range."""
        for attribute, allowed in ranges.items():
            if fault := _first_fault(getattr(record, attribute), allowed):
                raise self.error(record, f"{attribute} {fault}.")

    def known(self, record: object, what: str, name: str, choices: Collection[str]) -> None:
        """Refuse a record if `name` is not among `choices`. `what` says what it names."""
        if name not in choices:
            raise self.error(record, f"unknown {what} {name!r}.{suggestion(str(name), choices)}")

    def distinct(self, what: str, named: Iterable[tuple[str, object]]) -> None:
        """Refuse names that cannot be saved in a table, or that differ only in letter case.

        `named` has pairs of a name and its record. `what` comes before the name in the message.
        """
        first: dict[str, object] = {}
        for name, record in named:
            if not _fits_a_cell(name):
                raise self.error(
                    record,
                    f"a name must be one line of 1 to {MAX_NAME_LENGTH} characters, "
                    f"with no hidden characters or outer spaces, not {str(name)[:50]!r}.",
                )
            if (key := fold(name)) in first:
                earlier = self.places.of(first[key])
                raise self.error(record, f"{what} {name!r} appears twice; see {earlier}.")
            first[key] = record


def _fits_a_cell(name: object) -> bool:
    return (
        isinstance(name, str)
        and 0 < len(name) <= MAX_NAME_LENGTH
        and name == tidy(name)
        and (name.isprintable() or min(name) >= " ")
    )


def _first_fault(value: Any, allowed: Range) -> str | None:
    """Return the fault of a number, or of the first faulty number in a vector or matrix."""
    if not isinstance(value, (tuple, list)):
        return allowed.fault(value)
    for item in value:
        if fault := _first_fault(item, allowed):
            return fault
    return None
