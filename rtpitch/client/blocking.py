"""The clients as plain generators. Closing one, or leaving its loop, closes its connection or device."""

from collections.abc import Generator, Iterable
from contextlib import closing
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from rtpitch.client import remote
from rtpitch.client.bridge import on_own_loop
from rtpitch.client.connection import DEFAULT_URL
from rtpitch.client.events import Delivery, EventHandler, Extras, TrackerOptions, log_trouble, unpack
from rtpitch.frame import Frame

Frames = Generator[Frame, None, None]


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
    """Yield the frames of a server's channel.

    Args:
        url: The server, as a ws, wss, http or https URL.
        channel: By default, the server's own source.
        token: The server's access token, if it has one.
        interim: Also yield early guesses, which have `final=False`.
        masks: Give final frames a `cochleagram`, and their pitches a `mask` and a `voice`, as `MaskTracker`
            does. Each `Hello` then has `centres_hz`.
        talkers: Give the pitches of final frames a `voice`, without the masks.
        notes: Pass a `NoteEvent` to `on_event` as each note begins, goes on and ends.
        a4_hz: The tuning by which notes are named.
        reconnect: Outlast a lost connection. Indexes start afresh after each `Hello`.
        until_end: Stop when the channel's stream ends, and do not wait for another.
        on_event: Called between frames with each `Hello`, `Status`, `Gap` and `WarningMessage`.

    Raises:
        ServerError: The first connection failed, or the server refused.
    """
    extras = Extras(interim, masks, talkers, notes, a4_hz)
    deliveries = remote.follow(url, token, channel, extras, reconnect, until_end)
    return _frames(on_own_loop(deliveries), on_event)


def push(
    audio: np.ndarray | Iterable[ArrayLike | None],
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
    """Send audio to a server and yield its frames, which are those a local `Tracker` would give.

    Args:
        audio: One array, or an iterable of blocks, in any form that `Tracker.process` takes. The
            iterable is read on another thread, so it may wait for live audio. It may yield None to keep
            the stream open through a pause of any length.
        sample_rate: In Hz.
        publish: Let others listen to the frames, as a channel of this name.

    The other arguments are as for `listen` and `Tracker`.

    Raises:
        ServerError: The server refused, or the connection was lost before the last frame.
    """
    extras = Extras(interim, masks, talkers, notes, a4_hz)
    deliveries = remote.exchange(audio, sample_rate, url, token, publish, extras, options)
    return _frames(on_own_loop(deliveries), on_event)


def microphone(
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
    """Yield the frames of a microphone, with no server. One that is unplugged is waited for.

    Args:
        device: A number or words of a name, as `rtpitch devices` lists them. By default, the system's.

    The other arguments are as for `listen` and `Tracker`. A loop that stalls for over half a second
    loses audio, and gets a `Gap`.

    Raises:
        RtpitchError: There is no such microphone at the start.
    """
    from rtpitch.client.local import track_microphone  # loads numba, which the other clients do not need

    extras = Extras(interim, masks, talkers, notes, a4_hz)
    return _frames(track_microphone(device, options, extras), on_event)


def _frames(deliveries: Generator[Delivery, None, None], on_event: EventHandler) -> Frames:
    with closing(deliveries):
        for delivery in deliveries:
            yield from unpack(delivery, on_event)
