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
_FLOOR_RISE, _FLOOR_FALL = 0.012, 0.05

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
    windows: Floats  # (long or short, sample)
    grid: Reading
    sources: np.ndarray  # (bin, map): where in `Evidence.curves` the spectral maps are read


class Evidence(NamedTuple):
    filters: Floats
    real: Floats
    imag: Floats
    envelope_mean: Floats
    correlogram: Correlogram
    buffers: Floats  # (real or imaginary, sample) of the FFT
    spectra: Floats  # (long, short or smoothed long, FFT bin)
    curves: Floats  # whitened, level and contrast spectra on the grid, end to end, then a zero
    floor: Floats  # the slowly moving log spectrum under the voices
    memory: Floats  # the decaying peak, and the number of hops heard
    maps: Floats  # (bin, map): the result
    bands: Floats  # the level and contrast spectra in wide bands: the result


def bin_hz(bins: np.ndarray) -> np.ndarray:
    return LOWEST_HZ * 2 ** (bins / BINS_PER_OCTAVE)


def _reading(centres: np.ndarray) -> Reading:
    reach = 2 ** (0.4 / BINS_PER_OCTAVE)
    nearest, first, stop = np.rint(centres), np.ceil(centres / reach), np.floor(centres * reach) + 1
    return Reading(
        nearest.astype(np.uint32), aligned(centres - nearest), first.astype(np.uint32), stop.astype(np.uint32)
    )


@cache
def design_frontend() -> Frontend:
    # Neighbours go to the same lane of the two groups, so that averaging them is one addition.
    centres = erb_centres(65, 3600, 2 * LANES).reshape(LANES, 2).T
    windows = np.zeros((2, _LONG_RISE + _LONG_FALL))
    windows[0] = np.r_[np.hanning(2 * _LONG_RISE)[:_LONG_RISE], np.hanning(2 * _LONG_FALL)[_LONG_FALL:]]
    windows[1, -_SHORT:] = np.hanning(_SHORT)
    grid_hz = bin_hz(np.arange(_GRID) / _GRID_PER_BIN) / 2
    harmonics = np.r_[_COMB_HARMONICS, _LEVEL_HARMONICS, _CONTRAST_HARMONICS]
    curve = np.repeat([0, 1, 2], [len(_COMB_HARMONICS), len(_LEVEL_HARMONICS), len(_CONTRAST_HARMONICS)])
    point = _GRID_PER_BIN * np.arange(BINS)[:, None] + np.rint(
        _GRID_PER_BIN * BINS_PER_OCTAVE * np.log2(2 * harmonics)
    )
    sources = np.where(point < np.sum(grid_hz <= _TOP_HZ), curve * _GRID + point, 3 * _GRID)
    return Frontend(
        design_gammatone(centres.ravel(), RATE),
        aligned(centres > _ENVELOPE_ABOVE_HZ),
        _reading(RATE / bin_hz(np.arange(BINS))),
        design_fft(_FFT_SIZE),
        aligned(windows / windows.sum(axis=1, keepdims=True)),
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
        zeros(2, _FFT_SIZE),
        zeros(3, _SPECTRUM),
        zeros(3 * _GRID + 1),
        zeros(_GRID),
        zeros(2),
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
    correlate(state.correlogram, 1e-6 * total(energy))  # channels with mere leakage must not look periodic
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
    real, imag, place, spectra = state.buffers[0], state.buffers[1], frontend.fft.place, state.spectra
    length = frontend.windows.shape[1]
    for n in range(0, length, LANES):
        samples = load(audio, len(audio) - length + n)
        store(real, n, samples * load(frontend.windows, (0, n)))
        store(imag, n, samples * load(frontend.windows, (1, n)))
    for n in range(length, _FFT_SIZE, LANES):
        store(real, n, splat(0))
        store(imag, n, splat(0))
    transform(frontend.fft, real, imag)
    for k in range(_SPECTRUM):
        up, down = np.uint64(place[k]), np.uint64(place[-k & (_FFT_SIZE - 1)])
        spectra[0, k] = (real[up] + real[down]) ** 2 + (imag[up] - imag[down]) ** 2
        spectra[1, k] = (real[up] - real[down]) ** 2 + (imag[up] + imag[down]) ** 2
    for row in range(2):
        for k in range(0, _SPECTRUM, LANES):
            store(spectra, (row, k), sqrt(load(spectra, (row, k))))
    running = 0.0
    for k in range(_SMOOTHING):
        running += spectra[0, k]
    for k in range(_SPECTRUM):
        if k + _SMOOTHING < _SPECTRUM:
            running += spectra[0, k + _SMOOTHING]
        if k > _SMOOTHING:
            running -= spectra[0, k - _SMOOTHING - 1]
        spectra[2, k] = running / (2 * _SMOOTHING + 1)


@helper
def _spectral_maps(frontend: Frontend, state: Evidence) -> None:
    grid, spectra, curves = frontend.grid, state.spectra, state.curves
    long_peak = short_peak = np.float32(1e-15)
    for point in range(_GRID):
        k, offset = np.uint64(grid.nearest[point]), grid.offset[point]
        beside = np.uint64(grid.nearest[point] + (1 if offset > 0 else -1))
        long = spectra[0, k] + abs(offset) * (spectra[0, beside] - spectra[0, k])
        short = spectra[1, k] + abs(offset) * (spectra[1, beside] - spectra[1, k])
        for inside in range(grid.first[point], grid.stop[point]):
            long, short = max(long, spectra[0, np.uint64(inside)]), max(short, spectra[1, np.uint64(inside)])
        curves[point], curves[_GRID + point], curves[2 * _GRID + point] = spectra[2, k], short, long
        long_peak, short_peak = max(long_peak, long), max(short_peak, short)
    peak = max(state.memory[0] * _PEAK_DECAY, short_peak)
    state.memory[0], state.memory[1] = peak, state.memory[1] + 1
    settling = 1 / max(1, state.memory[1] - 4)  # a new stream's floor starts as its mean
    least = log2(splat(2e-4 * peak))
    for point in range(0, _GRID, LANES):
        smooth, short, long = (
            load(curves, point),
            load(curves, _GRID + point),
            load(curves, 2 * _GRID + point),
        )
        whitened = 0.7 * log2(0.1 + long / (smooth + 5e-4 * long_peak))
        level = 0.3 * log2(short / peak + 1e-4) + 1.5
        floor = maximum(load(state.floor, point), least) if settling < 1 else least
        excess = log2(long + 2e-4 * peak) - floor
        floor += maximum(excess, 0) * max(_FLOOR_RISE, settling) + minimum(excess, 0) * max(
            _FLOOR_FALL, settling
        )
        contrast = 0.45 * minimum(maximum(excess, -6), 8)
        store(state.floor, point, floor)
        store(curves, point, whitened)
        store(curves, _GRID + point, level)
        store(curves, 2 * _GRID + point, contrast)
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
