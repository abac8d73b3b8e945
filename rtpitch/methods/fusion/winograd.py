"""A convolution over 2 frames and 3 bins, by Winograd's F(6, 3): 8 products for 6 bins, in place of 18.

Its taps are `spacing` bins apart: 1, or an octave, for which a tile is one bin from each of the six octaves.
The products are of int16, scaled afresh for each frame so that no input can overflow them.
"""

import numpy as np

from rtpitch.compiler.jit import Floats, Shorts, aligned, helper
from rtpitch.compiler.lanes import LANES, load, maximum, minimum, splat, store
from rtpitch.compiler.pairs import add_pairs, as_lanes, no_sums
from rtpitch.dsp.maths.matrices import load_six
from rtpitch.methods.fusion.evidence import BINS

WIDTH = 32  # channels
TILE, POINTS = 6, 8
TILES = BINS // TILE

# The polynomials are evaluated at these points and at infinity.
NODES = np.array([0, 1, -1, 2, -2, 0.5, -0.5])
_NODE_SCALES = np.array([1, -2 / 9, -2 / 9, 1 / 90, 1 / 90, 32 / 45, 32 / 45])
TAPS_TO_POINTS = np.vstack([_NODE_SCALES[:, None] * NODES[:, None] ** np.arange(3), [0, 0, 1]])

_MOST_GAIN = 15  # of `to_points`
_LARGEST = 32_700  # leaves room for rounding


def round_taps(taps: np.ndarray) -> tuple[Shorts, Floats]:
    """From (..., bin, in, out) to pairs of inputs as (..., point, in / 2, out, 2), and each output's step."""
    points = np.einsum("pk,...kio->...pio", TAPS_TO_POINTS, taps)
    # Half the sum of the magnitudes must fit too, so that a dot product fits in int32.
    steps = np.maximum(np.abs(points).max(axis=-2), np.abs(points).sum(axis=-2) / 2) / _LARGEST + 1e-12
    pairs = np.rint(points / steps[..., None, :]).reshape(*points.shape[:-2], WIDTH // 2, 2, WIDTH)
    return aligned(pairs.swapaxes(-1, -2), np.int16), aligned(steps)


@helper
def first_bin(tile: int, spacing: int) -> int:
    return tile * TILE if spacing == 1 else tile


@helper
def to_points(hidden: Floats, spacing: int, gain: float, points: Floats | Shorts) -> None:
    """From (bin, channel) to (point, tile, channel), times `gain`."""
    for tile in range(TILES):
        at = first_bin(tile, spacing)
        for c in range(0, WIDTH, LANES):
            d0 = load(hidden, (at - spacing, c)) if at >= spacing else splat(0)
            d1, d2, d3, d4, d5, d6 = load_six(hidden, at, spacing, c)
            d7 = load(hidden, (at + 6 * spacing, c)) if at + 6 * spacing < BINS else splat(0)
            d0, d1, d2, d3 = d0 * gain, d1 * gain, d2 * gain, d3 * gain
            d4, d5, d6, d7 = d4 * gain, d5 * gain, d6 * gain, d7 * gain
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
def from_points(sums: Floats, bias: Floats, spacing: int, least: float, out: Floats) -> None:
    """From (point, tile, channel) to `max(least, convolution + bias)` as (bin, channel)."""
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


@helper
def to_rounded_points(hidden: Floats, spacing: int, points: Shorts, scratch: Floats) -> float:
    """`to_points` as large as is sure to fit. Returns what a step of the integers is worth."""
    top = splat(1e-6)
    for b in range(BINS):
        low, high = load(hidden, (b, 0)), load(hidden, (b, LANES))
        top = maximum(top, maximum(maximum(low, high), 0 - minimum(low, high)))
    store(scratch, 0, top)
    step = 0.0
    for lane in range(LANES):
        step = max(step, scratch[lane] * _MOST_GAIN / _LARGEST)
    to_points(hidden, spacing, 1 / step, points)
    return step


@helper
def weigh_points(points: Shorts, step: float, taps: Shorts, steps: Floats, add: bool, sums: Floats) -> None:
    """Write `points @ taps` for each point to `sums`, or add it."""
    for point in range(POINTS):
        for c in range(0, WIDTH, LANES):
            gain = load(steps, (point, c)) * step
            for tile in range(0, TILES, 6):
                s0 = s1 = s2 = s3 = s4 = s5 = no_sums()
                # One running index for each array, which the compiler turns into fixed offsets.
                first = (point * TILES + tile) * WIDTH
                for k in range(0, WIDTH, 2):
                    at, weights = first + k, (0, 0, 0, (point * WIDTH + k) * WIDTH + 2 * c)
                    s0 = add_pairs(s0, points, (0, 0, at), taps, weights)
                    s1 = add_pairs(s1, points, (0, 0, at + WIDTH), taps, weights)
                    s2 = add_pairs(s2, points, (0, 0, at + 2 * WIDTH), taps, weights)
                    s3 = add_pairs(s3, points, (0, 0, at + 3 * WIDTH), taps, weights)
                    s4 = add_pairs(s4, points, (0, 0, at + 4 * WIDTH), taps, weights)
                    s5 = add_pairs(s5, points, (0, 0, at + 5 * WIDTH), taps, weights)
                for row, value in enumerate((s0, s1, s2, s3, s4, s5)):
                    place = (0, 0, first + row * WIDTH + c)
                    store(sums, place, as_lanes(value) * gain + (load(sums, place) if add else splat(0)))
