"""A convolution over 2 frames and 3 bins, by Winograd's F(6, 3): 8 products for 6 bins, in place of 18.

Its taps are `spacing` bins apart: 1, or an octave, for which a tile is one bin from each of the six octaves.
The products are of int16, scaled afresh for each frame so that no input can overflow them.
"""

import math
from typing import Any

import numpy as np

from rtpitch.compiler.jit import Floats, Shorts, helper
from rtpitch.compiler.lanes import LANES, load, maximum, splat, store
from rtpitch.compiler.pairs import prefetch
from rtpitch.methods.fusion.evidence import BINS
from rtpitch.methods.fusion.products import LARGEST, ROWS, Paired, round_pairs, six_rows

WIDTH = 32  # channels
TILE, POINTS = 6, 8
TILES = BINS // TILE

# The polynomials are evaluated at these points and at infinity.
NODES = np.array([0, 1, -1, 2, -2, 0.5, -0.5])
_NODE_SCALES = np.array([1, -2 / 9, -2 / 9, 1 / 90, 1 / 90, 32 / 45, 32 / 45])
TAPS_TO_POINTS = np.vstack([_NODE_SCALES[:, None] * NODES[:, None] ** np.arange(3), [0, 0, 1]])

_MOST_GAIN = 15  # of `to_points`
_PLANE = TILES * WIDTH  # from one point to the next
_MATRIX = WIDTH * WIDTH
_LINE = 32  # int16 in a cache line
_BLOCKS = WIDTH // LANES * TILES // ROWS  # of products, for each point
_TAP_LINES, _PAST_LINES = (math.ceil(size / _LINE / _BLOCKS) for size in (2 * _MATRIX, _PLANE))


def round_taps(taps: np.ndarray) -> Paired:
    """From (..., now or past, bin, in, out) to a matrix for each of (..., point, now or past)."""
    return round_pairs(np.einsum("pk,...tkio->...ptio", TAPS_TO_POINTS, taps))


@helper
def first_bin(tile: int, spacing: int) -> int:
    return tile * TILE if spacing == 1 else tile


@helper
def to_points(hidden: Floats, spacing: int, gain: float, points: Floats | Shorts) -> None:
    """From (bin, channel) to (point, tile, channel), times `gain`."""
    step = spacing * WIDTH
    for tile in range(TILES):
        first = first_bin(tile, spacing)
        for c in range(0, WIDTH, LANES):
            at, to = first * WIDTH + c, tile * WIDTH + c
            d0 = load(hidden, at - step) * gain if first >= spacing else splat(0)
            d1, d2 = load(hidden, at) * gain, load(hidden, at + step) * gain
            d3, d4 = load(hidden, at + 2 * step) * gain, load(hidden, at + 3 * step) * gain
            d5, d6 = load(hidden, at + 4 * step) * gain, load(hidden, at + 5 * step) * gain
            d7 = load(hidden, at + 6 * step) * gain if first + 6 * spacing < BINS else splat(0)
            store(points, to, d0 - d6 + 5.25 * (d4 - d2))
            store(points, to + 7 * _PLANE, d7 - d1 + 5.25 * (d3 - d5))
            even, odd = d2 + d6 - 4.25 * d4, d1 + d5 - 4.25 * d3
            store(points, to + _PLANE, even + odd)
            store(points, to + 2 * _PLANE, even - odd)
            even, odd = d6 + 0.25 * d2 - 1.25 * d4, 0.5 * d1 - 2.5 * d3 + 2 * d5
            store(points, to + 3 * _PLANE, even + odd)
            store(points, to + 4 * _PLANE, even - odd)
            even, odd = d6 + 4 * d2 - 5 * d4, 2 * d1 - 2.5 * d3 + 0.5 * d5
            store(points, to + 5 * _PLANE, even + odd)
            store(points, to + 6 * _PLANE, even - odd)


@helper
def from_points(sums: Floats, bias: Floats, spacing: int, least: float, out: Floats) -> Any:
    """From (point, tile, channel) to `max(least, convolution + bias)` as (bin, channel).

    Returns the highest result in each lane.
    """
    top = splat(0)
    for tile in range(TILES):
        for c in range(0, WIDTH, LANES):
            at, to = tile * WIDTH + c, first_bin(tile, spacing) * WIDTH + c
            m1, m2 = load(sums, at + _PLANE) + load(bias, c), load(sums, at + 2 * _PLANE)
            m3, m4 = load(sums, at + 3 * _PLANE), load(sums, at + 4 * _PLANE)
            m5, m6 = load(sums, at + 5 * _PLANE), load(sums, at + 6 * _PLANE)
            even1, even2, even3 = m1 + m2, m3 + m4, m5 + m6
            odd1, odd2, odd3 = m1 - m2, m3 - m4, m5 - m6
            b0 = maximum(even1 + even2 + even3 + load(sums, at), least)
            b1 = maximum(odd1 + 2 * odd2 + 0.5 * odd3, least)
            b2 = maximum(even1 + 4 * even2 + 0.25 * even3, least)
            b3 = maximum(odd1 + 8 * odd2 + 0.125 * odd3, least)
            b4 = maximum(even1 + 16 * even2 + 0.0625 * even3, least)
            b5 = maximum(odd1 + 32 * odd2 + 0.03125 * odd3 + load(sums, at + 7 * _PLANE), least)
            for value in (b0, b1, b2, b3, b4, b5):
                store(out, to, value)
                top, to = maximum(top, value), to + spacing * WIDTH
    return top


@helper
def to_rounded_points(hidden: Floats, most: float, spacing: int, points: Shorts) -> float:
    """`to_points` as large as is sure to fit, for values within `most`. Returns what a step is worth."""
    step = most * _MOST_GAIN / LARGEST
    to_points(hidden, spacing, 1 / step, points)
    return step


@helper
def weigh_points(
    now: Shorts, now_step: float, past: Shorts, past_step: float, taps: Shorts, steps: Floats, sums: Floats
) -> None:
    """Write `now @ taps + past @ taps` for each point to `sums`."""
    for point in range(POINTS):
        # What the next point needs is fetched meanwhile, a share with each block of products.
        next_taps, next_past = (point + 1) * 2 * _MATRIX, (point + 1) * _PLANE
        for c in range(0, WIDTH, LANES):
            now_gain = load(steps, 2 * point * WIDTH + c) * now_step
            past_gain = load(steps, (2 * point + 1) * WIDTH + c) * past_step
            start = 2 * point * _MATRIX + c * WIDTH
            for tile in range(0, TILES, ROWS):
                for _ in range(_TAP_LINES):
                    prefetch(taps, next_taps)
                    next_taps += _LINE
                for _ in range(_PAST_LINES):
                    prefetch(past, next_past)
                    next_past += _LINE
                first = point * _PLANE + tile * WIDTH
                at = first + c
                for product in six_rows(now, first, WIDTH, taps, start):
                    store(sums, at, product * now_gain)
                    at += WIDTH
                at = first + c
                for product in six_rows(past, first, WIDTH, taps, start + _MATRIX):
                    store(sums, at, product * past_gain + load(sums, at))
                    at += WIDTH
