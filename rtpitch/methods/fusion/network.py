"""The causal network, one hop at a time. `training/model.py` is the same network in PyTorch."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Ints, Shorts, aligned, helper, zeros
from rtpitch.compiler.lanes import LANES, highest, load, maximum, minimum, splat, store
from rtpitch.methods.fusion.evidence import BANDS, BINS, BINS_PER_OCTAVE, MAPS
from rtpitch.methods.fusion.products import (
    Dense,
    Paired,
    round_dense,
    round_pairs,
    transform_rows,
    transform_vector,
)
from rtpitch.methods.fusion.winograd import (
    POINTS,
    TILES,
    WIDTH,
    from_points,
    round_taps,
    to_rounded_points,
    weigh_points,
)

# Each convolution reads this frame and the one so many hops back, at three bins so far apart.
DELAYS = (1, 2, 1, 4, 8, 2)
SPACINGS = (1, 1, BINS_PER_OCTAVE, 1, BINS_PER_OCTAVE, 1)
CONTEXT_BEFORE = 3  # the layer that first sees the recurrent summary of all bins
REGIONS, MEMORY = 9, 64
# Output `k` adds to the logits of the frame `AGES[k]` hops back, so one network serves every latency.
AGES = (2, 3, 4, 6, 9, 13)
MEAN_GAIN = 4.0

_INPUT, _FORGET, _CANDIDATE, _OUTPUT = (gate * MEMORY for gate in range(4))
_TANH_REACH = 3.5  # beyond this half angle the result is 1 to within its error
_MOST_MAP = 8.0  # twice what any evidence reaches
_LEAST_BOUND = 1e-6  # of the activations, which may all be 0
_REGION = BINS // REGIONS
_RING_STARTS = tuple(int(start) for start in np.cumsum([0, *(delay + 1 for delay in DELAYS)]))


class Weights(NamedTuple):
    stem: Paired
    bin_bias: Floats
    layers: Paired  # (layer, point, now or past)
    layer_bias: Floats
    summarise: Dense
    gates: Dense  # of an LSTM
    spread: Dense
    heads: Paired
    head_bias: Floats
    count_hidden: Dense
    count_heads: Dense


class Activations(NamedTuple):
    steps: Ints
    hidden: Floats  # (bin, channel)
    rings: Shorts  # each layer's latest inputs, as points
    ring_steps: Floats
    sums: Floats
    scratch: Shorts
    pooled: Floats  # each region's maxima, then the bands
    recurrent: Floats  # the LSTM's input, then its output
    cell: Floats
    gates: Floats
    overview: Floats  # maxima and means over all bins, then the context
    region_bias: Floats
    count_hidden: Floats
    pitch_logits: Floats  # (bin, age): the result
    count_logits: Floats  # 3 for each age: the result


def prepare_weights(stored: Mapping[str, np.ndarray]) -> Weights:
    """Lay out the arrays of a weights file for the kernels. Its matrices are (in, out)."""
    spare_heads = 0, LANES - len(AGES)
    dense = "summarise", "gates", "spread", "count_hidden", "count_heads"
    return Weights(
        stem=round_pairs(stored["stem"]),
        bin_bias=aligned(stored["bin_bias"]),
        layers=round_taps(stored["layers"]),
        layer_bias=aligned(stored["layer_bias"]),
        heads=round_pairs(np.pad(stored["heads"], ((0, 0), spare_heads))),
        head_bias=aligned(np.tile(np.pad(stored["head_bias"], spare_heads), (BINS, 1))),
        **{name: round_dense(stored[name]) for name in dense},
    )


def make_activations() -> Activations:
    return Activations(
        np.zeros(1, np.int64),
        zeros(BINS, WIDTH),
        zeros(_RING_STARTS[-1], POINTS, TILES, WIDTH, dtype=np.int16),
        zeros(_RING_STARTS[-1]),
        zeros(POINTS, TILES, WIDTH),
        zeros(BINS, MAPS, dtype=np.int16),
        zeros(REGIONS * WIDTH + BANDS),
        zeros(2 * MEMORY),
        zeros(MEMORY),
        zeros(4 * MEMORY),
        zeros(2 * WIDTH + MEMORY),
        zeros(REGIONS * WIDTH),
        zeros(MEMORY),
        zeros(BINS, LANES),
        zeros(2 * LANES),
    )


@helper
def _tanh(x: Any) -> Any:
    """Of lanes, to 1e-5: a Padé approximant of the half angle, then the doubling formula."""
    half = minimum(maximum(0.5 * x, -_TANH_REACH), _TANH_REACH)
    square = half * half
    top = half * (135135 + square * (17325 + square * (378 + square)))
    bottom = 135135 + square * (62370 + square * (3150 + square * 28))
    return 2 * top * bottom / (top * top + bottom * bottom)


@helper
def _gate(gates: Floats, at: int) -> Any:
    return 0.5 + 0.5 * _tanh(0.5 * load(gates, at))


@helper
def _add_context(weights: Weights, state: Activations, bands: Floats) -> Any:
    """Returns the largest magnitude in each lane of the result."""
    hidden, gates, recurrent = state.hidden, state.gates, state.recurrent
    context = state.overview[2 * WIDTH :]
    for region in range(REGIONS):
        for c in range(0, WIDTH, LANES):
            top = splat(0)
            for b in range(region * _REGION, (region + 1) * _REGION):
                top = maximum(top, load(hidden, b * WIDTH + c))
            store(state.pooled, region * WIDTH + c, top)
    for band in range(BANDS):
        state.pooled[REGIONS * WIDTH + band] = bands[band]
    transform_vector(state.pooled, weights.summarise, recurrent[:MEMORY], 0.0)
    transform_vector(recurrent, weights.gates, gates, -math.inf)
    for n in range(0, MEMORY, LANES):
        cell = _gate(gates, _FORGET + n) * load(state.cell, n)
        cell += _gate(gates, _INPUT + n) * _tanh(load(gates, _CANDIDATE + n))
        output = _gate(gates, _OUTPUT + n) * _tanh(cell)
        store(state.cell, n, cell)
        store(recurrent, MEMORY + n, output)
        store(context, n, load(recurrent, n) + output)
    transform_vector(context, weights.spread, state.region_bias, -math.inf)
    most = splat(0)
    for region in range(REGIONS):
        for c in range(0, WIDTH, LANES):
            bias = load(state.region_bias, region * WIDTH + c)
            for b in range(region * _REGION, (region + 1) * _REGION):
                store(hidden, b * WIDTH + c, load(hidden, b * WIDTH + c) + bias)
            # Before the bias, the region's values ran from 0 or more up to its maximum.
            most = maximum(most, maximum(load(state.pooled, region * WIDTH + c) + bias, 0 - bias))
    return most


@helper
def _convolve(weights: Weights, state: Activations, layer: int, most: float) -> Any:
    """`most` bounds the input's magnitudes. Returns the highest output in each lane."""
    start, length, spacing = _RING_STARTS[layer], DELAYS[layer] + 1, SPACINGS[layer]
    now, past = start + state.steps[0] % length, start + (state.steps[0] + 1) % length
    rings, steps, layers = state.rings, state.ring_steps, weights.layers
    steps[now] = to_rounded_points(state.hidden, most, spacing, rings[now])
    weigh_points(
        rings[now], steps[now], rings[past], steps[past], layers.pairs[layer], layers.steps[layer], state.sums
    )
    return from_points(state.sums, weights.layer_bias[layer], spacing, 0.0, state.hidden)


