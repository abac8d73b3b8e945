"""The causal network, one hop at a time. `training/model.py` is the same network in PyTorch."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Ints, Shorts, aligned, helper, zeros
from rtpitch.compiler.lanes import LANES, load, maximum, minimum, splat, store
from rtpitch.dsp.maths.matrices import affine, multiply, rectify
from rtpitch.methods.fusion.evidence import BANDS, BINS, BINS_PER_OCTAVE, MAPS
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
_REGION = BINS // REGIONS
_RING_STARTS = tuple(int(start) for start in np.cumsum([0, *(delay + 1 for delay in DELAYS)]))


class Weights(NamedTuple):
    """Matrices are (in, out). Those that `affine` takes have their bias as a last row."""

    stem: Floats
    bin_bias: Floats
    layers: Shorts  # (layer, now or past), then as from `round_taps`
    layer_steps: Floats
    layer_bias: Floats
    summarise: Floats
    gates: Floats  # of an LSTM: input, forget, candidate, output
    spread: Floats
    heads: Floats
    head_bias: Floats
    count_hidden: Floats
    count_heads: Floats


class Activations(NamedTuple):
    steps: Ints
    hidden: Floats  # (bin, channel)
    rings: Shorts  # each layer's latest inputs, as points
    ring_steps: Floats
    sums: Floats
    scratch: Floats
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
    """Lay out the arrays of a weights file for the kernels."""
    arrays = {name: stored[name] for name in Weights._fields if name in stored}
    layers, layer_steps = round_taps(arrays.pop("layers"))
    for name, columns in ("heads", LANES), ("count_heads", 2 * LANES):
        arrays[name] = np.pad(arrays[name], ((0, 0), (0, columns - arrays[name].shape[1])))
    arrays["head_bias"] = np.tile(np.pad(arrays["head_bias"], (0, LANES - len(AGES))), (BINS, 1))
    return Weights(
        layers=layers, layer_steps=layer_steps, **{name: aligned(array) for name, array in arrays.items()}
    )


def make_activations() -> Activations:
    return Activations(
        np.zeros(1, np.int64),
        zeros(BINS, WIDTH),
        zeros(_RING_STARTS[-1], POINTS, TILES, WIDTH, dtype=np.int16),
        zeros(_RING_STARTS[-1]),
        zeros(POINTS, TILES, WIDTH),
        zeros(LANES),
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
def _add_context(weights: Weights, state: Activations, bands: Floats) -> None:
    hidden, gates, recurrent = state.hidden, state.gates, state.recurrent
    context = state.overview[2 * WIDTH :]
    for region in range(REGIONS):
        for c in range(0, WIDTH, LANES):
            top = splat(0)
            for b in range(region * _REGION, (region + 1) * _REGION):
                top = maximum(top, load(hidden, (b, c)))
            store(state.pooled, region * WIDTH + c, top)
    for band in range(BANDS):
        state.pooled[REGIONS * WIDTH + band] = bands[band]
    affine(state.pooled, weights.summarise, recurrent[:MEMORY], 0.0)
    affine(recurrent, weights.gates, gates, -math.inf)
    for n in range(0, MEMORY, LANES):
        cell = _gate(gates, _FORGET + n) * load(state.cell, n)
        cell += _gate(gates, _INPUT + n) * _tanh(load(gates, _CANDIDATE + n))
        output = _gate(gates, _OUTPUT + n) * _tanh(cell)
        store(state.cell, n, cell)
        store(recurrent, MEMORY + n, output)
        store(context, n, load(recurrent, n) + output)
    affine(context, weights.spread, state.region_bias, -math.inf)
    for b in range(BINS):
        for c in range(0, WIDTH, LANES):
            store(hidden, (b, c), load(hidden, (b, c)) + load(state.region_bias, b // _REGION * WIDTH + c))


@helper
def _convolve(weights: Weights, state: Activations, layer: int) -> None:
    start, length, spacing = _RING_STARTS[layer], DELAYS[layer] + 1, SPACINGS[layer]
    now, past = start + state.steps[0] % length, start + (state.steps[0] + 1) % length
    state.ring_steps[now] = to_rounded_points(state.hidden, spacing, state.rings[now], state.scratch)
    for tap, row in enumerate((now, past)):
        taps, steps = weights.layers[layer, tap], weights.layer_steps[layer, tap]
        weigh_points(state.rings[row], state.ring_steps[row], taps, steps, tap > 0, state.sums)
    from_points(state.sums, weights.layer_bias[layer], spacing, 0.0, state.hidden)


@helper
def infer(weights: Weights, state: Activations, maps: Floats, bands: Floats) -> None:
    """Update `state.pitch_logits` and `state.count_logits` from one hop's evidence."""
    hidden = state.hidden
    state.steps[0] += 1
    multiply(maps, MAPS, 1, weights.stem, weights.bin_bias, hidden)
    rectify(hidden)
    for layer in range(len(DELAYS)):
        if layer == CONTEXT_BEFORE:
            _add_context(weights, state, bands)
        _convolve(weights, state, layer)
    multiply(hidden, WIDTH, 1, weights.heads, weights.head_bias, state.pitch_logits)
    for c in range(0, WIDTH, LANES):
        top = mean = splat(0)
        for b in range(BINS):
            top, mean = maximum(top, load(hidden, (b, c))), mean + load(hidden, (b, c))
        store(state.overview, c, top)
        store(state.overview, WIDTH + c, mean * (MEAN_GAIN / BINS))
    affine(state.overview, weights.count_hidden, state.count_hidden, 0.0)
    affine(state.count_hidden, weights.count_heads, state.count_logits, -math.inf)
