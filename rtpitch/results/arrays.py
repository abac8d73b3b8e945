"""A whole recording's frames, as arrays."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtpitch.errors import ParameterError
from rtpitch.frame import COCHLEAGRAM_STEP_DB, FRAMES_PER_SECOND, MASK_STEP, Frame, Pitch
from rtpitch.music.events import NoteEvent
from rtpitch.music.tracker import find_notes
from rtpitch.notes import A4_HZ
from rtpitch.results.summary import Summary, summarise
from rtpitch.results.voices import sort_into_voices, swap

NO_ID = -1
_BATCH_FRAMES = 1000  # turned into Python's numbers at a time


@dataclass(frozen=True, eq=False)
class Provenance:
    """Where frames came from, the tracker's settings that made them, and what they carry."""

    source: str | None
    sample_rate: int
    channel: int | None
    settings: dict[str, Any]
    _: KW_ONLY
    audio_track: int | None = None
    talkers: bool = False
    centres_hz: tuple[float, ...] | None = None  # only with masks


@dataclass(frozen=True, eq=False, repr=False)
class FrameArrays(Provenance):
    """Some or all of a recording's frames. `TrackResult` describes the fields."""

    times: NDArray[np.float64]
    pitches: NDArray[np.float64]
    confidences: NDArray[np.float64]
    track_ids: NDArray[np.int64]
    levels_db: NDArray[np.float64]
    _: KW_ONLY
    voice_ids: NDArray[np.int8] | None = None
    masks: NDArray[np.float32] | None = None
    cochleagram: NDArray[np.float32] | None = None

    @property
    def f0(self) -> NDArray[np.float64]:
        """(n,) Hz: the most confident pitch of each frame, or NaN."""
        return self.pitches[:, 0]

    @property
    def voiced(self) -> NDArray[np.bool_]:
        """(n,) whether each frame has a pitch."""
        return ~np.isnan(self.f0)

    @property
    def duration(self) -> float:
        """Seconds to the end of the last frame."""
        return round(float(self.times[-1]) + 1 / FRAMES_PER_SECOND, 2) if len(self) else 0.0

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[Frame]:
        for batch in in_batches(self):
            talkers = [(NO_ID, NO_ID)] * len(batch) if batch.voice_ids is None else batch.voice_ids.tolist()
            for row, (time, level_db, *both) in enumerate(values(batch)):
                cochleagram, *masks = batch._packed(row)
                slots = zip((both[:3], both[3:]), talkers[row], masks, strict=True)
                pitches = [
                    Pitch(hz, confidence, track, None if voice == NO_ID else voice, mask)
                    for (hz, confidence, track), voice, mask in slots
                    if hz > 0
                ]
                yield Frame(round(time * FRAMES_PER_SECOND), level_db, pitches, True, cochleagram)

    def _packed(self, row: int) -> list[bytes] | list[None]:
        """A frame's cochleagram and two masks, as a `Frame` keeps them."""
        if self.masks is None or self.cochleagram is None or np.isnan(self.cochleagram[row, 0]):
            return [None] * 3
        steps = np.vstack([self.cochleagram[row] / COCHLEAGRAM_STEP_DB, self.masks[row] / MASK_STEP])
        return [packed.tobytes() for packed in np.rint(steps).astype(np.uint8)]

    def by_voice(self) -> NDArray[np.float64]:
        """`pitches`, reordered into a column for each voice.

        With `talkers` those are the talkers. Otherwise a contour stays in one column, and a duet's lower
        voice is first.
        """
        if self.voice_ids is None:
            return sort_into_voices(self.pitches, self.track_ids)
        return swap(self.pitches, (self.voice_ids[:, 0] == 2) | (self.voice_ids[:, 1] == 1))

    def notes(self, *, a4_hz: float = A4_HZ) -> list[NoteEvent]:
        """The notes that a `NoteTracker` finds, each with its final figures, in the order of their starts."""
        return find_notes(self, a4_hz=a4_hz)

    def summary(self, voice: int | None = None) -> Summary:
        """Statistics of the most confident pitch, or of voice 1 or 2 of `by_voice`."""
        if voice not in (None, 1, 2):
            raise ParameterError(f"voice={voice!r}: give 1, 2, or None for the most confident pitch")
        return summarise(self.f0 if voice is None else self.by_voice()[:, voice - 1])

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """The columns of the CSV format, for `pandas.DataFrame`. No pitch is NaN."""
        tracks = np.where(self.track_ids == NO_ID, np.nan, self.track_ids)
        columns = {"time": self.times}
        for slot, suffix in enumerate(("", "2")):
            for name, values in (("hz", self.pitches), ("confidence", self.confidences), ("track", tracks)):
                columns[name + suffix] = values[:, slot]
        columns["level_db"] = self.levels_db
        if self.voice_ids is not None:
            columns["voice"], columns["voice2"] = np.where(self.voice_ids == NO_ID, np.nan, self.voice_ids).T
        return columns

    def to_melody(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Times and frequencies for `mir_eval.melody`, where 0 Hz means no pitch."""
        return self.times, np.nan_to_num(self.f0)

    def to_multipitch(self) -> tuple[NDArray[np.float64], list[NDArray[np.float64]]]:
        """Times, and an array of 0 to 2 frequencies for each, for `mir_eval.multipitch`."""
        return self.times, [hz[~np.isnan(hz)] for hz in self.pitches]


def origin(provenance: Provenance) -> dict[str, Any]:
    """Its own fields as keywords, without any arrays."""
    return {field.name: getattr(provenance, field.name) for field in fields(Provenance)}


def without_masks(provenance: Provenance) -> Provenance:
    return replace(Provenance(**origin(provenance)), centres_hz=None)


def columns(provenance: Provenance) -> dict[str, tuple[type, tuple[int, ...]]]:
    """The arrays that such frames make: each one's type, and the shape of one frame in it."""
    layout: dict[str, tuple[type, tuple[int, ...]]] = {
        "times": (np.float64, ()),
        "pitches": (np.float64, (2,)),
        "confidences": (np.float64, (2,)),
        "track_ids": (np.int64, (2,)),
        "levels_db": (np.float64, ()),
    }
    if provenance.talkers:
        layout["voice_ids"] = np.int8, (2,)
    if provenance.centres_hz is not None:
        layout["masks"] = np.float32, (2, len(provenance.centres_hz))
        layout["cochleagram"] = np.float32, (len(provenance.centres_hz),)
    return layout


def column_bytes(provenance: Provenance, arrays: FrameArrays) -> Iterator[tuple[str, bytes]]:
    for name, (dtype, _) in columns(provenance).items():
        yield name, np.asarray(getattr(arrays, name), dtype).tobytes()


def in_batches(arrays: FrameArrays) -> Iterator[FrameArrays]:
    """Views of a few seconds each."""
    for start in range(0, len(arrays), _BATCH_FRAMES):
        views = {name: getattr(arrays, name)[start : start + _BATCH_FRAMES] for name in columns(arrays)}
        yield FrameArrays(**origin(arrays), **views)


def values(arrays: FrameArrays) -> Iterator[tuple[Any, ...]]:
    """For each frame: time and level, and then hz, confidence and track twice."""
    slots = [
        array[:, slot] for slot in (0, 1) for array in (arrays.pitches, arrays.confidences, arrays.track_ids)
    ]
    return zip(*(column.tolist() for column in (arrays.times, arrays.levels_db, *slots)), strict=True)
