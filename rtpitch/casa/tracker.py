"""A tracker whose frames also say which part of the spectrum, and which talker, each pitch belongs to."""

from typing import Any

from numpy.typing import ArrayLike

from rtpitch.casa.cochleagram import CENTRES_HZ
from rtpitch.casa.masker import Masker, in_steps
from rtpitch.casa.tape import Tape
from rtpitch.compiler.jit import Floats
from rtpitch.frame import Frame
from rtpitch.tracker import Tracker


class MaskTracker(Tracker):
    """A `Tracker` whose final frames have a `cochleagram`, and whose pitches have a `mask` and a `voice`.

    The pitches and the latency are those of a plain tracker with the same options.

    Attributes:
        centres_hz: The centre frequency of each channel.
        masks: May be changed between blocks, as may `talkers`. While both are false, frames are plain and
            cost no more. Either starts again with the first frame whose 50 ms all came after the change.
        talkers: Pitches have their `voice` even while `masks` is false.

    Example:
        >>> import numpy as np
        >>> tracker = MaskTracker(sample_rate=16_000)
        >>> frame = tracker.process(0.1 * np.sin(2 * np.pi * 220 * np.arange(16_000) / 16_000))[50]
        >>> loudest = frame.cochleagram.argmax()
        >>> tracker.centres_hz[loudest], frame.pitches[0].voice, bool(frame.pitches[0].mask[loudest] > 0.9)
        (223.4, 1, True)
    """

    centres_hz = CENTRES_HZ

    def __init__(
        self, sample_rate: int | None = None, *, masks: bool = True, talkers: bool = False, **options: Any
    ) -> None:
        super().__init__(sample_rate, **options)
        self.masks, self.talkers = masks, talkers
        self._masker: Masker | None = None

    def process_json(self, block: ArrayLike) -> list[str]:
        if self.masks or self.talkers:
            return [frame.to_json() for frame in self.process(block)]
        return super().process_json(block)

    def _start(self, first_track: int) -> None:
        super()._start(first_track)
        self._tape: Tape | None = None
        self._first_masked = 0

    def _feed(self, samples: Floats) -> list[Frame]:
        start = self._position
        if not (self.masks or self.talkers):
            self._tape = None
            return super()._feed(samples)
        masker = self._masker = self._masker or Masker(
            self.sample_rate, self.latency_ms, self.config.focus == "voice"
        )
        if self._tape is None or self._tape.end != start:  # as after `process_rows`, which is always plain
            self._tape = Tape(start)
            self._first_masked = 0 if start == self._origin else masker.analyser.first_frame_from(start)
        frames: list[Frame] = []
        for step in in_steps(samples, self.sample_rate):
            self._tape.append(step)
            plain = super()._feed(step)
            frames += [frame for frame in plain if frame.index < self._first_masked]
            if heard := [frame for frame in plain if frame.index >= self._first_masked]:
                frames += masker.label(heard, self._tape, self.masks)
                self._tape.forget(masker.analyser.start(heard[-1].index + 1))
        return frames
