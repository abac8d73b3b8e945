"""Matrix products with weights rounded to int16.

A hop uses each weight only a few times, so fetching them is much of the cost, and half the bytes are quicker.
"""

from typing import Any, NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Shorts, aligned, helper, inlined
from rtpitch.compiler.lanes import LANES, load, load_one, maximum, minimum, splat, store
from rtpitch.compiler.pairs import add_pairs, as_lanes, no_sums

LARGEST = 32_700  # leaves room for rounding
ROWS = 6  # multiplied at once: their sums fill the registers of AVX2

_BLOCK = 2 * LANES


class Paired(NamedTuple):
    """Matrices for `six_rows`."""

    pairs: Shorts  # (..., block of 16 outputs, pair of inputs, output, input of the pair)
    steps: Floats  # (..., output): what a step of the integers is worth


class Dense(NamedTuple):
    """A matrix and a bias for `transform_vector`."""

    weights: Shorts  # (block of 32 outputs, input, output)
    steps: Floats
    bias: Floats


def round_pairs(matrices: np.ndarray) -> Paired:
    """From (..., in, out), for an even number of inputs and a multiple of 16 outputs."""
    sizes = np.abs(matrices)
    # Half the sum of the magnitudes must fit too, so that a dot product fits in int32.
    steps = np.maximum(sizes.max(axis=-2), sizes.sum(axis=-2) / 2) / LARGEST + 1e-12
    *leading, inputs, _ = matrices.shape
    pairs = np.rint(matrices / steps[..., None, :]).reshape(*leading, inputs // 2, 2, -1, LANES)
    return Paired(aligned(np.moveaxis(pairs, (-2, -3), (-4, -1)), np.int16), aligned(steps))


def round_dense(matrix: np.ndarray) -> Dense:
    """From (in, out) with the bias as a last row, for an even number of inputs. Outputs are padded to 32s."""
    matrix = np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % _BLOCK)))
    steps = np.abs(matrix[:-1]).max(axis=0) / LARGEST + 1e-12
    blocks = np.rint(matrix[:-1] / steps).reshape(len(matrix) - 1, -1, _BLOCK).swapaxes(0, 1)
    return Dense(aligned(blocks, np.int16), aligned(steps), aligned(matrix[-1]))


@inlined
def six_rows(rows: Shorts, at: int, width: int, pairs: Shorts, start: int) -> Any:
    """Six rows of `width` from `rows[at]` on, times the block of 16 outputs from `pairs[start]` on."""
    s0 = s1 = s2 = s3 = s4 = s5 = no_sums()
    for k in range(width // 2):
        pair, weights = at + 2 * k, start + 2 * LANES * k
        s0 = add_pairs(s0, rows, pair, pairs, weights)
        s1 = add_pairs(s1, rows, pair + width, pairs, weights)
        s2 = add_pairs(s2, rows, pair + 2 * width, pairs, weights)
        s3 = add_pairs(s3, rows, pair + 3 * width, pairs, weights)
        s4 = add_pairs(s4, rows, pair + 4 * width, pairs, weights)
        s5 = add_pairs(s5, rows, pair + 5 * width, pairs, weights)
    return as_lanes(s0), as_lanes(s1), as_lanes(s2), as_lanes(s3), as_lanes(s4), as_lanes(s5)


@helper
def transform_rows(
    values: Floats, most: float, matrix: Paired, bias: Floats, least: float, scratch: Shorts, out: Floats
) -> Any:
    """`out = max(least, values @ matrix + bias)` for values within `most`. Returns each lane's highest."""
    width, outputs, top = values.shape[1], out.shape[1], splat(0)
    for at in range(0, values.size, LANES):
        store(scratch, at, minimum(maximum(load(values, at) * (LARGEST / most), -LARGEST), LARGEST))
    for column in range(0, outputs, LANES):
        gain = load(matrix.steps, column) * (most / LARGEST)
        for row in range(0, len(out), ROWS):
            place = row * outputs + column
            for product in six_rows(scratch, row * width, width, matrix.pairs, column * width):
                value = maximum(product * gain + load(bias, place), least)
                store(out, place, value)
                top, place = maximum(top, value), place + outputs
    return top


@helper
def transform_vector(vector: Floats, layer: Dense, out: Floats, least: float) -> None:
    """`out = max(least, vector @ matrix + bias)`."""
    weights, at = layer.weights, 0
    for column in range(0, len(out), _BLOCK):
        low = high = next_low = next_high = splat(0)
        for k in range(0, len(vector), 2):  # two inputs at once hide the latency of the multiply-add
            first, second = load_one(vector, k), load_one(vector, k + 1)
            low += first * load(weights, at)
            high += first * load(weights, at + LANES)
            next_low += second * load(weights, at + _BLOCK)
            next_high += second * load(weights, at + _BLOCK + LANES)
            at += 2 * _BLOCK
        for place, sums in ((column, low + next_low), (column + LANES, high + next_high)):
            store(out, place, maximum(sums * load(layer.steps, place) + load(layer.bias, place), least))
