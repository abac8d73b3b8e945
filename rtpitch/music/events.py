"""What a note tracker reports."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

NoteEventType = Literal["note_on", "note_update", "note_off"]


@dataclass(frozen=True, slots=True)
class NoteEvent:
    """A note as it begins, as it goes on, or as it ended. The figures are final in its `note_off`.

    Attributes:
        id: The same in all the events of one note, and unique in a stream.
        track: The id of the contour on which it began.
        voice: The talker, 1 or 2, or None if the frames have no talkers.
        start, end: Seconds from the start of the stream.
        hz: The centre pitch, about which any vibrato swings.
        midi, name, cents: The semitone nearest to `hz`, and how far above it `hz` lies.
        level_db: In dBFS, of all the sound while the note lasts.
        vibrato_hz, vibrato_cents: The rate, and the swing to each side of the centre. None without vibrato.
    """

    type: NoteEventType
    id: int
    track: int
    voice: int | None
    start: float
    end: float
    hz: float
    midi: int
    name: str
    cents: float
    level_db: float
    vibrato_hz: float | None
    vibrato_cents: float | None

    def to_dict(self) -> dict[str, Any]:
        """The event as a message of the protocol."""
        return {name: getattr(self, name) for name in self.__match_args__}

    def to_json(self) -> str:
        """`to_dict` as compact JSON."""
        return json.dumps(self.to_dict(), separators=(",", ":"))

    @classmethod
    def from_dict(cls, message: Mapping[str, Any]) -> "NoteEvent":
        """The inverse of `to_dict`. Unknown fields are ignored."""
        return cls(*(message[name] for name in cls.__match_args__))
