"""Cheap Gaussians for kernels, 16 points at a time."""

from typing import Any

import numpy as np

from rtpitch.compiler.jit import Doubles, helper
from rtpitch.compiler.lanes import LANES, load, maximum

BELL_AREA = 2.562  # under `bell`; a true Gaussian has 2.5066

# A Gaussian is nearly (1 - x² / 32) ** 16. With 35 in place of 32, its variance is 1.
_SQUARINGS, _BELL_WIDTH = 4, 35
_LEAST_ROOT = 0.3  # keeps the tails at 4e-9

_RAMP = np.arange(LANES, dtype=np.float32)


@helper
def ramp(first: float) -> Any:
    """Lanes that count up from `first`."""
    return load(_RAMP, 0) + first


@helper
def bell(deviations: Any) -> Any:
    """`exp(-x² / 2)` in each lane, to 0.03. Its variance is 1, and its tails are never subnormal."""
    value = maximum(1 - deviations * deviations * (1 / _BELL_WIDTH), _LEAST_ROOT)
    for _ in range(_SQUARINGS):
        value *= value
    return value


def overlapping_gaussians(length: int, spacing: float) -> Doubles:
    """Rows of Gaussians, about one standard deviation apart, that sum to 1 at each of `length` points."""
    centres = np.linspace(0, length - 1, round(length / spacing) + 1)
    rows = np.exp(-0.5 * ((np.arange(length) - centres[:, None]) / spacing) ** 2) + 1e-9
    return rows / rows.sum(axis=0)
