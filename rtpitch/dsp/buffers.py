"""Small operations on sample buffers."""

import numpy as np

from rtpitch.compiler.jit import Floats, helper
from rtpitch.compiler.lanes import LANES, load, store


@helper
def mean_square(samples: Floats) -> float:
    energy = 0.0
    for n in range(len(samples)):
        energy += np.float64(samples[n]) ** 2
    return energy / len(samples)


@helper
def copy(source: np.ndarray, target: np.ndarray, at: int) -> None:
    """`target[at : at + len(source)] = source`, which numba would do through a new array."""
    for n in range(len(source)):
        target[at + n] = source[n]


@helper
def slide(buffer: Floats, count: int) -> None:
    """Move a flat buffer `count` places towards its start, to make room at its end."""
    kept = len(buffer) - count
    for n in range(0, kept - LANES + 1, LANES):
        store(buffer, n, load(buffer, n + count))
    for n in range(kept - kept % LANES, kept):
        buffer[n] = buffer[n + count]
