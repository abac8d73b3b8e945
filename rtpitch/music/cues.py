"""What the boundary network is told of each frame of one voice.

Pitch and level enter only as changes, so neither the key, the tuning nor the gain matters.
"""

import math

from rtpitch.music.sharing import FORGET_FRAMES, Sample

CUE_COUNT = 11
SILENT = (0.0,) * CUE_COUNT

_SMALL_STEP, _LEAP, _OFF_COURSE = 0.3, 3.0, 1.0  # semitones at which each pitch cue saturates
_LEVEL_STEP_DB, _SWELL_DB, _DIP_DB = 2.5, 4.0, 10.0
_COURSE_RATE = 0.1  # of the running means, for each frame
_PEAK_FALL_DB = 0.15  # for each frame


class Cues:
    def __init__(self) -> None:
        self._last = Sample(0.0, 0.0, 0.0, 0.0, 0.0)
        self.rest_frames = FORGET_FRAMES
        self._mean_semitones = self._mean_db = self._peak_db = 0.0

    def step(self, sample: Sample | None) -> tuple[float, ...]:
        if sample is None:
            self.rest_frames += 1
            return SILENT
        semitones, level_db, confidence, accompanied, echo = sample[:5]
        if self.rest_frames >= FORGET_FRAMES:
            self._last, self._mean_semitones = sample, semitones
            self._mean_db = self._peak_db = level_db
        step = semitones - self._last.semitones
        level_step_db = level_db - self._last.level_db
        if accompanied != self._last.accompanied:
            level_step_db, self._mean_db, self._peak_db = 0.0, level_db, level_db
        self._last, self.rest_frames = sample, 0
        self._mean_semitones += _COURSE_RATE * (semitones - self._mean_semitones)
        self._mean_db += _COURSE_RATE * (level_db - self._mean_db)
        self._peak_db = max(level_db, self._peak_db - _PEAK_FALL_DB)
        own_level = 1 - accompanied
        return (
            1.0,
            2 * (1 - confidence),
            accompanied,
            echo,
            math.tanh(step / _SMALL_STEP),
            math.tanh(step / _LEAP),
            math.tanh(abs(step) / _SMALL_STEP),
            math.tanh((semitones - self._mean_semitones) / _OFF_COURSE),
            own_level * math.tanh(level_step_db / _LEVEL_STEP_DB),
            own_level * math.tanh((level_db - self._mean_db) / _SWELL_DB),
            own_level * math.tanh((level_db - self._peak_db) / _DIP_DB),
        )
