"""Random numbers that depend only on a future's key and on what is drawn.

Futures with consecutive keys are stratified, as in a Latin hypercube: in each 16 of them, a draw
falls once in each sixteenth of its range. This is the shuffled, Owen-scrambled sequence of Burley,
"Practical Hash-based Owen Scrambling" (2020), with the hash of Laine and Karras.
"""

import numpy as np

from optimizer.compiled import inner, routine

_STREAMS = 16
_NUMBER_BITS = 32
_LOW_BITS = 2**_NUMBER_BITS - 1


def future_keys(rng: np.random.Generator, count: int) -> np.ndarray:
    """Return the keys of so many new futures. Each is a seed that they share, and its number."""
    return (int(rng.integers(2**31)) << _NUMBER_BITS) + np.arange(count)


@routine
def uniform(key: int, item: int, stream: int) -> float:
    """Return a future's draw from 0 up to 1, for one of an item's 16 streams."""
    seeds = _mixed((key >> _NUMBER_BITS << _NUMBER_BITS) + item * _STREAMS + stream)
    shuffled = _reversed(_scrambled(_reversed(key & _LOW_BITS), seeds & _LOW_BITS))
    return _reversed(_scrambled(shuffled, seeds >> _NUMBER_BITS & _LOW_BITS)) / 2**_NUMBER_BITS


@inner
def _mixed(number: int) -> int:
    """Return 64 well-mixed bits, by SplitMix64."""
    state = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(state ^ (state >> np.uint64(31))))


@inner
def _scrambled(bits: int, seed: int) -> int:
    """Return 32 bits of which each is flipped at random, by the seed and the bits below it."""
    bits = (bits + seed) & _LOW_BITS
    for factor in (0x6C50B47C, 0xB82F1E52, 0xC7AFE638, 0x8D22F6E6):
        bits = (bits ^ bits * factor) & _LOW_BITS
    return bits


@inner
def _reversed(bits: int) -> int:
    """Return 32 bits in the opposite order."""
    bits = (bits >> 1 & 0x55555555) | (bits & 0x55555555) << 1
    bits = (bits >> 2 & 0x33333333) | (bits & 0x33333333) << 2
    bits = (bits >> 4 & 0x0F0F0F0F) | (bits & 0x0F0F0F0F) << 4
    bits = (bits >> 8 & 0x00FF00FF) | (bits & 0x00FF00FF) << 8
    return (bits >> 16 | bits << 16) & _LOW_BITS
