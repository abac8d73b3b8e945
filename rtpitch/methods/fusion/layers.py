"""The arithmetic of the network: matrix products, and a convolution over 2 frames and 3 bins.

The convolution is Winograd's F(6, 3): 8 products give 6 neighbouring bins, where the plain form needs 18.
Its taps are `spacing` bins apart: 1, or an octave, for which a tile is one bin from each of the six octaves.
"""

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
def multiply(left: Floats, row_step: int, inner_step: int, right: Floats, out: Floats, add: bool) -> None:
    """`out = left @ right`, or `+=`, for a multiple of 6 rows and of 16 columns.

    The steps say how `left` is laid out from its first element on, so it may be read transposed.
    """
    for column in range(0, out.shape[1], LANES):
        for row in range(0, len(out), 6):
            s0 = s1 = s2 = s3 = s4 = s5 = splat(0)
            if add:
                s0, s1, s2 = (
                    load(out, (row, column)),
                    load(out, (row + 1, column)),
                    load(out, (row + 2, column)),
                )
                s3, s4, s5 = (
                    load(out, (row + 3, column)),
                    load(out, (row + 4, column)),
                    load(out, (row + 5, column)),
                )
            for k in range(len(right)):
                weights, at = load(right, (k, column)), row * row_step + k * inner_step
                s0 += weights * load_one(left, (0, at))
                s1 += weights * load_one(left, (0, at + row_step))
                s2 += weights * load_one(left, (0, at + 2 * row_step))
                s3 += weights * load_one(left, (0, at + 3 * row_step))
                s4 += weights * load_one(left, (0, at + 4 * row_step))
                s5 += weights * load_one(left, (0, at + 5 * row_step))
            for step, value in enumerate((s0, s1, s2, s3, s4, s5)):
                store(out, (row + step, column), value)


@helper
def affine(vector: Floats, weights: Floats, out: Floats, least: float) -> None:
    """`out = max(least, vector @ weights[:-1] + weights[-1])`, for a multiple of 32 columns."""
    for column in range(0, len(out), 2 * LANES):
        low, high = load(weights, (len(vector), column)), load(weights, (len(vector), column + LANES))
        low2 = high2 = splat(0)
        for k in range(0, len(vector), 2):
            low += load_one(vector, k) * load(weights, (k, column))
            high += load_one(vector, k) * load(weights, (k, column + LANES))
            low2 += load_one(vector, k + 1) * load(weights, (k + 1, column))
            high2 += load_one(vector, k + 1) * load(weights, (k + 1, column + LANES))
        store(out, column, maximum(low + low2, least))
        store(out, column + LANES, maximum(high + high2, least))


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
            d1, d2, d3 = (
                load(hidden, (at, c)),
                load(hidden, (at + spacing, c)),
                load(hidden, (at + 2 * spacing, c)),
            )
            d4, d5 = load(hidden, (at + 3 * spacing, c)), load(hidden, (at + 4 * spacing, c))
            d6 = load(hidden, (at + 5 * spacing, c))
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
        multiply(now[point], WIDTH, 1, weights[0, point], sums[point], False)
        multiply(past[point], WIDTH, 1, weights[1, point], sums[point], True)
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
