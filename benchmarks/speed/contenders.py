"""Each tracker as a way to open a stream, or to take a whole recording. All audio is float32 at 16 kHz.

This module imports nothing heavy, so that it can time a contender's start-up.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from benchmarks.peers import RATE, praat, swiftf0_model, yinfast
from rtpitch.methods import DEFAULT, NAMES


class Live(NamedTuple):
    open: Callable[[], Callable[[Any], Any]]
    chunk: int = RATE // 100


def _ours(method: str) -> Callable[[Any], Any]:
    from rtpitch import Tracker

    return Tracker(RATE, method=method).process


def _whole(audio: Any) -> Any:
    from rtpitch import track

    return track(audio, RATE)


def _swiftf0_stream() -> Callable[[Any], Any]:
    return partial(swiftf0_model().stream().push, sample_rate=RATE)


def _pyin(audio: Any) -> Any:
    from librosa import pyin

    return pyin(audio, fmin=50, fmax=500, sr=RATE, frame_length=1024, hop_length=RATE // 100)


LIVE = {
    **{method: Live(partial(_ours, method)) for method in NAMES},
    "swiftf0": Live(_swiftf0_stream, RATE // 50),
    "aubio": Live(yinfast),
}
WHOLE: dict[str, Callable[[Any], Any]] = {
    DEFAULT: _whole,
    "swiftf0": lambda audio: swiftf0_model().detect(audio, RATE),
    "praat": partial(praat, rate=RATE),
    "pyin": _pyin,
}
