"""One serving process, from start to graceful stop."""

import asyncio
import gc
import importlib
import logging
import os
import socket
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Any

from rtpitch.config import TrackerConfig
from rtpitch.protocol.options import MASKS
from rtpitch.server.channels import Hub
from rtpitch.server.cluster.node import Cluster
from rtpitch.server.cluster.relay import STOP, RelayBus
from rtpitch.server.load import Load
from rtpitch.server.net.accepting import start_accepting
from rtpitch.server.net.connection import Connection
from rtpitch.server.process import startup, warming
from rtpitch.server.process.kernels import Kernels
from rtpitch.server.process.pool import Pool, in_thread
from rtpitch.server.routes import Routes
from rtpitch.server.sessions import SHUTTING_DOWN, Context
from rtpitch.server.settings import DEMO_CHANNEL, Settings, Worker

if TYPE_CHECKING:
    from rtpitch.server.broadcast import Plays

_TICK_S = 0.25
# From a signal: until pushers have had their last frames, listeners theirs, clients have closed, and exit.
_PUSHERS_S, _LISTENERS_S, _GRACE_S, _EXIT_S = 2.0, 2.5, 3.0, 10.0
_BUS_DRAIN_S = 0.05

log = logging.getLogger("rtpitch")


def serve(settings: Settings, listener: socket.socket, worker: Worker | None = None) -> None:
    """Serve until a signal comes, or a worker's supervisor stops it or goes."""
    # A thread that wants the interpreter lock otherwise waits 5 ms for one that is busy in Python.
    sys.setswitchinterval(0.001)
    startup.allow_many_sockets()
    last_resort = threading.Timer(_EXIT_S, _give_up)
    last_resort.daemon = True

    async def main() -> None:
        await _Service(settings, worker).run(listener, on_stopping=last_resort.start)

    try:
        with asyncio.Runner(loop_factory=_new_loop) as runner:
            runner.run(main())
    finally:
        last_resort.cancel()


class _Service:
    def __init__(self, settings: Settings, worker: Worker | None) -> None:
        self._settings = settings
        self._first = worker is None or worker.number == 0
        self._relay = RelayBus(worker.supervisor) if worker else None
        self._relaying: asyncio.Task[None] | None = None
        self._stop = asyncio.Event()
        self._fault: BaseException | None = None
        self._sources: list[asyncio.Task[None]] = []
        self._plumbing: list[asyncio.Task[None]] = []
        pools: dict[str, Pool] = defaultdict(lambda: Pool(_thread_count(settings.workers)))
        kernels = Kernels(worker.shared_folder / "compiler.lock" if worker else None)
        load = Load(time.monotonic())
        self._context = Context(settings, Hub(), Hub(), pools, kernels, load, asyncio.Event())
        self._routes = Routes(self._context)

    async def run(self, listener: socket.socket, on_stopping: Callable[[], None]) -> None:
        startup.on_stop_signal(self._stop)
        try:
            url = startup.url(self._settings, listener)
            stop_accepting = await start_accepting(
                listener,
                lambda: Connection(self._routes, self._settings),
                startup.tls_context(self._settings),
                is_shared=startup.shares_listener(self._settings),
            )
            self._spawn(self._plumbing, self._tick())
            self._join_peers()
            self._spawn(self._sources, self._get_ready(url))
            await self._stop.wait()
            on_stopping()
            stop_accepting()
            await self._see_clients_off()
        finally:
            await _cancel(self._sources)
            await asyncio.sleep(_BUS_DRAIN_S)
            if self._relay and self._relaying:
                self._relay.hang_up()
                await asyncio.wait([self._relaying], timeout=1)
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

    def _join_peers(self) -> None:
        hub, cluster, relay = self._context.hub, None, self._relay
        if relay:
            relay.subscribe(STOP, lambda _: self._stop.set())
            self._spawn(self._plumbing, relay.run())
            self._relaying = self._plumbing[-1]
            self._relaying.add_done_callback(lambda _: self._stop.set())
        if self._settings.nats:
            from rtpitch.server.cluster.nats_bus import NatsBus

            nats = NatsBus(self._settings.nats_urls)
            self._spawn(self._plumbing, nats.run())
            self._routes.nats_is_connected = lambda: nats.is_connected
            cluster = Cluster(hub, nats)
        elif relay:
            cluster = Cluster(hub, relay)
        if cluster:
            hub.peers = cluster
            self._spawn(self._plumbing, cluster.run())

    async def _get_ready(self, url: str) -> None:
        context, settings = self._context, self._settings
        config = TrackerConfig(**settings.tracker)
        await in_thread(lambda: warming.check(config))
        if self._first:
            log.info("the page is at %s", url)
        await context.kernels.prepare(config.method)
        # These take a while to import, during which the page must still be served.
        await in_thread(lambda: importlib.import_module("rtpitch.server.broadcast"))
        from rtpitch.audio.demo import Demo
        from rtpitch.server.broadcast import Broadcast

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
        await context.kernels.prepare_quietly(MASKS, may_compile=self._first)

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            now = time.monotonic()
            self._context.load.tick(now)
            for connection in tuple(self._routes.connections):
                connection.tick(now)

    async def _see_clients_off(self) -> None:
        connections = self._routes.connections
        self._routes.stopping = True
        if not self._fault:
            log.info("stopping; closing %d connections", len(connections))
        began = time.monotonic()
        # Pushers go first, so that their listeners get the last frames.
        pushers = [c.session for c in connections if c.session and c.session.role == "pusher"]
        for pusher in pushers:
            pusher.shut_down()
        await _until(lambda: all(pusher.closed for pusher in pushers), began + _PUSHERS_S)
        for pusher in pushers:
            pusher.fail(SHUTTING_DOWN)
        if self._relay:  # The other workers are stopping too, and their last frames are on the way.
            await _cancel(self._sources)
            await _until(lambda: not self._context.hub.follows_a_peer(), began + _LISTENERS_S)
            await asyncio.sleep(_BUS_DRAIN_S)
        for session in [c.session for c in connections if c.session]:
            session.fail(SHUTTING_DOWN)
        await _until(lambda: not any(c.session for c in connections), began + _GRACE_S)
        for connection in tuple(connections):
            connection.abort()


async def _until(condition: Callable[[], bool], deadline: float) -> None:
    while not condition() and time.monotonic() < deadline:
        await asyncio.sleep(0.01)


async def _cancel(tasks: list[asyncio.Task[None]]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


def _thread_count(workers: int) -> int:
    """This worker's share of the cores. More than three would only queue for the interpreter lock."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(3, cores // workers))


def _new_loop() -> asyncio.AbstractEventLoop:
    try:
        import uvloop
    except ImportError:  # Windows
        return asyncio.new_event_loop()
    return uvloop.new_event_loop()


def _give_up() -> None:
    log.error("still stopping after %g s; exiting now", _EXIT_S)
    os._exit(1)
