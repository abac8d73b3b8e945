"""Meddis's inner hair cell: it rectifies and compresses each channel, and adapts to a steady sound.

Input is on the scale of 16-bit samples, and output is a firing rate in spikes a second.
"""

from rtpitch.compiler.jit import Floats, kernel, zeros
from rtpitch.compiler.lanes import LANES, load, maximum, store

# The membrane's permeability, and rates for each second.
_OFFSET, _HALF_OPEN, _MOST_RELEASE = 3.0, 200.0, 2000.0
_REPLENISH, _LOSS, _REUPTAKE, _REPROCESS = 5.05, 2500.0, 6580.0, 66.31
_FIRING = 48_000.0

_FREE, _CLEFT, _HELD = range(3)

_RESTING_RELEASE = _MOST_RELEASE * _OFFSET / (_OFFSET + _HALF_OPEN)
_RESTING_CLEFT = _REPLENISH * _RESTING_RELEASE / (_LOSS * _RESTING_RELEASE + _REPLENISH * (_LOSS + _REUPTAKE))


def hair_cell_state(groups: int) -> Floats:
    """The transmitter that is free, in the cleft and being reprocessed, at rest."""
    state = zeros(groups, 3, LANES)
    state[:, _FREE] = _RESTING_CLEFT * (_LOSS + _REUPTAKE) / _RESTING_RELEASE
    state[:, _CLEFT] = _RESTING_CLEFT
    state[:, _HELD] = _RESTING_CLEFT * _REUPTAKE / _REPROCESS
    return state


@kernel
def transduce(state: Floats, motion: Floats, rate: int, firing: Floats) -> None:
    """Turn `motion` (group, time, lane) into the last rows of `firing`. At 8 kHz the steps overshoot."""
    step, start = 1 / rate, firing.shape[1] - motion.shape[1]
    for g in range(len(state)):
        free, cleft, held = (
            load(state, (g, _FREE, 0)),
            load(state, (g, _CLEFT, 0)),
            load(state, (g, _HELD, 0)),
        )
        for n in range(motion.shape[1]):
            opening = maximum(load(motion, (g, n, 0)) + _OFFSET, 1e-6)  # never quite shut: no denormals
            released = _MOST_RELEASE * step * opening / (opening + _HALF_OPEN) * free
            free, cleft, held = (
                free + _REPLENISH * step * maximum(1 - free, 0) + _REPROCESS * step * held - released,
                (1 - (_LOSS + _REUPTAKE) * step) * cleft + released,
                (1 - _REPROCESS * step) * held + _REUPTAKE * step * cleft,
            )
            store(firing, (g, start + n, 0), _FIRING * cleft)
        for row, value in enumerate((free, cleft, held)):
            store(state, (g, row, 0), value)
