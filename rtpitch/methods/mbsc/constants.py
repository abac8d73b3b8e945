"""The numbers that `python -m training.classic mbsc` fits, in nats."""

from typing import NamedTuple


class Constants(NamedTuple):
    voice: float = -1.7  # the log odds of a peak of no height
    height: float = 10.6
    rival: float = 2.6  # for each unit by which a peak at a shorter lag comes within the margin
    rival_margin: float = 0.1  # in height
    softness: float = 0.135  # the cost of each dB under the recent peak
    contrast: float = 0.105  # the gain of each dB over the background
    switch_cost: float = 4.6
    move_slope: float = 10.0  # for each octave
    move_cap: float = 8.0


FITTED = Constants()
