"""Shares each frame's pitches between two lines, so that each line is one voice's melody."""

import math
from collections import deque
from typing import NamedTuple

from rtpitch.frame import Frame, Pitch
from rtpitch.notes import hz_to_midi

FORGET_FRAMES = 30  # after a rest this long, a line starts afresh

_FARTHEST_SEMITONES = 24.0  # how far a forgotten line is from any pitch
_SAME_TRACK_SEMITONES = 3.0  # what a shared track id is worth, where contours meet
_ECHO_FRAMES, _ECHO_SEMITONES = 12, 1.0


class Sample(NamedTuple):
    """One line in one frame."""

    semitones: float  # as a MIDI number, with A4 at 440 Hz
    level_db: float
    confidence: float
    accompanied: float  # 1 if the other line sounds too, so that the level is not this one's own
    echo: float  # up to 1, if the other line had this pitch a moment ago
    track: int = 0
    voice: int | None = None


class _Line:
    def __init__(self) -> None:
        self._recent: deque[Sample | None] = deque([None] * _ECHO_FRAMES, _ECHO_FRAMES)
        self._last: Sample | None = None
        self._rest_frames = 0

    def add(self, sample: Sample | None) -> None:
        self._recent.append(sample)
        self._rest_frames = 0 if sample else self._rest_frames + 1
        self._last = None if self._rest_frames >= FORGET_FRAMES else sample or self._last

    def distance(self, pitch: Pitch | None) -> float:
        if not pitch:
            return 0.0
        if not self._last:
            return _FARTHEST_SEMITONES
        semitones = min(abs(hz_to_midi(pitch.hz) - self._last.semitones), _FARTHEST_SEMITONES - 1)
        return semitones - _SAME_TRACK_SEMITONES * (pitch.track == self._last.track)

    def echoed_by(self, pitch: Pitch | None, frame: Frame) -> Sample | None:
        """The other line's sample for this pitch."""
        if not pitch:
            return None
        semitones, earlier = hz_to_midi(pitch.hz), self._recent[0]
        echo = math.exp(-(((semitones - earlier.semitones) / _ECHO_SEMITONES) ** 2)) if earlier else 0.0
        accompanied = float(len(frame.pitches) > 1)
        return Sample(
            semitones, frame.level_db, pitch.confidence, accompanied, echo, pitch.track, pitch.voice
        )


class Sharer:
    def __init__(self) -> None:
        self._lines = _Line(), _Line()

    def step(self, frame: Frame) -> tuple[Sample | None, Sample | None]:
        """Give each pitch to the line that it continues best. A voice that begins alone takes the first."""
        first, second = self._lines
        padded: list[Pitch | None] = [*frame.pitches, None, None]
        one, other = padded[:2]
        if first.distance(other) + second.distance(one) < first.distance(one) + second.distance(other):
            one, other = other, one
        samples = second.echoed_by(one, frame), first.echoed_by(other, frame)
        first.add(samples[0])
        second.add(samples[1])
        return samples
