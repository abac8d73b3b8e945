"""Healthy clients among stalled, slow, hasty and vanishing ones: does memory stay flat?"""

import argparse
import asyncio
import itertools

from benchmarks.load import steady
from benchmarks.load.clients import Client, Pusher, audio_messages
from benchmarks.load.servers import Server

_LISTEN = f"/v1/listen?channel={steady.CHANNEL}"
_TINY_BUFFER = 4096
_ARRIVAL_S = 0.5
_LIFE_S = 50


class _SlowClient(Client):
    """Reads a kilobyte four times a second, which is about a quarter of what it is sent."""

    def get_buffer(self, sizehint: int) -> memoryview:
        return super().get_buffer(sizehint)[:1024]

    def buffer_updated(self, nbytes: int) -> None:
        super().buffer_updated(nbytes)
        self.transport.pause_reading()
        asyncio.get_running_loop().call_later(0.25, self.transport.resume_reading)


async def run(server: Server, args: argparse.Namespace) -> steady.Report:
    messages = audio_messages(args.sample_rate, args.block_ms)
    slow = {"in_gaps": 0, "unreported": 0}

    async def visit(kind: str, number: int) -> None:
        client: Client
        if kind.endswith("pusher"):
            client = await Pusher.connect(server.port, steady.track_target(args, f"visitor{number}"))
            client.push(b"".join(messages[: 3000 // args.block_ms]))
        else:
            client = await (_SlowClient if kind == "slow" else Client).connect(
                server.port, _LISTEN, _TINY_BUFFER
            )
        if kind == "stalled":
            client.transport.pause_reading()
        try:
            await asyncio.sleep({"vanishing": 1, "vanishing pusher": 0.02}.get(kind, _LIFE_S))
        finally:
            client.vanish()
            if kind == "slow":
                slow["in_gaps"] += client.in_gaps
                slow["unreported"] += client.unreported

    healthy = asyncio.create_task(steady.run(server, args))
    kinds = itertools.cycle(["stalled", "slow", "vanishing", "vanishing pusher", "idle pusher"])
    visits: set[asyncio.Task[None]] = set()
    memory: list[float] = []
    while not (await asyncio.wait([healthy], timeout=_ARRIVAL_S))[0]:
        visits = {task for task in visits if not task.done() or task.result()}
        visits.add(asyncio.create_task(visit(next(kinds), len(memory))))
        memory.append(steady.memory_mb(server))
    for task in visits:
        task.cancel()
    await asyncio.gather(*visits, return_exceptions=True)
    return healthy.result() | {
        "visitors": len(memory),
        "stalled_clients_cut_off": server.metric('rtpitch_errors_total{code="stalled"}'),
        "slow_listeners_frames": slow,
        "server_memory_mb_at_each_tenth": [memory[(len(memory) - 1) * n // 10] for n in range(1, 11)],
    }
