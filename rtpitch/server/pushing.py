"""The session of a client that pushes audio."""

import json
import logging
import time
from collections import deque
from functools import partial
from typing import Literal

import numpy as np
from websockets.frames import CloseCode

from rtpitch.casa.tracker import MaskTracker
from rtpitch.config import TrackerConfig
from rtpitch.protocol.messages import End, Refusal, Status, WarningMessage, hello_of
from rtpitch.protocol.options import MASKS, TrackOptions
from rtpitch.server import metrics
from rtpitch.server.channels import Publication, name_taken
from rtpitch.server.delivery import Link
from rtpitch.server.process.kernels import in_thread
from rtpitch.server.process.pool import Pool
from rtpitch.server.sessions import Context, Session
from rtpitch.server.settings import DEMO_CHANNEL
from rtpitch.server.updates import Event, Update

_DTYPES: dict[str, np.dtype] = {"s16le": np.dtype("<i2"), "f32le": np.dtype("<f4")}
_TURN_S = 0.08  # The most audio that one stream may have tracked while others wait.
_BACKLOG_S = 1.0  # With this much waiting, reading stops until half of it is done.

log = logging.getLogger("rtpitch")


class PushSession(Session):
    """Has at most one job in the pool, which keeps its frames in order and the pool fair."""

    role = "pusher"
    unread_bytes_allowed = 4 << 20  # A simple client sends a whole recording before it reads.

    def __init__(self, link: Link, peer: str, options: TrackOptions, context: Context) -> None:
        super().__init__(link, peer, options)
        self._options = options
        self._context = context
        self._dtype = _DTYPES[options.encoding]
        self._sample_bytes = self._dtype.itemsize * options.channels
        self._turn_bytes = round(_TURN_S * options.sample_rate) * self._sample_bytes
        self._backlog_bytes = round(_BACKLOG_S * options.sample_rate) * self._sample_bytes
        self._tracker: MaskTracker
        self._pool: Pool
        self._publication: Publication | None = None
        self._warnings: deque[str] = deque()
        self._pending = bytearray()
        self._pending_since = self._last_active = time.monotonic()
        self._busy = True  # Until there is a tracker.
        self._holding = False
        self._ending: Literal["end", "shutdown"] | None = None
        self._farewell = Status(state="lost", message="The publisher went away.")

    def on_audio(self, data: bytes) -> None:
        if self._ending == "end":
            self.fail(Refusal("bad_message", "Audio came after `end`; open a new stream for it."))
        elif self._ending is None and data:
            self._last_active = time.monotonic()
            if len(self._pending) < self._sample_bytes:
                self._pending_since = self._last_active
            self._pending += data
            self._advance()

    def on_text(self, text: bytes) -> None:
        try:
            kind = json.loads(text)["type"]
        except (ValueError, RecursionError):
            problem = "A text message is not valid JSON"
        except (KeyError, TypeError):
            problem = "A text message has no `type`"
        else:
            if kind == "end":
                self._ending = self._ending or "end"
                self._advance()
                return
            problem = f"Unknown message type {str(kind)[:40]!r}"
        self.fail(Refusal("bad_message", f'{problem}. Send audio as binary, and {{"type":"end"}} to finish.'))

    def on_unblocked(self) -> None:
        self._advance()

    def on_tick(self, now: float) -> None:
        limit = self._context.settings.idle_timeout
        if self._busy or self._link.blocked:
            self._last_active = now
        elif now - self._last_active > limit:
            self.fail(Refusal("idle_timeout", f"No audio came for {limit:g} s."))

    def shut_down(self) -> None:
        assert self._starting is not None
        if self._starting.done():
            self._ending = self._ending or "shutdown"
            self._advance()
        else:
            super().shut_down()

    async def _open(self) -> None:
        context, options, name = self._context, self._options, self._options.publish
        settings = context.settings
        if name == DEMO_CHANNEL or (name == settings.publish and settings.source != "none"):
            raise name_taken(name)
        chosen = options.tracker_options(settings.tracker)
        method = TrackerConfig(**chosen).method
        await context.ready.wait()
        await context.kernels.prepare(method)
        self._pool = context.pools[method]
        self._tracker = await in_thread(
            partial(
                MaskTracker,
                options.sample_rate,
                masks=options.masks,
                channel=options.channel,
                on_warning=self._warnings.append,
                **chosen,
            )
        )
        if name is not None:
            self._publication = await context.hub.claim(name, lambda: self.fail(name_taken(name)))
        if MASKS in self._wanted_extras():
            await context.kernels.prepare(MASKS)
        self._emit(hello_of(self._tracker, name))
        if self._publication:
            self._publication.emit(Status(state="live", message="The publisher is connected."))
        where = "" if name is None else f" to {name!r}"
        log.info("pusher %s sends %d Hz%s for %s", self._peer, options.sample_rate, where, method)
        self._busy = False
        self._last_active = time.monotonic()
        self._advance()

    def _advance(self) -> None:
        if self.closed:
            return
        pending = self._pending
        if not (self._busy or self._link.blocked):
            size = min(len(pending) - len(pending) % self._sample_bytes, self._turn_bytes)
            if size:
                block = pending[:size]
                del pending[:size]
                wanted = self._wanted_extras()
                self._tracker.masks = MASKS in wanted and self._context.kernels.has(MASKS)
                # A guess about the present is wasted when newer audio is already waiting.
                extras = wanted if len(pending) < self._sample_bytes else frozenset()
                self._busy = True
                on_done = partial(self._on_tracked, self._pending_since)
                hasty = len(pending) > 2 * self._turn_bytes
                submit = self._pool.submit_bulk if hasty else self._pool.submit
                submit(partial(self._track, block, extras), on_done)
            elif self._ending:
                self._busy = True
                self._pool.submit(lambda: Update.of(self._tracker.flush(), self._tracker, ()), self._end)
        holding = len(pending) > (self._backlog_bytes // 2 if self._holding else self._backlog_bytes)
        if holding != self._holding:
            self._holding = holding
            self._link.hold_input(holding)

    def _wanted_extras(self) -> frozenset[str]:
        own = self._encoder.extras
        return own | self._publication.extras if self._publication else own

    def _track(self, block: bytearray, extras: frozenset[str]) -> tuple[Update, float]:
        """Runs in the pool."""
        began = time.thread_time()
        samples = np.frombuffer(block, self._dtype)
        channels = self._options.channels
        frames = self._tracker.process(samples if channels == 1 else samples.reshape(-1, channels))
        return Update.of(frames, self._tracker, extras if frames else ()), time.thread_time() - began

    def _on_tracked(self, arrival: float, result: tuple[Update, float] | Exception) -> None:
        self._busy = False
        if isinstance(result, Exception):
            self.fail(result)
        elif not self.closed:
            update, cpu_s = result
            while self._warnings:
                self._emit(WarningMessage(message=self._warnings.popleft()))
            if update.frames:
                self._emit(update)
                metrics.DELAY.observe(time.monotonic() - arrival)
                metrics.count_tracking(len(update.frames), cpu_s)
            self._advance()

    def _end(self, result: Update | Exception) -> None:
        if isinstance(result, Exception):
            self.fail(result)
        elif not self.closed:
            self._emit(result)
            metrics.FRAMES.inc(len(result.frames))
            if self._ending == "shutdown":
                super().shut_down()
                return
            if self._pending:
                message = "The audio ended part-way through a sample; check `encoding` and `channels`."
                self._emit(WarningMessage(message=message))
            self._farewell = Status(state="ended", message="The publisher has finished.")
            self._link.write(self._encoder.encode(End()))
            self._link.close(CloseCode.NORMAL_CLOSURE)
            self.finish()

    def _emit(self, event: Event) -> None:
        self._link.write(self._encoder.encode(event))
        if self._publication:
            self._publication.emit(event)

    def _release(self) -> None:
        if self._publication:
            self._publication.emit(self._farewell)
            self._publication.release()
            self._publication = None
