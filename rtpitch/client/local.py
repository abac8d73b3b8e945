"""Tracking a live source in this process, in the terms that a server would use."""

import contextlib
import threading
from collections.abc import Generator, Mapping
from functools import partial
from typing import Any

from rtpitch.audio.live import tracking
from rtpitch.audio.live.devices import MicrophoneError
from rtpitch.audio.live.microphone import Microphone
from rtpitch.audio.live.source import Source
from rtpitch.casa.choice import make_tracker
from rtpitch.client.events import Delivery, Extras, TrackerOptions
from rtpitch.frame import Frame
from rtpitch.music.tracker import NoteTracker
from rtpitch.protocol.messages import Gap, Status, WarningMessage, ends_notes, hello_of


def track_microphone(
    device: int | str | None,
    options: TrackerOptions,
    extras: Extras,
    stop: threading.Event | None = None,
) -> Generator[Delivery, None, None]:
    source = Microphone(device, channel=options.get("channel"))
    deliveries = track_source(
        source, options, extras.interim, stop, masks=extras.masks, talkers=extras.talkers
    )
    return _with_notes(deliveries, NoteTracker(a4_hz=extras.a4_hz)) if extras.notes else deliveries


def track_source(
    source: Source,
    options: Mapping[str, Any],
    interim: bool = False,
    stop: threading.Event | None = None,
    *,
    masks: bool = False,
    talkers: bool = False,
) -> Generator[Delivery, None, None]:
    """A source that is missing at the start is an error. One that goes away later is waited for."""
    started = False
    kind, centres_hz = partial(make_tracker, masks=masks, talkers=talkers), None
    if masks or talkers:
        from rtpitch.casa.cochleagram import CENTRES_HZ
        from rtpitch.casa.masker import warm_up_masks

        warm_up_masks()
        centres_hz = list(CENTRES_HZ) if masks else None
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


def _with_notes(
    deliveries: Generator[Delivery, None, None], notes: NoteTracker
) -> Generator[Delivery, None, None]:
    with contextlib.closing(deliveries):
        for delivery in deliveries:
            noted: Delivery = []
            for item in delivery:
                if isinstance(item, Frame):
                    noted += [item, *notes.process([item])]
                else:
                    noted += [*notes.flush(), item] if ends_notes(item) else [item]
            yield noted
