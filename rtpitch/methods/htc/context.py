"""What the last seconds say of the scene, against which each frame's contours are judged."""

import math

from rtpitch.compiler.jit import Floats, helper, zeros

SALIENCE = 0  # a peak that fades, as are the next three
LOUDNESS = 1  # the log power of a voice
_SHARE = 2  # its share of the frame's magnitude
_CALMEST = 3
_CALM = 4  # how often the frame's power has held steady
_EVIDENCE = 5  # a leaky sum of the first contour's salience
_POWER = 6

_FADES = (0.05, 0.01, 0.001, 0.0003)  # in each frame
_LIKELY_VOICE = -2.0  # salience
_CALM_FRAMES, _CALM_CHANGE, _CALM_RATE = 8, 0.25, 0.01
_EVIDENCE_KEPT, _MOST_EVIDENCE = 0.998, 100.0
_TINY = 1e-6  # keeps the leaky sums clear of subnormal numbers


def make_context(frames: int) -> Floats:
    """(frame, quantity). Each row follows from the one before, so a frame can be noted again."""
    context = zeros(frames, _POWER + 1)
    context[:, SALIENCE], context[:, LOUDNESS] = -10, -50
    return context


@helper
def progress(value: float, start: float, end: float) -> float:
    """0 up to `start`, and 1 from `end` on."""
    return min(max((value - start) / (end - start), 0), 1)


@helper
def note_frame(context: Floats, frame: int, power: float, first_salience: float) -> None:
    now, before = context[frame], context[frame - 1]
    for peak, fade in enumerate(_FADES):
        now[peak] = before[peak] - fade
    now[_POWER] = math.log(power)
    calm = abs(now[_POWER] - context[frame - _CALM_FRAMES, _POWER]) < _CALM_CHANGE
    now[_CALM] = before[_CALM] + _CALM_RATE * (calm - before[_CALM]) + _TINY
    now[_CALMEST] = max(now[_CALMEST], now[_CALM])
    evidence = before[_EVIDENCE] * _EVIDENCE_KEPT + min(max(first_salience, _TINY), 4)
    now[_EVIDENCE] = min(evidence, _MOST_EVIDENCE)


@helper
def note_contour(now: Floats, salience: float, loudness: float, share: float) -> None:
    now[SALIENCE] = max(now[SALIENCE], salience)
    if salience > _LIKELY_VOICE:
        now[LOUDNESS], now[_SHARE] = max(now[LOUDNESS], loudness), max(now[_SHARE], share)


@helper
def burial(now: Floats) -> float:
    """From 0 to 1: someone is talking, in steady noise, and never rises far out of it."""
    talking, steady = progress(now[_EVIDENCE], 10.0, 26.0), progress(now[_CALMEST], 0.25, 0.5)
    return talking * steady * progress(now[_SHARE], 2.0, 1.0)
