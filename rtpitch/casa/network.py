"""Two small networks: from cues to masks, and from a masked spectrum to its timbre.

Both treat the two slots alike. `training.separation` makes their weights.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rtpitch.casa.cues import (
    BANDS,
    FRAME_CUES,
    PITCH_CUES,
    SHARED_CUES,
    SLOT_CUES,
    Bands,
    Cues,
    Past,
    compressed,
    weigh_bands,
)
from rtpitch.casa.grouping import LOUDNESS, OCTAVE, TIMBRE_SIZE
from rtpitch.casa.spectra import CELLS, DC_BINS, LEAST_POWER
from rtpitch.compiler.jit import Doubles, Floats, aligned, helper, zeros
from rtpitch.dsp.buffers import copy
from rtpitch.dsp.maths.matrices import affine, design_affine, multiply, rectify

CONTEXT = 6  # numbers that the view of the whole frame hands to the cells of each band
TIMBRE_CUES = 2 * BANDS + 1
# The sizes of each perceptron's input and layers. "cell" runs on every cell.
WIDTHS = {
    "context": (FRAME_CUES + 2 * SLOT_CUES, 128, 128, CONTEXT * BANDS),
    "cell": (SHARED_CUES + 2 * PITCH_CUES + CONTEXT, 32, 32, 32, 1),
    "timbre": (TIMBRE_CUES, 64, 64, TIMBRE_SIZE),
}

_LEAST_LOGIT, _MOST_LOGIT = -15.0, 30.0  # a smaller mask's square would be denormal


class Weights(NamedTuple):
    context: tuple[Floats, ...]  # for `affine`
    timbre: tuple[Floats, ...]
    cell: tuple[Floats, ...]  # (out, in) for `multiply`
    cell_bias: tuple[Floats, ...]  # (out, cell)


class Activations(NamedTuple):
    """Each perceptron's input, and the output of each of its layers."""

    context: tuple[Floats, ...]
    timbre: tuple[Floats, ...]
    cell: tuple[Floats, ...]
    timbre_cues: Floats  # (slot, TIMBRE_CUES), kept for training
    masks: Floats  # (slot, cell): each pitch's share of each cell. The rest of it belongs to neither.


def prepare_weights(stored: Mapping[str, np.ndarray]) -> Weights:
    """Lay out the arrays of a weights file for the kernels."""
    context, cell, timbre = (
        [(stored[f"{name}.{n}.weight"], stored[f"{name}.{n}.bias"]) for n in range(len(widths) - 1)]
        for name, widths in WIDTHS.items()
    )

    def in_sixes(rows: np.ndarray) -> Floats:
        return aligned(np.pad(rows, ((0, -len(rows) % 6), (0, 0))))

    return Weights(
        tuple(design_affine(weight.T, bias) for weight, bias in context),
        tuple(design_affine(weight.T, bias) for weight, bias in timbre),
        tuple(in_sixes(weight) for weight, _ in cell),
        tuple(in_sixes(np.tile(bias[:, None], CELLS)) for _, bias in cell),
    )


def make_activations(weights: Weights) -> Activations:
    def vectors(layers: tuple[Floats, ...]) -> tuple[Floats, ...]:
        return zeros(len(layers[0]) - 1), *(zeros(layer.shape[1]) for layer in layers)

    cell = zeros(WIDTHS["cell"][0], CELLS), *(zeros(*bias.shape) for bias in weights.cell_bias)
    return Activations(
        vectors(weights.context), vectors(weights.timbre), cell, zeros(2, TIMBRE_CUES), zeros(2, CELLS)
    )


@helper
def _perceptron(layers: tuple[Floats, ...], values: tuple[Floats, ...]) -> None:
    for n in range(len(layers)):
        affine(values[n], layers[n], values[n + 1], 0.0 if n + 1 < len(layers) else -math.inf)


@helper
def _weigh_cells(weights: Weights, bands: Bands, cues: Cues, state: Activations, slot: int) -> None:
    overview, inputs = state.context[0], state.cell[0]
    copy(cues.frame, overview, 0)
    for row in range(SHARED_CUES):
        copy(cues.shared[row], inputs[row], 0)
    for side in range(2):  # this slot, then the other
        copy(cues.slot[slot ^ side], overview, FRAME_CUES + side * SLOT_CUES)
        for row in range(PITCH_CUES):
            copy(cues.pitch[slot ^ side, row], inputs[SHARED_CUES + side * PITCH_CUES + row], 0)
    _perceptron(weights.context, state.context)
    context = state.context[-1]
    for row in range(CONTEXT):
        affine(context[row * BANDS : (row + 1) * BANDS], bands.spread, inputs[row - CONTEXT], -math.inf)
    for n in range(len(weights.cell)):
        width = weights.cell[n].shape[1]
        if n:
            rectify(state.cell[n])
        multiply(weights.cell[n], width, 1, state.cell[n][:width], weights.cell_bias[n], state.cell[n + 1])


@helper
def estimate_masks(weights: Weights, bands: Bands, cues: Cues, state: Activations) -> None:
    masks, logits = state.masks, state.cell[-1][0]
    masks.fill(0)
    for slot in range(2):
        if cues.hz[slot]:
            _weigh_cells(weights, bands, cues, state, slot)
            for cell in range(DC_BINS, CELLS):
                masks[slot, cell] = math.exp(np.float32(min(max(logits[cell], _LEAST_LOGIT), _MOST_LOGIT)))
    for cell in range(CELLS):
        whole = 1 + masks[0, cell] + masks[1, cell]
        masks[0, cell], masks[1, cell] = masks[0, cell] / whole, masks[1, cell] / whole


@helper
def describe(
    weights: Weights, bands: Bands, cues: Cues, past: Past, state: Activations, slot: int, heard: Doubles
) -> None:
    """Add a masked spectrum's loudness to `heard`, and its timbre: a point that stays near for one talker.

    The timbre's cues are the spectrum's shape, its share of each band, and its pitch.
    """
    inputs, loudness, whole = state.timbre_cues[slot], 0.0, BANDS * LEAST_POWER
    for cell in range(CELLS):
        past.per_cell[cell] = state.masks[slot, cell] ** 2
        loudness += past.per_cell[cell] * cues.power[cell]
    weigh_bands(bands, cues, past.per_cell, past)
    for band in range(BANDS):
        whole += past.per_band[band]
    for band in range(BANDS):
        power = past.per_band[band] + LEAST_POWER
        inputs[band], inputs[BANDS + band] = (
            2 * (compressed(power / whole) - 1),
            power / cues.band_power[band],
        )
    inputs[2 * BANDS], heard[LOUDNESS] = heard[OCTAVE], loudness
    copy(inputs, state.timbre[0], 0)
    _perceptron(weights.timbre, state.timbre)
    copy(state.timbre[-1][:TIMBRE_SIZE], heard, OCTAVE + 1)
