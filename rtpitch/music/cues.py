"""What the boundary network is told of each frame of one voice.

Every cue is a change of pitch or of level, so neither the key, the tuning nor the gain matters.
"""

import math
from typing import NamedTuple

CUE_COUNT = 9
SILENT = (0.0,) * CUE_COUNT
FORGET_FRAMES = 30  # after a rest this long, a voice starts afresh

_SMALL_STEP, _LEAP, _OFF_COURSE = 0.3, 3.0, 1.0  # semitones at which each pitch cue saturates
_LEVEL_STEP_DB, _SWELL_DB, _DIP_DB = 2.5, 4.0, 10.0
_COURSE_RATE = 0.1  # of the running means, for each frame
_PEAK_FALL_DB = 0.15  # for each frame


class Sample(NamedTuple):
    """One voice in one frame. If it is `accompanied` by the other voice, the level is not its own."""

    semitones: float
    level_db: float
    accompanied: bool = False
    track: int = 0
    voice: int | None = None


class Cues:
    def __init__(self) -> None:
        self.last = Sample(0.0, 0.0)
        self.rest_frames = FORGET_FRAMES
        self._mean_semitones = self._mean_db = self._peak_db = 0.0

    def step(self, sample: Sample | None) -> tuple[float, ...]:
        if sample is None:
            self.rest_frames += 1
            return SILENT
        semitones, level_db, accompanied = sample[:3]
        if self.rest_frames >= FORGET_FRAMES:
            self.last, self._mean_semitones = sample, semitones
            self._mean_db = self._peak_db = level_db
        step = semitones - self.last.semitones
        level_step_db = level_db - self.last.level_db
        if accompanied != self.last.accompanied:
            level_step_db, self._mean_db, self._peak_db = 0.0, level_db, level_db
        self.last, self.rest_frames = sample, 0
        self._mean_semitones += _COURSE_RATE * (semitones - self._mean_semitones)
        self._mean_db += _COURSE_RATE * (level_db - self._mean_db)
        self._peak_db = max(level_db, self._peak_db - _PEAK_FALL_DB)
        own_level = 0.0 if accompanied else 1.0
        return (
            1.0,
            1.0 - own_level,
            math.tanh(step / _SMALL_STEP),
            math.tanh(step / _LEAP),
            math.tanh(abs(step) / _SMALL_STEP),
            math.tanh((semitones - self._mean_semitones) / _OFF_COURSE),
            own_level * math.tanh(level_step_db / _LEVEL_STEP_DB),
            own_level * math.tanh((level_db - self._mean_db) / _SWELL_DB),
            own_level * math.tanh((level_db - self._peak_db) / _DIP_DB),
        )
