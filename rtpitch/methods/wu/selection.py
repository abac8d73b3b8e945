"""Wu's correlograms, and the choice of clean channels and of the peaks that show a period."""

from typing import Any, NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Ints, aligned, helper, kernel, zeros
from rtpitch.compiler.lanes import LANES, load, maximum, minimum, splat, sqrt, store, total
from rtpitch.dsp.auditory.correlogram import lagged_products
from rtpitch.dsp.auditory.gammatone import bandwidths
from rtpitch.dsp.resampler import DELAY_S
from rtpitch.methods.auditory import CENTRES_HZ, GROUPS, HOP, LAGS, RATE, SHORTEST_LAG, above

IS_HIGH = CENTRES_HZ >= 800

LOOK_AHEAD_HOPS = 3

_WINDOW, _LONG_WINDOW = 256, 480
_STEP = 4  # all channels lie under about 1 kHz, so every fourth product gives the same correlation
_DOUBLE_LAGS = 2 * LAGS
# Lags point backwards, so windows lie half a typical period after the frame's time.
_CENTRE_AGE = LOOK_AHEAD_HOPS * HOP - round(DELAY_S * RATE) - 60
SPAN = _CENTRE_AGE + _WINDOW // 2 + _DOUBLE_LAGS + _STEP

# The paper's thresholds, theta 1 to 4.
_CLEAN_PEAK = 0.945
_AGREEING_LAGS = 2
_DOUBLE_WITHIN_LAGS = 5
_STRONG_PEAK = 0.6

_LEAST_HIGH_PEAK = 0.2
_LEAST_SHARE = 1e-8  # of the frame's power; with less, a channel holds only rounding, which can be periodic


class Selection(NamedTuple):
    high: Floats  # (group, lane): 1 for the channels that carry an envelope
    centre: Ints  # (group): the row of the signal that the windows lie around


class Correlograms(NamedTuple):
    """Scratch for one group of channels, each of the shape (lag, lane)."""

    running: Floats
    short: Floats
    long: Floats
    short_peaks: Floats
    long_peaks: Floats


def design_selection() -> Selection:
    """Windows that make up for each group's delay: that of its filters, and 7 samples more for envelopes."""
    delays = 3 * RATE / (2 * np.pi * bandwidths(CENTRES_HZ)) + 7 * IS_HIGH
    late = np.rint(delays.reshape(GROUPS, LANES).mean(axis=1)).astype(np.int64)
    return Selection(aligned(IS_HIGH.reshape(GROUPS, LANES)), SPAN - _CENTRE_AGE + late)


def make_correlograms() -> Correlograms:
    return Correlograms(
        zeros(_WINDOW + _DOUBLE_LAGS + _STEP, LANES), *(zeros(_DOUBLE_LAGS, LANES) for _ in range(4))
    )


@kernel
def correlate_window(
    signal: Floats, centre: int, window: int, floor: float, running: Floats, values: Floats
) -> None:
    """The normalised correlation of a window of a (time, lane) signal with its past, equation (1).

    Channels with less power than `floor` fade.
    """
    start, stop = centre - window // 2, centre + window // 2
    lagged_products(signal, start, stop, _STEP, values)
    for age in range(window + len(values)):
        sample = load(signal, (stop - _STEP - age, 0))
        store(running, (age + _STEP, 0), load(running, (age, 0)) + sample * sample)
    rounding = load(running, (window + len(values), 0)) * 1e-6  # of the differences below
    least = rounding + (floor * window / _STEP + 1e-30)
    scale = 1 / sqrt(load(running, (window, 0)) + least)
    for lag in range(len(values)):
        energy = load(running, (lag + window, 0)) - load(running, (lag, 0))
        store(values, (lag, 0), load(values, (lag, 0)) * scale / sqrt(energy + least))


@helper
def _mark_peaks(values: Floats, least: Any, marks: Floats) -> None:
    for lag in range(2, len(values) - 1):
        value = load(values, (lag, 0))
        rivals = maximum(maximum(load(values, (lag - 1, 0)), load(values, (lag + 1, 0)) - 1e-7), least)
        store(marks, (lag, 0), above(value, rivals))


@helper
def _any_near(marks: Floats, lag: int, reach: int) -> Any:
    found = splat(0)
    for near in range(lag - reach, lag + reach + 1):
        found = maximum(found, load(marks, (near, 0)))
    return found


@helper
def _select_low(work: Correlograms, low: Any, kept: Floats) -> None:
    """Keep every peak of a channel whose highest shows it to be clean."""
    highest = lowest = splat(0)
    for lag in range(2, LAGS - 1):
        highest = maximum(highest, load(work.short_peaks, (lag, 0)) * load(work.short, (lag, 0)))
        lowest = minimum(lowest, load(work.short, (lag, 0)))
    # A drift that never swings also correlates well, and rounding gives it peaks.
    clean = low * above(highest, _CLEAN_PEAK) * above(0, lowest)
    for lag in range(SHORTEST_LAG, LAGS - 1):
        store(kept, (lag, 0), clean * load(work.short_peaks, (lag, 0)))


@helper
def _select_high(work: Correlograms, high: Any, kept: Floats) -> None:
    """Where the two windows agree, keep the peaks that repeat at twice the lag, up to a strong one."""
    wanted = high
    for lag in range(SHORTEST_LAG, LAGS - 1 - _AGREEING_LAGS):
        unmatched = load(work.short_peaks, (lag, 0)) - _any_near(work.long_peaks, lag, _AGREEING_LAGS)
        wanted = minimum(wanted, 1 - unmatched)
    first = splat(1)
    for lag in range(SHORTEST_LAG, LAGS - 1 - _DOUBLE_WITHIN_LAGS):
        keep = wanted * load(work.short_peaks, (lag, 0))
        if not total(keep):
            continue
        keep *= _any_near(work.short_peaks, 2 * lag, _DOUBLE_WITHIN_LAGS)
        store(kept, (lag, 0), load(kept, (lag, 0)) + keep)
        wanted *= 1 - keep * first * above(load(work.short, (lag, 0)), _STRONG_PEAK)
        first *= 1 - keep


@kernel
def select_peaks(
    rules: Selection, signal: Floats, group: int, power: float, work: Correlograms, kept: Floats
) -> None:
    """Mark the selected peaks of one group with 1 in `kept` (lag, lane). `power` is the frame's."""
    high, centre, floor = load(rules.high, (group, 0)), rules.centre[group], _LEAST_SHARE * power
    short = work.short[: _DOUBLE_LAGS if total(high) else LAGS]
    correlate_window(signal[group], centre, _WINDOW, floor, work.running, short)
    _mark_peaks(short, high * (_LEAST_HIGH_PEAK + 1) - 1, work.short_peaks)
    _select_low(work, 1 - high, kept)
    if total(high):
        correlate_window(signal[group], centre, _LONG_WINDOW, floor, work.running, work.long[:LAGS])
        _mark_peaks(work.long[:LAGS], splat(-1), work.long_peaks)
        _select_high(work, high, kept)
