"""Publishes the server's own sources: the microphone, a file or the demo."""

import asyncio
import logging
import threading
import time
from collections.abc import Iterator, Mapping
from typing import Any, Literal, cast

from rtpitch.audio.live import tracking
from rtpitch.audio.live.source import Source
from rtpitch.casa.tracker import MaskTracker
from rtpitch.protocol.messages import Gap, Hello, Refusal, Status, WarningMessage, hello_of
from rtpitch.protocol.options import MASKS, TALKERS
from rtpitch.server import metrics
from rtpitch.server.channels import Hub, Publication
from rtpitch.server.process.kernels import Kernels
from rtpitch.server.process.pool import in_thread
from rtpitch.server.updates import Event, Update
from rtpitch.tracker import Tracker

Plays = Literal["always", "once_wanted", "while_wanted"]

_RETRY_S = 2.0
_OPENING_S = 2.0
_MOST_EVENTS_IN_FLIGHT = 50

log = logging.getLogger("rtpitch")


class Broadcast:
    """Tracks a source in a thread of its own.

    It plays `always`, `once_wanted` (from its first listener on) or `while_wanted`.
    """

    def __init__(
        self,
        hub: Hub,
        kernels: Kernels,
        name: str,
        source: Source,
        options: Mapping[str, Any],
        plays: Plays,
    ) -> None:
        self.settled = asyncio.Event()
        """Set once listeners would get a true `hello`, or the name is known to be taken."""
        self._hub = hub
        self._kernels = kernels
        self._extras: frozenset[str] = frozenset()  # wanted and compiled
        self._name = name
        self._source = source
        self._options = options
        self._plays = plays

    async def run(self) -> None:
        """Hold the channel, whenever no other server does, until cancelled."""
        rate = self._source.sample_rate or 48_000
        # Its warnings come again from the tracker that plays.
        tracker = await in_thread(lambda: Tracker(rate, on_warning=lambda _: None, **self._options))
        hello = hello_of(tracker, self._name).model_copy(update={"sample_rate": self._source.sample_rate})
        del tracker
        while True:
            evicted = asyncio.Event()
            try:
                publication = await self._hub.claim(self._name, evicted.set)
            except Refusal:
                if not self.settled.is_set():
                    log.warning(
                        "another server publishes %r; give this one a name with --publish", self._name
                    )
                    self.settled.set()
                await asyncio.sleep(_RETRY_S)
                continue
            try:
                async with asyncio.TaskGroup() as group:
                    playing = group.create_task(self._publish(publication, hello))
                    await evicted.wait()
                    playing.cancel()
            finally:
                publication.emit(Status(state="lost", message="The source's server has stopped it."))
                publication.release()

    async def _publish(self, publication: Publication, hello: Hello) -> None:
        while True:
            publication.emit(hello)
            publication.emit(Status(state="waiting", message="The source is starting."))
            if self._source.sample_rate is None:  # A microphone's is known once it opens, or fails to.
                asyncio.get_running_loop().call_later(_OPENING_S, self.settled.set)
            else:
                self.settled.set()
            if self._plays != "always":
                await _until_wanted(publication)
            try:
                await self._play(publication)
            except Exception:
                log.exception("the source of %r failed", self._name)
                publication.emit(
                    Status(state="lost", message="The source failed; the server's log says why.")
                )
                await asyncio.sleep(_RETRY_S)
            else:
                if self._plays != "while_wanted":
                    await asyncio.Future()  # The channel stays, so that late listeners learn of the end.

    async def _play(self, publication: Publication) -> None:
        self._extras = publication.extras
        await self._kernels.prepare_extras(self._extras)
        loop = asyncio.get_running_loop()
        stop = threading.Event()
        # If the loop stalls so does the thread, and the source turns the delay into a gap.
        room = threading.Semaphore(_MOST_EVENTS_IN_FLIGHT)

        def deliver(event: Event) -> None:
            room.release()
            self._extras = self._kernels.usable(publication.extras)
            if not stop.is_set():
                publication.emit(event)
            if isinstance(event, Status):
                self.settled.set()
            if self._plays == "while_wanted" and not publication.wanted:
                stop.set()

        def pump() -> None:
            for event in self._events(stop):
                if not stop.is_set():
                    room.acquire()
                    loop.call_soon_threadsafe(deliver, event)

        thread = asyncio.ensure_future(in_thread(pump))
        try:
            await asyncio.shield(thread)
        finally:
            stop.set()
            await asyncio.wait([thread], timeout=1)  # Let it close its device.
            thread.cancel()

    def _events(self, stop: threading.Event) -> Iterator[Event]:
        cpu_s = time.thread_time()
        tracker = None
        for event in tracking.track_live(self._source, self._options, stop=stop, kind=MaskTracker):
            if isinstance(event, tracking.Started):
                tracker = cast(MaskTracker, event.tracker)
            extras = self._extras
            if tracker:
                tracker.masks, tracker.talkers = MASKS in extras, TALKERS in extras
            if isinstance(event, tracking.Started):
                yield hello_of(event.tracker, self._name)
            elif isinstance(event, tracking.Tracked):
                assert tracker is not None
                update = Update.of(event.frames, tracker, extras)
                metrics.count_tracking(len(event.frames), time.thread_time() - cpu_s)
                yield update
            elif isinstance(event, tracking.Gap):
                metrics.DROPPED.labels(event.reason).inc(event.last - event.first + 1)
                yield Gap(first=event.first, last=event.last, reason=event.reason)
            elif isinstance(event, tracking.Notice):
                log.warning("%s", event.message)
                yield WarningMessage(message=event.message)
            elif not stop.is_set():
                if self._plays != "while_wanted":
                    log.log(logging.WARNING if event.state == "lost" else logging.INFO, "%s", event.message)
                yield Status(state=event.state, message=event.message)
            cpu_s = time.thread_time()


async def _until_wanted(publication: Publication) -> None:
    changed = asyncio.Event()
    publication.on_demand = changed.set
    while not publication.wanted:
        await changed.wait()
        changed.clear()
