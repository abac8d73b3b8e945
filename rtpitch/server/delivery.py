"""From a stream's events to one client's bytes: batching, extras, and what a slow listener loses."""

from collections import deque
from collections.abc import Sequence
from typing import Protocol

from rtpitch.protocol.messages import Gap, Hello, Model, ends_notes
from rtpitch.protocol.options import MASKS, TALKERS, DeliveryOptions
from rtpitch.server import metrics
from rtpitch.server.notes import FoundNote, NoteFinder, OpenNotes
from rtpitch.server.updates import Event, FormPicker, Update, frame_list, text_frame

BACKLOG_FRAMES = 500
_MOST_NEWS = 200

Notes = Sequence[FoundNote]


class Link(Protocol):
    """What a session needs of its connection."""

    blocked: bool
    """The client has not taken what was written. `Session.on_unblocked` is called when it has."""
    last_heard: float
    """When anything last came from the client, by the monotonic clock."""

    def write(self, data: bytes) -> None: ...

    def ping(self) -> None: ...

    def close(self, code: int) -> None:
        """Close once everything written has been sent."""

    def cut_off(self) -> None:
        """Drop a client that does not read."""

    def hold_input(self, held: bool) -> None: ...


class Encoder:
    """Turns events into the messages that one client asked for."""

    def __init__(self, options: DeliveryOptions) -> None:
        form = MASKS if options.masks else TALKERS if options.talkers else None
        self.extras = options.extras
        self.note_finder = NoteFinder(form, options.a4_hz) if options.notes else None
        self._batch = options.batch
        self._interim = options.interim
        self._picker = FormPicker(form)
        self.is_plain = not (form or options.batch or options.interim or options.notes)
        self._open_notes = OpenNotes()
        self._held: list[str] = []
        self._held_notes: deque[FoundNote] = deque()
        self._last_index = -1

    def encode(self, event: Update | Model, notes: Notes = (), *, is_newest: bool = True) -> bytes:
        """`notes` are what the `note_finder` made of the event."""
        if not isinstance(event, Update):
            return self._encode_news(event, notes)
        if self.is_plain:
            return event.wire
        self._held += self._picker.pick(event)
        self._held_notes += notes
        self._last_index = event.last if event.frames else self._last_index
        size = self._batch or 1
        data = b"".join([self._release(size) for _ in range(len(self._held) // size)])
        if not self._held:
            data += self._release(0)
        if data and is_newest and self._interim and event.interim:
            data += text_frame(event.interim)
        return data

    def _encode_news(self, message: Model, notes: Notes) -> bytes:
        data = self._release(len(self._held)) + b"".join(map(self._open_notes.tell, notes))
        if ends_notes(message):
            data += self._open_notes.close()
        if self._picker.form == MASKS and isinstance(message, Hello):
            from rtpitch.casa.cochleagram import CENTRES_HZ  # Loads numba, which the page must not wait for.

            message = message.model_copy(update={"centres_hz": list(CENTRES_HZ)})
        return data + text_frame(message.model_dump_json())

    def _release(self, count: int) -> bytes:
        """One message of frames, and then the notes that they made known."""
        frames, notes = self._held[:count], self._held_notes
        del self._held[:count]
        data = text_frame(frame_list("frames", frames) if self._batch else frames[0]) if frames else b""
        while notes and notes[0].after_index <= self._last_index - len(self._held):
            data += self._open_notes.tell(notes.popleft())
        return data


class Outbox:
    """A listener's bounded queue. When it is full the oldest frames become a gap; other news is kept."""

    def __init__(self, link: Link, encoder: Encoder) -> None:
        self.extras = encoder.extras
        self.note_finder = encoder.note_finder
        self._link = link
        self._encoder = encoder
        self._news: deque[Event] = deque()  # What is left of the events pushed out of the backlog.
        self._backlog: deque[tuple[Event, Notes]] = deque()
        self._size = 0

    def send(self, event: Event, notes: Notes = ()) -> None:
        if not self._link.blocked:
            self._link.write(self._encoder.encode(event, notes))
            return
        self._backlog.append((event, notes))
        self._size += _size_of(event)
        while self._size > BACKLOG_FRAMES:
            self._condense(self._take()[0])
        if len(self._news) > _MOST_NEWS:
            self._link.cut_off()

    def flush(self) -> None:
        """Send what has waited, until the link blocks again."""
        while (self._news or self._backlog) and not self._link.blocked:
            event, notes = (self._news.popleft(), ()) if self._news else self._take()
            self._link.write(self._encoder.encode(event, notes, is_newest=not self._backlog))

    def _take(self) -> tuple[Event, Notes]:
        event, notes = self._backlog.popleft()
        self._size -= _size_of(event)
        return event, notes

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
