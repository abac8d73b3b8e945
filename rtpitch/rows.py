"""Frames as the kernels write them: rows of numbers, for those who need no `Frame` objects.

Numbers are rounded here, and not in the writers, so that every way in and out gives the same ones.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from rtpitch.frame import FRAMES_PER_SECOND, Frame, Pitch

Rows = NDArray[np.float64]
"""(frame, 8): index, level in dB, then Hz, confidence and track of each of two pitches. 0 Hz is no pitch."""

HZ = [2, 5]
"""The columns of the two pitches."""

_STEPS = np.array([1, 10, 1000, 1000, 1, 1000, 1000, 1.0])  # how finely each column is rounded


def rounded(rows: Rows, first_index: int) -> Rows:
    """A copy of a kernel's rows, whose frame 0 is `first_index`, with the numbers that frames have."""
    finished = np.rint(rows * _STEPS) / _STEPS + 0.0  # the sum turns -0 into 0
    finished[:, 0] += first_index
    finished[finished[:, 2] == 0, 3:5] = 0
    finished[finished[:, 5] == 0, 6:] = 0
    return finished


def to_frames(rows: Iterable[Sequence[float]], first_index: int = 0, final: bool = True) -> list[Frame]:
    """Rows are read fastest as lists: pass `rows.tolist()`."""
    frames = []
    for index, level_db, hz, sure, track, hz2, sure2, track2 in rows:
        pitches = [_pitch(hz, sure, track)] if hz else []
        if hz2:
            pitches.append(_pitch(hz2, sure2, track2))
        frames.append(Frame(first_index + int(index), round(level_db * 10) / 10, pitches, final))
    return frames


def to_json(rows: Iterable[Sequence[float]], first_index: int = 0) -> list[str]:
    """What `Frame.to_json` would give for each of `to_frames`."""
    lines = []
    for place, level_db, hz, sure, track, hz2, sure2, track2 in rows:
        index, pitches = first_index + int(place), _pitch_json(hz, sure, track) if hz else ""
        if hz2:
            pitches += ("," if hz else "") + _pitch_json(hz2, sure2, track2)
        lines.append(
            f'{{"type":"frame","index":{index},"time":{index / FRAMES_PER_SECOND},'
            f'"level_db":{round(level_db * 10) / 10},"pitches":[{pitches}]}}'
        )
    return lines


def _pitch(hz: float, confidence: float, track: float) -> Pitch:
    return Pitch(round(hz * 1000) / 1000, round(confidence * 1000) / 1000, int(track))


def _pitch_json(hz: float, confidence: float, track: float) -> str:
    hz, confidence = round(hz * 1000) / 1000, round(confidence * 1000) / 1000
    return f'{{"hz":{hz},"confidence":{confidence},"track":{int(track)}}}'
