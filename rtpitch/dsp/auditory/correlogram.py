"""A running normalised autocorrelation of every channel.

Each hop's lagged products are summed once and kept, so a window of several hops costs no more than one.
Lags point backwards: lag `t` compares the window with the signal `t` samples before it.
"""

from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Ints, kernel, zeros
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
        for n in range(signal.shape[1] - count):
            store(signal, (g, n, 0), load(signal, (g, n + count, 0)))


@kernel
def lagged_products(signal: Floats, start: int, stop: int, step: int, sums: Floats) -> None:
    """Sum `signal[n] * signal[n - t]` over a range of `n` into `sums[t]`, for a multiple of 6 lags."""
    for lag in range(0, len(sums), _TILE):
        s0 = s1 = s2 = s3 = s4 = s5 = splat(0)
        for n in range(start, stop, step):
            now, at = load(signal, (n, 0)), n - lag
            s0 += now * load(signal, (at, 0))
            s1 += now * load(signal, (at, -LANES))
            s2 += now * load(signal, (at, -2 * LANES))
            s3 += now * load(signal, (at, -3 * LANES))
            s4 += now * load(signal, (at, -4 * LANES))
            s5 += now * load(signal, (at, -5 * LANES))
        for offset, value in enumerate((s0, s1, s2, s3, s4, s5)):
            store(sums, (lag + offset, 0), value)


@kernel
def correlate(state: Correlogram, floor: float) -> None:
    """Update `values` and `energy` for the hop just written. Channels with less energy than `floor` fade."""
    window_hops, groups, lags, _ = state.partial.shape
    signal, partial, running = state.signal, state.partial, state.running
    span, window = signal.shape[1], window_hops * state.hop
    state.slot[0] = (state.slot[0] + 1) % window_hops
    for g in range(groups):
        lagged_products(signal[g], span - state.hop, span, state.step, partial[state.slot[0], g])
        energy = splat(0)
        for age in range(span):
            sample = load(signal, (g, span - 1 - age, 0))
            energy += sample * sample
            store(running, (age + 1, 0), energy)
        least = energy * _ROUNDING + (floor + 1e-30)
        store(state.energy, (g, 0), load(running, (window, 0)))
        scale = state.step / sqrt(load(running, (window, 0)) + least)
        for lag in range(lags):
            products = load(partial, (0, g, lag, 0))
            for slot in range(1, window_hops):
                products += load(partial, (slot, g, lag, 0))
            lagged = load(running, (lag + window, 0)) - load(running, (lag, 0))
            store(state.values, (g, lag, 0), products * scale / sqrt(lagged + least))
