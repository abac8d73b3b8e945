"""The integer arithmetic of the default method."""

import numba
import numpy as np
import pytest

from rtpitch.compiler.jit import aligned, zeros
from rtpitch.methods.fusion.evidence import BINS
from rtpitch.methods.fusion.products import round_dense, round_pairs, transform_rows, transform_vector
from rtpitch.methods.fusion.winograd import (
    POINTS,
    TILES,
    WIDTH,
    from_points,
    round_taps,
    to_rounded_points,
    weigh_points,
)


@numba.njit
def convolve(hidden, most, taps, steps, spacing, points, sums, zero, out):
    step = to_rounded_points(hidden, most, spacing, points)
    weigh_points(points, step, points, step, taps, steps, sums)
    from_points(sums, zero, spacing, -np.inf, out)


def worst_case():
    """Signs that make the transform, and then each dot product, as large as they can be."""
    hidden = np.ones((BINS, WIDTH))
    hidden[5:13] *= np.array([0, 1, 1, -1, -1, 1, 1, 0])[:, None]
    return hidden, np.ones((3, WIDTH, WIDTH))


def random_case(seed, scale):
    rng = np.random.default_rng(seed)
    return scale * rng.standard_normal((BINS, WIDTH)), rng.standard_normal((3, WIDTH, WIDTH))


@pytest.mark.parametrize("spacing", [1, 18])
@pytest.mark.parametrize("case", [worst_case(), *map(random_case, range(4), [0, 1e-3, 1, 1e6])])
def test_it_equals_the_plain_convolution_at_any_scale(case, spacing):
    hidden, taps = case
    padded, out = np.pad(hidden, ((spacing, spacing), (0, 0))), zeros(BINS, WIDTH)
    expected = sum(padded[tap * spacing :][:BINS] @ taps[tap] for tap in range(3))
    points, sums = zeros(POINTS, TILES, WIDTH, dtype=np.int16), zeros(POINTS, TILES, WIDTH)
    most, rounded = np.abs(hidden).max() + 1e-6, round_taps(np.stack([0.75 * taps, 0.25 * taps]))
    convolve(aligned(hidden), most, *rounded, spacing, points, sums, zeros(WIDTH), out)
    assert np.abs(out - expected).max() <= 0.005 * np.abs(expected).max()


@numba.njit
def transform(rows, most, paired, bias, scratch, out, dense, vector_out):
    transform_rows(rows, most, paired, bias, -np.inf, scratch, out)
    transform_vector(rows[0], dense, vector_out, -np.inf)


@pytest.mark.parametrize(
    "case", [(np.ones((12, WIDTH)), np.ones((3, WIDTH, WIDTH))), *map(random_case, range(3), [1e-3, 1, 1e6])]
)
def test_rounded_layers_equal_the_plain_ones_and_cannot_overflow(case):
    rows, matrix = aligned(case[0]), case[1][0]
    bias = case[1][1, 0] * np.abs(rows).max()
    expected, out, vector_out = rows @ matrix + bias, zeros(*rows.shape), zeros(WIDTH)
    biases, scratch = aligned(np.tile(bias, (len(rows), 1))), zeros(*rows.shape, dtype=np.int16)
    dense = round_dense(np.vstack([matrix, bias]))
    transform(rows, float(np.abs(rows).max()), round_pairs(matrix), biases, scratch, out, dense, vector_out)
    assert (
        np.abs(np.vstack([out - expected, vector_out - expected[0]])).max() < 0.001 * np.abs(expected).max()
    )
