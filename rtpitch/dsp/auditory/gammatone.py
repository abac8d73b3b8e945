"""A fourth-order gammatone filterbank: four complex one-pole sections for each channel.

Channels come in groups of 16 lanes, so signals have the shape (group, time, lane).
"""

from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Doubles, Floats, aligned, kernel, zeros
from rtpitch.compiler.lanes import LANES, load, store

# Glasberg and Moore (1990): an auditory filter at f Hz is 24.7 (1 + 0.00437 f) Hz wide.
_LEAST_ERB_HZ, _ERB_GROWTH = 24.7, 0.00437
_DECAY_PER_ERB = 1.019  # gives a fourth-order gammatone that width


class Gammatone(NamedTuple):
    pole_real: Floats  # (group, lane)
    pole_imag: Floats
    gain: Floats


def erb_centres(low_hz: float, high_hz: float, count: int) -> Doubles:
    """Centre frequencies spaced evenly on the ERB-rate scale."""
    return (np.geomspace(1 + _ERB_GROWTH * low_hz, 1 + _ERB_GROWTH * high_hz, count) - 1) / _ERB_GROWTH


def bandwidths(centres_hz: Doubles) -> Doubles:
    """The decay rate `b` of each channel, in Hz. Its envelope peaks `3 / (2 pi b)` seconds after a click."""
    return _DECAY_PER_ERB * _LEAST_ERB_HZ * (1 + _ERB_GROWTH * centres_hz)


def design_gammatone(centres_hz: Doubles, rate: int) -> Gammatone:
    """Filters with unit gain and no phase shift at their centres, which number a multiple of 16."""
    radius = np.exp(-2 * np.pi * bandwidths(centres_hz) / rate)
    pole = radius * np.exp(2j * np.pi * centres_hz / rate)
    parts = pole.real, pole.imag, 2 * (1 - radius) ** 4
    return Gammatone(*(aligned(part.reshape(-1, LANES)) for part in parts))


def gammatone_state(bank: Gammatone) -> Floats:
    """The state of one stream, at rest."""
    return zeros(len(bank.gain), 8, LANES)


@kernel
def filter_hop(bank: Gammatone, state: Floats, hop: Floats, real: Floats, imag: Floats) -> None:
    """Write each channel's analytic signal to the last `len(hop)` rows of `real` and of `imag`."""
    real_start, imag_start = real.shape[1] - len(hop), imag.shape[1] - len(hop)
    for g in range(len(state)):
        c, s, gain = load(bank.pole_real, (g, 0)), load(bank.pole_imag, (g, 0)), load(bank.gain, (g, 0))
        own = state[g]
        x1, y1, x2, y2 = load(own, (0, 0)), load(own, (1, 0)), load(own, (2, 0)), load(own, (3, 0))
        x3, y3, x4, y4 = load(own, (4, 0)), load(own, (5, 0)), load(own, (6, 0)), load(own, (7, 0))
        for n in range(len(hop)):
            x1, y1 = gain * hop[n] + c * x1 - s * y1, c * y1 + s * x1
            x2, y2 = x1 + c * x2 - s * y2, y1 + c * y2 + s * x2
            x3, y3 = x2 + c * x3 - s * y3, y2 + c * y3 + s * x3
            x4, y4 = x3 + c * x4 - s * y4, y3 + c * y4 + s * x4
            store(real, (g, real_start + n, 0), x4)
            store(imag, (g, imag_start + n, 0), y4)
        for row, value in enumerate((x1, y1, x2, y2, x3, y3, x4, y4)):
            store(own, (row, 0), value)
