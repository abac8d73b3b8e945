"""A natural cubic spline with even knots, fitted to weighted points."""

import numpy as np

from rtpitch.compiler.jit import Floats, aligned, kernel


def design_spline(intervals: int, spacing: int) -> Floats:
    """(knot, point): how much each of `intervals × spacing + 1` points rises with each knot."""
    knots = np.eye(intervals + 1)
    inner = 4 * np.eye(intervals - 1) + np.eye(intervals - 1, k=1) + np.eye(intervals - 1, k=-1)
    bends = np.zeros_like(knots)  # second derivatives, which are 0 at both ends
    bends[1:-1] = np.linalg.solve(inner, 6 * np.diff(knots, 2, axis=0))
    place = np.arange(intervals * spacing + 1) / spacing
    left = np.minimum(place.astype(int), intervals - 1)
    basis = np.zeros((len(place), intervals + 1))
    for knot, share in ((left, 1 + left - place), (left + 1, place - left)):
        basis += share[:, None] * knots[knot] + (share**3 - share)[:, None] / 6 * bends[knot]
    return aligned(np.where(np.abs(basis) > 1e-7, basis, 0).T)


@kernel
def evaluate_spline(basis: Floats, knots: Floats, curve: Floats) -> None:
    for point in range(len(curve)):
        curve[point] = 0
    for knot in range(len(knots)):
        for point in range(len(curve)):
            curve[point] += knots[knot] * basis[knot, point]


@kernel
def improve_spline(basis: Floats, knots: Floats, misses: Floats, weights: Floats, stiffness: float) -> None:
    """Set each knot in turn to lower `Σ weight × miss² + stiffness × Σ (step between knots)²`.

    `misses` are the targets less the curve, and are kept up to date.
    """
    for knot in range(len(knots)):
        pull = mass = np.float32(0)
        for point in range(len(misses)):
            pull += weights[point] * basis[knot, point] * misses[point]
            mass += weights[point] * basis[knot, point] ** 2
        before, after = max(knot - 1, 0), min(knot + 1, len(knots) - 1)
        tension = knots[before] + knots[after] - 2 * knots[knot]
        change = np.float32((pull + stiffness * tension) / (mass + stiffness * (after - before)))
        knots[knot] += change
        for point in range(len(misses)):
            misses[point] -= change * basis[knot, point]