@helper
def infer(weights: Weights, state: Activations, maps: Floats, bands: Floats) -> None:
    """Update `state.pitch_logits` and `state.count_logits` from one hop's evidence."""
    hidden, scratch = state.hidden, state.scratch
    state.steps[0] += 1
    most = transform_rows(maps, _MOST_MAP, weights.stem, weights.bin_bias, 0.0, scratch, hidden)
    for layer in range(len(DELAYS)):
        if layer == CONTEXT_BEFORE:
            most = _add_context(weights, state, bands)
        most = _convolve(weights, state, layer, highest(most) + _LEAST_BOUND)
    bound = highest(most) + _LEAST_BOUND
    transform_rows(hidden, bound, weights.heads, weights.head_bias, -math.inf, scratch, state.pitch_logits)
    for c in range(0, WIDTH, LANES):
        top = mean = splat(0)
        for at in range(c, BINS * WIDTH, WIDTH):
            top, mean = maximum(top, load(hidden, at)), mean + load(hidden, at)
        store(state.overview, c, top)
        store(state.overview, WIDTH + c, mean * (MEAN_GAIN / BINS))
    transform_vector(state.overview, weights.count_hidden, state.count_hidden, 0.0)
    transform_vector(state.count_hidden, weights.count_heads, state.count_logits, -math.inf)
