"""Two strands, which give the networks steady places for the tracker's pitches.

A track stays on one strand from start to end, and a new one takes the strand that left off nearest to it. A
strand goes on between tracks, so that it can hold a talker's unvoiced sounds. Which talker a strand has at
any moment is for `grouping` to say.
"""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Doubles, Ints, helper

MIDDLE_HZ = 160  # of speech; octaves count from it
NO_TRACK = NO_SLOT = -1

_NEVER = 10**6  # frames: the idle time of a strand that has had no pitch
_STALE_FRAMES, _STALE_OCTAVES = 100, 0.2  # a strand idle for so long counts as so much further away
_UNUSED_OCTAVES = 0.6  # beyond one talker's usual step from one syllable to the next
_MOST_SLOPE = 0.05  # octaves a frame; a larger step is the tracker's, not the voice's
_SLOPE_RATE = 0.6  # follows a glide within two frames, and halves the jitter


class Heard(NamedTuple):
    """A frame's pitches, in the tracker's order."""

    hz: Doubles  # (slot)
    track: Ints  # (slot): NO_TRACK where there is no pitch


class Strands(NamedTuple):
    slot: Ints  # (strand): where its pitch is in this frame, or NO_SLOT
    track: Ints
    octave: Doubles  # of its latest pitch
    step: Doubles  # octaves from the pitch before that, of whichever track
    slope: Doubles  # octaves a frame
    age: Ints  # frames since its track began
    idle: Ints  # frames since it had a pitch
    front: Ints  # (1): the strand with the more recent pitch, or else with the lower


def make_heard() -> Heard:
    return Heard(np.zeros(2), np.full(2, NO_TRACK, np.int64))


def make_strands() -> Strands:
    return Strands(
        slot=np.full(2, NO_SLOT, np.int64),
        track=np.full(2, NO_TRACK, np.int64),
        octave=np.zeros(2),
        step=np.zeros(2),
        slope=np.zeros(2),
        age=np.zeros(2, np.int64),
        idle=np.full(2, _NEVER, np.int64),
        front=np.zeros(1, np.int64),
    )


@helper
def _distance(heard: Heard, slot: int, strands: Strands, strand: int) -> float:
    if heard.track[slot] == NO_TRACK:
        return 0.0
    if heard.track[slot] == strands.track[strand]:
        return -math.inf
    if strands.idle[strand] >= _NEVER:
        return _UNUSED_OCTAVES + _STALE_OCTAVES
    octaves = abs(math.log2(heard.hz[slot] / MIDDLE_HZ) - strands.octave[strand])
    return octaves + _STALE_OCTAVES * min(strands.idle[strand] / _STALE_FRAMES, 1.0)


@helper
def follow(heard: Heard, strands: Strands) -> None:
    """Take the next frame's pitches."""
    straight = _distance(heard, 0, strands, 0) + _distance(heard, 1, strands, 1)
    crossed = _distance(heard, 0, strands, 1) + _distance(heard, 1, strands, 0) < straight
    for strand in range(2):
        slot = 1 - strand if crossed else strand
        if heard.track[slot] == NO_TRACK:
            strands.slot[strand], strands.step[strand], strands.slope[strand] = NO_SLOT, 0, 0
            strands.idle[strand] += 1
            continue
        octave = math.log2(heard.hz[slot] / MIDDLE_HZ)
        step = 0.0 if strands.idle[strand] >= _NEVER else octave - strands.octave[strand]
        if heard.track[slot] == strands.track[strand]:
            slope = min(max(step, -_MOST_SLOPE), _MOST_SLOPE)
            strands.slope[strand] += _SLOPE_RATE * (slope - strands.slope[strand])
            strands.age[strand] += 1
        else:
            strands.slope[strand], strands.age[strand] = 0, 0
        strands.slot[strand], strands.track[strand], strands.idle[strand] = slot, heard.track[slot], 0
        strands.octave[strand], strands.step[strand] = octave, step
    if strands.idle[0] == strands.idle[1]:
        strands.front[0] = strands.octave[1] < strands.octave[0]
    else:
        strands.front[0] = strands.idle[1] < strands.idle[0]
