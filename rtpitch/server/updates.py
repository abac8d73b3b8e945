"""What a stream hands to its clients, encoded once however many of them there are."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field

from rtpitch.frame import Frame
from rtpitch.protocol.messages import Gap, Hello, Status, WarningMessage
from rtpitch.tracker import Tracker


def text_frame(text: str) -> bytes:
    """Wrap a message for the socket. A server's frames are not masked, so all clients can share them."""
    payload = text.encode()
    size = len(payload)
    if size < 126:
        return b"\x81%c%b" % (size, payload)
    if size < 1 << 16:
        return b"\x81\x7e" + size.to_bytes(2) + payload
    return b"\x81\x7f" + size.to_bytes(8) + payload


def frame_list(kind: str, frames: Iterable[str]) -> str:
    return f'{{"type":"{kind}","frames":[{",".join(frames)}]}}'


def _interim(tracker: Tracker) -> str:
    return frame_list("interim", [frame.to_json() for frame in tracker.interim()])


EXTRAS: dict[str, Callable[[Tracker], str]] = {"interim": _interim}
"""Optional messages that follow new frames, by the name of the query flag that asks for them.

Each is made only while someone wants it, and a client that is behind gets only the newest.
"""


@dataclass(slots=True)
class Update:
    """Consecutive final frames as JSON, from index `first`, and the extras that go with them."""

    first: int
    frames: list[str]
    extras: dict[str, str]
    masked: list[str] = field(default_factory=list)
    """The last of the frames again, with masks: all of them, except where the demand has just begun."""
    wire: bytes = field(init=False)

    def __post_init__(self) -> None:
        self.wire = b"".join(map(text_frame, self.frames))

    @property
    def last(self) -> int:
        return self.first + len(self.frames) - 1

    @classmethod
    def of(cls, frames: list[Frame], tracker: Tracker, extras: Collection[str]) -> "Update":
        made = {name: EXTRAS[name](tracker) for name in extras if name in EXTRAS}
        plain = [frame.to_json(masks=False) for frame in frames]
        masked = [frame.to_json() for frame in frames if frame.cochleagram_bytes]
        return cls(frames[0].index if frames else 0, plain, made, masked)


Event = Update | Hello | Status | Gap | WarningMessage
