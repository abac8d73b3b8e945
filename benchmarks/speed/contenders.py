"""Each tracker as a way to open a stream, or to take a whole recording. All audio is float32 at 16 kHz.

This module imports nothing heavy, so that it can time a contender's start-up.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from rtpitch.methods import DEFAULT, NAMES

RATE = 16_000


class Live(NamedTuple):
    open: Callable[[], Callable[[Any], Any]]
    chunk: int = RATE // 100


def _ours(method: str) -> Callable[[Any], Any]:
    from rtpitch import Tracker

    return Tracker(RATE, method=method).process


@cache
def swiftf0_model() -> Any:
    from swift_f0 import SwiftF0

    return SwiftF0(threads=1, spin=False)


def _swiftf0_stream() -> Callable[[Any], Any]:
    return partial(swiftf0_model().stream().push, sample_rate=RATE)


def _yinfast() -> Callable[[Any], Any]:
    from aubio import pitch

    return pitch("yinfast", buf_size=1024, hop_size=RATE // 100, samplerate=RATE)


def _praat(audio: Any) -> Any:
    from benchmarks.peers import praat

    return praat(audio, RATE)


def _pyin(audio: Any) -> Any:
    from librosa import pyin

    return pyin(audio, fmin=50, fmax=500, sr=RATE, frame_length=1024, hop_length=RATE // 100)


LIVE = {
    **{method: Live(partial(_ours, method)) for method in NAMES},
    "swiftf0": Live(_swiftf0_stream, RATE // 50),
    "aubio": Live(_yinfast),
}
WHOLE: dict[str, Callable[[Any], Any]] = {
    DEFAULT: lambda audio: _ours(DEFAULT)(audio),
    "swiftf0": lambda audio: swiftf0_model().detect(audio, RATE),
    "praat": _praat,
    "pyin": _pyin,
}
