"""Two small networks. One listens to each strand over time, and one shares each cell between the strands.

`training.separation` makes their weights.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.casa.cues import (
    BAND_OF_CELL,
    BANDS,
    CELL_CUES,
    FRAME_CUES,
    LOW_HARMONICS,
    STRAND_CUES,
    Analysis,
    Cues,
    purity,
)
from rtpitch.casa.spectra import CELLS, DC_BINS, FINE_CELLS
from rtpitch.compiler.jit import Floats, aligned, helper, zeros
from rtpitch.dsp.buffers import copy
from rtpitch.dsp.maths.matrices import affine, design_affine, multiply, rectify

GLANCE, MEMORY = 96, 64  # the widths of the listener's first layer and of its LSTM
TIMBRE_SIZE, MOOD_SIZE = 12, 2
BAND_CONTEXT, HARMONIC_CONTEXT = 4, 2
CONTEXT = BAND_CONTEXT + HARMONIC_CONTEXT

# Where each part of the listener's report on a strand begins. The first five are for `grouping`.
TIMBRE = 0  # a point that stays near for one talker
MOOD = TIMBRE + TIMBRE_SIZE  # whatever else helps to judge that point
TRUST = MOOD + MOOD_SIZE  # the log odds that it is worth judging
STAY = TRUST + 1  # summed over both strands: the log odds that they have not traded talkers
BOTH = STAY + 1  # likewise: that two pitches are two sources, not one with an echo or a mistake
BAND_CONTEXTS = BOTH + 1  # handed to the cells of each band
HARMONIC_CONTEXTS = BAND_CONTEXTS + BANDS * BAND_CONTEXT  # and to those of each low harmonic
REPORT = HARMONIC_CONTEXTS + (LOW_HARMONICS + 1) * HARMONIC_CONTEXT

# It gives each strand's log odds against the residual, and the imaginary part of the front strand's gain.
CELL_WIDTHS = CELL_CUES + 2 * CONTEXT, 48, 36, 24, 3
LEAST_LOGIT, MOST_LOGIT = -15.0, 30.0  # a smaller share's square would be denormal


class Weights(NamedTuple):
    glance: Floats  # for `affine`, as are the next two
    gates: Floats
    report: Floats
    cell: tuple[Floats, ...]  # (out, in) for `multiply`
    cell_bias: tuple[Floats, ...]  # (out, cell)


class Activations(NamedTuple):
    cues: Floats  # of the frame, of one strand, and of the other
    features: Floats  # (strand): the first layer's output, then the LSTM's
    gates: Floats
    memory: Floats  # (strand): the LSTM's cells
    reports: Floats  # (strand)
    cell: tuple[Floats, ...]  # the input, and the output of each layer
    shares: Floats  # (strand, cell). The rest of each cell belongs to neither.
    gains: NDArray[np.complex64]  # (strand, cell): the shares, with a turn of phase where harmonics collide


def read_layer(stored: Mapping[str, np.ndarray], name: str) -> Floats:
    """For `affine`."""
    return design_affine(stored[f"{name}.weight"].T, stored[f"{name}.bias"])


def prepare_weights(stored: Mapping[str, np.ndarray]) -> Weights:
    """Lay out the arrays of a weights file for the kernels."""

    def in_sixes(rows: np.ndarray) -> Floats:
        return aligned(np.pad(rows, ((0, -len(rows) % 6), (0, 0))))

    gates = np.hstack([stored["lstm.weight_ih_l0"], stored["lstm.weight_hh_l0"]])
    depths = range(len(CELL_WIDTHS) - 1)
    return Weights(
        read_layer(stored, "glance"),
        design_affine(gates.T, stored["lstm.bias_ih_l0"] + stored["lstm.bias_hh_l0"]),
        read_layer(stored, "report"),
        tuple(in_sixes(stored[f"cell.{n}.weight"]) for n in depths),
        tuple(in_sixes(np.tile(stored[f"cell.{n}.bias"][:, None], CELLS)) for n in depths),
    )


def make_activations(weights: Weights) -> Activations:
    return Activations(
        cues=zeros(FRAME_CUES + 2 * STRAND_CUES),
        features=zeros(2, GLANCE + MEMORY),
        gates=zeros(4 * MEMORY),
        memory=zeros(2, MEMORY),
        reports=zeros(2, weights.report.shape[1]),
        cell=(zeros(CELL_WIDTHS[0], CELLS), *(zeros(*bias.shape) for bias in weights.cell_bias)),
        shares=zeros(2, CELLS),
        gains=zeros(2, CELLS, dtype=np.complex64),
    )


@helper
def sigmoid(log_odds: float) -> float:
    return 1 / (1 + math.exp(np.float32(min(-log_odds, MOST_LOGIT))))


@helper
def tanh(value: float) -> float:
    return 2 * sigmoid(2 * value) - 1  # several times quicker than the library's


@helper
def listen(weights: Weights, cues: Cues, state: Activations) -> None:
    """Write the report on each strand."""
    copy(cues.frame, state.cues, 0)
    for strand in range(2):
        features, memory, gates = state.features[strand], state.memory[strand], state.gates
        copy(cues.strand[strand], state.cues, FRAME_CUES)
        copy(cues.strand[1 - strand], state.cues, FRAME_CUES + STRAND_CUES)
        affine(state.cues, weights.glance, features[:GLANCE], 0.0)
        affine(features, weights.gates, gates, -math.inf)
        for n in range(MEMORY):
            admit, keep, news, show = (
                gates[n],
                gates[MEMORY + n],
                gates[2 * MEMORY + n],
                gates[3 * MEMORY + n],
            )
            memory[n] = sigmoid(keep) * memory[n] + sigmoid(admit) * tanh(news)
            features[GLANCE + n] = sigmoid(show) * tanh(memory[n])
        affine(features, weights.report, state.reports[strand], -math.inf)


@helper
def estimate_masks(weights: Weights, cues: Cues, front: int, state: Activations) -> None:
    """Write the shares and the gains, after `listen`."""
    inputs = state.cell[0]
    for row in range(CELL_CUES):
        copy(cues.cell[row], inputs[row], 0)
    for side in range(2):
        report, row = state.reports[front ^ side], CELL_CUES + side * CONTEXT
        for cell in range(CELLS):
            of_band = BAND_CONTEXTS + BAND_CONTEXT * BAND_OF_CELL[cell]
            of_harmonic = HARMONIC_CONTEXTS + HARMONIC_CONTEXT * cues.harmonic[front ^ side, cell]
            for n in range(BAND_CONTEXT):
                inputs[row + n, cell] = report[of_band + n]
            for n in range(HARMONIC_CONTEXT):
                inputs[row + BAND_CONTEXT + n, cell] = report[of_harmonic + n]
    for n in range(len(weights.cell)):
        width = weights.cell[n].shape[1]
        if n:
            rectify(state.cell[n])
        multiply(weights.cell[n], width, 1, state.cell[n][:width], weights.cell_bias[n], state.cell[n + 1])
    front_logits, back_logits, turns = state.cell[-1][0], state.cell[-1][1], state.cell[-1][2]
    for cell in range(DC_BINS, CELLS):
        front_odds = math.exp(np.float32(min(max(front_logits[cell], LEAST_LOGIT), MOST_LOGIT)))
        back_odds = math.exp(np.float32(min(max(back_logits[cell], LEAST_LOGIT), MOST_LOGIT)))
        whole = 1 + front_odds + back_odds
        front_share = state.shares[front, cell] = front_odds / whole
        back_share = state.shares[1 - front, cell] = back_odds / whole
        turn = 4 * front_share * back_share * turns[cell]  # none where one strand has the cell to itself
        state.gains[front, cell] = complex(front_share, turn)
        state.gains[1 - front, cell] = complex(back_share, -turn)


@helper
def keep_held_notes(seen: Analysis, cues: Cues, state: Activations) -> None:
    """Give a pitch back its pure harmonics from the residual, after `estimate_masks`.

    The network comes to take a low, steady note for hum. But what is a pitch is for the tracker to say.
    """
    for cell in range(DC_BINS, FINE_CELLS):
        claims = purity(seen, cues, 0, cell), purity(seen, cues, 1, cell)
        spare = (1 - state.shares[0, cell] - state.shares[1, cell]) / max(claims[0] + claims[1], 1.0)
        for strand in range(2):
            state.shares[strand, cell] += claims[strand] * spare
            state.gains[strand, cell] += claims[strand] * spare
