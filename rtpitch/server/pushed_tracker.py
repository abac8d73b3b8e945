"""The work of a pushed stream: samples in, messages out. It may run in any thread, one call at a time."""

import time
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rtpitch.protocol.options import MASKS, TALKERS
from rtpitch.server.delivery import Notes
from rtpitch.server.notes import NoteFinder
from rtpitch.server.updates import Update

if TYPE_CHECKING:
    pass


class Tracked(NamedTuple):
    update: Update
    notes: Notes
    cpu_s: float


class PushedTracker:
    def __init__(
        self, sample_rate: int, options: dict[str, Any], note_finder: NoteFinder | None, warnings: list[str]
    ) -> None:
        from rtpitch.casa.tracker import MaskTracker  # Loads numba, which the page must not wait for.

        self.tracker: MaskTracker = MaskTracker(
            sample_rate, masks=False, on_warning=warnings.append, **options
        )
        self._note_finder = note_finder

    def process(self, samples: np.ndarray, extras: frozenset[str]) -> Tracked:
        began, tracker = time.thread_time(), self.tracker
        tracker.masks, tracker.talkers = MASKS in extras, TALKERS in extras
        if extras:
            update = Update.of(tracker.process(samples), tracker, extras)
        else:
            update = Update(tracker.next_index, tracker.process_json(samples))
        notes = self._note_finder.find(update) if self._note_finder else ()
        return Tracked(update, notes, time.thread_time() - began)

    def flush(self, extras: frozenset[str]) -> Tracked:
        began = time.thread_time()
        update = Update.of(self.tracker.flush(), self.tracker, extras)
        notes = [*self._note_finder.find(update), *self._note_finder.flush()] if self._note_finder else ()
        return Tracked(update, notes, time.thread_time() - began)
