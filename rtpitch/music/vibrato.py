"""Vibrato, measured between the turning points of a note's pitch."""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

from rtpitch.frame import FRAMES_PER_SECOND

_SLOWEST_HZ, _FASTEST_HZ = 3.2, 10.0
LONGEST_SWING_FRAMES = FRAMES_PER_SECOND / (2 * _SLOWEST_HZ)
_SHORTEST_SWING_FRAMES = FRAMES_PER_SECOND / (2 * _FASTEST_HZ)
_TURN_SEMITONES = 0.16  # the pitch has turned once it has come back this far
_WIDEST_SEMITONES = 5.0
_LEAST_EXTENT_CENTS = 12
_LEAST_SWINGS = 3
_MOST_LENGTH_RATIO, _MOST_SIZE_RATIO = 1.7, 2.0  # between neighbouring swings of one vibrato


class Swing(NamedTuple):
    """Half a cycle, from one turning point to the next. Times are in frames and pitches in semitones."""

    start: float
    end: float
    middle: float
    size: float

    @property
    def frames(self) -> float:
        return self.end - self.start

    def continues(self, before: "Swing") -> bool:
        return (
            self.start == before.end
            and 1 / _MOST_LENGTH_RATIO < self.frames / before.frames < _MOST_LENGTH_RATIO
            and 1 / _MOST_SIZE_RATIO < self.size / before.size < _MOST_SIZE_RATIO
        )


class Vibrato(NamedTuple):
    hz: float
    cents: float


class SwingFinder:
    """Takes one note's pitch in each frame, and keeps the swings whose pace and size could be vibrato."""

    def __init__(self, most_swings: int) -> None:
        self.swings: deque[Swing] = deque(maxlen=most_swings)
        self._raw: deque[float] = deque(maxlen=3)
        self._smooth: deque[float] = deque(maxlen=3)
        self._turn: tuple[float, float] | None = None
        self._candidate: tuple[float, float] | None = None
        self._direction = 0.0

    def add(self, index: int, semitones: float) -> None:
        raw, smooth = self._raw, self._smooth
        raw.append(semitones)
        if len(raw) < 3:
            return
        smooth.append((raw[0] + 2 * raw[1] + raw[2]) / 4)
        if len(smooth) < 3:
            return
        before, here, after = smooth
        if (here - before) * (after - here) <= 0 and here != before:
            shift = (before - after) / (2 * (before - 2 * here + after))
            height = here - (before - after) * shift / 4
            if self._candidate is None and (here - before) * self._direction >= 0:
                self._candidate, self._direction = (
                    (index - 2 + shift, height),
                    math.copysign(1, here - before),
                )
            elif self._candidate and (height - self._candidate[1]) * self._direction > 0:
                self._candidate = index - 2 + shift, height
        if self._candidate and (self._candidate[1] - after) * self._direction > _TURN_SEMITONES:
            self._confirm(*self._candidate)

    def _confirm(self, time: float, height: float) -> None:
        if self._turn:
            start, start_height = self._turn
            swing = Swing(start, time, (start_height + height) / 2, abs(height - start_height))
            is_paced = _SHORTEST_SWING_FRAMES <= swing.frames <= LONGEST_SWING_FRAMES
            if is_paced and swing.size < _WIDEST_SEMITONES:
                self.swings.append(swing)
        self._turn, self._candidate, self._direction = (time, height), None, -self._direction


def regular_swings(swings: list[Swing]) -> list[Swing]:
    """Those that belong to a run of like swings, long enough to be heard as vibrato."""
    runs: list[list[Swing]] = []
    for swing in swings:
        if runs and swing.continues(runs[-1][-1]):
            runs[-1].append(swing)
        else:
            runs.append([swing])
    return [swing for run in runs if len(run) >= _LEAST_SWINGS for swing in run]


def measure_vibrato(regular: list[Swing]) -> Vibrato | None:
    if not regular:
        return None
    hz = FRAMES_PER_SECOND * len(regular) / (2 * sum(swing.frames for swing in regular))
    smoothing_gain = math.cos(math.pi * hz / FRAMES_PER_SECOND) ** 2
    cents = 100 * median(swing.size for swing in regular) / 2 / smoothing_gain
    return Vibrato(hz, cents) if cents >= _LEAST_EXTENT_CENTS else None
