"""Tracking a whole recording."""

import os
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtpitch.audio.files.ahead import ahead
from rtpitch.audio.files.opening import is_pipe, open_audio
from rtpitch.casa.choice import make_tracker
from rtpitch.errors import ParameterError
from rtpitch.results.arrays import FrameArrays, Provenance
from rtpitch.results.building import from_frames, from_rows, join
from rtpitch.results.result import TrackResult
from rtpitch.tracker import Tracker

_BLOCK_LENGTH = 1 << 16


def track(
    audio: str | os.PathLike[str] | ArrayLike,
    sample_rate: int | None = None,
    *,
    talkers: bool = False,
    masks: bool = False,
    audio_track: int | None = None,
    **options: Any,
) -> TrackResult:
    """Track the pitch of a file or an array.

    Args:
        audio: A file's name, or samples of the shape (n,) or (n, channels).
        sample_rate: In Hz. An array needs it; a file has its own.
        talkers: Give each pitch its talker, numbered as a `Separator` does, and use those as the voices.
        masks: As well as the talkers, keep each pitch's mask and the cochleagram: 0.8 kB a frame.
        audio_track: Of a video, counted from 0. By default it is the one that a player would choose.
        options: Any of `Tracker`'s.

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
    options |= {"talkers": talkers, "masks": masks}
    if isinstance(audio, str | os.PathLike):
        path = os.fspath(audio)
        with open_audio(path, audio_track=audio_track) as recording:
            if sample_rate not in (None, recording.sample_rate):
                raise ParameterError(
                    f"sample_rate={sample_rate!r}, but {audio} is at {recording.sample_rate} Hz: leave it out"
                )
            with (nullcontext if is_pipe(path) else ahead)(recording.blocks()) as decoded:
                return _collect(decoded, *start(path, recording.sample_rate, audio_track, options))
    if audio_track is not None:
        raise ParameterError("audio_track is for a video file; to pick a column of an array, use channel")
    blocks: Iterable[ArrayLike] = [audio]
    if isinstance(audio, np.ndarray) and audio.ndim and len(audio) > _BLOCK_LENGTH:
        blocks = (audio[first : first + _BLOCK_LENGTH] for first in range(0, len(audio), _BLOCK_LENGTH))
    return _collect(blocks, *start(None, sample_rate, None, options))


def start(
    source: str | None, sample_rate: int | None, audio_track: int | None, options: dict[str, Any]
) -> tuple[Tracker, Provenance]:
    """`options` are those of `Tracker`, with `masks` and `talkers`."""
    tracker = make_tracker(sample_rate, **options)
    masks = bool(options.get("masks"))
    return tracker, Provenance(
        source,
        tracker.sample_rate,
        None if options.get("channel") is None else int(options["channel"]),
        tracker.config.model_dump(),
        audio_track=None if audio_track is None else int(audio_track),
        talkers=masks or bool(options.get("talkers")),
        centres_hz=tuple(tracker.centres_hz) if masks else None,  # type: ignore[attr-defined]
    )


def batches(tracker: Tracker, provenance: Provenance, blocks: Iterable[ArrayLike]) -> Iterator[FrameArrays]:
    """The frames that each block completes, and then the last ones."""
    if provenance.talkers:
        yield from (from_frames(provenance, tracker.process(block)) for block in blocks)
        yield from_frames(provenance, tracker.flush())
    else:
        yield from (from_rows(provenance, tracker.process_rows(block)) for block in blocks)
        yield from_rows(provenance, tracker.flush_rows())


def _collect(blocks: Iterable[ArrayLike], tracker: Tracker, provenance: Provenance) -> TrackResult:
    return TrackResult(**vars(join(provenance, batches(tracker, provenance, blocks))))
