"""A whole recording's frames, as arrays."""

import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.errors import ParameterError
from rtpitch.frame import FRAMES_PER_SECOND, Frame, Pitch
from rtpitch.voices import sort_into_voices

NO_TRACK = -1


class Summary(NamedTuple):
    """Pitch statistics, NaN if there is no pitch. `low_hz` and `high_hz` are the 5th and 95th percentiles."""

    median_hz: float
    low_hz: float
    high_hz: float
    min_hz: float
    max_hz: float
    voiced_share: float


@dataclass(frozen=True, eq=False)
class Provenance:
    """Where frames came from, and the tracker's settings that made them."""

    source: str | None
    sample_rate: int
    channel: int | None
    settings: dict[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class FrameArrays(Provenance):
    """All that the formats need of a `TrackResult`, which describes the fields."""

    times: NDArray[np.float64]
    pitches: NDArray[np.float64]
    confidences: NDArray[np.float64]
    track_ids: NDArray[np.int64]
    levels_db: NDArray[np.float64]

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
        rows = zip(self.times, self.levels_db, self.pitches, self.confidences, self.track_ids, strict=True)
        for time, level_db, hz, confidences, track_ids in rows:
            entries = zip(hz.tolist(), confidences.tolist(), track_ids.tolist(), strict=True)
            pitches = [Pitch(*entry) for entry in entries if not math.isnan(entry[0])]
            yield Frame(round(float(time) * FRAMES_PER_SECOND), float(level_db), pitches)

    def by_voice(self) -> NDArray[np.float64]:
        """`pitches`, reordered so that a contour stays in one column. A duet's lower voice is first."""
        return sort_into_voices(self.pitches, self.track_ids)

    def summary(self, voice: int | None = None) -> Summary:
        """Statistics of the most confident pitch, or of voice 1 or 2 of `by_voice`."""
        if voice not in (None, 1, 2):
            raise ParameterError(f"voice={voice!r}: give 1, 2, or None for the most confident pitch")
        hz = self.f0 if voice is None else self.by_voice()[:, voice - 1]
        hz = hz[~np.isnan(hz)]
        if not len(hz):
            return Summary._make([math.nan] * 5 + [0.0])
        return Summary._make([*np.percentile(hz, [50, 5, 95, 0, 100]).tolist(), len(hz) / len(self)])

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """The columns of the CSV format, for `pandas.DataFrame`. No pitch is NaN."""
        tracks = np.where(self.track_ids == NO_TRACK, np.nan, self.track_ids)
        columns = {"time": self.times}
        for slot, suffix in enumerate(("", "2")):
            for name, values in (("hz", self.pitches), ("confidence", self.confidences), ("track", tracks)):
                columns[name + suffix] = values[:, slot]
        return columns | {"level_db": self.levels_db}

    def to_melody(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Times and frequencies for `mir_eval.melody`, where 0 Hz means no pitch."""
        return self.times, np.nan_to_num(self.f0)

    def to_multipitch(self) -> tuple[NDArray[np.float64], list[NDArray[np.float64]]]:
        """Times, and an array of 0 to 2 frequencies for each, for `mir_eval.multipitch`."""
        return self.times, [hz[~np.isnan(hz)] for hz in self.pitches]


class ArraysBuilder:
    """Collects frames, in a tenth of the memory that their objects take."""

    _NO_PITCH = (math.nan, math.nan, NO_TRACK)

    def __init__(self) -> None:
        self._rows = array("d")

    def add(self, frames: Iterable[Frame]) -> None:
        for frame in frames:
            first, second, *_ = [(p.hz, p.confidence, p.track) for p in frame.pitches] + [self._NO_PITCH] * 2
            self._rows.extend((frame.time, frame.level_db, *first, *second))

    def build(self, provenance: Provenance) -> FrameArrays:
        """The result shares the builder's memory, so nothing can be added afterwards."""
        rows = np.frombuffer(self._rows).reshape(-1, 8)
        return FrameArrays(
            **{field.name: getattr(provenance, field.name) for field in fields(Provenance)},
            times=rows[:, 0],
            levels_db=rows[:, 1],
            pitches=rows[:, 2::3],
            confidences=rows[:, 3::3],
            track_ids=rows[:, 4::3].astype(np.int64),
        )
