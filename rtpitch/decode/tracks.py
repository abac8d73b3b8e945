"""Contours: which pitch of this frame continues which of the last, and what their course says of it."""

import math
from typing import Any, NamedTuple

import numpy as np

from rtpitch.compiler.jit import Ints, helper

VOICE = np.dtype(
    [
        ("hz", float),  # 0 for no voice
        ("variance", float),  # of `hz`, in cents²
        ("coarse_hz", float),  # before refinement
        ("confidence", float),
        ("power", float),
        ("track", float),
        ("octave", float),  # where the contour is, and how fast it is moving
        ("slope", float),
        ("unrest", float),  # the mean square of its recent steps, in cents²
        ("leads", float),
    ]
)

_MOST_STEP = 0.25  # octaves between two frames of one contour
_UNISON = 0.125  # octaves within which two pitches are too rough to steer by
_SLOPE_GAIN, _POWER_GAIN = 0.4, 0.3  # how much of each frame goes into the running figures
_LEAD_MARGIN = 2.0  # the dominant voice changes only for one with this much more power
_HARMONIC_CENTS, _HARMONIC_VARIANCE, _HARMONIC_CONFIDENCE = 2.0, 3.0, 0.85
_FRACTION_CENTS, _FRACTION_POWER = 15.0, 10 ** (-8 / 10)
_SPLIT_CENTS, _SPLIT_CONFIDENCE, _SPLIT_POWER = 25.0, 0.8, 1.5
_CROSSING_OCTAVES, _CROSSING_SLOPE = 0.03, 0.008
_LEAST_CONFIDENCE = 0.01  # so that power still decides between two voices with none

# How far a pitch may have moved in a frame: so much of its unrest, and of the square of its coarse step.
# Fitted together with the variances of the refinement.
_PER_UNREST, _PER_COARSE_STEP = 0.15, 0.5
_FIRST_UNREST, _UNREST_GAIN = 100.0, 0.05


class Tracks(NamedTuple):
    voices: np.ndarray  # two of `VOICE`, for the frame in hand
    previous: np.ndarray
    next_id: Ints


def make_tracks(first_id: int) -> Tracks:
    return Tracks(np.zeros(2, VOICE), np.zeros(2, VOICE), np.full(1, first_id, np.int64))


@helper
def _miss(new: Any, old: Any) -> float:
    """Octaves from where the old contour was heading, which tells contours apart where they cross."""
    if not (new.hz and old.hz):
        return _MOST_STEP
    return min(abs(math.log2(new.hz) - old.octave - old.slope), _MOST_STEP)


@helper
def _is_shadow(voice: Any, other: Any, old: np.ndarray) -> bool:
    """Whether a pitch is only a part of the other's sound."""
    if not (voice.hz and other.hz):
        return False
    ratio = max(voice.hz, other.hz) / min(voice.hz, other.hz)
    cents_off = abs(1200 * math.log2(ratio / round(ratio))) if round(ratio) > 1 else math.inf
    is_new = min(_miss(voice, old[0]), _miss(voice, old[1])) >= _MOST_STEP
    if voice.hz > other.hz:  # two real voices are never locked as exactly as a harmonic is
        exact = cents_off < _HARMONIC_CENTS and voice.variance + other.variance < _HARMONIC_VARIANCE
        return exact and (is_new or voice.confidence < _HARMONIC_CONFIDENCE)
    # A codec's errors repeat every few periods. A real voice seldom starts at just such a ratio.
    return is_new and cents_off < _FRACTION_CENTS and voice.power < _FRACTION_POWER * other.power


@helper
def _is_split(new: np.ndarray, old: np.ndarray) -> bool:
    """Whether a lone voice has become a doubtful unison, though it grew no louder."""
    if not (new[0].hz and new[1].hz) or (old[0].hz > 0) == (old[1].hz > 0):
        return False
    louder = min(new[0].power, new[1].power) > _SPLIT_POWER * old[int(old[1].hz > 0)].power
    doubtful = min(new[0].confidence, new[1].confidence) < _SPLIT_CONFIDENCE
    return doubtful and not louder and abs(1200 * math.log2(new[0].hz / new[1].hz)) < _SPLIT_CENTS


@helper
def _hides_a_crossing(voice: Any, old: np.ndarray) -> bool:
    """Whether two contours, moving in opposite ways, were both heading for this one pitch."""
    met = max(_miss(voice, old[0]), _miss(voice, old[1])) < _CROSSING_OCTAVES
    return met and old[0].slope * old[1].slope < 0 and abs(old[0].slope - old[1].slope) > _CROSSING_SLOPE


@helper
def _steady(voice: Any, before: Any) -> None:
    """A Kalman step. It moves only a doubtful pitch on a quiet contour, so vibrato keeps its depth."""
    step = 1200 * math.log2(voice.hz / before.hz)
    coarse_step = 1200 * math.log2(voice.coarse_hz / before.coarse_hz)
    voice.unrest = before.unrest + _UNREST_GAIN * (step * step - before.unrest)
    doubt = before.variance + _PER_UNREST * voice.unrest + _PER_COARSE_STEP * coarse_step**2 + 1e-6
    gain = doubt / (doubt + voice.variance)
    voice.hz, voice.variance = before.hz * 2 ** (gain * step / 1200), gain * voice.variance


@helper
def continue_tracks(tracks: Tracks) -> int:
    """Give ids to `tracks.voices`, whose fields are set as far as `power`. Returns the dominant voice."""
    new, old = tracks.voices, tracks.previous
    for index in range(2):
        if _is_shadow(new[index], new[1 - index], old):
            new[index].hz = 0
    if _is_split(new, old):
        new[0].hz, new[1].hz = math.sqrt(new[0].hz * new[1].hz), 0
    if not new[1].hz and _hides_a_crossing(new[0], old):
        new[1] = new[0]
        new[1].confidence /= 2
    straight = _miss(new[0], old[0]) ** 2 + _miss(new[1], old[1]) ** 2
    crossed = _miss(new[0], old[1]) ** 2 + _miss(new[1], old[0]) ** 2 < straight
    coasting = new[0].hz > 0 and new[1].hz > 0 and abs(math.log2(new[0].hz / new[1].hz)) < _UNISON
    leader, most = 0, 0.0
    for index in range(2):
        voice, before = new[index], old[1 - index if crossed else index]
        if not voice.hz:
            continue
        voice.octave = math.log2(voice.hz)
        if _miss(voice, before) < _MOST_STEP:
            voice.track, voice.leads = before.track, before.leads
            heading = before.octave + before.slope
            if coasting:  # keep to the old course, so that contours which met go on to cross
                voice.octave = min(max(heading, voice.octave - _UNISON / 2), voice.octave + _UNISON / 2)
                voice.slope = before.slope
            else:
                voice.slope = before.slope + _SLOPE_GAIN * (voice.octave - heading)
            voice.power = before.power + _POWER_GAIN * (voice.power - before.power)
            _steady(voice, before)
        else:
            voice.track, voice.slope, voice.unrest, voice.leads = tracks.next_id[0], 0, _FIRST_UNREST, 0
            tracks.next_id[0] += 1
        strength = voice.power * (_LEAST_CONFIDENCE + voice.confidence) * (_LEAD_MARGIN if voice.leads else 1)
        if strength >= most:
            leader, most = index, strength
    for index in range(2):
        new[index].leads = index == leader
        old[index] = new[index]
    return leader
