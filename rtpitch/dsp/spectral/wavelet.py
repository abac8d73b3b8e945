"""A Gabor wavelet spectrum whose windows stop growing at low frequencies, so that its delay is bounded.

Bandwidth is constant well below the corner frequency and proportional to frequency well above it. The bins
are evenly spaced in bandwidths, so a steady partial makes a Gaussian of one width wherever it lies.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtpitch.compiler.jit import Doubles, Floats, Ints, aligned, kernel
from rtpitch.compiler.lanes import LANES, load, log2, splat, sqrt, store

BINS = 192
CORNER_HZ = 580.0
BINS_PER_OCTAVE = 54.0  # above the corner
LINE_WIDTH = 1.33  # in bins: the standard deviation of a partial's magnitude

_WINDOW_REACH = 3.5  # standard deviations


class Wavelets(NamedTuple):
    taps: Floats  # (group of bins, samples from the centre, cosine or sine, lane)
    reach: Ints  # (group of bins): taps in use


def bin_of(hz: ArrayLike) -> Doubles:
    return np.arcsinh(np.asarray(hz) / CORNER_HZ) * BINS_PER_OCTAVE / np.log(2)


def hz_of(bins: ArrayLike) -> Doubles:
    return CORNER_HZ * np.sinh(np.asarray(bins) * np.log(2) / BINS_PER_OCTAVE)


@kernel
def locate_harmonics(hz: float, numbers: Floats, bins: Floats, slopes: Floats) -> None:
    """The bins of 16 multiples of `hz`, and how many bins each moves for an octave."""
    ratio = load(numbers, 0) * (hz / CORNER_HZ)
    root = sqrt(ratio * ratio + 1)
    store(bins, 0, log2(ratio + root) * BINS_PER_OCTAVE)
    store(slopes, 0, ratio / root * BINS_PER_OCTAVE)


def design_wavelets(rate: int, half_length: int) -> Wavelets:
    """Windows of at most `half_length` samples each side, with unit energy: white noise comes out flat."""
    hz = hz_of(np.arange(BINS))
    width_hz = LINE_WIDTH * np.hypot(hz, CORNER_HZ) * np.log(2) / BINS_PER_OCTAVE
    spread = rate / (2 * np.pi * width_hz)
    lags = np.arange(half_length)[:, None]
    ends = np.minimum(_WINDOW_REACH * spread, half_length)
    windows = np.maximum(np.exp(-0.5 * (lags / spread) ** 2) - np.exp(-0.5 * (ends / spread) ** 2), 0)
    windows /= np.sqrt(2 * np.sum(windows**2, axis=0) - windows[0] ** 2)
    windows[0] /= 2  # the centre sample is met from both sides
    phases = 2 * np.pi * lags * hz / rate
    taps = np.stack([windows * np.cos(phases), windows * np.sin(phases)], axis=1)
    return Wavelets(
        aligned(taps.reshape(half_length, 2, -1, LANES).transpose(2, 0, 1, 3)),
        np.ceil(ends[::LANES]).astype(np.int64),
    )


@kernel
def magnitudes(wavelets: Wavelets, audio: Floats, centre: int, out: Floats) -> None:
    """The magnitude in each bin around `audio[centre]`."""
    for group in range(len(wavelets.reach)):
        real = imag = splat(0)
        for lag in range(wavelets.reach[group]):
            after, before = audio[np.uint64(centre + lag)], audio[np.uint64(centre - lag)]
            real += load(wavelets.taps, (group, lag, 0, 0)) * (after + before)
            imag += load(wavelets.taps, (group, lag, 1, 0)) * (after - before)
        store(out, group * LANES, sqrt(real * real + imag * imag))
