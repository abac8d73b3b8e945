"""Matrix products for the small networks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtpitch.compiler.jit import Floats, aligned, helper
from rtpitch.compiler.lanes import LANES, load, load_one, maximum, store


@helper
def add_products(
    sums: Any, left: Floats, at: int, row_step: int, inner_step: int, right: Floats, column: int
) -> Any:
    """Six rows by 16 columns of a product. These sums fill the registers of AVX2."""
    s0, s1, s2, s3, s4, s5 = sums
    for k in range(len(right)):
        weights = load(right, (k, column))
        s0 += weights * load_one(left, (0, at))
        s1 += weights * load_one(left, (0, at + row_step))
        s2 += weights * load_one(left, (0, at + 2 * row_step))
        s3 += weights * load_one(left, (0, at + 3 * row_step))
        s4 += weights * load_one(left, (0, at + 4 * row_step))
        s5 += weights * load_one(left, (0, at + 5 * row_step))
        at += inner_step
    return s0, s1, s2, s3, s4, s5


@helper
def load_six(array: Floats, at: int, step: int, column: int) -> Any:
    a, b = load(array, (at, column)), load(array, (at + step, column))
    c, d = load(array, (at + 2 * step, column)), load(array, (at + 3 * step, column))
    return a, b, c, d, load(array, (at + 4 * step, column)), load(array, (at + 5 * step, column))


@helper
def multiply(left: Floats, row_step: int, inner_step: int, right: Floats, start: Floats, out: Floats) -> None:
    """`out = start + left @ right`, for a multiple of 6 rows and of 16 columns.

    The steps say how `left` is laid out from its first element on, so it may be read transposed.
    """
    for column in range(0, out.shape[1], LANES):
        for row in range(0, len(out), 6):
            sums = load_six(start, row, 1, column)
            sums = add_products(sums, left, row * row_step, row_step, inner_step, right, column)
            for step, value in enumerate(sums):
                store(out, (row + step, column), value)


@helper
def rectify(matrix: Floats) -> None:
    for row in range(len(matrix)):
        for column in range(0, matrix.shape[1], LANES):
            store(matrix, (row, column), maximum(load(matrix, (row, column)), 0))


def design_affine(matrix: np.ndarray, bias: ArrayLike = 0.0) -> Floats:
    """The weights of `affine` from an (in, out) matrix, with zeros up to the sizes that it needs."""
    rows, columns = matrix.shape
    stacked = np.vstack([matrix, np.zeros((rows % 2, columns)), np.broadcast_to(bias, columns)])
    return aligned(np.pad(stacked, ((0, 0), (0, -columns % LANES))))


@helper
def affine(vector: Floats, weights: Floats, out: Floats, least: float) -> None:
    """`out = max(least, vector @ weights[:-1] + weights[-1])`, for even rows and a multiple of 16 columns."""
    for c in range(0, len(out), LANES):
        store(out, c, load(weights, (len(vector), c)))
    # In the order of memory: each weight is used once, so fetching is the cost.
    for k in range(0, len(vector), 2):
        first, second = load_one(vector, k), load_one(vector, k + 1)
        for c in range(0, len(out), LANES):
            store(out, c, first * load(weights, (k, c)) + second * load(weights, (k + 1, c)) + load(out, c))
    for c in range(0, len(out), LANES):
        store(out, c, maximum(load(out, c), least))
