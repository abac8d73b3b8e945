"""Tracking a live source in this process, in the terms that a server would use."""

import contextlib
import threading
from collections.abc import Generator, Mapping
from typing import Any

from rtpitch.audio import live
from rtpitch.audio.devices import MicrophoneError
from rtpitch.audio.microphone import Microphone
from rtpitch.audio.source import Source
from rtpitch.casa.masker import warm_up_masks
from rtpitch.casa.tracker import MaskTracker
from rtpitch.client.events import Delivery, TrackerOptions
from rtpitch.server.messages import Gap, Status, WarningMessage
from rtpitch.server.updates import hello_of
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
        live.track_live(source, options, interim=interim, stop=stop, kind=kind)
    ) as events:
        for event in events:
            match event:
                case live.Tracked(frames, guesses):
                    yield [*frames, *guesses]
                case live.Started():
                    started = True
                    yield [hello_of(event.tracker, None).model_copy(update={"centres_hz": centres_hz})]
                case live.Status(state, message):
                    if state == "lost" and not started:
                        raise MicrophoneError(message)
                    yield [Status(state=state, message=message)]
                case live.Gap(first, last, reason):
                    yield [Gap(first=first, last=last, reason=reason)]
                case live.Notice(message):
                    yield [WarningMessage(message=message)]
