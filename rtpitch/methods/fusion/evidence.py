"""What the network sees of each hop: correlogram, comb and level maps over pitch bins.

None of it depends on the level of the input. Training computes it with this same code.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, aligned, helper, zeros
from rtpitch.compiler.lanes import LANES, load, log2, maximum, minimum, splat, sqrt, store, total
from rtpitch.dsp.auditory.correlogram import Correlogram, correlate, make_correlogram, make_room
from rtpitch.dsp.auditory.gammatone import (
    Gammatone,
    design_gammatone,
    erb_centres,
    filter_hop,
    gammatone_state,
)
from rtpitch.dsp.spectral.fft import Fft, design_fft, transform

RATE, HOP = 8000, 80
BINS, BINS_PER_OCTAVE, LOWEST_HZ = 108, 18, 37.0
MAPS = 48

# Spectra are read on a log grid three times finer than the bins, which starts an octave below them.
_GRID, _GRID_PER_BIN = 432, 3
BANDS = 2 * _GRID // LANES

_FFT_SIZE, _TOP_HZ = 1024, 3850
_SPECTRUM = _FFT_SIZE // 2
_LONG_RISE, _LONG_FALL, _SHORT = 448, 192, 256  # windows, in samples
_SMOOTHING = 19  # FFT bins on each side: a 300 Hz moving average
_ENVELOPE_ABOVE_HZ, _ENVELOPE_CORNER_HZ = 800, 50
_PEAK_DECAY = 10 ** (-0.03 / 20)  # 3 dB a second
_FLOOR_RISE, _FLOOR_FALL = 0.012, 0.05  # shares of the way in a hop: a note is slow to become the floor
_FILLING_HOPS = 4  # until the long window is half full, it says nothing of the floor
_CELL_REACH = 0.4  # bins on each side of a cell's centre: a sharp peak counts for the bin that it is in
_LEAKAGE = 1e-6  # of all the channels' energy: a channel with less must not look periodic

# Shares of the spectrum's peak, under which a magnitude is taken for nothing: -66, -74 and -80 dB.
_LEAST_SMOOTH, _LEAST_CONTRAST, _LEAST_LEVEL = 5e-4, 2e-4, 1e-4
_DEEPEST_VALLEY = 0.1  # of the smoothed spectrum: how far down a gap between harmonics goes is chance
_CONTRAST_BELOW, _CONTRAST_ABOVE = -6, 8  # doublings of magnitude around the floor

# These bring each curve from doublings of magnitude to about -2..2, where a network learns best.
_WHITENED_GAIN, _CONTRAST_GAIN, _LEVEL_GAIN, _LEVEL_AT_PEAK = 0.7, 0.45, 0.3, 1.5

# Where each curve starts in `Evidence.curves`.
_WHITENED, _LEVEL, _CONTRAST, _NOTHING = (place * _GRID for place in range(4))

_COMB_HARMONICS = np.arange(1, 17) / 2
_LEVEL_HARMONICS = np.array([0.5, 1, 1.5, 2, 3, 4, 6, 9])
_CONTRAST_HARMONICS = np.array([0.5, 1, 1.5, 2, 2.5, 3, 4, 5])


class Reading(NamedTuple):
    """How to read a curve in cells: the larger of its value at the centre and of the samples inside."""

    nearest: np.ndarray
    offset: Floats
    first: np.ndarray
    stop: np.ndarray


class Frontend(NamedTuple):
    bank: Gammatone
    uses_envelope: Floats  # (group, lane): 1 or 0
    lags: Reading
    fft: Fft
    long_window: Floats
    short_window: Floats  # as long as the other, with zeros in front
    grid: Reading
    sources: np.ndarray  # (bin, map): where in `Evidence.curves` the spectral maps are read


class Evidence(NamedTuple):
    filters: Floats
    real: Floats
    imag: Floats
    envelope_mean: Floats
    correlogram: Correlogram
    fft_real: Floats
    fft_imag: Floats
    long: Floats  # magnitudes under the long window
    short: Floats
    smooth: Floats  # the moving average of `long`
    curves: Floats  # whitened, level and contrast spectra on the grid, end to end, then a zero
    floor: Floats  # the slowly moving log spectrum under the voices
    peak: Floats  # of the short spectrum, decaying
    hops: Floats
    maps: Floats  # (bin, map): the result
    bands: Floats  # the level and contrast spectra in wide bands: the result


def bin_hz(bins: np.ndarray) -> np.ndarray:
    return LOWEST_HZ * 2 ** (bins / BINS_PER_OCTAVE)


def _reading(centres: np.ndarray) -> Reading:
    reach = 2 ** (_CELL_REACH / BINS_PER_OCTAVE)
    nearest, first, stop = np.rint(centres), np.ceil(centres / reach), np.floor(centres * reach) + 1
    return Reading(
        nearest.astype(np.uint32), aligned(centres - nearest), first.astype(np.uint32), stop.astype(np.uint32)
    )


@cache
def design_frontend() -> Frontend:
    # Neighbours go to the same lane of the two groups, so that averaging them is one addition.
    centres = erb_centres(65, 3600, 2 * LANES).reshape(LANES, 2).T
    long = np.r_[np.hanning(2 * _LONG_RISE)[:_LONG_RISE], np.hanning(2 * _LONG_FALL)[_LONG_FALL:]]
    short = np.r_[np.zeros(len(long) - _SHORT), np.hanning(_SHORT)]
    grid_hz = bin_hz(np.arange(_GRID) / _GRID_PER_BIN) / 2
    harmonics = np.r_[_COMB_HARMONICS, _LEVEL_HARMONICS, _CONTRAST_HARMONICS]
    starts = np.repeat(
        [_WHITENED, _LEVEL, _CONTRAST],
        [len(_COMB_HARMONICS), len(_LEVEL_HARMONICS), len(_CONTRAST_HARMONICS)],
    )
    point = _GRID_PER_BIN * np.arange(BINS)[:, None] + np.rint(
        _GRID_PER_BIN * BINS_PER_OCTAVE * np.log2(2 * harmonics)
    )
    sources = np.where(point < np.sum(grid_hz <= _TOP_HZ), starts + point, _NOTHING)
    return Frontend(
        design_gammatone(centres.ravel(), RATE),
        aligned(centres > _ENVELOPE_ABOVE_HZ),
        _reading(RATE / bin_hz(np.arange(BINS))),
        design_fft(_FFT_SIZE),
        aligned(long / long.sum()),
        aligned(short / short.sum()),
        _reading(np.minimum(grid_hz, _TOP_HZ) * _FFT_SIZE / RATE),
        sources.astype(np.uint32),
    )


def make_evidence(frontend: Frontend) -> Evidence:
    return Evidence(
        gammatone_state(frontend.bank),
        zeros(2, HOP, LANES),
        zeros(2, HOP, LANES),
        zeros(2, LANES),
        make_correlogram(2, HOP, 3, int(frontend.lags.stop.max()), step=2),
        zeros(_FFT_SIZE),
        zeros(_FFT_SIZE),
        zeros(_SPECTRUM),
        zeros(_SPECTRUM),
        zeros(_SPECTRUM),
        zeros(_NOTHING + 1),
        zeros(_GRID),
        zeros(1),
        zeros(1),
        zeros(BINS, MAPS),
        zeros(BANDS),
    )


@helper
def _correlogram_maps(frontend: Frontend, state: Evidence, hop: Floats) -> None:
    signal, values, lags = state.correlogram.signal, state.correlogram.values, frontend.lags
    filter_hop(frontend.bank, state.filters, hop, state.real, state.imag)
    make_room(signal, HOP)
    energy = splat(0)
    for g in range(2):
        share, mean = load(frontend.uses_envelope, (g, 0)), load(state.envelope_mean, (g, 0))
        for n in range(HOP):
            x, y = load(state.real, (g, n, 0)), load(state.imag, (g, n, 0))
            ripple = sqrt(x * x + y * y) - mean
            mean += ripple * (2 * np.pi * _ENVELOPE_CORNER_HZ / RATE)
            store(signal, (g, signal.shape[1] - HOP + n, 0), share * ripple + (1 - share) * x)
            energy += x * x
        store(state.envelope_mean, (g, 0), mean)
    correlate(state.correlogram, _LEAKAGE * total(energy))
    for b in range(BINS):
        lag, offset, both = np.int64(lags.nearest[b]), lags.offset[b], splat(0)
        for g in range(2):
            early, late = load(values, (g, lag - 1, 0)), load(values, (g, lag + 1, 0))
            value = load(values, (g, lag, 0))
            value += ((late - early) + (late + early - 2 * value) * offset) * (0.5 * offset)
            for inside in range(lags.first[b], lags.stop[b]):
                value = maximum(value, load(values, (g, inside, 0)))
            both += value
        store(state.maps, (b, 0), both)


@helper
def _magnitudes(frontend: Frontend, state: Evidence, audio: Floats) -> None:
    """Both windows' spectra from one FFT, as its real and imaginary input."""
    real, imag, place = state.fft_real, state.fft_imag, frontend.fft.place
    long, short, smooth = state.long, state.short, state.smooth
    length = len(frontend.long_window)
    for n in range(0, length, LANES):
        samples = load(audio, len(audio) - length + n)
        store(real, n, samples * load(frontend.long_window, n))
        store(imag, n, samples * load(frontend.short_window, n))
    for n in range(length, _FFT_SIZE, LANES):
        store(real, n, splat(0))
        store(imag, n, splat(0))
    transform(frontend.fft, real, imag)
    for k in range(_SPECTRUM):
        up, down = np.uint64(place[k]), np.uint64(place[-k & (_FFT_SIZE - 1)])
        long[k] = (real[up] + real[down]) ** 2 + (imag[up] - imag[down]) ** 2
        short[k] = (real[up] - real[down]) ** 2 + (imag[up] + imag[down]) ** 2
    for k in range(0, _SPECTRUM, LANES):
        store(long, k, sqrt(load(long, k)))
        store(short, k, sqrt(load(short, k)))
    running = 0.0
    for k in range(_SMOOTHING):
        running += long[k]
    for k in range(_SPECTRUM):
        if k + _SMOOTHING < _SPECTRUM:
            running += long[k + _SMOOTHING]
        if k > _SMOOTHING:
            running -= long[k - _SMOOTHING - 1]
        smooth[k] = running / (2 * _SMOOTHING + 1)


