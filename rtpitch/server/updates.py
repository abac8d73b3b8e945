"""What a stream hands to its clients, encoded once however many of them there are."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import takewhile
from typing import TYPE_CHECKING

from rtpitch.frame import Frame
from rtpitch.protocol.messages import Gap, Hello, Status, WarningMessage
from rtpitch.protocol.options import INTERIM, MASKS, TALKERS

if TYPE_CHECKING:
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


@dataclass(slots=True)
class Update:
    """Consecutive final frames as JSON, from index `first`, and what goes with them."""

    first: int
    frames: list[str]
    interim: str | None = None
    forms: dict[str, list[str]] = field(default_factory=dict)
    """The frames again, with `TALKERS` or `MASKS`. Where the demand has just begun, only the last few."""
    wire: bytes = field(init=False)

    def __post_init__(self) -> None:
        self.wire = b"".join(map(text_frame, self.frames))

    @property
    def last(self) -> int:
        return self.first + len(self.frames) - 1

    @classmethod
    def of(cls, frames: list[Frame], tracker: "Tracker", extras: Collection[str]) -> "Update":
        update = cls(frames[0].index if frames else 0, [frame.to_json(masks=False) for frame in frames])
        if frames and INTERIM in extras:
            update.interim = frame_list("interim", [frame.to_json() for frame in tracker.interim()])
        if MASKS in extras:
            update.forms[MASKS] = [frame.to_json() for frame in frames if frame.cochleagram_bytes]
        if TALKERS in extras:
            named = list(takewhile(lambda frame: all(p.voice for p in frame.pitches), reversed(frames)))
            update.forms[TALKERS] = [frame.to_json(masks=False, talkers=True) for frame in reversed(named)]
        return update


Event = Update | Hello | Status | Gap | WarningMessage


class FormPicker:
    """Takes from each update the frames in one form: `MASKS`, `TALKERS`, or None for plain ones."""

    def __init__(self, form: str | None) -> None:
        self.form = form
        self._began = False

    def pick(self, update: Update) -> list[str]:
        """The frames begin when their form does. If it should lapse later, plain frames fill in."""
        if self.form is None:
            return update.frames
        formed = update.forms.get(self.form, [])
        plain = update.frames[: len(update.frames) - len(formed)] if self._began else []
        self._began |= bool(formed)
        return plain + formed
