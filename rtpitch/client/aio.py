"""The clients for asyncio. Each takes the arguments of its namesake in `rtpitch.client`."""

import threading
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Unpack

from rtpitch.client import remote
from rtpitch.client.bridge import on_own_thread
from rtpitch.client.connection import DEFAULT_URL
from rtpitch.client.events import Delivery, EventHandler, Extras, TrackerOptions, log_trouble, unpack
from rtpitch.frame import Frame

__all__ = ["listen", "microphone", "push"]

Frames = AsyncGenerator[Frame, None]


def listen(
    url: str = DEFAULT_URL,
    *,
    channel: str | None = None,
    token: str | None = None,
    interim: bool = False,
    masks: bool = False,
    talkers: bool = False,
    notes: bool = False,
    a4_hz: float = 440.0,
    reconnect: bool = True,
    until_end: bool = False,
    on_event: EventHandler = log_trouble,
) -> Frames:
    """Yield the frames of a server's channel."""
    extras = Extras(interim, masks, talkers, notes, a4_hz)
    return _frames(remote.follow(url, token, channel, extras, reconnect, until_end), on_event)


def push(
    audio: remote.Audio,
    sample_rate: int,
    url: str = DEFAULT_URL,
    *,
    publish: str | None = None,
    token: str | None = None,
    interim: bool = False,
    masks: bool = False,
    talkers: bool = False,
    notes: bool = False,
    a4_hz: float = 440.0,
    on_event: EventHandler = log_trouble,
    **options: Unpack[TrackerOptions],
) -> Frames:
    """Send audio to a server and yield its frames. The blocks may also come from an async iterable."""
    extras = Extras(interim, masks, talkers, notes, a4_hz)
    return _frames(remote.exchange(audio, sample_rate, url, token, publish, extras, options), on_event)


async def microphone(
    device: int | str | None = None,
    *,
    interim: bool = False,
    masks: bool = False,
    talkers: bool = False,
    notes: bool = False,
    a4_hz: float = 440.0,
    on_event: EventHandler = log_trouble,
    **options: Unpack[TrackerOptions],
) -> Frames:
    """Yield the frames of a microphone, with no server. Tracking runs on another thread."""
    from rtpitch.client.local import track_microphone  # loads numba, which the other clients do not need

    stop = threading.Event()
    extras = Extras(interim, masks, talkers, notes, a4_hz)
    frames = _frames(on_own_thread(track_microphone(device, options, extras, stop)), on_event)
    try:
        async for frame in frames:
            yield frame
    finally:
        stop.set()
        await frames.aclose()


async def _frames(deliveries: AsyncGenerator[Delivery, None], on_event: EventHandler) -> Frames:
    async with aclosing(deliveries):
        async for delivery in deliveries:
            for frame in unpack(delivery, on_event):
                yield frame
