"""The talkers and singers that separation is scored on, and their mixtures at equal level."""

from collections.abc import Iterator
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from benchmarks.split import is_held_out
from benchmarks.vowels import vowel

RATE = 16_000
_RMS = 0.05
_WOMAN_HZ = 160  # where a talker's sex is not given, a median pitch above this stands for a woman
_LEAST_HELD_OUT_FRAMES = 1000


class Talker(NamedTuple):
    name: str
    is_woman: bool
    audio: np.ndarray
    hz: np.ndarray


class Pair(NamedTuple):
    sources: np.ndarray  # (source, sample)
    hz: np.ndarray  # (frame, source)


def _read(path: Path) -> np.ndarray:
    audio, rate = soundfile.read(path)
    if rate != RATE or audio.ndim != 1:
        raise SystemExit(f"{path} is not mono at {RATE} Hz")
    return audio


def named_talkers(folder: Path) -> list[Talker]:
    """Those of f*.flac and m*.flac."""
    paths = sorted(folder.glob("[fm]*.flac"))
    return [Talker(p.stem, p.stem[0] == "f", _read(p), np.loadtxt(p.with_suffix(".f0"))) for p in paths]


def held_out_talkers(folder: Path) -> list[Talker]:
    """The first long recording of each talker whom training leaves out, from <talker>-*.flac."""
    talkers: dict[str, Talker] = {}
    for path in sorted(folder.glob("*.flac")):
        name = path.name.split("-")[0]
        if is_held_out(name) and name not in talkers:
            hz = np.loadtxt(path.with_suffix(".f0"))
            if len(hz) >= _LEAST_HELD_OUT_FRAMES:
                talkers[name] = Talker(name, bool(np.median(hz[hz > 0]) > _WOMAN_HZ), _read(path), hz)
    return list(talkers.values())


def levelled(audio: np.ndarray) -> np.ndarray:
    return _RMS * audio / np.sqrt(np.mean(audio**2, axis=-1, keepdims=True))


def pair(first: Talker, second: Talker) -> Pair:
    """For the length of the shorter recording."""
    samples, frames = min(len(first.audio), len(second.audio)), min(len(first.hz), len(second.hz))
    sources = levelled(np.stack([first.audio[:samples], second.audio[:samples]]))
    return Pair(sources, np.stack([first.hz[:frames], second.hz[:frames]], axis=1))


def songs(folder: Path) -> Iterator[np.ndarray]:
    """(singer or backing, sample), from *.flac and backing/*.flac."""
    for path in sorted(folder.glob("*.flac")):
        yield levelled(np.stack([_read(path), _read(folder / "backing" / path.name)]))


def crossings() -> Iterator[Pair]:
    """Two vowels whose pitches start an octave's 2/3 apart and trade places once, slowly or fast."""
    seconds = np.arange(3 * RATE) / RATE

    def sing(name: str, hz: np.ndarray) -> Talker:
        return Talker(name, False, vowel(name, hz, RATE), hz[:: RATE // 100])

    for (first, second), hz, glide_s in product(combinations("aio", 2), (130, 220), (0.4, 1.0, 2.0)):
        octaves = np.clip((seconds - 1.5) / glide_s, -0.5, 0.5) * 2 / 3
        yield pair(sing(first, hz * 2**octaves), sing(second, hz * 2**-octaves))
