"""Where a level stands between the recent loudest and the recent softest."""

import math

import numpy as np

from rtpitch.compiler.jit import Doubles, helper

_TROUGH_RISE_DB = 0.1  # each hop
_WIDEST_DB = 50.0  # so that digital silence is soon forgotten


def make_extremes(peak_fall_db: float = 0.05) -> Doubles:
    """The peak and the trough in dB before any sound, and how far the peak falls each hop."""
    return np.array([-1e3, 1e3, peak_fall_db])


@helper
def follow_extremes(extremes: Doubles, power: float) -> tuple[float, float]:
    """Take a hop's power, and return how many dB it is below the peak and above the trough."""
    level = 10 * math.log10(power + 1e-30)
    peak = max(level, extremes[0] - extremes[2])
    trough = min(max(level, peak - _WIDEST_DB), extremes[1] + _TROUGH_RISE_DB)
    extremes[0], extremes[1] = peak, trough
    return peak - level, max(level - trough, 0.0)
