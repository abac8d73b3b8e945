"""Wide linear-phase FIR bands with analytic output: the real part is the band, the magnitude its envelope."""

from collections.abc import Sequence

import numpy as np

from rtpitch.compiler.jit import Floats, aligned, helper
from rtpitch.compiler.lanes import LANES, load, splat, total


def design_bands(edges_hz: Sequence[tuple[float, float]], rate: int, length: int) -> Floats:
    """Hamming-windowed taps as (band, real or imaginary, tap), oldest first.

    `length` is a multiple of 16, and the delay is `length / 2 - 1` samples.
    """
    low, high = np.transpose(edges_hz)[:, :, None] / rate
    age = length // 2 - np.arange(length)
    taps = 2 * (high - low) * np.sinc((high - low) * age) * np.exp(1j * np.pi * (low + high) * age)
    taps *= np.append(0, np.hamming(length - 1))
    return aligned(np.stack([taps.real, taps.imag], axis=1))


@helper
def filter_at(taps: Floats, audio: Floats, end: int) -> float:
    """The output of one row of taps whose newest input is `audio[end - 1]`."""
    products = splat(0)
    for tap in range(0, len(taps), LANES):
        products += load(taps, tap) * load(audio, end - len(taps) + tap)
    return total(products)
