"""Phase letters, and the line-to-neutral equivalent of a load between two phases."""

import cmath
from collections.abc import Iterable

from feeders.support.names import fold

PHASE_NAMES = "ABC"
PHASORS = tuple(cmath.rect(1, -2 * cmath.pi * phase / 3) for phase in range(3))


def letters(phases: Iterable[int]) -> str:
    """Return phases as letters: `AC` for 0 and 2."""
    return "".join(PHASE_NAMES[phase] for phase in phases)


def parse_phases(text: str) -> tuple[int, ...] | None:
    """Return the phases in a text such as `AC` or `a-c`, or None if it holds anything else."""
    found = [letter for letter in fold(text).upper() if letter not in " ,-/"]
    has_unknown = not set(found) <= set(PHASE_NAMES)
    has_repeats = len(set(found)) < len(found)
    if not found or has_unknown or has_repeats:
        return None
    return tuple(map(PHASE_NAMES.index, found))


def line_to_neutral(s_kva: complex, first: int, second: int) -> tuple[complex, complex]:
    """Return the complex kVA that a line-to-line load draws from each of its two phases.

    The voltages are taken to be balanced. The load's one current leaves by phase `first` and
    returns by phase `second`.
    """
    current_conjugate = s_kva / (PHASORS[first] - PHASORS[second])
    from_first = PHASORS[first] * current_conjugate
    return from_first, s_kva - from_first
