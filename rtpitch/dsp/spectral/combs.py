"""A bank of raised-cosine combs up to 1 kHz, each on a centred window of about four of its periods.

The windows are nested and symmetric, so each spectrum is the one before it plus a few samples, and the even
and odd halves of the signal need only a cosine and a sine table.
"""

from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Ints, aligned, helper, zeros
from rtpitch.compiler.lanes import LANES, load, load_one, splat, store, total

RATE = 4000
REACH = 160  # samples on each side of the centre in the longest window; also the number of bins and of lags

_STEP = 10  # each window reaches this much further than the one before
_WINDOWS = REACH // _STEP
_BIN_HZ = 1000 / REACH
_BLOCK = 2 * LANES


class Combs(NamedTuple):
    periods: Floats  # (comb), in samples
    window: Ints  # (comb)
    gains: Floats  # (plain or tilted, comb, bin)
    power_gains: Floats  # (plain or tilted, comb, upright or inverted, bin)
    waves: Floats  # (cosine or sine, sample × bin): two flat symmetric matrices
    constant: Floats  # (window, bin): the spectrum of a signal that is all ones


class Spectra(NamedTuple):
    """One signal's spectra, and room to work in."""

    parts: Floats  # (window, real or imaginary, bin)
    power: Floats  # (window, bin)
    halves: Floats  # (even or odd, sample)
    filtered: Floats  # (bin)
    output: Floats  # a comb's output, then zeros


def design_combs(periods: np.ndarray) -> Combs:
    """Combs for periods in samples. Tilted combs double the first harmonic against the highest ones."""
    centres = np.arange(REACH) + 0.5
    harmonic = np.outer(periods, centres * _BIN_HZ / RATE)
    upright = (1 + np.cos(2 * np.pi * harmonic)) / 2
    shapes = np.stack([upright, 1 - upright], axis=1) * (harmonic >= 0.5)[:, None]
    gains = np.stack([shapes, shapes * (1 + np.minimum(1, 1 / harmonic))[:, None]])
    angles = 2 * np.pi * np.outer(centres, centres) * _BIN_HZ / RATE
    return Combs(
        aligned(periods),
        np.clip(np.floor(2 * periods / _STEP + 0.5), 2, _WINDOWS).astype(np.int64) - 1,
        aligned(gains[:, :, 0]),
        aligned(gains**2),
        aligned([np.cos(angles).ravel(), np.sin(angles).ravel()]),
        aligned(2 * np.cumsum(np.cos(angles), axis=0)[_STEP - 1 :: _STEP]),
    )


def make_spectra() -> Spectra:
    return Spectra(
        zeros(_WINDOWS, 2, REACH), zeros(_WINDOWS, REACH), zeros(2, REACH), zeros(REACH), zeros(3 * REACH)
    )


@helper
def _weigh_rows(weights: Floats, rows: Floats, start: int, stride: int, count: int, out: Floats) -> None:
    """Sum an even number of `weights[n] * rows[start + n * stride + i]` into `out[i]`, in whole blocks."""
    for at in range(0, count, _BLOCK):
        a = b = c = d = splat(0)
        for n in range(0, len(weights) - 1, 2):  # two rows at once hide the latency of the multiply-add
            row, first, second = start + at + n * stride, load_one(weights, n), load_one(weights, n + 1)
            a, b = a + load(rows, row) * first, b + load(rows, row + LANES) * first
            c, d = c + load(rows, row + stride) * second, d + load(rows, row + stride + LANES) * second
        store(out, at, a + c)
        store(out, at + LANES, b + d)


@helper
def analyse(combs: Combs, signal: Floats, without_mean: bool, spectra: Spectra) -> None:
    """Take the spectrum of each window within `2 * REACH` samples, scaled so that level does not matter."""
    parts, halves = spectra.parts, spectra.halves
    size = np.float32(1e-30)
    for n in range(2 * REACH):
        size += abs(signal[n])
    for n in range(REACH):
        late, early = signal[REACH + n], signal[REACH - 1 - n]
        halves[0, n], halves[1, n] = (late + early) / size * REACH, (late - early) / size * REACH
    for window in range(_WINDOWS):
        first = window * _STEP
        for part in range(2):
            ring = halves[part, first : first + _STEP]
            _weigh_rows(ring, combs.waves[part], first * REACH, REACH, REACH, parts[window, part])
            for at in range(0, REACH if window else 0, LANES):
                store(
                    parts,
                    (window, part, at),
                    load(parts, (window, part, at)) + load(parts, (window - 1, part, at)),
                )
    area = 0.0
    for window in range(_WINDOWS):
        for n in range(window * _STEP, (window + 1) * _STEP if without_mean else 0):
            area += halves[0, n]
        mean = area / (2 * _STEP * (window + 1))
        for at in range(0, REACH, LANES):
            real = load(parts, (window, 0, at)) - load(combs.constant, (window, at)) * mean
            imag = load(parts, (window, 1, at))
            store(parts, (window, 0, at), real)
            store(spectra.power, (window, at), real * real + imag * imag + 1e-12)


@helper
def harmonic_ratio(combs: Combs, tilted: int, comb: int, spectra: Spectra) -> float:
    """The energy that a comb passes, over that which its inverse passes."""
    passed = stopped = splat(0)
    for at in range(0, REACH, LANES):
        power = load(spectra.power, (combs.window[comb], at))
        passed += power * load(combs.power_gains, (tilted, comb, 0, at))
        stopped += power * load(combs.power_gains, (tilted, comb, 1, at))
    return total(passed) / total(stopped)


@helper
def autocorrelate(combs: Combs, tilted: int, comb: int, spectra: Spectra, out: Floats) -> None:
    """The autocorrelation of a comb's output within its window, at `REACH` lags, divided by that at lag 0."""
    window, halves, output = combs.window[comb], spectra.halves, spectra.output
    reach = _STEP * (window + 1)
    for part in range(2):
        for at in range(0, REACH, LANES):
            store(
                spectra.filtered,
                at,
                load(spectra.parts, (window, part, at)) * load(combs.gains, (tilted, comb, at)),
            )
        _weigh_rows(spectra.filtered, combs.waves[part], 0, REACH, reach, halves[part])
    mean = np.float32(0)
    for n in range(reach):
        mean += halves[0, n]
    mean /= np.float32(reach)
    for n in range(reach):
        output[reach + n] = halves[0, n] - mean + halves[1, n]
        output[reach - 1 - n] = halves[0, n] - mean - halves[1, n]
    for at in range(0, REACH, LANES):
        store(output, 2 * reach + at, splat(0))
    for lag in range(0, REACH, _BLOCK):
        _weigh_rows(output[: max(2 * reach - lag, 0)], output, lag, 1, _BLOCK, out[lag:])
    scale = 1 / (out[0] + 1e-20)
    for at in range(0, REACH, LANES):
        store(out, at, load(out, at) * scale)
