"""The tracker: samples in, frames out. It does no I/O and reads no clock."""

import numbers
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rtpitch import methods, rows
from rtpitch.compiler.cache import is_cached
from rtpitch.compiler.jit import Floats, bind
from rtpitch.compiler.records import Record
from rtpitch.config import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, Focus, TrackerConfig
from rtpitch.decode.stream import MOST_HOPS_A_CALL, Settings, guess, make_stream
from rtpitch.errors import ParameterError
from rtpitch.frame import FRAMES_PER_SECOND, Frame
from rtpitch.samples import SampleReader

_Form = TypeVar("_Form")

_SUSPECT_PEAK = 16.0  # 24 dB over full scale


class Tracker:
    """Tracks 0, 1 or 2 pitches in one stream of audio.

    The frame for time `t` is returned by the first call that has supplied audio up to `t + latency_ms`,
    and block sizes never change the result. Use a tracker from one thread at a time.

    Args:
        sample_rate: Of the input, in Hz, from 4,000 to 384,000.
        method: One of `rtpitch.methods.NAMES`.
        latency_ms: The longest delay allowed. It is rounded down to 10 ms, and to the most that the method
            can use. Less than the method needs is an error.
        fmin, fmax: Narrow the method's range of pitches, in Hz. Asking for more than it has gives a warning.
        voices: 2, or 1 for the dominant voice only.
        floor_db: Frames below this level, in dBFS, have no pitch.
        focus: "any" for every pitched sound in the foreground, or "voice" for human voices only, so that
            instruments and backing tracks are noise. Only `fusion` can do "voice".
        channel: The one channel to track, counted from 0. By default all are mixed.
        on_warning: Called with the text of each warning, in place of an `AudioWarning`.

    Example:
        >>> import numpy as np
        >>> tracker = Tracker(sample_rate=16_000)
        >>> frames = tracker.process(0.1 * np.sin(2 * np.pi * 220 * np.arange(16_000) / 16_000))
        >>> frames += tracker.flush()
        >>> len(frames), round(frames[50].pitches[0].hz)
        (100, 220)
    """

    def __init__(
        self,
        sample_rate: int | None = None,
        *,
        method: str = methods.DEFAULT,
        latency_ms: float | None = None,
        fmin: float | None = None,
        fmax: float | None = None,
        voices: int = 2,
        floor_db: float = -70.0,
        focus: Focus = "any",
        channel: int | None = None,
        on_warning: Callable[[str], None] | None = None,
    ) -> None:
        self.sample_rate = _checked_rate(sample_rate)
        asked = TrackerConfig(
            method=method,
            latency_ms=latency_ms,
            fmin=fmin,
            fmax=fmax,
            voices=voices,
            floor_db=floor_db,
            focus=focus,
        )
        self._reader = SampleReader(self.sample_rate, channel, on_warning)
        self._method = methods.load(method)
        self._settings = settings = settle(asked)
        self.latency_ms = 10 * settings.latency_hops
        self.config = asked.model_copy(
            update={"latency_ms": float(self.latency_ms), "fmin": settings.fmin, "fmax": settings.fmax}
        )
        if asked.fmin not in (None, settings.fmin) or asked.fmax not in (None, settings.fmax):
            able = methods.ABILITIES[method]
            self._reader.warn(
                f"{method} tracks only {able.fmin:g} to {able.fmax:g} Hz, "
                f"so the range in force is {settings.fmin:g} to {settings.fmax:g} Hz"
            )
        self._most_a_call = MOST_HOPS_A_CALL * self.sample_rate // FRAMES_PER_SECOND
        self._received = 0
        self._flushed = False
        self._start(first_track=0)
        self._run = bind(self._method.run, *self._records, np.zeros(1, np.float32))
        self._guess = bind(guess, self._records[-1])

    def process(self, block: ArrayLike) -> list[Frame]:
        """Take the next samples, and return the frames that they complete.

        `block` has any length and the shape (n,) or (n, channels). Floats are in -1..1, and integers span
        their type. Samples that are not finite count as silence, with one `AudioWarning`.
        """
        frames = self._feed(self._admit(block))
        self._check_samples()
        return frames

    def process_json(self, block: ArrayLike) -> list[str]:
        """Like `process`, but each frame comes as its `to_json()`, and no `Frame` is made."""
        lines = self._track(self._admit(block), rows.to_json)
        self._check_samples()
        return lines

    def process_rows(self, block: ArrayLike) -> rows.Rows:
        """Like `process`, but the frames come as one array of the shape (frames, 8).

        Its columns are the index, the level, and then Hz, confidence and track of each of two pitches, which
        are all 0 for no pitch.
        """
        found = self._track_rows(self._admit(block))
        self._check_samples()
        return found

    def flush_rows(self) -> rows.Rows:
        """Like `flush`, in the form of `process_rows`."""
        found = self._track_rows(self._closing_silence()[: 0 if self._flushed else None])
        self._flushed = True
        return found[found[:, 0] < self._frame_count()]

    @property
    def next_index(self) -> int:
        """The index of the next final frame."""
        return min(
            self._first_index + max(self._hops[0] - self._settings.latency_hops + 1, 0), self._frame_count()
        )

    def flush(self) -> list[Frame]:
        """End the stream, and return its remaining frames."""
        if self._flushed:
            return []
        self._flushed = True
        return self._drain()

    def interim(self) -> list[Frame]:
        """The present best guesses for the frames after the last one returned, with `final` false.

        Their pitches and track ids may still change. Asking for them does not change the final frames.
        """
        if self._flushed:
            return []
        self._guess(self._records[-1])
        return rows.to_frames(self._take_rows().tolist(), self._first_index, final=False)

    def skip(self, sample_count: int) -> tuple[list[Frame], range]:
        """Pass over audio that was lost, so that later indexes and times stay true.

        Returns the frames still owed for the audio before it, and the indexes that will never come.
        """
        self._check_open()
        if not isinstance(sample_count, numbers.Integral) or sample_count < 0:
            raise ParameterError(f"cannot skip {sample_count!r} samples: give a whole number from 0")
        if not sample_count:
            return [], range(0)
        frames, first_lost = self._drain(), self._frame_count()
        self._received += int(sample_count)
        self._start(first_track=self._next_track[0])
        return frames, range(first_lost, self._first_index)

    def _start(self, first_track: int) -> None:
        """Begin afresh at the next frame boundary."""
        method = self._method
        self._first_index = self._frame_count()
        self._origin = self._position = self._first_index * self.sample_rate // FRAMES_PER_SECOND
        stream = make_stream(self._settings, self.sample_rate, method.rate, method.most_states, first_track)
        model = self._model()
        self._records = Record(model), Record(method.start(model)), Record(stream)
        # Memory views are several times cheaper to index than arrays.
        self._rows, self._row_count = stream.rows.data, stream.row_count.data
        self._damaged, self._peak = stream.resampler.damaged.data, stream.resampler.peak.data
        self._hops, self._next_track = stream.hops.data, stream.tracks.next_id.data

    def _model(self) -> Any:
        return _design(self.config.method, self._settings)

    def _check_open(self) -> None:
        if self._flushed:
            raise ParameterError("this tracker was flushed: make a new Tracker for a new stream")

    def _admit(self, block: ArrayLike) -> Floats:
        """A block's samples, less any that come before the frame boundary after a `skip`."""
        self._check_open()
        samples = self._reader.read(block)
        early = self._origin - self._received
        self._received += len(samples)
        return samples[early:] if early > 0 else samples

    def _check_samples(self) -> None:
        if self._damaged[0]:
            self._reader.warn("the audio holds NaN or infinite samples; they are taken as silence", depth=2)
        if self._peak[0] > _SUSPECT_PEAK:
            self._reader.warn(
                "samples are far outside -1..1, so levels are wrong; scale them, as in x / 32768", depth=2
            )

    def _frame_count(self) -> int:
        return -(-FRAMES_PER_SECOND * self._received // self.sample_rate)

    def _closing_silence(self) -> Floats:
        return np.zeros((self._settings.latency_hops + 1) * self.sample_rate // FRAMES_PER_SECOND, np.float32)

    def _drain(self) -> list[Frame]:
        return [frame for frame in self._feed(self._closing_silence()) if frame.index < self._frame_count()]

    def _feed(self, samples: Floats) -> list[Frame]:
        return self._track(samples, rows.to_frames)

    def _track(self, samples: Floats, form: Callable[[Any, int], list[_Form]]) -> list[_Form]:
        if len(samples) <= self._most_a_call:
            return form(self._advance(samples).tolist(), self._first_index)
        starts = range(0, len(samples), self._most_a_call)
        return [each for at in starts for each in self._track(samples[at : at + self._most_a_call], form)]

    def _track_rows(self, samples: Floats) -> rows.Rows:
        starts = range(0, max(len(samples), 1), self._most_a_call)
        parts = [np.array(self._advance(samples[start : start + self._most_a_call])) for start in starts]
        return rows.rounded(np.concatenate(parts), self._first_index)

    def _advance(self, samples: Floats) -> Any:
        """Track at most `_most_a_call` samples. The rows are a memory view, good until the next call."""
        self._run(*self._records, samples)
        self._position += len(samples)
        return self._take_rows()

    def _take_rows(self) -> Any:
        count, self._row_count[0] = self._row_count[0], 0
        return self._rows[:count]


def settle(config: TrackerConfig) -> Settings:
    """Fill in the method's defaults, and refuse what it cannot do."""
    method = methods.ABILITIES[config.method]
    latency_ms = method.default_latency_ms if config.latency_ms is None else config.latency_ms
    if latency_ms < method.least_latency_ms:
        raise ParameterError(
            f"latency_ms={latency_ms:g} is too short for {config.method}: "
            f"its least latency is {method.least_latency_ms} ms"
        )
    if config.focus not in method.foci:
        raise ParameterError(
            f"focus={config.focus!r}: {config.method} cannot tell a voice from an instrument; "
            f"use method={methods.DEFAULT!r} or focus='any'"
        )
    # The settings are bounds, so a looser one than the method can use is met already.
    fmin, fmax = max(config.fmin or 0, method.fmin), min(config.fmax or method.fmax, method.fmax)
    if fmin >= fmax:
        asked = f"fmin={fmin:g}" if fmin >= method.fmax else f"fmax={fmax:g}"
        raise ParameterError(
            f"{asked} leaves no range: {config.method} tracks {method.fmin:g} to {method.fmax:g} Hz"
        )
    hops = int(min(latency_ms, method.most_latency_ms) // 10)
    return Settings(
        hops, float(fmin), float(fmax), config.voices, float(config.floor_db), config.focus == "voice"
    )


def warm_up(method: str = methods.DEFAULT) -> None:
    """Compile a method's kernels, or load them from the cache, so that later trackers start at once."""
    Tracker(16_000, method=method)


def is_compiled(method: str = methods.DEFAULT) -> bool:
    """Whether a method's kernels are in memory or in the cache, so that `warm_up` will be quick."""
    return is_cached(methods.load(method).run)


@lru_cache(maxsize=16)
def _design(method: str, settings: Settings) -> Any:
    return methods.load(method).design(settings)


def _checked_rate(rate: Any) -> int:
    if rate is None:
        raise ParameterError("the sample rate is missing: give it, as in sample_rate=48_000")
    if not (isinstance(rate, numbers.Real) and MIN_SAMPLE_RATE <= float(rate) <= MAX_SAMPLE_RATE) or rate % 1:
        raise ParameterError(
            f"sample_rate={rate!r}: give a whole number of Hz from {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE}, "
            "as in sample_rate=48_000"
        )
    return int(float(rate))
