"""The numbers that `python -m training.classic ddf` fits, in nats."""

from typing import NamedTuple


class Weights(NamedTuple):
    """Log odds for each voice of a state."""

    voice: float
    periodicity: float
    lead: float  # in periodicity, over the best shorter lag
    rival: float  # for the periodicity of that lag, beyond 1


class Constants(NamedTuple):
    alone: Weights = Weights(voice=-2.0, periodicity=3.4, lead=3.0, rival=-7.1)
    paired: Weights = Weights(voice=-2.3, periodicity=2.4, lead=3.7, rival=-4.4)
    softness: float = 0.135  # the cost of each dB under the recent peak
    contrast: float = 0.105  # the gain of each dB over the background
    first_voice: float = 5.0  # the cost of starting or stopping
    second_voice: float = 3.6
    move_slope: float = 13.0  # for each octave
    move_cap: float = 11.0


FITTED = Constants()
