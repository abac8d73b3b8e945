"""What the server does for one websocket client. Sockets stay outside, behind `Link`."""

import asyncio
import logging
import time
from collections.abc import Coroutine, Mapping
from dataclasses import dataclass
from typing import Any

from websockets.frames import CloseCode

from rtpitch.config import TrackerConfig
from rtpitch.errors import ParameterError
from rtpitch.protocol.messages import Error, ErrorCode, Preparing, Refusal
from rtpitch.protocol.options import MASKS, DeliveryOptions, ListenOptions
from rtpitch.server import metrics
from rtpitch.server.channels import Hub
from rtpitch.server.delivery import Encoder, Link, Outbox
from rtpitch.server.load import Load
from rtpitch.server.process.kernels import Kernels
from rtpitch.server.process.pool import Pool
from rtpitch.server.settings import DEMO_CHANNEL, Settings

_CLOSE_CODES: dict[ErrorCode, int] = {
    "message_too_large": CloseCode.MESSAGE_TOO_BIG,
    "too_many_streams": CloseCode.TRY_AGAIN_LATER,
    "too_many_listeners": CloseCode.TRY_AGAIN_LATER,
    "shutting_down": CloseCode.GOING_AWAY,
    "internal": CloseCode.INTERNAL_ERROR,
}
SHUTTING_DOWN = Refusal("shutting_down", "The server is stopping; connect again.")

log = logging.getLogger("rtpitch")


@dataclass
class Context:
    """What the sessions of one process share."""

    settings: Settings
    hub: Hub
    demo_hub: Hub
    """Each process plays its own demo, so that channel is kept from its peers."""
    pools: Mapping[str, Pool]
    """One for each method, so that a slow method does not hold up the streams of another."""
    kernels: Kernels
    load: Load
    ready: asyncio.Event


class Session:
    """A client that has been let in. Subclasses give it a role; this class alone only refuses."""

    role = "client"
    unread_bytes_allowed = 0
    """How much may wait in the server, compressed, before the link blocks."""

    def __init__(self, link: Link, peer: str, options: DeliveryOptions) -> None:
        self.closed = False
        self._link = link
        self._peer = peer
        self._encoder = Encoder(options)
        self._wants_progress = options.progress
        self._starting: asyncio.Task[None] | None = None
        self._began = time.monotonic()

    def start(self) -> None:
        metrics.CLIENTS.labels(self.role).inc()
        self._run(self._open())

    def on_audio(self, data: bytes) -> None:
        self.fail(Refusal("bad_message", "A listener sends nothing; push audio to /v1/track."))

    def on_text(self, text: bytes) -> None:
        self.on_audio(text)

    def on_unblocked(self) -> None:
        """The client has taken what was written."""

    def on_tick(self, now: float) -> None:
        """Called about four times a second with the monotonic time."""

    def shut_down(self) -> None:
        self.fail(SHUTTING_DOWN)

    def fail(self, fault: Exception) -> None:
        """Tell the client why, and close."""
        if self.closed:
            return
        if isinstance(fault, Refusal):
            error = fault.error
        elif isinstance(fault, ParameterError):
            error = Error(code="bad_option", message=str(fault))
        else:
            log.error("%s %s: internal error", self.role, self._peer, exc_info=fault)
            error = Error(code="internal", message="The server failed; its log has the cause.")
        if error.code != "shutting_down":
            metrics.ERRORS.labels(error.code).inc()
            log.warning("%s %s: %s: %s", self.role, self._peer, error.code, error.message)
        self._link.write(self._encoder.encode(error))
        self._link.close(_CLOSE_CODES.get(error.code, CloseCode.POLICY_VIOLATION))
        self.finish()

    def finish(self) -> None:
        """Let go of everything, because the connection is closing or gone."""
        if self.closed:
            return
        self.closed = True
        if self._starting:
            self._starting.cancel()
            self._release()
            metrics.CLIENTS.labels(self.role).dec()
            log.info("%s %s left after %.1f s", self.role, self._peer, time.monotonic() - self._began)

    def _run(self, work: Coroutine[Any, Any, None]) -> None:
        """Run one step of starting. It is cancelled with the session, and its failure is the session's."""

        def check(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and isinstance(fault := task.exception(), Exception):
                self.fail(fault)

        self._starting = asyncio.create_task(work)
        self._starting.add_done_callback(check)

    async def _open(self) -> None:
        """Say hello."""

    async def _until_ready(self, context: Context) -> None:
        if not context.ready.is_set():
            await context.kernels.prepare(
                TrackerConfig(**context.settings.tracker).method, self._say_compiling
            )
            await context.ready.wait()

    def _say_compiling(self, name: str) -> None:
        if self._wants_progress:
            part = "separation of voices" if name == MASKS else f"method {name}"
            message = f"The server is compiling the {part} for its machine. This happens only once."
            self._link.write(self._encoder.encode(Preparing(message=message)))

    def _release(self) -> None:
        """Undo as much of `_open` as was done."""


class ListenSession(Session):
    role = "listener"

    def __init__(self, link: Link, peer: str, options: ListenOptions, context: Context) -> None:
        super().__init__(link, peer, options)
        self._context = context
        self._name = options.channel or context.settings.publish
        self._hub = context.demo_hub if self._name == DEMO_CHANNEL else context.hub
        self._outbox = Outbox(link, self._encoder)
        self._joined = False

    def on_unblocked(self) -> None:
        self._outbox.flush()

    async def _open(self) -> None:
        await self._until_ready(self._context)
        await self._context.kernels.prepare_extras(self._outbox.extras, self._say_compiling)
        log.info("listener %s follows %r", self._peer, self._name)
        self._joined = True
        self._hub.join(self._name, self._outbox)

    def _release(self) -> None:
        if self._joined:
            self._hub.leave(self._name, self._outbox)
