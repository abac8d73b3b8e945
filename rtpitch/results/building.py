"""Makes arrays from a tracker's output, and joins them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rtpitch.frame import FRAMES_PER_SECOND, Frame
from rtpitch.results.arrays import NO_ID, FrameArrays, Provenance, column_bytes, columns, origin
from rtpitch.rows import Rows

_ROW_LENGTH = 8


def from_rows(provenance: Provenance, rows: Rows) -> FrameArrays:
    voiced = rows[:, 2::3] > 0
    return FrameArrays(
        **origin(provenance),
        times=rows[:, 0] / FRAMES_PER_SECOND,
        levels_db=rows[:, 1],
        pitches=np.where(voiced, rows[:, 2::3], math.nan),
        confidences=np.where(voiced, rows[:, 3::3], math.nan),
        track_ids=np.where(voiced, rows[:, 4::3], NO_ID).astype(np.int64),
    )


def to_rows(arrays: FrameArrays) -> Rows:
    pitches = np.stack([arrays.pitches, arrays.confidences, arrays.track_ids], axis=2)
    pitches[np.isnan(arrays.pitches)] = 0
    indexes = np.rint(arrays.times * FRAMES_PER_SECOND)
    return np.column_stack([indexes, arrays.levels_db, pitches[:, 0], pitches[:, 1]])


def from_frames(provenance: Provenance, frames: Sequence[Frame]) -> FrameArrays:
    """With the frames' talkers and masks, if `provenance` says that they have them."""
    rows = np.zeros((len(frames), _ROW_LENGTH))
    voice_ids = np.full((len(frames), 2), NO_ID, np.int8)
    for number, frame in enumerate(frames):
        values = [frame.index, frame.level_db]
        for slot, pitch in enumerate(frame.pitches):
            values += pitch.hz, pitch.confidence, pitch.track
            voice_ids[number, slot] = pitch.voice or NO_ID
        rows[number, : len(values)] = values
    arrays = replace(from_rows(provenance, rows), voice_ids=voice_ids if provenance.talkers else None)
    if provenance.centres_hz is None:
        return arrays
    masks = np.zeros((len(frames), 2, len(provenance.centres_hz)), np.float32)
    cochleagram = np.full_like(masks[:, 0], math.nan)
    for number, frame in enumerate(frames):
        if frame.cochleagram_bytes is not None:
            cochleagram[number] = frame.cochleagram
            for slot, pitch in enumerate(frame.pitches):
                masks[number, slot] = 0 if pitch.mask_bytes is None else pitch.mask
    return replace(arrays, masks=masks, cochleagram=cochleagram)


class ArraysBuilder:
    """Collects the arrays that `provenance` calls for, without ever holding them twice."""

    def __init__(self, provenance: Provenance) -> None:
        self._provenance = provenance
        self._data = {name: bytearray() for name in columns(provenance)}

    def add(self, batch: FrameArrays) -> None:
        for name, data in column_bytes(self._provenance, batch):
            self._data[name] += data

    def build(self) -> FrameArrays:
        """The result shares the builder's memory, so nothing can be added afterwards."""
        arrays: dict[str, Any] = {
            name: np.frombuffer(self._data[name], dtype).reshape(-1, *shape)
            for name, (dtype, shape) in columns(self._provenance).items()
        }
        return FrameArrays(**origin(self._provenance), **arrays)


def join(provenance: Provenance, batches: Iterable[FrameArrays]) -> FrameArrays:
    builder = ArraysBuilder(provenance)
    for batch in batches:
        builder.add(batch)
    return builder.build()
