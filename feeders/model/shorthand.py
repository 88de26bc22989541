"""The short forms that the network's constructors accept, such as `"AC"` for the phases (0, 2).

A value that fits no form is passed on unchanged, so that validation can refuse it and say where it
was written.
"""

from collections.abc import Callable, Collection, Iterable
from numbers import Real
from typing import Any

from feeders.model.phases import PHASE_NAMES, parse_phases


def convert_fields(record: object, convert: Callable[[Any], Any], *fields: str) -> None:
    """Convert fields of a frozen dataclass while it is being constructed."""
    for field in fields:
        given = getattr(record, field)
        if (converted := convert(given)) is not given:
            object.__setattr__(record, field, converted)


def as_tuple(value: Any) -> Any:
    """Turn a list, an array or any other series of items into a tuple."""
    if type(value) is tuple or isinstance(value, str) or not isinstance(value, Iterable):
        return value
    return tuple(value)


def as_phase(value: Any) -> Any:
    """Turn the letter of one phase into its number."""
    if isinstance(value, str) and value.strip().upper() in tuple(PHASE_NAMES):
        return PHASE_NAMES.index(value.strip().upper())
    return value


def as_phases(value: Any) -> Any:
    """Turn `"AC"`, `["A", "C"]` or `[0, 2]` into `(0, 2)`."""
    if type(value) is tuple and str not in map(type, value):  # nearly always
        return value
    if isinstance(value, str):
        if not value:
            return ()
        return parse_phases(value) or value
    if isinstance(value, Iterable):
        return tuple(map(as_phase, value))
    return value


def as_matrix(value: Any) -> Any:
    """Turn a matrix, its lower triangle or the number of a single phase into a tuple of rows."""
    if _is_full_matrix(value):  # nearly always
        return value
    if isinstance(value, Real):
        return ((value,),)
    rows = as_tuple(value)
    if not isinstance(rows, tuple):
        return value
    rows = tuple(map(as_tuple, rows))
    return _mirrored(rows) if _is_lower_triangle(rows) else rows


def _is_full_matrix(value: Any) -> bool:
    if type(value) is not tuple:
        return False
    return not value or (set(map(type, value)) == {tuple} and len(value[0]) == len(value))


def _is_lower_triangle(rows: tuple[Any, ...]) -> bool:
    return len(rows) > 1 and all(
        isinstance(row, tuple) and len(row) == number for number, row in enumerate(rows, 1)
    )


def _mirrored(triangle: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the symmetric matrix that has this lower triangle."""
    indices = range(len(triangle))
    return tuple(tuple(triangle[max(i, j)][min(i, j)] for j in indices) for i in indices)


def is_total(power: Any) -> bool:
    """Return whether a power is one number for all phases, and not a value for each."""
    return type(power) is not tuple and isinstance(power, Real)


def shared_evenly(power: Any, phases: Collection[int]) -> Any:
    """Share a total among `phases`, giving a value for each of A, B and C."""
    if not is_total(power):
        return power
    return tuple(power / len(phases) if phase in phases else 0.0 for phase in range(3))
