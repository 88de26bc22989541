"""Phase letters, and the line-to-neutral equivalent of a load between two phases."""

import cmath
from collections.abc import Iterable

from feeders.network import PHASE_NAMES

PHASORS = tuple(cmath.rect(1, -2 * cmath.pi * phase / 3) for phase in range(3))


def letters(phases: Iterable[int]) -> str:
    return "".join(PHASE_NAMES[phase] for phase in phases)


def line_to_neutral(s_kva: complex, first: int, second: int) -> tuple[complex, complex]:
    """The powers that a load between two phases draws from each of them, at balanced voltage.

    The one current of the load leaves by `first` and returns by `second`.
    """
    current_conjugate = s_kva / (PHASORS[first] - PHASORS[second])
    from_first = PHASORS[first] * current_conjugate
    return from_first, s_kva - from_first
