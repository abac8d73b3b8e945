"""What `wu` and `jin` share: 128 gammatone channels, and the search for pitch periods among lags."""

import math
from typing import Any, NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Ints, helper, kernel, zeros
from rtpitch.compiler.lanes import LANES, load, maximum, minimum, splat, total
from rtpitch.decode.stream import Settings
from rtpitch.decode.viterbi import Transitions, design_jumps
from rtpitch.dsp.auditory.gammatone import design_gammatone, erb_centres
from rtpitch.dsp.maths.peaks import rank, vertex

RATE = 16_000
HOP = RATE // 100
CHANNELS = 128
GROUPS = CHANNELS // LANES
CENTRES_HZ = erb_centres(80, 5000, CHANNELS)
BANK = design_gammatone(CENTRES_HZ, RATE)

HIGHEST_FMAX = 1000
SHORTEST_LAG = RATE // HIGHEST_FMAX - 1
LAGS = 276  # the longest period with its neighbours, as a whole number of the correlogram's tiles
OCTAVES_DOWN = np.log2(np.maximum(np.arange(LAGS) * 500 / RATE, 1))  # from 500 Hz

# The states of a frame: the best single periods, and the best partners for each of the first few.
SINGLES, ANCHORS, PARTNERS = 8, 4, 6
MOST_STATES = 1 + SINGLES + ANCHORS * PARTNERS

_LEAP_COST = 30.0  # the most that a move can cost


class Periods(NamedTuple):
    """The lags to search."""

    shortest: int
    longest: int


class Search(NamedTuple):
    """Scratch for finding a frame's states."""

    singles: Floats  # (lag): the evidence for one period
    ranking: Floats  # (lag): the same, less a little for each octave, as multiples of a period fit too
    pairs: Floats  # (lag): the evidence for the period in hand together with another
    single_lags: Ints
    partner_lags: Ints


def make_search() -> Search:
    return Search(
        zeros(LAGS), zeros(LAGS), zeros(LAGS), np.zeros(SINGLES, np.int64), np.zeros(PARTNERS, np.int64)
    )


def design_transitions(voicing: float, second_voice: float, octave: float) -> Transitions:
    """From what it costs, in nats, to start or end the first voice or the second, and to move an octave."""
    return Transitions(design_jumps(voicing, second_voice, together=voicing), float(octave), cap=_LEAP_COST)


def design_periods(settings: Settings, method_fmax: int) -> Periods:
    """The search does not heed `settings.fmax`, or a pitch above that would show as a lower octave."""
    return Periods(RATE // method_fmax - 1, math.ceil(RATE / settings.fmin) + 1)


@helper
def above(left: Any, right: Any) -> Any:
    """1 in the lanes where `left` is greater, and 0 in the others."""
    return minimum(maximum((left - right) * 1e30, 0), 1)


@kernel
def sum_channels(table: Floats, scale: float, sums: Floats) -> None:
    """Add up each row of a (lag, channel) table."""
    for lag in range(SHORTEST_LAG - 1, LAGS):
        summed = splat(0)
        for column in range(0, CHANNELS, LANES):
            summed += load(table, (lag, column))
        sums[lag] = scale * total(summed)


@kernel
def best_peaks(curve: Floats, periods: Periods, lags: Ints) -> int:
    """Fill `lags` with the highest local peaks of a curve, highest first. Returns how many there are."""
    count = 0
    for lag in range(periods.shortest, periods.longest + 1):
        if curve[lag - 1] < curve[lag] >= curve[lag + 1]:
            count = rank(curve, lag, lags, count)
    return count


@helper
def best_fraction(curve: Floats, periods: Periods, lag: int) -> float:
    """The highest value at a half, a third and so on of a lag: the periods that it may be a multiple of."""
    best = 0.0
    for parts in range(2, lag // periods.shortest + 1):
        short = int(lag / parts + 0.5)
        best = max(best, curve[short - 1], curve[short], curve[short + 1])
    return best


@helper
def whole_ratio(high: float, low: float) -> int:
    """The whole number that a ratio is close to, or 0."""
    whole = int(high / low + 0.5)
    return whole if abs(high / low - whole) < 0.025 * whole else 0


@kernel
def peak_hz(curve: Floats, lag: int) -> float:
    """The pitch at the top of the parabola through a local peak."""
    return RATE / (lag + vertex(curve[lag] - curve[lag - 1], curve[lag] - curve[lag + 1]))
