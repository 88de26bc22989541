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
    """The values from `low` to `high`; without `low` itself if `above`."""

    low: float = 0.0
    high: float = MAX_NUMBER
    above: bool = False

    def fault(self, value: Any) -> str | None:
        if type(value) is float and self.low < value <= self.high:  # nearly always
            return None
        is_number = isinstance(value, (float, numbers.Real))
        if not is_number or math.isnan(value):
            return f"must be a number, not {value!r}"
        if value > self.high:
            return f"is {value:g}, above the limit of {self.high:,.10g}"
        if value < 0 == self.low:
            return f"cannot be negative, and is {value:g}"
        if value < self.low or (self.above and value == self.low):
            return f"must be {'above' if self.above else 'at least'} {self.low:g}, not {value:g}"
        return None


ANY = Range(-MAX_NUMBER)
AMOUNT = Range()
POSITIVE = Range(above=True)
FRACTION = Range(0, 1)


@dataclass
class Places:
    """Where the parts of a scenario were written, for error messages.

    Records are known by identity, since two equal ones are a mistake that needs both rows named.
    A scenario built in Python has no places, and is described by its attributes.
    """

    settings: str = "scenario"
    files: dict[str, str] = field(default_factory=dict)
    records: dict[int, tuple[object, Row]] = field(default_factory=dict)

    def file(self, table: str) -> str:
        return self.files.get(table, table)

    def has(self, record: object) -> bool:
        return id(record) in self.records

    def of(self, record: object) -> str:
        if self.has(record):
            return self.records[id(record)][1].place
        name = next(getattr(record, key) for key in ("name", "line", "bus") if hasattr(record, key))
        return f"{type(record).__name__} {name!r}"

    def keep(self, record: Record, row: Row) -> Record:
        self.records[id(record)] = record, row
        return record


class Rules:
    """Each method raises an InputError that starts with the place of the record at fault."""

    def __init__(self, places: Places) -> None:
        self.places = places

    def error(self, record: object, cause: str) -> InputError:
        return InputError(f"{self.places.of(record)}: {cause}")

    def table_error(self, table: str, cause: str) -> InputError:
        return InputError(f"{self.places.file(table)}: {cause}")

    def setting_error(self, cause: str) -> InputError:
        return InputError(f"{self.places.settings}: {cause}")

    def count(self, table: str, records: Collection[object]) -> None:
        if len(records) > (limit := MAX_COUNT[table]):
            raise self.table_error(table, f"has {len(records):,} entries; the limit is {limit:,}.")

    def ranges(self, record: object, ranges: Mapping[str, Range]) -> None:
        for attribute, allowed in ranges.items():
            if fault := _first_fault(getattr(record, attribute), allowed):
                raise self.error(record, f"{attribute} {fault}.")

    def known(self, record: object, what: str, name: str, choices: Collection[str]) -> None:
        if name not in choices:
            raise self.error(record, f"unknown {what} {name!r}.{suggestion(str(name), choices)}")

    def distinct(self, what: str, named: Iterable[tuple[str, object]]) -> None:
        """Names must fit in a cell, and differ by more than their letter case."""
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
    """Of a number, or of any in a row or a matrix."""
    if not isinstance(value, (tuple, list)):
        return allowed.fault(value)
    for item in value:
        if fault := _first_fault(item, allowed):
            return fault
    return None
