"""The clients as plain generators. Closing one, or leaving its loop, closes its connection or device."""

from collections.abc import Generator, Iterable
from contextlib import closing
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from rtpitch.client import remote
from rtpitch.client.bridge import on_own_loop
from rtpitch.client.events import Delivery, EventHandler, TrackerOptions, log_trouble, unpack
from rtpitch.frame import Frame

Frames = Generator[Frame, None, None]


def listen(
    url: str = remote.DEFAULT_URL,
    *,
    channel: str | None = None,
    token: str | None = None,
    interim: bool = False,
    masks: bool = False,
    reconnect: bool = True,
    until_end: bool = False,
    on_event: EventHandler = log_trouble,
) -> Frames:
    """Yield the frames of a server's channel.

    Args:
        url: The server, as a ws, wss, http or https URL.
        channel: By default, the server's own source.
        token: The server's access token, if it has one.
        interim: Also yield early guesses, which have `final=False`.
        masks: Give final frames a `cochleagram`, and their pitches a `mask` and a `voice`, as `MaskTracker`
            does. Each `Hello` then has `centres_hz`.
        reconnect: Outlast a lost connection. Indexes start afresh after each `Hello`.
        until_end: Stop when the channel's stream ends, and do not wait for another.
        on_event: Called between frames with each `Hello`, `Status`, `Gap` and `WarningMessage`.

    Raises:
        ServerError: The first connection failed, or the server refused.
    """
    deliveries = remote.follow(url, token, channel, interim, masks, reconnect, until_end)
    return _frames(on_own_loop(deliveries), on_event)


def push(
    audio: np.ndarray | Iterable[ArrayLike],
    sample_rate: int,
    url: str = remote.DEFAULT_URL,
    *,
    publish: str | None = None,
    token: str | None = None,
    interim: bool = False,
    masks: bool = False,
    on_event: EventHandler = log_trouble,
    **options: Unpack[TrackerOptions],
) -> Frames:
    """Send audio to a server and yield its frames, which are those a local `Tracker` would give.

    Args:
        audio: One array, or an iterable of blocks, in any form that `Tracker.process` takes. The
            iterable is read on another thread, so it may wait for live audio.
        sample_rate: In Hz.
        publish: Let others listen to the frames, as a channel of this name.

    The other arguments are as for `listen` and `Tracker`.

    Raises:
        ServerError: The server refused, or the connection was lost before the last frame.
    """
    deliveries = remote.exchange(audio, sample_rate, url, token, publish, interim, masks, options)
    return _frames(on_own_loop(deliveries), on_event)


def microphone(
    device: int | str | None = None,
    *,
    interim: bool = False,
    masks: bool = False,
    on_event: EventHandler = log_trouble,
    **options: Unpack[TrackerOptions],
) -> Frames:
    """Yield the frames of a microphone, with no server. One that is unplugged is waited for.

    Args:
        device: A number or words of a name, as `rtpitch devices` lists them. By default, the system's.

    The other arguments are as for `listen` and `Tracker`. A loop that stalls for over half a second
    loses audio, and gets a `Gap`.

    Raises:
        RtpitchError: There is no such microphone at the start.
    """
    from rtpitch.client.local import track_microphone  # loads numba, which the other clients do not need

    return _frames(track_microphone(device, options, interim, masks), on_event)


def _frames(deliveries: Generator[Delivery, None, None], on_event: EventHandler) -> Frames:
    with closing(deliveries):
        for delivery in deliveries:
            yield from unpack(delivery, on_event)
