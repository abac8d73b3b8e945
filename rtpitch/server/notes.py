"""Notes for the clients that ask. They are found from the frames where those clients are connected, so
workers and servers exchange nothing for them."""

import math
from dataclasses import replace
from typing import NamedTuple

from rtpitch.frame import Frame, Pitch
from rtpitch.music.events import NoteEvent
from rtpitch.music.tracker import NoteTracker
from rtpitch.protocol.limits import MAX_SAMPLE_RATE
from rtpitch.protocol.messages import FrameMessage, Model, ends_notes
from rtpitch.server.updates import FormPicker, Update, text_frame


class FoundNote(NamedTuple):
    after_index: int
    """The frame that made it known."""
    event: NoteEvent
    wire: bytes


class NoteFinder:
    """One stream's notes, for all of its clients that have the same `taste`."""

    def __init__(self, form: str | None, a4_hz: float) -> None:
        self.taste = form, a4_hz
        self._picker = FormPicker(form)
        self._last_index = -1
        self._tracker = NoteTracker(a4_hz=a4_hz)

    def find(self, event: Update | Model) -> list[FoundNote]:
        if not isinstance(event, Update):
            return self.flush() if ends_notes(event) else []
        notes = []
        for text in self._picker.pick(event):
            if frame := _parse(text):
                self._last_index = frame.index
                notes += _found(frame.index, self._tracker.process([frame]))
        return notes

    def flush(self) -> list[FoundNote]:
        return _found(self._last_index, self._tracker.flush())


class OpenNotes:
    """Keeps each `note_on` paired with a `note_off` for one client, which may join late or lose frames."""

    def __init__(self) -> None:
        self._latest: dict[int, NoteEvent] = {}

    def tell(self, note: FoundNote) -> bytes:
        event = note.event
        is_open = self._latest.pop(event.id, None) is not None
        if event.type == "note_off":
            return note.wire if is_open else b""
        self._latest[event.id] = event
        if is_open or event.type == "note_on":
            return note.wire
        return text_frame(replace(event, type="note_on").to_json())

    def close(self) -> bytes:
        latest, self._latest = self._latest.values(), {}
        return b"".join([text_frame(replace(event, type="note_off").to_json()) for event in latest])


def _parse(text: str) -> Frame | None:
    """None for what no tracker would send, since a frame may have come over the bus."""
    try:
        message = FrameMessage.model_validate_json(text)
    except ValueError:
        return None
    pitches = [Pitch(pitch.hz, pitch.confidence, pitch.track, pitch.voice) for pitch in message.pitches]
    is_sound = math.isfinite(message.level_db) and all(1 < pitch.hz < MAX_SAMPLE_RATE for pitch in pitches)
    return Frame(message.index, message.level_db, pitches) if is_sound and message.index < 2**53 else None


def _found(after_index: int, events: list[NoteEvent]) -> list[FoundNote]:
    return [FoundNote(after_index, event, text_frame(event.to_json())) for event in events]
