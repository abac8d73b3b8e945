"""A slow gain control, which brings the active parts of a stream to one level."""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Doubles, Floats, Ints, kernel
from rtpitch.dsp.buffers import mean_square

# The share of the way that the level moves in a hop of 10 ms.
_RISE = 0.2
_FALL = 0.007
_FALL_AFTER_PAUSE = 0.1

_PAUSE = 1e-3  # a hop with less than this share of the level's power
_LONGEST_PAUSE_HOPS = 30  # the level holds for so long; after that the sound has simply become softer
_LEAST_POWER = 1e-12  # caps the gain


class GainControl(NamedTuple):
    power: Doubles  # of the active sound
    gain: Doubles  # at the end of the last hop
    paused: Ints  # hops


def make_gain_control() -> GainControl:
    return GainControl(np.full(1, _LEAST_POWER), np.zeros(1), np.zeros(1, np.int64))


@kernel
def control_gain(state: GainControl, hop: Floats, target_rms: float, out: Floats) -> None:
    """Write the hop to `out`, scaled towards `target_rms`."""
    power, level = mean_square(hop), state.power[0]
    state.paused[0] = state.paused[0] + 1 if power < _PAUSE * level else 0
    if state.paused[0]:
        rate = _FALL_AFTER_PAUSE if state.paused[0] > _LONGEST_PAUSE_HOPS else 0.0
    else:
        rate = _RISE if power > level else _FALL
    state.power[0] = max(level + rate * (power - level), _LEAST_POWER)
    gain = target_rms / math.sqrt(state.power[0])
    before = min(state.gain[0], 2 * gain)  # the gain that suited silence would blow up the first loud hop
    for n in range(len(hop)):
        out[n] = hop[n] * (before + (gain - before) * (n + 1) / len(hop))
    state.gain[0] = gain
