"""Tracking a live source, with no server: a blocking iterator of frames and news."""

import contextlib
import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from rtpitch import methods
from rtpitch.audio.live.source import Notice, Opened, Skipped, Source, Status
from rtpitch.frame import Frame
from rtpitch.tracker import Tracker, warm_up

__all__ = ["Gap", "LiveEvent", "Notice", "Started", "Status", "Tracked", "track_live"]


@dataclass(frozen=True)
class Started:
    """A new stream begins at index 0. It comes again if a device returns at another rate."""

    tracker: Tracker


@dataclass(frozen=True)
class Tracked:
    """New final frames and, if asked for, the best guesses for the frames after them."""

    frames: list[Frame]
    interim: list[Frame] = field(default_factory=list)


@dataclass(frozen=True)
class Gap:
    """Frames `first` to `last`, inclusive, will never come."""

    first: int
    last: int
    reason: Literal["overrun", "source_lost"]


LiveEvent = Started | Tracked | Gap | Status | Notice


def track_live(
    source: Source,
    options: Mapping[str, Any] | None = None,
    *,
    interim: bool = False,
    stop: threading.Event | None = None,
    kind: Callable[..., Tracker] = Tracker,
) -> Generator[LiveEvent, None, None]:
    """Track `source` until it ends, `stop` is set or the iterator is closed.

    `options` are keywords for `kind`. Tracking runs in the caller's thread, so a caller that
    keeps a microphone waiting for more than half a second gets a `Gap`.
    """
    options = options or {}
    warm_up(options.get("method", methods.DEFAULT))
    notices: list[str] = []
    tracker = None
    with contextlib.closing(source.capture(stop or threading.Event())) as capture:
        for item in capture:
            if isinstance(item, Opened):
                tracker = kind(sample_rate=item.sample_rate, on_warning=notices.append, **options)
                yield Started(tracker)
            elif isinstance(item, Status):
                if tracker is not None and item.state == "ended":
                    yield from _tracked(tracker.flush())
                yield item
            elif isinstance(item, Notice):
                yield item
            elif isinstance(item, Skipped):
                assert tracker is not None
                frames, lost = tracker.skip(item.samples)
                yield from _tracked(frames)
                if lost:
                    yield Gap(lost[0], lost[-1], item.reason)
            else:
                assert tracker is not None
                frames = tracker.process(item)
                while notices:
                    yield Notice(notices.pop(0))
                yield from _tracked(frames, tracker.interim() if interim else None)


def _tracked(frames: list[Frame], interim: list[Frame] | None = None) -> Iterator[Tracked]:
    if frames or interim:
        yield Tracked(frames, interim or [])
