"""More streams arrive than the server can carry: does it refuse some, and keep the others on time?"""

import argparse
import asyncio
import time

from benchmarks.load import steady
from benchmarks.load.clients import Pusher, audio_messages
from benchmarks.load.servers import Server

_PHASES = 10  # The streams send in this many groups, spread over a block.


async def run(server: Server, args: argparse.Namespace) -> steady.Report:
    """The streams arrive evenly over the first half of the time, and each sends from its `hello` on."""
    messages, block_s = audio_messages(args.sample_rate, args.block_ms), args.block_ms / 1000
    await steady.warm_up(server, args)
    pushers: list[Pusher] = []

    async def arrive(number: int) -> None:
        await asyncio.sleep(number * args.seconds / 2 / args.streams)
        pushers.append(await Pusher.connect(server.port, steady.track_target(args)))

    arrivals = asyncio.gather(*map(arrive, range(args.streams)))
    start, slip = time.perf_counter(), 0.0
    for turn in range(round(args.seconds / block_s) * _PHASES):
        early = start + turn * block_s / _PHASES - time.perf_counter()
        await asyncio.sleep(max(early, 0))
        slip = max(slip, -early)
        for number in range(turn % _PHASES, len(pushers), _PHASES):
            if not pushers[number].closed.is_set():
                pushers[number].push(messages[(turn // _PHASES + 97 * number) % len(messages)])
    await arrivals
    await asyncio.gather(*(pusher.end() for pusher in pushers))
    served = [pusher for pusher in pushers if not pusher.was_refused]
    return {
        "served": len(served),
        "refused": len(pushers) - len(served),
        "refused_after_a_frame": sum(bool(pusher.indexes) for pusher in pushers if pusher.was_refused),
        "lost_frames": sum(len(p.sent) * args.block_ms // 10 - len(set(p.indexes)) for p in served),
        "pusher_delay_ms": steady.delays([(pusher, pusher) for pusher in served], args),
        "generator_longest_slip_ms": round(1000 * slip, 1),
    }
