"""A harmonic sum: the log odds, in one frame, of a voice at each candidate pitch."""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Ints, aligned, helper
from rtpitch.compiler.lanes import LANES, load, log2, splat, store
from rtpitch.dsp.spectral.wavelet import BINS, bin_of, hz_of

LOWEST_HZ = 46.0
STEPS_PER_OCTAVE = 48
CANDIDATES = 304  # all the spectrum, so that a pitch above the range is not taken for its half

# Fitted to the tuning mixtures by logistic regression.
_ON_HARMONICS = (2.48, 1.37, 1.38, 0.66, 1.0, 0.13, 0.87, 0.49, 0.56, 0.24, 0.8)
_BELOW_HARMONICS = (-0.83, -0.55, -0.06, -0.3, -0.24, -0.34, -0.4, -0.37, -0.42, -0.55, -0.8)
_GAIN_BY_HZ = {0: 1.65, 100: 0.92, 200: 1.21, 400: 1.28, 800: 0.9, 1600: 0.54, 3400: 1.0}
_BIAS_BY_HZ = {49: -12.9, 89: -8.95, 162: -8.87, 295: -10.4, 536: -11.0, 974: -10.4}

_OUT_OF_RANGE = -4.0


class Comb(NamedTuple):
    """The teeth lie on an axis of log frequency that starts an octave below the lowest candidate."""

    left_bins: Ints  # (step of the axis)
    fractions: Floats
    gains: Floats
    teeth: Ints
    weights: Floats  # (tooth)
    bias: Floats  # (candidate)


def _curve(points: dict[int, float], hz: np.ndarray) -> np.ndarray:
    return np.interp(hz, list(points), list(points.values()))


def design_comb(fmin: float, fmax: float) -> Comb:
    hz = LOWEST_HZ * 2 ** (np.arange(CANDIDATES) / STEPS_PER_OCTAVE)
    axis_hz = LOWEST_HZ / 2 * 2 ** (np.arange(CANDIDATES + STEPS_PER_OCTAVE) / STEPS_PER_OCTAVE)
    bins = bin_of(np.minimum(axis_hz, hz_of(BINS - 1.5)))
    weights = np.transpose([_BELOW_HARMONICS, _ON_HARMONICS]).ravel()
    margin = 2 ** (1 / STEPS_PER_OCTAVE)
    return Comb(
        bins.astype(np.int64),
        aligned(bins % 1),
        aligned(_curve(_GAIN_BY_HZ, axis_hz) * (axis_hz < hz_of(BINS - 1)) * math.log(2)),
        np.rint(STEPS_PER_OCTAVE * np.log2(np.arange(1, len(weights) + 1))).astype(np.int64),
        aligned(weights),
        aligned(_curve(_BIAS_BY_HZ, hz) + _OUT_OF_RANGE * ((hz < fmin / margin) | (hz > fmax * margin))),
    )


def axis_length(comb: Comb) -> int:
    return CANDIDATES + int(comb.teeth[-1])


@helper
def sum_harmonics(comb: Comb, spectrum: Floats, axis: Floats, salience: Floats) -> None:
    """`axis` is scratch, and starts as zeros."""
    for step in range(len(comb.left_bins)):
        left = np.uint64(comb.left_bins[step])
        axis[step] = spectrum[left] + comb.fractions[step] * (spectrum[left + np.uint64(1)] - spectrum[left])
    for at in range(0, len(comb.left_bins), LANES):
        height = load(axis, at)
        store(axis, at, log2(height * height + 1) * load(comb.gains, at))
    for at in range(0, CANDIDATES, LANES):
        below, on = splat(0), load(comb.bias, at)
        for tooth in range(0, len(comb.teeth), 2):
            below += load(axis, at + comb.teeth[tooth]) * comb.weights[tooth]
            on += load(axis, at + comb.teeth[tooth + 1]) * comb.weights[tooth + 1]
        store(salience, at, below + on)


@helper
def salience_near(salience: Floats, octaves: float) -> float:
    """The highest value within a step of the pitch `2 ** octaves` Hz."""
    step = min(max(round((octaves - math.log2(LOWEST_HZ)) * STEPS_PER_OCTAVE), 1), CANDIDATES - 2)
    return max(salience[step - 1], salience[step], salience[step + 1])
