"""A short polyphase resampler that cuts its input into 10 ms hops.

Hop `j` is ready once `floor((j + 1) × rate / 100)` samples are in, so hops never drift, and the output is the
input delayed by exactly `DELAY_S`, at every pair of rates.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Doubles, Floats, Ints, aligned, helper, zeros
from rtpitch.compiler.lanes import LANES, load, splat, total
from rtpitch.dsp.buffers import slide

DELAY_S = 0.002
LARGEST_SAMPLE = 2.0**32  # anything beyond is damage, and would overflow the float32 stages

_MOST_PHASES = 512
_KAISER_BETA = 6  # about 60 dB of stop band
_ROLL_OFF_HZ = 250  # a filter this short falls slowly, so it must start early
_DC_CORNER_HZ = 5.0
_MOSTLY_DC = 50  # the squared mean over the variance; no hop of a tone from 40 Hz up reaches it
_OFFSET_HOPS = 50  # over which the DC that levels leave out is averaged
_LEAST_SAMPLE = 1e-20  # smaller ones would make denormal products
# Noise at -185 dBFS keeps every later filter out of denormal numbers, which are up to 90 times slower.
_DITHER = 1e-9
_SEED_FACTOR, _SEED_STEP = 1664525, 1013904223  # a linear congruential generator of 32 bits


class Resampler(NamedTuple):
    rate_in: int
    rate_out: int
    phases: Floats  # (phase, tap), oldest tap first
    pending: Floats  # one filter length of old input, then the hop so far
    filled: Ints  # samples of the hop so far
    seed: Ints
    offset: Doubles  # the DC level that is being removed
    input_offset: Doubles  # the mean of the input's recent hops
    power: Doubles  # mean square of the last hop's input, without DC
    peak: Floats  # largest magnitude so far
    damaged: Ints  # samples so far that were not finite, and were taken as zero


@lru_cache(maxsize=32)
def _design(rate_in: int, rate_out: int) -> Floats:
    count = min(rate_out // math.gcd(rate_in, rate_out), _MOST_PHASES)
    delay = DELAY_S * rate_in
    reach = delay - 1  # spares the newest sample, which a hop of fractional length may not have yet
    taps = LANES * math.ceil(2 * delay / LANES)
    distance = np.arange(count)[:, None] / count + np.arange(taps, 0, -1) - delay
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (distance / reach) ** 2, 0))) * (
        np.abs(distance) < reach
    )
    cutoff_hz = min(rate_in, rate_out) / 2 - _ROLL_OFF_HZ
    phases = window * np.sinc(2 * cutoff_hz / rate_in * distance)
    return aligned(phases / phases.sum(axis=1, keepdims=True))


def make_resampler(rate_in: int, rate_out: int) -> Resampler:
    """Fresh state. `rate_out` is a multiple of 500 Hz, so that hops and the delay are whole samples."""
    phases = _design(rate_in, rate_out)
    pending = zeros(phases.shape[1] + rate_in // 100 + 2)
    filled, seed, damaged = (np.zeros(1, np.int64) for _ in range(3))
    return Resampler(
        rate_in,
        rate_out,
        phases,
        pending,
        filled,
        seed,
        np.zeros(1),
        np.zeros(1),
        np.zeros(1),
        zeros(1),
        damaged,
    )


@helper
def hop_length(rate: int, hop: int) -> int:
    """The number of input samples in a hop."""
    return (hop + 1) * rate // 100 - hop * rate // 100


@helper
def fill(resampler: Resampler, hop: int, samples: Floats) -> int:
    """Take as many samples as the hop still needs, and return how many that was."""
    count = min(hop_length(resampler.rate_in, hop) - resampler.filled[0], len(samples))
    room = resampler.pending[resampler.phases.shape[1] + resampler.filled[0] :]
    peak, damaged = resampler.peak[0], 0
    for n in range(count):
        sound = abs(samples[n]) <= LARGEST_SAMPLE
        room[n] = samples[n] if sound and abs(samples[n]) > _LEAST_SAMPLE else 0
        damaged += not sound
        peak = max(peak, abs(room[n]))
    resampler.peak[0] = peak
    resampler.damaged[0] += damaged
    resampler.filled[0] += count
    return count


@helper
def _follow_level(resampler: Resampler, hop: int, samples: Floats) -> None:
    """A hop's mean is bass as far as it strays from the DC, and from zero: silence after DC is silence."""
    mean = variance = 0.0
    for n in range(len(samples)):
        mean += samples[n]
    mean /= len(samples)
    for n in range(len(samples)):
        variance += (samples[n] - mean) ** 2
    variance /= len(samples)
    resampler.input_offset[0] += (mean - resampler.input_offset[0]) / min(hop + 1, _OFFSET_HOPS)
    resampler.power[0] = variance + min(mean**2, (mean - resampler.input_offset[0]) ** 2)
    if hop == 0 and mean**2 > _MOSTLY_DC * variance:
        # Taken to have been there before, or its step would be a thump that hides the first second.
        resampler.offset[0] = mean
        for n in range(resampler.phases.shape[1]):
            resampler.pending[n] = mean


@helper
def convert(resampler: Resampler, hop: int, out: Floats) -> None:
    """Turn a filled hop into `out`, without its DC."""
    phases, pending, rate_in, rate_out = (
        resampler.phases,
        resampler.pending,
        resampler.rate_in,
        resampler.rate_out,
    )
    count, taps = phases.shape
    length = resampler.filled[0]
    _follow_level(resampler, hop, pending[taps : taps + length])
    whole, part = 0, hop * rate_in % 100 * (rate_out // 100)  # input position, in 1 / rate_out of a sample
    whole_step, part_step, to_phase = rate_in // rate_out, rate_in % rate_out, count / rate_out
    offset, seed = resampler.offset[0], resampler.seed[0]
    for m in range(len(out)):
        phase = int((part + 0.5) * to_phase)
        products = splat(0)
        for tap in range(0, taps, LANES):
            products += load(phases, (phase, tap)) * load(pending, whole + tap)
        seed = (seed * _SEED_FACTOR + _SEED_STEP) & 0xFFFFFFFF
        value = total(products) + (seed * 2.0**-31 - 1) * _DITHER - offset
        offset += value * (2 * math.pi * _DC_CORNER_HZ / rate_out)
        out[m] = value
        whole, part = whole + whole_step, part + part_step
        if part >= rate_out:
            whole, part = whole + 1, part - rate_out
    resampler.offset[0], resampler.seed[0] = offset, seed
    slide(pending[: taps + length], length)
    resampler.filled[0] = 0
