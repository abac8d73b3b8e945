"""JSON lines: a header, and then one frame a line."""

import io
import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import Field

from rtpitch import rows
from rtpitch.errors import DecodeError
from rtpitch.frame import Frame
from rtpitch.music.tracker import NoteTracker
from rtpitch.results.arrays import NO_ID, FrameArrays, Provenance
from rtpitch.results.building import ArraysBuilder, from_frames, to_rows
from rtpitch.results.formats.header import Stored, parse_object, read_header, validate

_MAX_LINE_LENGTH = 1 << 20
_BATCH_FRAMES = 1000


class _Pitch(Stored):
    hz: float = Field(gt=0)
    confidence: float = Field(ge=0, le=1)
    track: int = Field(ge=0, lt=1 << 53)
    voice: Literal[1, 2] | None = None
    mask: str | None = None


class _Frame(Stored):
    index: int = Field(ge=0, lt=1 << 53)
    level_db: float
    pitches: list[_Pitch] = Field(max_length=2)
    cochleagram: str | None = None


def lines(batch: FrameArrays) -> Iterable[str]:
    table = to_rows(batch)
    # Rows are quicker than frames, but have no talkers, and would round what another program has saved.
    if batch.talkers or batch.masks is not None or not np.array_equal(rows.rounded(table, 0), table):
        return map(Frame.to_json, batch)
    return rows.to_json(table.tolist())


def lines_with_notes(batches: Iterable[FrameArrays], a4_hz: float) -> Iterator[list[str]]:
    """For each batch, the frames with the note events that each brings; and then the last events."""
    notes = NoteTracker(a4_hz=a4_hz)
    for batch in batches:
        found = []
        for frame in batch:
            found += [frame.to_json(), *(event.to_json() for event in notes.process([frame]))]
        yield found
    yield [event.to_json() for event in notes.flush()]


def read(file: io.BufferedReader, name: str, source: str | None) -> FrameArrays:
    """The one recording in a file, or that of `source`."""
    chosen: _Recording | None = None
    sources: list[str | None] = []
    wanted = False
    for place, message in _messages(file, name):
        kind = message.get("type")
        # Unknown types are passed over, so a frame with a damaged type would vanish unnoticed.
        if not isinstance(kind, str) or ("pitches" in message and kind != "frame"):
            raise DecodeError(f'{place}: "type" is {kind!r}, where rtpitch writes "frame" or "header"')
        if kind == "header" or (kind == "hello" and message.get("settings")):
            found = read_header(place, message)
            sources.append(found.source)
            wanted = source in (None, found.source)
            if wanted and chosen is not None:
                raise DecodeError(
                    f"{place}: a second recording starts; pick one, as in source={found.source!r}"
                )
            chosen = _Recording(found) if wanted else chosen
        elif kind == "frame" and not sources:
            raise DecodeError(f"{place}: a frame comes before any header; keep the first line of the output")
        elif kind in ("frame", "frames") and wanted and chosen is not None:
            batch = message.get("frames") if kind == "frames" else [message]
            for entry in batch if isinstance(batch, list) else [batch]:
                chosen.add(place, entry)
    if chosen is None:
        raise DecodeError(
            f"{name}: has no source {source!r}, only {sources}" if sources else f"{name}: has no header"
        )
    return chosen.finish()


class _Recording:
    def __init__(self, stated: Provenance) -> None:
        self._stated = stated
        # The service's `hello` does not say whether talkers will come.
        self._provenance = replace(stated, talkers=True)
        self._builder = ArraysBuilder(self._provenance)
        self._waiting: list[Frame] = []
        self._last_index = -1

    def add(self, place: str, entry: Any) -> None:
        fields = validate(_Frame, place, entry).model_dump()
        try:
            frame = Frame.from_dict(fields)
        except ValueError:
            raise DecodeError(f"{place}: a mask or the cochleagram is not base64") from None
        if frame.index <= self._last_index:
            raise DecodeError(f"{place}: frame {frame.index} comes after frame {self._last_index}")
        if (centres_hz := self._stated.centres_hz) is not None:
            for packed in (frame.cochleagram_bytes, *(pitch.mask_bytes for pitch in frame.pitches)):
                if packed is not None and len(packed) != len(centres_hz):
                    raise DecodeError(
                        f"{place}: has {len(packed)} channels, and the header {len(centres_hz)}"
                    )
        self._last_index = frame.index
        self._waiting.append(frame)
        if len(self._waiting) == _BATCH_FRAMES:
            self._store()

    def finish(self) -> FrameArrays:
        self._store()
        arrays = self._builder.build()
        assert arrays.voice_ids is not None
        if self._stated.talkers or (arrays.voice_ids != NO_ID).any():
            return arrays
        return replace(arrays, talkers=False, voice_ids=None)

    def _store(self) -> None:
        self._builder.add(from_frames(self._provenance, self._waiting))
        self._waiting.clear()


def _messages(file: io.BufferedReader, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each line's place, for errors, and its object."""
    # PowerShell's `>` writes UTF-16, and Notepad may add a byte-order mark.
    with io.TextIOWrapper(file, json.detect_encoding(file.peek(4)[:4]), errors="replace") as text:
        for number, line in enumerate(iter(lambda: text.readline(_MAX_LINE_LENGTH), ""), 1):
            # Joined files each bring their own mark, and DOS ends a file with Ctrl-Z.
            if line := line.strip().strip("\ufeff\x1a"):
                place = f"{name}, line {number}"
                yield place, parse_object(place, line)
