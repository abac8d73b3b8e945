"""From a stream's events to one client's bytes: batching, extras, and what a slow listener loses."""

from collections import deque
from typing import Protocol

from rtpitch.casa.cochleagram import CENTRES_HZ
from rtpitch.protocol.messages import Gap, Hello, Model
from rtpitch.protocol.options import DeliveryOptions
from rtpitch.server import metrics
from rtpitch.server.updates import Event, Update, frame_list, text_frame

BACKLOG_FRAMES = 500
_MOST_NEWS = 200


class Link(Protocol):
    """What a session needs of its connection."""

    blocked: bool
    """The client has not taken what was written. `Session.on_unblocked` is called when it has."""

    def write(self, data: bytes) -> None: ...

    def close(self, code: int) -> None:
        """Close once everything written has been sent."""

    def cut_off(self) -> None:
        """Drop a client that does not read."""

    def hold_input(self, held: bool) -> None: ...


class Encoder:
    """Turns events into the messages that one client asked for."""

    def __init__(self, options: DeliveryOptions) -> None:
        self.extras = options.extras
        self._batch = options.batch
        self._masks = options.masks
        self._masks_began = False
        self._held: list[str] = []

    def encode(self, event: Update | Model, *, with_extras: bool = True) -> bytes:
        if not isinstance(event, Update):
            if self._masks and isinstance(event, Hello):
                event = event.model_copy(update={"centres_hz": list(CENTRES_HZ)})
            return self._release(len(self._held)) + text_frame(event.model_dump_json())
        frames = self._with_masks(event) if self._masks else event.frames
        if self._batch is None:
            data = b"".join(map(text_frame, frames)) if self._masks else event.wire
        else:
            self._held += frames
            data = b"".join([self._release(self._batch) for _ in range(len(self._held) // self._batch)])
            with_extras = with_extras and bool(data)
        if with_extras and self.extras:
            data += b"".join([text_frame(text) for name, text in event.extras.items() if name in self.extras])
        return data

    def _with_masks(self, update: Update) -> list[str]:
        """A listener's frames begin when masks do. If they should lapse later, plain frames fill in."""
        plain = update.frames[: len(update.frames) - len(update.masked)] if self._masks_began else []
        self._masks_began |= bool(update.masked)
        return plain + update.masked

    def _release(self, count: int) -> bytes:
        frames, self._held = self._held[:count], self._held[count:]
        return text_frame(frame_list("frames", frames)) if frames else b""


class Outbox:
    """A listener's bounded queue. When it is full the oldest frames become a gap; other news is kept."""

    def __init__(self, link: Link, encoder: Encoder) -> None:
        self.extras = encoder.extras
        self._link = link
        self._encoder = encoder
        self._news: deque[Event] = deque()  # What is left of the events pushed out of the backlog.
        self._backlog: deque[Event] = deque()
        self._size = 0

    def send(self, event: Event) -> None:
        if not self._link.blocked:
            self._link.write(self._encoder.encode(event))
            return
        self._backlog.append(event)
        self._size += _size_of(event)
        while self._size > BACKLOG_FRAMES:
            self._condense(self._take())
        if len(self._news) > _MOST_NEWS:
            self._link.cut_off()

    def flush(self) -> None:
        """Send what has waited, until the link blocks again."""
        while (self._news or self._backlog) and not self._link.blocked:
            event = self._news.popleft() if self._news else self._take()
            self._link.write(self._encoder.encode(event, with_extras=not self._backlog))

    def _take(self) -> Event:
        event = self._backlog.popleft()
        self._size -= _size_of(event)
        return event

    def _condense(self, event: Event) -> None:
        if not isinstance(event, Update):
            self._news.append(event)
        elif event.frames:
            metrics.DROPPED.labels("slow_client").inc(len(event.frames))
            first = event.first
            if self._news and isinstance(gap := self._news[-1], Gap) and gap.reason == "slow_client":
                first = gap.first
                self._news.pop()
            self._news.append(Gap(first=first, last=event.last, reason="slow_client"))


def _size_of(event: Event) -> int:
    return max(1, len(event.frames)) if isinstance(event, Update) else 1
