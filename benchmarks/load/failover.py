"""Two replicas behind HAProxy, sharing a channel over NATS. One replica is killed, then NATS restarts."""

import argparse
import asyncio
import contextlib
import itertools
import signal
import time
from collections.abc import AsyncIterator, Sequence

from benchmarks.load import steady
from benchmarks.load.clients import Client, Pusher, audio_messages, play
from benchmarks.load.servers import free_port, haproxy, nats_server, serve, wait_for

_RECONNECT_S = 0.1
_PHASE_S = 6.0


async def run(args: argparse.Namespace) -> steady.Report:
    messages = audio_messages(args.sample_rate, args.block_ms)
    port, nats_port = free_port(), free_port()
    options = ("--nats", f"nats://127.0.0.1:{nats_port}", "--method", args.method)
    # Each listener is the list of its connections.
    listeners: list[list[Client]] = []
    tasks: list[asyncio.Task[None]] = []

    async def publish() -> None:
        while True:
            pusher = await Pusher.connect(port, steady.track_target(args, steady.CHANNEL))
            playing = asyncio.create_task(play([pusher], messages, args.block_ms / 1000, 10**6))
            await pusher.closed.wait()
            playing.cancel()
            await asyncio.sleep(_RECONNECT_S)

    async def listen(connections: list[Client]) -> None:
        while True:
            connections.append(await Client.connect(port, f"/v1/listen?channel={steady.CHANNEL}"))
            await connections[-1].closed.wait()
            await asyncio.sleep(_RECONNECT_S)

    async def add_listeners() -> None:
        for _ in range(args.listeners):
            listeners.append([])
            tasks.append(asyncio.create_task(listen(listeners[-1])))
        await asyncio.sleep(2)

    report: steady.Report = {}

    @contextlib.asynccontextmanager
    async def watching(fault: str) -> AsyncIterator[None]:
        began = time.perf_counter()
        yield
        await asyncio.sleep(_PHASE_S)
        report[fault] = _outage(listeners, began, time.perf_counter())

    with contextlib.ExitStack() as programs:
        nats = programs.enter_context(nats_server("nats-server", nats_port))
        replicas = [programs.enter_context(serve(*options)) for _ in range(2)]
        programs.enter_context(haproxy("haproxy", port, replicas))
        wait_for(lambda: all(replica.metric("rtpitch_nats_connected") for replica in replicas))
        tasks.append(asyncio.create_task(publish()))
        await add_listeners()

        doomed = max(replicas, key=lambda replica: replica.metric('rtpitch_clients{role="pusher"}'))
        async with watching("publisher's replica killed"):
            doomed.stop(signal.SIGKILL)

        # Newcomers go to the replacement, so that the channel crosses NATS again.
        await asyncio.to_thread(programs.enter_context, serve(*options, port=doomed.port))
        await asyncio.sleep(2)
        await add_listeners()
        async with watching("NATS down for 2 s"):
            nats.stop(signal.SIGKILL)
            await asyncio.sleep(2)
            await asyncio.to_thread(programs.enter_context, nats_server("nats-server", nats_port))
        for task in tasks:
            task.cancel()
    clients = [client for connections in listeners for client in connections]
    return report | {
        "frames_in_gaps": sum(client.in_gaps for client in clients),
        "frames_missing_without_a_gap": sum(client.unreported for client in clients),
    }


def _outage(listeners: Sequence[Sequence[Client]], began: float, ended: float) -> steady.Report:
    """The worst case over the listeners whose frames paused for more than half a second."""
    silences, told, carried_on = [], [], 0
    for connections in listeners:
        times = [began, *(t for client in connections for t in client.arrivals if t > began), ended]
        carried_on += ended - times[-2] < 0.5
        silence = max(later - earlier for earlier, later in itertools.pairwise(times))
        if silence > 0.5:
            news = [t for client in connections for t, _ in client.news if t > began]
            silences.append(silence)
            told.append(min(news, default=float("inf")) - began)
    return {
        "listeners": len(listeners),
        "affected": len(silences),
        "told_within_s": round(max(told, default=0), 2),
        "longest_silence_s": round(max(silences, default=0), 2),
        "carried_on": carried_on,
    }
