"""Have a server track three tones at once: python push_async.py [URL]"""

import asyncio
import sys

import numpy as np

from rtpitch.client import aio

url = sys.argv[1] if len(sys.argv) > 1 else "ws://127.0.0.1:8765"


async def measure(hz: float) -> None:
    tone = 0.1 * np.sin(2 * np.pi * hz * np.arange(16_000) / 16_000)
    found = [frame.pitches[0].hz async for frame in aio.push(tone, 16_000, url) if frame.pitches]
    print(f"sent {hz} Hz, heard {np.median(found):.0f} Hz")


async def main() -> None:
    await asyncio.gather(measure(220), measure(330), measure(440))


asyncio.run(main())
