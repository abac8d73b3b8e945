"""Time every method and its peers, each on one thread, on the same speech."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import soundfile
from scipy.signal import resample_poly
from threadpoolctl import threadpool_limits

from benchmarks.speed import stages
from benchmarks.speed.contenders import LIVE, RATE, WHOLE, Live
from rtpitch.compiler.jit import Floats
from rtpitch.methods import DEFAULT

PARTS = ("live", "whole", "stages", "start")

_STREAMS = 30
# Runs in a new process, where no freed memory can hide what a stream takes.
_START = f"""
import sys, time
from benchmarks.speed.contenders import LIVE
import numpy as np

def started():
    push = live.open()
    for chunk in audio.reshape(-1, live.chunk):
        push(chunk)
    return push

live, audio = LIVE[sys.argv[1]], np.sin(np.arange({RATE} * 3 // 10, dtype=np.float32) / 10)
first = started()
print(time.time())
import psutil
before = psutil.Process().memory_info().rss
streams = [started() for _ in range({_STREAMS})]
print((psutil.Process().memory_info().rss - before) / {_STREAMS})
"""


def _feed(live: Live, audio: Floats, repeats: int) -> tuple[float, np.ndarray, float]:
    """CPU seconds for each second of audio, the wall time of each call, and the bytes that memory grew by."""
    push, chunks = live.open(), audio[: len(audio) // live.chunk * live.chunk].reshape(-1, live.chunk)
    for chunk in chunks[:50]:
        push(chunk)
    calls, process = np.ones((repeats, len(chunks))), psutil.Process()
    memory, started = process.memory_info().rss, time.process_time()
    for row in calls:
        for index, chunk in enumerate(chunks):
            before = time.perf_counter()
            push(chunk)
            row[index] = time.perf_counter() - before
    seconds = (time.process_time() - started) / (repeats * chunks.size / RATE)
    return seconds, calls, process.memory_info().rss - memory


def report_live(names: list[str], audio: Floats, repeats: int) -> None:
    print("\nlive       CPU ms/s  x real time  x first   p50 µs   p99 µs  silence ms/s  growth MB")
    first = 0.0
    for name in names:
        seconds, calls, growth = _feed(LIVE[name], audio, repeats)
        silence = _feed(LIVE[name], np.r_[audio[: RATE // 2], np.zeros(10 * RATE, np.float32)], 1)[0]
        first, (p50, p99) = first or seconds, 1e6 * np.percentile(calls, [50, 99])
        print(
            f"{name:10}{1e3 * seconds:9.1f}{1 / seconds:13.1f}{seconds / first:9.2f}{p50:9.0f}{p99:9.0f}"
            f"{1e3 * silence:14.1f}{growth / 1e6:11.2f}",
            flush=True,
        )


def report_whole(audio: Floats) -> None:
    print(f"\nwhole file CPU ms/s  x real time  x {DEFAULT}")
    first = 0.0
    for name, track in WHOLE.items():
        seconds = stages.least_cpu_seconds(partial(track, audio)) / (len(audio) / RATE)
        first = first or seconds
        print(f"{name:10}{1e3 * seconds:9.1f}{1 / seconds:13.1f}{seconds / first:10.2f}", flush=True)


def report_start(names: list[str]) -> None:
    print("\nstart        cold s   warm s  MB a stream")
    for name in names:
        with tempfile.TemporaryDirectory() as cache:
            waits = []
            for _ in range(2):
                began, command = time.time(), [sys.executable, "-c", _START, name]
                printed = subprocess.check_output(command, env={**os.environ, "NUMBA_CACHE_DIR": cache})
                ready, memory = map(float, printed.split())
                waits.append(ready - began)
        print(f"{name:10}{waits[0]:9.1f}{waits[1]:9.2f}{memory / 1e6:13.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("speech", type=Path, help="a recording; half a minute is enough")
    parser.add_argument("--only", nargs="+", choices=list(LIVE), default=list(LIVE), help="live contenders")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--minutes", type=float, default=0, help="loop the speech this long in the live part")
    args = parser.parse_args()

    samples, rate = soundfile.read(args.speech, always_2d=True)
    audio = resample_poly(samples.mean(axis=1), RATE, rate).astype(np.float32)
    with threadpool_limits(1):
        if "live" in args.parts:
            report_live(args.only, audio, max(1, round(60 * args.minutes * RATE / len(audio))))
        if "whole" in args.parts:
            report_whole(audio)
        if "stages" in args.parts:
            print(f"\nstages of {DEFAULT}")
            stages.report(audio)
    if "start" in args.parts:
        report_start(args.only)


if __name__ == "__main__":
    main()
