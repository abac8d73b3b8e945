"""What the tracker returns for each 10 ms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

FRAMES_PER_SECOND = 100


@dataclass(frozen=True, slots=True)
class Pitch:
    """One voice in one frame.

    `confidence` is in 0..1. `track` stays the same along one unbroken contour and is never reused.
    """

    hz: float
    confidence: float
    track: int


@dataclass(frozen=True, slots=True)
class Frame:
    """The audio around `index` × 10 ms.

    `level_db` is the RMS level of the 20 ms around it, in dBFS. `pitches` has 0, 1 or 2 entries, most
    confident first. `final` is false only for the guesses of `Tracker.interim`.
    """

    index: int
    level_db: float
    pitches: list[Pitch]
    final: bool = True

    @property
    def time(self) -> float:
        """Seconds from the start of the stream."""
        return self.index / FRAMES_PER_SECOND

    def to_dict(self) -> dict[str, Any]:
        """The frame as the `frame` message of the protocol."""
        pitches = [{"hz": p.hz, "confidence": p.confidence, "track": p.track} for p in self.pitches]
        fields = {"index": self.index, "time": self.time, "level_db": self.level_db, "pitches": pitches}
        return {"type": "frame", **fields} if self.final else {"type": "frame", **fields, "final": False}

    def to_json(self) -> str:
        """`to_dict` as compact JSON, written directly because a service does it for every frame."""
        pitches = ",".join(
            [f'{{"hz":{p.hz},"confidence":{p.confidence},"track":{p.track}}}' for p in self.pitches]
        )
        mark = "" if self.final else ',"final":false'
        return (
            f'{{"type":"frame","index":{self.index},"time":{self.time},'
            f'"level_db":{self.level_db},"pitches":[{pitches}]{mark}}}'
        )

    @classmethod
    def from_dict(cls, message: Mapping[str, Any]) -> "Frame":
        """The inverse of `to_dict`. Unknown fields are ignored."""
        pitches = [Pitch(float(p["hz"]), float(p["confidence"]), int(p["track"])) for p in message["pitches"]]
        return cls(int(message["index"]), float(message["level_db"]), pitches, message.get("final", True))
