"""Healthy clients in real time: their delay and their losses."""

import argparse
import asyncio
import time
from collections.abc import Sequence

import numpy as np
import psutil

from benchmarks.load.clients import Client, Pusher, audio_blocks, audio_messages, play
from benchmarks.load.servers import Server
from rtpitch import Tracker

Report = dict[str, object]
CHANNEL = "load"


def processes(server: Server) -> list[psutil.Process]:
    parent = psutil.Process(server.process.pid)
    return [parent, *parent.children()]


def memory_mb(server: Server) -> float:
    return round(sum(process.memory_info().rss for process in processes(server)) / 1e6, 1)


def track_target(args: argparse.Namespace, publish: str | None = None) -> str:
    options = f"sample_rate={args.sample_rate}&interim={args.interim}"
    return f"/v1/track?{options}&publish={publish}" if publish else f"/v1/track?{options}"


async def warm_up(server: Server, args: argparse.Namespace) -> None:
    """Have the server compile now what it would otherwise compile in the background of the measurement."""
    pusher = await Pusher.connect(server.port, f"{track_target(args)}&talkers=true")
    await pusher.end()


async def run(server: Server, args: argparse.Namespace) -> Report:
    """Run `args.streams` pushers, the first of them followed by `args.listeners` listeners."""
    messages = audio_messages(args.sample_rate, args.block_ms)
    await warm_up(server, args)
    listen = f"/v1/listen?channel={CHANNEL}&interim={args.interim}"
    listeners = [await Client.connect(server.port, listen) for _ in range(args.listeners)]
    pushers = [
        await Pusher.connect(server.port, track_target(args, CHANNEL if listeners and number == 0 else None))
        for number in range(args.streams)
    ]
    blocks = round(args.seconds * 1000 / args.block_ms)
    frames = blocks * args.block_ms // 10

    bare_share = _bare_share(args)
    own_cpu, server_cpu = time.process_time(), cpu_s(server)
    slip = await play(pushers, messages, args.block_ms / 1000, blocks)
    memory = memory_mb(server)
    await asyncio.gather(*(pusher.end() for pusher in pushers))
    deadline = time.perf_counter() + 5
    while any(len(listener.indexes) < frames for listener in listeners) and time.perf_counter() < deadline:
        await asyncio.sleep(0.05)
    # Taken after the last frame, so that a server which fell behind does not look cheap.
    own_cpu, server_cpu = time.process_time() - own_cpu, cpu_s(server) - server_cpu
    for listener in listeners:
        listener.vanish()

    report: Report = {"lost_frames": sum(frames - len(set(c.indexes)) for c in [*pushers, *listeners])}
    report["refused"] = sum(pusher.was_refused for pusher in pushers)
    report["pusher_delay_ms"] = delays([(p, p) for p in pushers], args)
    if listeners:
        report["listener_delay_ms"] = delays([(c, pushers[0]) for c in listeners], args)
    return report | {
        "server_cores": round(server_cpu / args.seconds, 3),
        "bare_tracker_cores": round(bare_share * args.streams, 3),
        "server_over_bare": round(server_cpu / args.seconds / (bare_share * args.streams), 2),
        "generator_cores": round(own_cpu / args.seconds, 3),
        "generator_longest_slip_ms": round(1000 * slip, 1),
        "server_memory_mb": memory,
    }


def cpu_s(server: Server) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes(server))


def _bare_share(args: argparse.Namespace) -> float:
    """The share of a core that `Tracker.process` takes for the same blocks, with no pause between them."""
    tracker, blocks = (
        Tracker(args.sample_rate, method=args.method),
        audio_blocks(args.sample_rate, args.block_ms),
    )
    began = time.thread_time()
    for block in blocks:
        tracker.process(block)
    return (time.thread_time() - began) / (len(blocks) * args.block_ms / 1000)


def delays(pairs: Sequence[tuple[Client, Pusher]], args: argparse.Namespace) -> dict[str, float]:
    """From writing the block that completes a frame to reading that frame."""
    held_back = 100 - len(Tracker(args.sample_rate, method=args.method).process(np.zeros(args.sample_rate)))
    seconds = []
    for client, pusher in pairs:
        completing = (np.array(client.indexes) + held_back) * 10 // args.block_ms
        by_audio = completing < len(pusher.sent)  # The last few are completed by `end`.
        seconds.append(np.array(client.arrivals)[by_audio] - np.array(pusher.sent)[completing[by_audio]])
    figures = np.percentile(1000 * np.concatenate(seconds), [50, 99, 100]).round(2).tolist()
    return dict(zip(["p50", "p99", "max"], figures, strict=True))
