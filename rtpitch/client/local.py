"""Tracking a live source in this process, in the terms that a server would use."""

import contextlib
import threading
from collections.abc import Generator, Mapping
from typing import Any

from rtpitch.audio.live import tracking
from rtpitch.audio.live.devices import MicrophoneError
from rtpitch.audio.live.microphone import Microphone
from rtpitch.audio.live.source import Source
from rtpitch.casa.masker import warm_up_masks
from rtpitch.casa.tracker import MaskTracker
from rtpitch.client.events import Delivery, TrackerOptions
from rtpitch.protocol.messages import Gap, Status, WarningMessage, hello_of
from rtpitch.tracker import Tracker


def track_microphone(
    device: int | str | None,
    options: TrackerOptions,
    interim: bool,
    masks: bool,
    stop: threading.Event | None = None,
) -> Generator[Delivery, None, None]:
    source = Microphone(device, channel=options.get("channel"))
    return track_source(source, options, interim, stop, masks=masks)


def track_source(
    source: Source,
    options: Mapping[str, Any],
    interim: bool = False,
    stop: threading.Event | None = None,
    *,
    masks: bool = False,
) -> Generator[Delivery, None, None]:
    """A source that is missing at the start is an error. One that goes away later is waited for."""
    started = False
    kind, centres_hz = (MaskTracker, list(MaskTracker.centres_hz)) if masks else (Tracker, None)
    if masks:
        warm_up_masks()
    with contextlib.closing(
        tracking.track_live(source, options, interim=interim, stop=stop, kind=kind)
    ) as events:
        for event in events:
            match event:
                case tracking.Tracked(frames, guesses):
                    yield [*frames, *guesses]
                case tracking.Started():
                    started = True
                    yield [hello_of(event.tracker, None).model_copy(update={"centres_hz": centres_hz})]
                case tracking.Status(state, message):
                    if state == "lost" and not started:
                        raise MicrophoneError(message)
                    yield [Status(state=state, message=message)]
                case tracking.Gap(first, last, reason):
                    yield [Gap(first=first, last=last, reason=reason)]
                case tracking.Notice(message):
                    yield [WarningMessage(message=message)]
