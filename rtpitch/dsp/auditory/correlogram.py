"""A running normalised autocorrelation of every channel.

Each hop's lagged products are summed once and kept, so a window of several hops costs no more than one.
Lags point backwards: lag `t` compares the window with the signal `t` samples before it.
"""

from typing import Any, NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Ints, inlined, kernel, zeros
from rtpitch.compiler.lanes import LANES, load, splat, sqrt, store

_TILE = 6  # lags summed at once: their accumulators fill the registers of AVX2
_ROUNDING = 1e-6  # of the whole energy: what a difference of two running sums may be off by


class Correlogram(NamedTuple):
    hop: int
    step: int
    signal: Floats  # (group, time, lane); the caller writes each hop to its last rows
    partial: Floats  # (hop in the window, group, lag, lane)
    slot: Ints  # where in `partial` the newest hop is
    running: Floats  # (time, lane): scratch for the energy from the newest sample back
    energy: Floats  # (group, lane) of the window
    values: Floats  # (group, lag, lane), in -1..1


def make_correlogram(groups: int, hop: int, window_hops: int, lags: int, step: int = 1) -> Correlogram:
    """Fresh state for lags from 0 to at least `lags - 1`.

    Summing only every `step`-th product loses nothing on channels well below `rate / (2 step)`.
    """
    lags += -lags % _TILE
    span = window_hops * hop + lags
    return Correlogram(
        hop,
        step,
        zeros(groups, span, LANES),
        zeros(window_hops, groups, lags, LANES),
        np.zeros(1, np.int64),
        zeros(span + 1, LANES),
        zeros(groups, LANES),
        zeros(groups, lags, LANES),
    )


@kernel
def make_room(signal: Floats, count: int) -> None:
    """Move a (group, time, lane) signal `count` rows back in time."""
    for g in range(len(signal)):
        group = signal[g]
        for n in range(len(group) - count):
            store(group, n * LANES, load(group, (n + count) * LANES))


@inlined
def _tile_of_products(signal: Floats, start: int, stop: int, step: int, lag: int) -> Any:
    s0 = s1 = s2 = s3 = s4 = s5 = splat(0)
    n = start * LANES
    while n < stop * LANES:
        now, at = load(signal, n), n - lag * LANES
        s0 += now * load(signal, at)
        s1 += now * load(signal, at - LANES)
        s2 += now * load(signal, at - 2 * LANES)
        s3 += now * load(signal, at - 3 * LANES)
        s4 += now * load(signal, at - 4 * LANES)
        s5 += now * load(signal, at - 5 * LANES)
        n += step * LANES
    return s0, s1, s2, s3, s4, s5


@kernel
def lagged_products(signal: Floats, start: int, stop: int, step: int, sums: Floats) -> None:
    """Sum `signal[n] * signal[n - t]` over a range of `n` into `sums[t]`, for a multiple of 6 lags."""
    for lag in range(0, len(sums), _TILE):
        for offset, value in enumerate(_tile_of_products(signal, start, stop, step, lag)):
            store(sums, (lag + offset) * LANES, value)


@kernel
def correlate(state: Correlogram, floor: float) -> None:
    """Update `values` and `energy` for the hop just written. Channels with less energy than `floor` fade."""
    window_hops, groups, lags, _ = state.partial.shape
    partial, running = state.partial, state.running
    span, window = state.signal.shape[1], window_hops * state.hop
    state.slot[0] = newest = (state.slot[0] + 1) % window_hops
    for g in range(groups):
        signal, energy = state.signal[g], splat(0)
        for age in range(span):
            sample = load(signal, (span - 1 - age) * LANES)
            energy += sample * sample
            store(running, (age + 1) * LANES, energy)
        least = energy * _ROUNDING + (floor + 1e-30)
        store(state.energy, g * LANES, load(running, window * LANES))
        scale = state.step / sqrt(load(running, window * LANES) + least)
        # Tile by tile, so that the slow roots and divisions run beside the next tile's products.
        for first in range(0, lags, _TILE):
            at = ((newest * groups + g) * lags + first) * LANES
            for products in _tile_of_products(signal, span - state.hop, span, state.step, first):
                store(partial, at, products)
                at += LANES
            for lag in range(first, first + _TILE):
                at = (g * lags + lag) * LANES
                products = load(partial, at)
                for slot in range(1, window_hops):
                    products += load(partial, at + slot * groups * lags * LANES)
                lagged = load(running, (lag + window) * LANES) - load(running, lag * LANES)
                store(state.values, at, products * scale / sqrt(lagged + least))