@helper
def _spectral_maps(frontend: Frontend, state: Evidence) -> None:
    grid, curves, longs, shorts = frontend.grid, state.curves, state.long, state.short
    long_peak = short_peak = np.float32(1e-15)
    for point in range(_GRID):
        k, offset = np.uint64(grid.nearest[point]), grid.offset[point]
        beside = np.uint64(grid.nearest[point] + (1 if offset > 0 else -1))
        long = longs[k] + abs(offset) * (longs[beside] - longs[k])
        short = shorts[k] + abs(offset) * (shorts[beside] - shorts[k])
        for inside in range(grid.first[point], grid.stop[point]):
            long, short = max(long, longs[np.uint64(inside)]), max(short, shorts[np.uint64(inside)])
        curves[_WHITENED + point], curves[_LEVEL + point], curves[_CONTRAST + point] = (
            state.smooth[k],
            short,
            long,
        )
        long_peak, short_peak = max(long_peak, long), max(short_peak, short)
    peak = max(state.peak[0] * _PEAK_DECAY, short_peak)
    state.peak[0], state.hops[0] = peak, state.hops[0] + 1
    settling = 1 / max(1, state.hops[0] - _FILLING_HOPS)  # a new stream's floor starts as its mean
    rise, fall = max(_FLOOR_RISE, settling), max(_FLOOR_FALL, settling)
    least = log2(splat(_LEAST_CONTRAST * peak))
    for point in range(0, _GRID, LANES):
        smooth, short = load(curves, _WHITENED + point), load(curves, _LEVEL + point)
        long = load(curves, _CONTRAST + point)
        whitened = _WHITENED_GAIN * log2(_DEEPEST_VALLEY + long / (smooth + _LEAST_SMOOTH * long_peak))
        level = _LEVEL_GAIN * log2(short / peak + _LEAST_LEVEL) + _LEVEL_AT_PEAK
        floor = maximum(load(state.floor, point), least) if settling < 1 else least
        excess = log2(long + _LEAST_CONTRAST * peak) - floor
        floor += maximum(excess, 0) * rise + minimum(excess, 0) * fall
        contrast = _CONTRAST_GAIN * minimum(maximum(excess, _CONTRAST_BELOW), _CONTRAST_ABOVE)
        store(state.floor, point, floor)
        store(curves, _WHITENED + point, whitened)
        store(curves, _LEVEL + point, level)
        store(curves, _CONTRAST + point, contrast)
        state.bands[point // LANES] = total(level) / LANES
        state.bands[(_GRID + point) // LANES] = total(contrast) / LANES
    for b in range(BINS):
        for m in range(MAPS - LANES):
            state.maps[b, LANES + m] = curves[frontend.sources[b, m]]


@helper
def observe(frontend: Frontend, state: Evidence, audio: Floats) -> None:
    """Update `state.maps` and `state.bands` for the hop at the end of `audio`."""
    _correlogram_maps(frontend, state, audio[len(audio) - HOP :])
    _magnitudes(frontend, state, audio)
    _spectral_maps(frontend, state)
