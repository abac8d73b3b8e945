"""One serving process, from start to graceful stop."""

import asyncio
import contextlib
import gc
import logging
import os
import socket
import sys
import time
from collections import defaultdict
from collections.abc import Coroutine
from typing import Any

from rtpitch.audio.demo import Demo
from rtpitch.config import TrackerConfig
from rtpitch.server.broadcast import Broadcast, Plays
from rtpitch.server.channels import Hub
from rtpitch.server.cluster.node import Cluster
from rtpitch.server.cluster.relay import RelayBus
from rtpitch.server.net.connection import HANDSHAKE_TIMEOUT_S, Connection
from rtpitch.server.process import startup
from rtpitch.server.process.kernels import Kernels
from rtpitch.server.process.pool import Pool
from rtpitch.server.routes import Routes
from rtpitch.server.sessions import SHUTTING_DOWN, Context
from rtpitch.server.settings import DEMO_CHANNEL, Settings

_TICK_S = 0.25
_GRACE_S = 3.0
_BUS_DRAIN_S = 0.05

log = logging.getLogger("rtpitch")


def serve(
    settings: Settings, listener: socket.socket, supervisor: socket.socket | None = None, first: bool = True
) -> None:
    """Serve until a signal comes or the supervisor goes. Only the `first` worker plays the source."""
    # A thread that wants the interpreter lock otherwise waits 5 ms for one that is busy in Python.
    sys.setswitchinterval(0.001)
    _allow_many_sockets()

    async def main() -> None:
        await _Service(settings, first).run(listener, supervisor)

    asyncio.run(main())


class _Service:
    def __init__(self, settings: Settings, first: bool) -> None:
        self._settings = settings
        self._first = first
        self._stop = asyncio.Event()
        self._fault: BaseException | None = None
        self._sources: list[asyncio.Task[None]] = []
        self._plumbing: list[asyncio.Task[None]] = []
        pools: dict[str, Pool] = defaultdict(lambda: Pool(_thread_count(settings.workers)))
        self._context = Context(settings, Hub(), Hub(), pools, Kernels(), asyncio.Event())
        self._routes = Routes(self._context)

    async def run(self, listener: socket.socket, supervisor: socket.socket | None) -> None:
        startup.on_stop_signal(self._stop)
        try:
            tls = startup.tls_context(self._settings)
            server = await asyncio.get_running_loop().create_server(
                lambda: Connection(self._routes, self._settings),
                sock=listener,
                backlog=startup.BACKLOG,
                ssl=tls,
                ssl_handshake_timeout=HANDSHAKE_TIMEOUT_S if tls else None,
            )
            self._spawn(self._plumbing, self._tick())
            self._join_peers(supervisor)
            self._spawn(self._sources, self._get_ready(startup.url(self._settings, listener)))
            await self._stop.wait()
            server.close()
            await self._see_clients_off()
        finally:
            await _cancel(self._sources)
            await asyncio.sleep(_BUS_DRAIN_S)
            await _cancel(self._plumbing)
            for pool in self._context.pools.values():
                pool.close()
        if self._fault:
            raise self._fault

    def _spawn(self, group: list[asyncio.Task[None]], work: Coroutine[Any, Any, None]) -> None:
        """Run a task whose failure stops the server, which is better than one that half works."""

        def check(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and task.exception():
                self._fault = self._fault or task.exception()
                self._stop.set()

        group.append(asyncio.create_task(work))
        group[-1].add_done_callback(check)

    def _join_peers(self, supervisor: socket.socket | None) -> None:
        hub, cluster = self._context.hub, None
        if supervisor is not None:
            relay = RelayBus(supervisor)
            self._spawn(self._plumbing, relay.run())
            self._plumbing[-1].add_done_callback(lambda _: self._stop.set())
        if self._settings.nats:
            from rtpitch.server.cluster.nats_bus import NatsBus

            nats = NatsBus(self._settings.nats_urls)
            self._spawn(self._plumbing, nats.run())
            cluster = Cluster(hub, nats)
        elif supervisor is not None:
            cluster = Cluster(hub, relay)
        if cluster:
            hub.peers = cluster
            self._spawn(self._plumbing, cluster.run())

    async def _get_ready(self, url: str) -> None:
        context, settings = self._context, self._settings
        await context.kernels.prepare(TrackerConfig(**settings.tracker).method)
        broadcasts = [
            Broadcast(
                context.demo_hub, context.kernels, DEMO_CHANNEL, Demo(), settings.tracker, "while_wanted"
            )
        ]
        if self._first and (source := startup.make_source(settings)):
            options = {**settings.tracker, "channel": None if settings.source == "demo" else settings.channel}
            plays: Plays = "once_wanted" if settings.source_kind == "file" else "always"
            broadcasts.append(
                Broadcast(context.hub, context.kernels, settings.publish, source, options, plays)
            )
        for broadcast in broadcasts:
            self._spawn(self._sources, broadcast.run())
            await broadcast.settled.wait()
        # The compiler's objects live for ever, and a collection that walks them all pauses every stream.
        gc.freeze()
        context.ready.set()
        if self._first:
            log.info("ready at %s", url)

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            now = time.monotonic()
            for connection in tuple(self._routes.connections):
                connection.tick(now)

    async def _see_clients_off(self) -> None:
        connections = self._routes.connections
        self._routes.stopping = True
        if not self._fault:
            log.info("stopping; closing %d connections", len(connections))
        deadline = time.monotonic() + _GRACE_S
        # Pushers go first, so that their listeners get the last frames.
        for role in ("pusher", "listener"):
            sessions = [c.session for c in connections if c.session and c.session.role == role]
            for session in sessions:
                session.shut_down()
            while not all(session.closed for session in sessions) and time.monotonic() < deadline - 1:
                await asyncio.sleep(0.01)
            for session in sessions:
                session.fail(SHUTTING_DOWN)
        while any(connection.session for connection in connections) and time.monotonic() < deadline:
            await asyncio.sleep(0.01)
        for connection in tuple(connections):
            connection.abort()


async def _cancel(tasks: list[asyncio.Task[None]]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


def _thread_count(workers: int) -> int:
    """This worker's share of the cores. More than three would only queue for the interpreter lock."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(3, cores // workers))


def _allow_many_sockets() -> None:
    """The usual soft limit on open files, 256 or 1,024, is below the default limit on listeners."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 10_240) if hard < 0 else hard, hard))
