"""The separator: samples in; two voices and the residual out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rtpitch.casa.cancellation import LONGEST_PERIOD_S, Cancellation
from rtpitch.casa.cochleagram import CENTRES_HZ
from rtpitch.casa.masker import Masker, in_steps
from rtpitch.casa.resynthesis import Resynthesis
from rtpitch.casa.strands import NO_SLOT
from rtpitch.casa.tape import Tape
from rtpitch.compiler.jit import Floats
from rtpitch.errors import ParameterError
from rtpitch.frame import Frame
from rtpitch.samples import SampleReader
from rtpitch.tracker import Tracker

_LEAST_LATENCY_MS = 30  # the window and the comb need the audio that far past a frame
_MODES: dict[str, type[Resynthesis | Cancellation]] = {"mask": Resynthesis, "comb": Cancellation}


@dataclass(frozen=True, eq=False)
class Separation:
    """A stretch of separated audio. It begins where the one before ended, and `+` joins the two.

    Attributes:
        start: The place of its first sample in the input.
        voices: Float32 of the shape (2, n): voice 1, then voice 2.
        residual: Of the shape (n,): the input, in mono, less both voices.
        frames: The next frames, as from a `MaskTracker`.
    """

    start: int
    voices: Floats
    residual: Floats
    frames: list[Frame]

    def __add__(self, later: "Separation") -> "Separation":
        return _join(self.start, [self, later])


class Separator:
    """Splits one stream of audio into two voices, by their pitches.

    The outputs line up with the input, sample for sample. The sample at time `t` comes from the first call
    that has supplied audio up to `t + delay_ms`, or sooner. Block sizes never change the result.

    Args:
        sample_rate: Of the input and the outputs, in Hz.
        mode: "mask" weighs the spectrum by each pitch's mask. "comb" cancels the other voice's period.
        assign: Your own grouping. It is called with each frame that has pitches, and returns the voice of
            each: 1, 2, or None to leave it in the residual.

    The other arguments are those of `Tracker`.

    Example:
        >>> import numpy as np
        >>> time = np.arange(32_000) / 16_000
        >>> low, high = (sum(np.sin(2 * np.pi * n * hz * time) / n for n in range(1, 9)) for hz in (110, 277))
        >>> separator = Separator(sample_rate=16_000)
        >>> parts = separator.process(0.05 * (low + high * (time > 0.5))) + separator.flush()
        >>> parts.voices.shape, [(round(pitch.hz), pitch.voice) for pitch in parts.frames[25].pitches]
        ((2, 32000), [(110, 1)])
    """

    centres_hz = CENTRES_HZ

    def __init__(
        self,
        sample_rate: int | None = None,
        *,
        mode: Literal["mask", "comb"] = "mask",
        assign: Callable[[Frame], Sequence[int | None]] | None = None,
        channel: int | None = None,
        on_warning: Callable[[str], None] | None = None,
        **options: Any,
    ) -> None:
        if mode not in _MODES:
            raise ParameterError(f"mode={mode!r}: choose one of {', '.join(_MODES)}")
        self._tracker = Tracker(sample_rate, on_warning=on_warning, **options)
        if self._tracker.latency_ms < _LEAST_LATENCY_MS:
            raise ParameterError(
                f"latency_ms={self._tracker.latency_ms} is too little to separate: "
                f"the least latency is {_LEAST_LATENCY_MS} ms"
            )
        self.sample_rate, self.config = self._tracker.sample_rate, self._tracker.config
        self._reader = SampleReader(self.sample_rate, channel, on_warning)
        self._assign = assign
        self._assigned: list[int | None] = [None, None]
        self._masker = Masker(self.sample_rate, self._tracker.latency_ms, self.config.focus == "voice")
        self._output = _MODES[mode](self._masker.analyser)
        self.delay_ms = self._tracker.latency_ms + self._output.wait_ms
        self._tape = Tape()
        self._done = 0
        self._flushed = False

    def process(self, block: ArrayLike) -> Separation:
        """Take the next samples, in any form that `Tracker.process` takes, and return what they complete."""
        if self._flushed:
            raise ParameterError("this separator was flushed: make a new Separator for a new stream")
        start, parts = self._done, []
        for step in in_steps(self._reader.read(block), self.sample_rate):
            self._tape.append(step)
            if frames := self._tracker.process(step):
                parts.append(self._separate(frames))
        return parts[0] if len(parts) == 1 else _join(start, parts)

    def flush(self) -> Separation:
        """End the stream, and return the rest, which makes the outputs as long as the input."""
        self._flushed = True
        if not (frames := self._tracker.flush()):
            return _join(self._done, [])
        return self._separate(frames) + self._deliver(self._output.finish(self._tape), [])

    def _separate(self, frames: list[Frame]) -> Separation:
        masked = self._masker.mask(frames, self._tape)
        if self._assign:
            frames = [_reassigned(f, self._assign(f)) if f.pitches else f for f in masked.frames]
            routes = [self._route(*pair) for pair in zip(frames, masked.slots, strict=True)]
            certain = [(0.0, 0.0)] * len(frames)
            masked = masked._replace(frames=frames, routes=np.array(routes, np.float32), hindsight=certain)
        return self._deliver(self._output.add(masked, self._tape), masked.frames)

    def _route(self, frame: Frame, slots: list[int]) -> list[list[bool]]:
        """(strand, voice) under `assign`. A strand keeps its last pitch's voice until the other takes it."""
        voices = self._assigned
        given = {strand: frame.pitches[slot].voice for strand, slot in enumerate(slots) if slot != NO_SLOT}
        for strand in range(2):
            voices[strand] = given.get(strand, None if voices[strand] in given.values() else voices[strand])
        return [[voice == 1, voice == 2] for voice in voices]

    def _deliver(self, voices: Floats, frames: list[Frame]) -> Separation:
        start, self._done = self._done, self._done + voices.shape[1]
        residual = self._tape.read(start, self._done) - voices[0] - voices[1]
        self._tape.forget(self._done - round(2 * LONGEST_PERIOD_S * self.sample_rate))
        return Separation(start, voices, residual, frames)


def _reassigned(frame: Frame, voices: Sequence[int | None]) -> Frame:
    if not (
        isinstance(voices, Sequence) and len(voices) == len(frame.pitches) and set(voices) <= {1, 2, None}
    ):
        raise ParameterError(
            f"assign returned {voices!r} for a frame with {len(frame.pitches)} pitches: "
            "return a list with 1, 2 or None for each"
        )
    pairs = zip(frame.pitches, voices, strict=True)
    return replace(frame, pitches=[replace(pitch, voice=voice and int(voice)) for pitch, voice in pairs])


def _join(start: int, parts: Iterable[Separation]) -> Separation:
    voices, residuals, frames = [np.zeros((2, 0), np.float32)], [np.zeros(0, np.float32)], []
    for part in parts:
        voices.append(part.voices)
        residuals.append(part.residual)
        frames += part.frames
    return Separation(start, np.concatenate(voices, axis=1), np.concatenate(residuals), frames)
