"""What `mbsc` and `ddf` expect of a voice before they weigh its periodicity, as log odds.

Each term is bounded, so that a clearly periodic sound wins at any level and pitch.
"""

import math

from rtpitch.compiler.jit import helper
from rtpitch.decode.stream import Settings, out_of_range

_TYPICAL_HZ = 160.0
_OUT_OF_RANGE = 1.5


@helper
def pitch_prior(hz: float, settings: Settings) -> float:
    return -(math.log2(hz / _TYPICAL_HZ) ** 2) - _OUT_OF_RANGE * out_of_range(settings, hz)


@helper
def softness_prior(below_peak_db: float) -> float:
    """Sound far below the recent peak is more often an echo, a hum or a crowd than a voice."""
    return -0.135 * min(below_peak_db, 40.0)


@helper
def contrast_prior(above_trough_db: float) -> float:
    """Voices stand out from the steady background. This counts once, for one voice or two."""
    return 0.105 * min(above_trough_db, 15.0)
