"""What a client receives besides frames, and the options that its functions share."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypedDict

from rtpitch.config import Focus
from rtpitch.errors import RtpitchError
from rtpitch.frame import Frame
from rtpitch.music.events import NoteEvent
from rtpitch.protocol.messages import Gap, Hello, Status, WarningMessage

Event = Hello | Gap | Status | WarningMessage | NoteEvent
EventHandler = Callable[[Event], object]
# What arrived at once. Lists keep hops between threads rare.
Delivery = list[Frame | Event]

_log = logging.getLogger("rtpitch.client")


class TrackerOptions(TypedDict, total=False):
    """As for `Tracker`. One that is left out has its default, which on a server is the server's."""

    method: str
    latency_ms: float | None
    fmin: float | None
    fmax: float | None
    voices: int
    floor_db: float
    focus: Focus
    channel: int | None


@dataclass(frozen=True)
class Extras:
    """What a caller wants besides plain frames, under the names of the query options."""

    interim: bool = False
    masks: bool = False
    talkers: bool = False
    notes: bool = False
    a4_hz: float = 440.0


class ServerError(RtpitchError):
    """The server refused, or could not be reached. `code` is its error code, or "connection_lost"."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


def log_trouble(event: Event) -> None:
    """The default handler: nothing is lost in silence."""
    if isinstance(event, Gap):
        _log.warning("Frames %d to %d were lost (%s).", event.first, event.last, event.reason)
    elif isinstance(event, WarningMessage) or (isinstance(event, Status) and event.state == "lost"):
        _log.warning("%s", event.message)


def unpack(delivery: Delivery, on_event: EventHandler) -> Iterator[Frame]:
    """Yield the frames, and pass each event to the handler in its turn."""
    for item in delivery:
        if isinstance(item, Frame):
            yield item
        else:
            on_event(item)
