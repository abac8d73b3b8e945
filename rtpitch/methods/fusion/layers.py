"""The arithmetic of the network: matrix products, and a convolution over 2 frames and 3 bins.

The convolution is Winograd's F(6, 3): 8 products give 6 neighbouring bins, where the plain form needs 18.
Its taps are `spacing` bins apart: 1, or an octave, for which a tile is one bin from each of the six octaves.
"""

from typing import Any

import numpy as np

from rtpitch.dsp.jit import Floats, helper
from rtpitch.dsp.lanes import LANES, load, load_one, maximum, splat, store
from rtpitch.methods.fusion.evidence import BINS

WIDTH = 32  # channels
TILE, POINTS = 6, 8
TILES = BINS // TILE

# The polynomials are evaluated at these points and at infinity.
NODES = np.array([0, 1, -1, 2, -2, 0.5, -0.5])
_NODE_SCALES = np.array([1, -2 / 9, -2 / 9, 1 / 90, 1 / 90, 32 / 45, 32 / 45])
TAPS_TO_POINTS = np.vstack([_NODE_SCALES[:, None] * NODES[:, None] ** np.arange(3), [0, 0, 1]])


@helper
def _add_products(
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
def _six(array: Floats, at: int, step: int, column: int) -> Any:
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
            sums = _six(start, row, 1, column)
            sums = _add_products(sums, left, row * row_step, row_step, inner_step, right, column)
            for step, value in enumerate(sums):
                store(out, (row + step, column), value)


@helper
def affine(vector: Floats, weights: Floats, out: Floats, least: float) -> None:
    """`out = max(least, vector @ weights[:-1] + weights[-1])`, for even rows and a multiple of 16 columns."""
    for c in range(0, len(out), LANES):
        store(out, c, load(weights, (len(vector), c)))
    for k in range(
        0, len(vector), 2
    ):  # in the order of memory: each weight is used once, so fetching is the cost
        first, second = load_one(vector, k), load_one(vector, k + 1)
        for c in range(0, len(out), LANES):
            store(out, c, first * load(weights, (k, c)) + second * load(weights, (k + 1, c)) + load(out, c))
    for c in range(0, len(out), LANES):
        store(out, c, maximum(load(out, c), least))


@helper
def first_bin(tile: int, spacing: int) -> int:
    return tile * TILE if spacing == 1 else tile


@helper
def to_points(hidden: Floats, spacing: int, points: Floats) -> None:
    """From (bin, channel) to (point, tile, channel)."""
    for tile in range(TILES):
        at = first_bin(tile, spacing)
        for c in range(0, WIDTH, LANES):
            d0 = load(hidden, (at - spacing, c)) if at >= spacing else splat(0)
            d1, d2, d3, d4, d5, d6 = _six(hidden, at, spacing, c)
            d7 = load(hidden, (at + 6 * spacing, c)) if at + 6 * spacing < BINS else splat(0)
            store(points, (0, tile, c), d0 - d6 + 5.25 * (d4 - d2))
            store(points, (7, tile, c), d7 - d1 + 5.25 * (d3 - d5))
            even, odd = d2 + d6 - 4.25 * d4, d1 + d5 - 4.25 * d3
            store(points, (1, tile, c), even + odd)
            store(points, (2, tile, c), even - odd)
            even, odd = d6 + 0.25 * d2 - 1.25 * d4, 0.5 * d1 - 2.5 * d3 + 2 * d5
            store(points, (3, tile, c), even + odd)
            store(points, (4, tile, c), even - odd)
            even, odd = d6 + 4 * d2 - 5 * d4, 2 * d1 - 2.5 * d3 + 0.5 * d5
            store(points, (5, tile, c), even + odd)
            store(points, (6, tile, c), even - odd)


@helper
def convolve(
    now: Floats,
    past: Floats,
    weights: Floats,
    bias: Floats,
    spacing: int,
    least: float,
    sums: Floats,
    out: Floats,
) -> None:
    """From two frames of points to `max(least, convolution + bias)` as (bin, channel).

    `weights` is (now or past, point, channel in, channel out), and `sums` is scratch shaped like the points.
    """
    for point in range(POINTS):
        for c in range(0, WIDTH, LANES):
            for tile in range(0, TILES, 6):
                zero = splat(0)
                six = zero, zero, zero, zero, zero, zero
                six = _add_products(six, now[point], tile * WIDTH, WIDTH, 1, weights[0, point], c)
                six = _add_products(six, past[point], tile * WIDTH, WIDTH, 1, weights[1, point], c)
                for step, value in enumerate(six):
                    store(sums, (point, tile + step, c), value)
    for tile in range(TILES):
        at = first_bin(tile, spacing)
        for c in range(0, WIDTH, LANES):
            m1, m2, m3 = load(sums, (1, tile, c)), load(sums, (2, tile, c)), load(sums, (3, tile, c))
            m4, m5, m6 = load(sums, (4, tile, c)), load(sums, (5, tile, c)), load(sums, (6, tile, c))
            even1, even2, even3 = m1 + m2 + load(bias, c), m3 + m4, m5 + m6
            odd1, odd2, odd3 = m1 - m2 + load(bias, c), m3 - m4, m5 - m6
            bins = (
                even1 + even2 + even3 + load(sums, (0, tile, c)),
                odd1 + 2 * odd2 + 0.5 * odd3,
                even1 + 4 * even2 + 0.25 * even3,
                odd1 + 8 * odd2 + 0.125 * odd3,
                even1 + 16 * even2 + 0.0625 * even3,
                odd1 + 32 * odd2 + 0.03125 * odd3 + load(sums, (7, tile, c)),
            )
            for step, value in enumerate(bins):
                store(out, (at + step * spacing, c), maximum(value, least))
