"""Track ids: which pitch of this frame continues which of the last."""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Doubles, Ints, helper

# The columns of a voice. A pitch of 0 means no voice.
HZ, CONFIDENCE, POWER, TRACK, OCTAVE, SLOPE, LEADS = range(7)

_MOST_STEP = 0.25  # octaves between two frames of one contour
_UNISON = 0.125  # octaves within which two pitches are too rough to steer by
_LEAD_MARGIN = 2.0  # the dominant voice changes only for one with this much more power


class Tracks(NamedTuple):
    voices: Doubles  # (voice, column) of the frame in hand
    previous: Doubles
    next_id: Ints


def make_tracks(first_id: int) -> Tracks:
    return Tracks(np.zeros((2, 7)), np.zeros((2, 7)), np.full(1, first_id, np.int64))


@helper
def copy_voices(source: Doubles, target: Doubles) -> None:
    for voice in range(2):
        for column in range(source.shape[1]):
            target[voice, column] = source[voice, column]


@helper
def _miss(new: Doubles, old: Doubles) -> float:
    """Octaves from where the old contour was heading, which tells contours apart where they cross."""
    if not (new[HZ] and old[HZ]):
        return _MOST_STEP
    return min(abs(math.log2(new[HZ]) - old[OCTAVE] - old[SLOPE]), _MOST_STEP)


@helper
def continue_tracks(tracks: Tracks) -> int:
    """Give ids to `tracks.voices`, whose pitch, confidence and power are set. Returns the dominant voice."""
    new, old = tracks.voices, tracks.previous
    straight = _miss(new[0], old[0]) ** 2 + _miss(new[1], old[1]) ** 2
    crossed = _miss(new[0], old[1]) ** 2 + _miss(new[1], old[0]) ** 2 < straight
    coasting = new[0, HZ] > 0 and new[1, HZ] > 0 and abs(math.log2(new[0, HZ] / new[1, HZ])) < _UNISON
    leader, most = 0, 0.0
    for index in range(2):
        voice, before = new[index], old[1 - index if crossed else index]
        if not voice[HZ]:
            continue
        voice[OCTAVE] = math.log2(voice[HZ])
        if _miss(voice, before) < _MOST_STEP:
            voice[TRACK], voice[LEADS] = before[TRACK], before[LEADS]
            heading = before[OCTAVE] + before[SLOPE]
            if coasting:  # keep to the old course, so that contours which met go on to cross
                voice[OCTAVE] = min(max(heading, voice[OCTAVE] - _UNISON / 2), voice[OCTAVE] + _UNISON / 2)
                voice[SLOPE] = before[SLOPE]
            else:
                voice[SLOPE] = before[SLOPE] + 0.4 * (voice[OCTAVE] - heading)
            voice[POWER] = 0.7 * before[POWER] + 0.3 * voice[POWER]
        else:
            voice[TRACK], voice[SLOPE], voice[LEADS] = tracks.next_id[0], 0, 0
            tracks.next_id[0] += 1
        strength = voice[POWER] * (0.01 + voice[CONFIDENCE]) * (_LEAD_MARGIN if voice[LEADS] else 1)
        if strength >= most:
            leader, most = index, strength
    new[leader, LEADS], new[1 - leader, LEADS] = 1, 0
    copy_voices(new, old)
    return leader
