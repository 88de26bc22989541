"""Phase letters, and the line-to-neutral equivalent of a load between two phases."""

import cmath
from collections.abc import Iterable

from feeders.support.names import fold

PHASE_NAMES = "ABC"
PHASORS = tuple(cmath.rect(1, -2 * cmath.pi * phase / 3) for phase in range(3))


def letters(phases: Iterable[int]) -> str:
    return "".join(PHASE_NAMES[phase] for phase in phases)


def parse_phases(text: str) -> tuple[int, ...] | None:
    """Read letters such as `AC` or `a-c` as phases. Return None if they are anything else."""
    found = [letter for letter in fold(text).upper() if letter not in " ,-/"]
    if not found or set(found) - set(PHASE_NAMES) or len(set(found)) < len(found):
        return None
    return tuple(map(PHASE_NAMES.index, found))


def line_to_neutral(s_kva: complex, first: int, second: int) -> tuple[complex, complex]:
    """The powers that a load between two phases draws from each of them, at balanced voltage.

    The one current of the load leaves by `first` and returns by `second`.
    """
    current_conjugate = s_kva / (PHASORS[first] - PHASORS[second])
    from_first = PHASORS[first] * current_conjugate
    return from_first, s_kva - from_first
