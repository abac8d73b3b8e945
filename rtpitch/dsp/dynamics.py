"""Where a level stands between the recent loudest and the recent softest."""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Doubles, helper

_TROUGH_RISE_DB = 0.1  # each hop
_WIDEST_DB = 50.0  # so that digital silence is soon forgotten


class Extremes(NamedTuple):
    peak_db: Doubles
    trough_db: Doubles
    peak_fall_db: float  # each hop


def make_extremes(peak_fall_db: float = 0.05) -> Extremes:
    """Extremes that the first sound replaces."""
    return Extremes(np.full(1, -1e3), np.full(1, 1e3), float(peak_fall_db))


@helper
def follow_extremes(extremes: Extremes, power: float) -> tuple[float, float]:
    """Take a hop's power, and return how many dB it is below the peak and above the trough."""
    level = 10 * math.log10(power + 1e-30)
    peak = max(level, extremes.peak_db[0] - extremes.peak_fall_db)
    trough = min(max(level, peak - _WIDEST_DB), extremes.trough_db[0] + _TROUGH_RISE_DB)
    extremes.peak_db[0], extremes.trough_db[0] = peak, trough
    return peak - level, max(level - trough, 0.0)
