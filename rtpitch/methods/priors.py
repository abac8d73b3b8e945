"""What `mbsc` and `ddf` expect of a voice before they weigh its periodicity, as log odds.

Each term is bounded, so that a clearly periodic sound wins at any level and pitch.
"""

import math

from rtpitch.compiler.jit import helper
from rtpitch.decode.stream import Settings, out_of_range

_TYPICAL_HZ = 160.0
_OUT_OF_RANGE = 1.5
_MOST_SOFTNESS_DB, _MOST_CONTRAST_DB = 40.0, 15.0


@helper
def pitch_prior(hz: float, settings: Settings) -> float:
    return -(math.log2(hz / _TYPICAL_HZ) ** 2) - _OUT_OF_RANGE * out_of_range(settings, hz)


@helper
def softness_prior(weight: float, below_peak_db: float) -> float:
    """Sound far below the recent peak is more often an echo, a hum or a crowd than a voice."""
    return -weight * min(below_peak_db, _MOST_SOFTNESS_DB)


@helper
def contrast_prior(weight: float, above_trough_db: float) -> float:
    """Voices stand out from the steady background. This counts once, for one voice or two."""
    return weight * min(above_trough_db, _MOST_CONTRAST_DB)
