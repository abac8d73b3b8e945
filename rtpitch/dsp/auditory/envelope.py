"""Envelopes from the square root of Teager's energy operator, smoothed and freed of their mean."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.compiler.jit import Floats, aligned, kernel, zeros
from rtpitch.compiler.lanes import LANES, load, maximum, sqrt, store
from rtpitch.dsp.biquads import high_pass, low_pass, one_pole_low_pass, step_section


class Envelope(NamedTuple):
    wanted: Floats  # (group, lane): 1 for an envelope, 0 to keep the waveform
    sections: Floats  # two of the low-pass, then the high-pass


def design_envelope(wanted: NDArray[np.bool_], low_hz: float, high_hz: float, rate: int) -> Envelope:
    """Butterworth filters: third order below `high_hz` for envelopes, second order above `low_hz` for all."""
    sections = one_pole_low_pass(high_hz, rate), low_pass(high_hz, rate, damping=1), high_pass(low_hz, rate)
    return Envelope(aligned(wanted.reshape(-1, LANES)), aligned(sections))


def envelope_state(envelope: Envelope) -> Floats:
    """The state of one stream, at rest."""
    return zeros(len(envelope.wanted), 8, LANES)


@kernel
def take_envelopes(envelope: Envelope, state: Floats, signal: Floats, count: int) -> None:
    """Replace the last `count` rows of a (group, time, lane) signal. The result is one sample late."""
    first, second, last = envelope.sections[0], envelope.sections[1], envelope.sections[2]
    for g in range(len(state)):
        own, wanted = state[g], load(envelope.wanted, (g, 0))
        now, before, a1, a2 = load(own, (0, 0)), load(own, (1, 0)), load(own, (2, 0)), load(own, (3, 0))
        b1, b2, c1, c2 = load(own, (4, 0)), load(own, (5, 0)), load(own, (6, 0)), load(own, (7, 0))
        for n in range(signal.shape[1] - count, signal.shape[1]):
            after = load(signal, (g, n, 0))
            level = sqrt(maximum(now * now - after * before, 0))
            level, a1, a2 = step_section(first, level, a1, a2)
            level, b1, b2 = step_section(second, level, b1, b2)
            level, c1, c2 = step_section(last, wanted * level + (1 - wanted) * now, c1, c2)
            store(signal, (g, n, 0), level)
            now, before = after, now
        for row, value in enumerate((now, before, a1, a2, b1, b2, c1, c2)):
            store(own, (row, 0), value)
