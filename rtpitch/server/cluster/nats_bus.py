"""The bus between servers. While NATS is away packets are dropped, since old frames are of no use."""

import asyncio
import contextlib
import logging
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Any

from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.aio.subscription import Subscription
from nats.errors import Error as NatsError

from rtpitch.server import metrics

_RETRY_S = 0.5
_PATIENCE_S = 4.0
_CLOSING_S = 0.5
_MOST_UNSENT_PACKETS = 4096

log = logging.getLogger("rtpitch")


class NatsBus:
    def __init__(self, urls: list[str]) -> None:
        self.is_connected = False
        self._urls = urls
        self._handlers: dict[str, Callable[[bytes], None]] = {}
        self._unsent: deque[tuple[str, bytes]] = deque(maxlen=_MOST_UNSENT_PACKETS)
        self._work = asyncio.Event()
        self._subjects_changed = False
        self._complained = False

    def publish(self, subject: str, packet: bytes) -> None:
        self._unsent.append((subject, packet))
        self._work.set()

    def subscribe(self, subject: str, handler: Callable[[bytes], None]) -> None:
        self._handlers[subject] = handler
        self._subjects_changed = True
        self._work.set()

    def unsubscribe(self, subject: str) -> None:
        del self._handlers[subject]
        self._subjects_changed = True
        self._work.set()

    async def run(self) -> None:
        """Stay connected until cancelled. Each connection starts afresh, so nothing stale is replayed."""
        while True:
            client = Client()
            try:
                await _first_of(self._connect(client), timeout=_PATIENCE_S)
                log.info("connected to NATS")
                self._complained = False
                self._set_connected(True)
                await _first_of(self._pump(client), _watch(client))
            except (NatsError, OSError, RuntimeError) as error:  # The last is uvloop's, for a closed socket.
                await self._complain(error)
            finally:
                self._set_connected(False)
                await _close(client)
            await asyncio.sleep(_RETRY_S)

    def _set_connected(self, is_connected: bool) -> None:
        self.is_connected = is_connected
        metrics.NATS_CONNECTED.set(is_connected)

    async def _connect(self, client: Client) -> None:
        self._urls.append(self._urls.pop(0))
        await client.connect(
            self._urls[-1],
            name="rtpitch",
            no_echo=True,
            allow_reconnect=False,
            max_reconnect_attempts=1,
            reconnect_time_wait=0,
            flush_timeout=_PATIENCE_S,
            error_cb=self._complain,
        )
        self._unsent.clear()
        self._subjects_changed = True

    async def _pump(self, client: Client) -> None:
        subscriptions: dict[str, Subscription] = {}
        while client.is_connected:
            self._work.clear()
            if self._subjects_changed:
                self._subjects_changed = False
                for subject in self._handlers.keys() - subscriptions.keys():
                    subscriptions[subject] = await client.subscribe(subject, cb=self._deliver)
                for subject in subscriptions.keys() - self._handlers.keys():
                    await subscriptions.pop(subject).unsubscribe()
            while self._unsent and client.is_connected and not self._subjects_changed:
                await client.publish(*self._unsent.popleft())
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_RETRY_S):
                    await self._work.wait()
        raise ConnectionError("the connection closed")

    async def _deliver(self, message: Msg) -> None:
        if handler := self._handlers.get(message.subject):
            handler(message.data)

    async def _complain(self, error: Exception) -> None:
        if not self._complained:
            self._complained = True
            # The URL is left out, since it may hold a password.
            log.warning(
                "no NATS (%s); channels stay on this server until it is back", str(error) or repr(error)
            )


async def _watch(client: Client) -> None:
    """Raise once the server stops answering. A link can go silent without closing."""
    while True:
        await asyncio.sleep(_RETRY_S)
        await _first_of(client.flush(), timeout=_PATIENCE_S)


async def _close(client: Client) -> None:
    with contextlib.suppress(Exception):
        await _first_of(client.close(), timeout=_CLOSING_S)
    # The library cannot drop a link that will not drain, and would send its stale packets if it healed.
    with contextlib.suppress(AttributeError, OSError, RuntimeError):
        transport = client._transport._io_writer.transport  # type: ignore[union-attr]
        if transport.get_write_buffer_size():
            transport.abort()


async def _first_of(*works: Coroutine[Any, Any, None], timeout: float | None = None) -> None:
    """Run until one ends. The others are cancelled but not awaited, because the library swallows that."""
    tasks = [asyncio.create_task(work) for work in works]
    try:
        done, _ = await asyncio.wait(tasks, timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.add_done_callback(lambda ended: ended.cancelled() or ended.exception())
            task.cancel()
    if not done:
        raise TimeoutError(f"no answer for {timeout:g} s")
    done.pop().result()
