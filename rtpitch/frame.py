"""What the tracker returns for each 10 ms."""

import json
from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

FRAMES_PER_SECOND = 100

# Masks and cochleagrams are kept as they travel, one byte a channel, so every way in gives the same numbers.
MASK_STEP = 1 / 255
COCHLEAGRAM_STEP_DB = -0.5


@dataclass(frozen=True, slots=True)
class Pitch:
    """One voice in one frame.

    `confidence` is in 0..1. `track` stays the same along one unbroken contour and is never reused.
    `voice` is the talker, 1 or 2; it is None unless talkers or masks were asked for.
    """

    hz: float
    confidence: float
    track: int
    voice: int | None = None
    mask_bytes: bytes | None = field(default=None, repr=False)

    @property
    def mask(self) -> NDArray[np.float32] | None:
        """This pitch's share of each channel of the cochleagram, from 0 to 1. None without masks."""
        return _unpack(self.mask_bytes, MASK_STEP)

    def to_dict(self) -> dict[str, Any]:
        """The pitch as an entry of the `frame` message."""
        fields = {"hz": self.hz, "confidence": self.confidence, "track": self.track}
        if self.mask_bytes is None:
            return fields if self.voice is None else {**fields, "voice": self.voice}
        return {**fields, "voice": self.voice, "mask": b64encode(self.mask_bytes).decode()}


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
    cochleagram_bytes: bytes | None = field(default=None, repr=False)

    @property
    def time(self) -> float:
        """Seconds from the start of the stream."""
        return self.index / FRAMES_PER_SECOND

    @property
    def cochleagram(self) -> NDArray[np.float32] | None:
        """The level in each auditory channel, in dBFS. None unless masks were asked for."""
        return _unpack(self.cochleagram_bytes, COCHLEAGRAM_STEP_DB)

    def to_dict(self) -> dict[str, Any]:
        """The frame as the `frame` message of the protocol."""
        message = {"type": "frame", "index": self.index, "time": self.time, "level_db": self.level_db}
        message["pitches"] = [pitch.to_dict() for pitch in self.pitches]
        if self.cochleagram_bytes is not None:
            message["cochleagram"] = b64encode(self.cochleagram_bytes).decode()
        return message if self.final else {**message, "final": False}

    def to_json(self, *, masks: bool = True, talkers: bool = False) -> str:
        """`to_dict` as compact JSON.

        `masks=False` leaves out the cochleagram, the masks and, unless `talkers` is true, the voices.
        """
        if masks and self.cochleagram_bytes is not None:
            return json.dumps(self.to_dict(), separators=(",", ":"))
        # Written directly, because a service does it for every frame.
        pitches = ",".join(
            [
                f'{{"hz":{p.hz},"confidence":{p.confidence},"track":{p.track}'
                + (f',"voice":{p.voice}}}' if p.voice and (masks or talkers) else "}")
                for p in self.pitches
            ]
        )
        mark = "" if self.final else ',"final":false'
        return (
            f'{{"type":"frame","index":{self.index},"time":{self.time},'
            f'"level_db":{self.level_db},"pitches":[{pitches}]{mark}}}'
        )

    @classmethod
    def from_dict(cls, message: Mapping[str, Any]) -> "Frame":
        """The inverse of `to_dict`. Unknown fields are ignored."""
        pitches = [
            Pitch(float(p["hz"]), float(p["confidence"]), int(p["track"]), p.get("voice"), _bytes(p, "mask"))
            for p in message["pitches"]
        ]
        index, level_db = int(message["index"]), float(message["level_db"])
        return cls(index, level_db, pitches, message.get("final", True), _bytes(message, "cochleagram"))


def _bytes(fields: Mapping[str, Any], name: str) -> bytes | None:
    text = fields.get(name)
    return None if text is None else b64decode(text)


def _unpack(packed: bytes | None, step: float) -> NDArray[np.float32] | None:
    return None if packed is None else np.frombuffer(packed, np.uint8) * np.float32(step)
