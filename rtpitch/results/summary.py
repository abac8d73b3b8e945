"""The figures that sum up a voice's pitch."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.frame import FRAMES_PER_SECOND


class _Figures(NamedTuple):
    median_hz: float
    low_hz: float
    high_hz: float
    min_hz: float
    max_hz: float
    voiced_share: float


class Summary(_Figures):
    """Pitch statistics, NaN if there is no pitch. `low_hz` and `high_hz` are the 5th and 95th percentiles.

    It unpacks as six values, from `median_hz` to `voiced_share`. These have only their names:

    Attributes:
        mean_hz: The arithmetic mean.
        sd_semitones: The sample standard deviation, and 0 for a single frame.
        voiced_s: How long there is a pitch.
    """

    mean_hz = math.nan
    sd_semitones = math.nan
    voiced_s = 0.0

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}={value!r}" for name, value in (self._asdict() | vars(self)).items())
        return f"Summary({figures})"


def summarise(contour: NDArray[np.float64]) -> Summary:
    """Of one value in Hz for each frame, with NaN for no pitch."""
    hz = contour[~np.isnan(contour)]
    if not len(hz):
        return Summary._make([math.nan] * 5 + [0.0])
    summary = Summary._make([*np.percentile(hz, [50, 5, 95, 0, 100]).tolist(), len(hz) / len(contour)])
    summary.mean_hz = float(hz.mean())
    summary.sd_semitones = float(np.std(12 * np.log2(hz), ddof=len(hz) > 1))
    summary.voiced_s = len(hz) / FRAMES_PER_SECOND
    return summary
