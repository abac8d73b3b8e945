"""The note tracker: frames in, note events out. It does no I/O and reads no clock."""

from collections.abc import Iterable

from rtpitch.frame import FRAMES_PER_SECOND, Frame
from rtpitch.music.events import NoteEvent
from rtpitch.music.network import Weights, trained_weights
from rtpitch.music.part import DELAY_FRAMES, Part
from rtpitch.music.sharing import Sample, Sharer
from rtpitch.notes import A4_HZ, check_a4


class NoteTracker:
    """Finds the notes of one voice or two in a stream of frames.

    Each note gives a `note_on`, a `note_update` every 50 ms and one `note_off`. The `note_on` comes with the
    frame `delay_ms` after the note's start, or sooner. How the frames are batched never changes the events.

    Args:
        a4_hz: The tuning by which notes are named, from 380 to 500. It does not move their boundaries.

    Example:
        >>> from rtpitch import Frame, Pitch
        >>> frames = [Frame(i, -20.0, [Pitch(220.0 if i < 50 else 247.0, 1.0, 0)]) for i in range(100)]
        >>> tracker = NoteTracker()
        >>> events = tracker.process(frames) + tracker.flush()
        >>> [event.name for event in events if event.type == "note_on"]
        ['A3', 'B3']
    """

    delay_ms = DELAY_FRAMES * 1000 // FRAMES_PER_SECOND

    def __init__(self, *, a4_hz: float = A4_HZ) -> None:
        check_a4(a4_hz)
        self.a4_hz = a4_hz
        self._next_index: int | None = None
        self._sharer = Sharer()
        self._parts: list[Part] = []

    def process(self, frames: Iterable[Frame]) -> list[NoteEvent]:
        """Take the next frames. Interim ones are ignored, and a jump in the index ends the sounding notes."""
        events = []
        for frame in frames:
            if not frame.final:
                continue
            if frame.index != self._next_index:
                events += self.flush()
                self._sharer = Sharer()
                self._parts = [Part(number, self._weights(), self.a4_hz) for number in range(2)]
            events += self._step(frame.index, *self._sharer.step(frame))
            self._next_index = frame.index + 1
        return events

    def flush(self) -> list[NoteEvent]:
        """End every note, because the stream has ended or broken off. More frames may follow."""
        if self._next_index is None:
            return []
        events = []
        for index in range(self._next_index, self._next_index + DELAY_FRAMES):
            events += self._step(index, None, None)
        events += [event for part in self._parts for event in part.finish()]
        self._next_index = None
        return events

    def sounding(self) -> dict[int, float]:
        """By note id, the pitch in Hz as it was sung `delay_ms` ago, vibrato and all, for a pitch bend."""
        return {note: hz for part in self._parts for note, hz in part.sounding().items()}

    def _weights(self) -> Weights:
        return trained_weights()

    def _step(self, index: int, first: Sample | None, second: Sample | None) -> list[NoteEvent]:
        events = self._parts[0].step(index, first) + self._parts[1].step(index, second)
        if len(events) > 1:
            events.sort(key=lambda event: event.type != "note_off")
        return events


def find_notes(frames: Iterable[Frame], *, a4_hz: float = A4_HZ) -> list[NoteEvent]:
    """The notes of a whole recording: each one's `note_off`, in the order of their starts."""
    tracker = NoteTracker(a4_hz=a4_hz)
    notes = [event for frame in frames for event in tracker.process([frame]) if event.type == "note_off"]
    notes += [event for event in tracker.flush() if event.type == "note_off"]
    return sorted(notes, key=lambda note: (note.start, note.hz))
