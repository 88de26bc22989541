"""Joining places into islands. Each place points toward its island's root, which is its lowest."""

import numpy as np

from optimizer.compiled import inner, kernel


@inner
def join(root: np.ndarray, a: int, b: int) -> tuple[int, int]:
    """Make one island of those of two places. Gives its root, and the root that it absorbed."""
    while root[a] != a:
        root[a] = root[root[a]]
        a = root[a]
    while root[b] != b:
        root[b] = root[root[b]]
        b = root[b]
    root[max(a, b)] = min(a, b)
    return min(a, b), max(a, b)


@inner
def flatten(root: np.ndarray) -> None:
    """Point each place at its root. A parent is always the lower, so one pass is enough."""
    for place in range(len(root)):
        root[place] = root[root[place]]


def components(count: int, pairs: np.ndarray) -> np.ndarray:
    """For each of so many places, the lowest that these pairs join it to."""
    root = np.arange(count)
    _join_all(root, np.ascontiguousarray(pairs, dtype=np.int64))
    return root


@kernel
def _join_all(root: np.ndarray, pairs: np.ndarray) -> None:
    for pair in range(len(pairs)):
        join(root, pairs[pair, 0], pairs[pair, 1])
    flatten(root)
