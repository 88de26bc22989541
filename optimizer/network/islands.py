"""Union-find, for joining sections or zones into islands.

The array `root` has, for each element, another element of its set that is closer to the set's root.
A set's root is always its lowest element.
"""

import numpy as np

from optimizer.compiled import inner, kernel


@inner
def join(root: np.ndarray, a: int, b: int) -> tuple[int, int]:
    """Merge the sets of two elements, and return the root that stays and the root absorbed."""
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
    """Point each element directly at the root of its set."""
    # An element always points at a lower one, so one pass is enough.
    for element in range(len(root)):
        root[element] = root[root[element]]


def components(count: int, pairs: np.ndarray) -> np.ndarray:
    """Return, for each of `count` vertices, the lowest one that the edges `pairs` join it to."""
    root = np.arange(count)
    _join_all(root, np.ascontiguousarray(pairs, dtype=np.int64))
    return root


@kernel
def _join_all(root: np.ndarray, pairs: np.ndarray) -> None:
    for pair in range(len(pairs)):
        join(root, pairs[pair, 0], pairs[pair, 1])
    flatten(root)
