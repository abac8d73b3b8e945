"""The session of a client that pushes audio."""

import asyncio
import contextlib
import json
import logging
import time
from functools import partial
from typing import Any, Literal

from websockets.frames import CloseCode

from rtpitch.config import TrackerConfig
from rtpitch.protocol.messages import End, Refusal, Status, WarningMessage, hello_of
from rtpitch.protocol.options import INTERIM, TrackOptions
from rtpitch.server.channels import Publication, name_taken
from rtpitch.server.delivery import Link, Notes
from rtpitch.server.intake import Intake
from rtpitch.server.presence import LIVE, Presence
from rtpitch.server.process import warming
from rtpitch.server.process.pool import in_thread
from rtpitch.server.pushed_tracker import PushedTracker, Tracked
from rtpitch.server.sessions import Context, Session
from rtpitch.server.settings import DEMO_CHANNEL
from rtpitch.server.turns import Turns
from rtpitch.server.updates import Event, text_frame

_BACKLOG_S = 2.0  # With this much waiting, reading stops until half of it is done.
_HEADER_WAIT_S = 0.5
_STAND_IN_RATE = 48_000

log = logging.getLogger("rtpitch")


class PushSession(Session):
    """Has at most one job in the pool, which keeps its frames in order and the pool fair."""

    role = "pusher"
    # A simple client sends a whole recording before it reads, and some cannot read while they send.
    unread_bytes_allowed = 8 << 20

    def __init__(self, link: Link, peer: str, options: TrackOptions, context: Context) -> None:
        super().__init__(link, peer, options)
        self._options = options
        self._context = context
        self._warnings: list[str] = []
        self._intake = Intake(options, self._warnings.append)
        self._tracker_options: dict[str, Any]
        self._tracker: PushedTracker
        self._turns: Turns | None = None
        self._publication: Publication | None = None
        self._announced_rate: int | None = None
        self._has_rate = asyncio.Event()
        self._is_open = False
        self._busy = True  # Until there is a tracker.
        self._holding = False
        self._ending: Literal["end", "shutdown"] | None = None
        self._farewell = Status(state="lost", message="The publisher went away.")
        self._status = LIVE
        self._presence = Presence(self._began)
        self._last_active = self._pending_since = self._began

    def on_audio(self, data: bytes) -> None:
        turns = self._turns
        if turns and turns.light_most_s and data and not (self._busy or self._ending or self._link.blocked):
            samples = self._intake.pass_through(data, turns.light_most_s)
            if samples is not None:
                self._last_active, self._busy = self._link.last_heard, True
                self._presence.paused = False
                turns.pool.submit_quick(
                    partial(self._tracker.tracker.process_json, samples), self._on_light_turn
                )
                return
        if self._ending == "end":
            raise Refusal("bad_message", "Audio came after `end`; open a new stream for it.")
        now = self._last_active = self._link.last_heard
        if self._ending or not data:
            return
        self._presence.last_audio, self._presence.paused = now, False
        if self._status is not LIVE:
            self._update_presence(now)
        if not self._intake.has_samples:
            self._pending_since = now
        self._intake.add(data)
        if not self._is_open and self._intake.sample_rate:
            self._has_rate.set()
        self._advance()

    def on_text(self, text: bytes) -> None:
        if _type_of(text) == "pause":
            self._presence.paused = True
        elif self._ending is None:
            self._ending = "end"
            self._intake.end()
            self._has_rate.set()
            self._advance()

    def on_unblocked(self) -> None:
        self._advance()

    def on_tick(self, now: float) -> None:
        if self._turns:
            self._turns.report()
        presence, limit = self._presence, self._context.settings.idle_timeout
        if not self._is_open or self._intake.has_samples or self._ending or self._link.blocked:
            presence.last_audio = now
        elif min(now - self._last_active, presence.idle_s(now, self._link.last_heard)) > limit:
            self.fail(Refusal("idle_timeout", f"No audio came for {limit:g} s."))
        elif not self._busy:
            self._update_presence(now)
            if (self._publication or presence.paused) and presence.take_ping(now):
                self._link.ping()

    def shut_down(self) -> None:
        if self._is_open:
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
        config = TrackerConfig(**chosen)
        method = config.method
        self._tracker_options = chosen | {"channel": options.channel}
        await self._until_ready(context)
        warming.check(config)
        cost = await context.kernels.prepare(method, self._say_compiling)
        self._turns = Turns(
            context.pools[method], context.load, cost, self._encoder.is_plain and name is None
        )
        if self._intake.sample_rate is None:  # Not for long, since the client may be waiting for `hello`.
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._has_rate.wait(), _HEADER_WAIT_S)
        await self._make_tracker()
        if name is not None:
            self._publication = await context.hub.claim(name, lambda: self.fail(name_taken(name)))
        await context.kernels.prepare_extras(self._wanted_extras(), self._say_compiling)
        where = "" if name is None else f" to {name!r}"
        log.info("pusher %s sends %s Hz%s for %s", self._peer, self._announced_rate or "?", where, method)
        self._is_open = True
        self._presence.last_audio = time.monotonic()
        self._say_hello()

    async def _follow_header(self) -> None:
        await self._make_tracker()
        self._say_hello()

    async def _make_tracker(self) -> None:
        rate = self._announced_rate = self._intake.sample_rate
        arguments = rate or _STAND_IN_RATE, self._tracker_options, self._encoder.note_finder, self._warnings
        self._tracker = await in_thread(lambda: PushedTracker(*arguments))

    def _say_hello(self) -> None:
        hello = hello_of(self._tracker.tracker, self._options.publish)
        self._emit(hello.model_copy(update={"sample_rate": self._announced_rate}))
        if self._publication:
            self._publication.emit(self._status)
        self._busy = False
        self._advance()

    def _update_presence(self, now: float) -> None:
        heard = self._link.last_heard
        previous, self._status = self._status, self._presence.status(now, heard)
        if self._publication:
            self._publication.yields = self._presence.yields_name(now, heard)
            if self._status is not previous:
                self._publication.emit(self._status)

    def _advance(self) -> None:
        if self.closed:
            return
        intake, turns = self._intake, self._turns
        try:
            if turns is None or self._busy or self._link.blocked:
                pass
            elif intake.sample_rate != self._announced_rate:
                self._busy = True
                self._run(self._follow_header())
            elif intake.has_samples:
                self._take_turn(turns)
            elif self._ending:
                self._busy = True
                extras = self._context.kernels.usable(self._wanted_extras()) - {INTERIM}
                turns.pool.submit(partial(self._tracker.flush, extras), self._end)
        except Refusal as refusal:
            self.fail(refusal)
            return
        holding = intake.waiting_s > (_BACKLOG_S / 2 if self._holding else _BACKLOG_S)
        if holding != self._holding:
            self._holding = holding
            self._link.hold_input(holding)

    def _take_turn(self, turns: Turns) -> None:
        intake = self._intake
        samples = intake.take(turns.most_s)
        submit = turns.begin(len(samples) / self._tracker.tracker.sample_rate, intake.waiting_s)
        extras = self._context.kernels.usable(self._wanted_extras())
        if intake.has_samples:  # A guess about the present is wasted when newer audio is waiting.
            extras -= {INTERIM}
        self._busy = True
        submit(partial(self._tracker.process, samples, extras), partial(self._on_turn, self._pending_since))

    def _wanted_extras(self) -> frozenset[str]:
        own = self._encoder.extras
        return own | self._publication.extras if self._publication else own

    def _on_light_turn(self, frames: list[str] | Exception) -> None:
        self._busy = False
        if isinstance(frames, Exception):
            self.fail(frames)
        elif self._turns:
            self._link.write(b"".join(map(text_frame, frames)))
            self._turns.count_light(len(frames))
            if self._warnings or self._ending or self._intake.has_samples:
                self._send_warnings()
                self._advance()

    def _on_turn(self, arrival: float, result: Tracked | Exception) -> None:
        self._busy = False
        if isinstance(result, Exception):
            self.fail(result)
        elif self._turns and not self.closed:
            began = time.thread_time()
            self._deliver(result)
            writing_s, delay_s = time.thread_time() - began, time.monotonic() - arrival
            self._turns.count(len(result.update.frames), result.cpu_s, writing_s, delay_s)
            self._advance()

    def _end(self, result: Tracked | Exception) -> None:
        if isinstance(result, Exception):
            self.fail(result)
        elif self._turns and not self.closed:
            self._turns.count_light(len(result.update.frames))
            if self._ending == "end":
                self._intake.check_remainder()
            self._deliver(result)
            if self._ending == "shutdown":
                super().shut_down()
                return
            self._farewell = Status(state="ended", message="The publisher has finished.")
            self._link.write(self._encoder.encode(End()))
            self._link.close(CloseCode.NORMAL_CLOSURE)
            self.finish()

    def _deliver(self, tracked: Tracked) -> None:
        update, notes, _ = tracked
        self._send_warnings()
        if update.frames or notes:
            self._emit(update, notes)

    def _send_warnings(self) -> None:
        for message in dict.fromkeys(self._warnings):  # A second tracker repeats those about its options.
            self._emit(WarningMessage(message=message))
        self._warnings.clear()

    def _emit(self, event: Event, notes: Notes = ()) -> None:
        self._link.write(self._encoder.encode(event, notes))
        if self._publication:
            self._publication.emit(event)

    def _release(self) -> None:
        if self._turns:
            self._turns.end()
        if self._publication:
            self._publication.emit(self._farewell)
            self._publication.release()
            self._publication = None


def _type_of(text: bytes) -> Literal["end", "pause"]:
    try:
        kind = json.loads(text)["type"]
    except (ValueError, RecursionError):
        problem = "A text message is not valid JSON"
    except (KeyError, TypeError):
        problem = "A text message has no `type`"
    else:
        if kind in ("end", "pause"):
            return kind
        problem = f"Unknown message type {str(kind)[:40]!r}"
    raise Refusal("bad_message", f'{problem}. Send audio as binary, and {{"type":"end"}} to finish.')
