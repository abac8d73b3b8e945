"""Tracking a whole recording."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtpitch.audio.files.opening import open_audio
from rtpitch.errors import ParameterError
from rtpitch.frame import Frame
from rtpitch.results.arrays import Provenance
from rtpitch.results.result import ResultBuilder, TrackResult
from rtpitch.tracker import Tracker

_BLOCK_LENGTH = 1 << 16


def track(
    audio: str | os.PathLike[str] | ArrayLike, sample_rate: int | None = None, **options: Any
) -> TrackResult:
    """Track the pitch of a file or an array.

    Args:
        audio: A file's name, or samples of the shape (n,) or (n, channels).
        sample_rate: In Hz. An array needs it; a file has its own.
        options: Any of `Tracker`'s: method, latency_ms, fmin, fmax, voices, floor_db and channel.

    Raises:
        ParameterError: A setting or the array cannot be used.
        OSError, DecodeError: The file cannot be read, or is not audio. If only a part of it can be decoded,
            that part is tracked, with an `AudioWarning`.

    Example:
        >>> import numpy as np
        >>> result = track(0.1 * np.sin(2 * np.pi * 220 * np.arange(16_000) / 16_000), sample_rate=16_000)
        >>> result.pitches.shape, round(result.summary().median_hz)
        ((100, 2), 220)
    """
    if isinstance(audio, str | os.PathLike):
        with open_audio(audio) as recording:
            if sample_rate not in (None, recording.sample_rate):
                raise ParameterError(
                    f"sample_rate={sample_rate!r}, but {audio} is at {recording.sample_rate} Hz: leave it out"
                )
            return _collect(recording.blocks(), *start(os.fspath(audio), recording.sample_rate, options))
    blocks: Iterable[ArrayLike] = [audio]
    if isinstance(audio, np.ndarray) and audio.ndim and len(audio) > _BLOCK_LENGTH:
        blocks = (audio[first : first + _BLOCK_LENGTH] for first in range(0, len(audio), _BLOCK_LENGTH))
    return _collect(blocks, *start(None, sample_rate, options))


def start(source: str | None, sample_rate: int | None, options: dict[str, Any]) -> tuple[Tracker, Provenance]:
    tracker = Tracker(sample_rate, **options)
    channel = None if options.get("channel") is None else int(options["channel"])
    return tracker, Provenance(source, tracker.sample_rate, channel, tracker.config.model_dump())


def frame_batches(tracker: Tracker, blocks: Iterable[ArrayLike]) -> Iterator[list[Frame]]:
    """The frames that each block completes, and then the last ones."""
    for block in blocks:
        yield tracker.process(block)
    yield tracker.flush()


def _collect(blocks: Iterable[ArrayLike], tracker: Tracker, provenance: Provenance) -> TrackResult:
    builder = ResultBuilder()
    for frames in frame_batches(tracker, blocks):
        builder.add(frames)
    return builder.build(provenance)
