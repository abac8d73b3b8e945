"""The recordings that mixtures are made of. Pitch labels are Hz each 10 ms: 0 for none, -1 for uncertain."""

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy import ndimage, signal

from rtpitch.methods.fusion.evidence import RATE

SOURCE_RATE = 16_000  # so that slowed speech still fills the band
UNCERTAIN = -1.0

# The other classes have a pitch or a voice of their own.
_UNPITCHED_NOISES = ("clock_tick", "fire_crackling", "helicopter", "rain", "sea_waves")


class Voice(NamedTuple):
    audio: np.ndarray
    hz: np.ndarray


@dataclass(frozen=True)
class Corpus:
    speech: list[Voice]  # at SOURCE_RATE
    notes: list[Voice]  # at SOURCE_RATE
    noises: list[np.ndarray]
    rooms: list[np.ndarray]


def is_held_out(name: str) -> bool:
    """One talker, noise or room in ten is kept from training, for choosing checkpoints and constants."""
    return zlib.crc32(name.encode()) % 10 == 0


def _read(path: Path, rate: int) -> np.ndarray:
    audio, file_rate = soundfile.read(path, dtype="float32", always_2d=True)
    return signal.resample_poly(audio.mean(axis=1), rate, file_rate).astype(np.float32)


def _without_hum(hz: np.ndarray) -> np.ndarray:
    """The trackers that made the labels sometimes follow mains hum through a pause."""
    hz = np.where(ndimage.binary_opening(np.abs(hz - 60) < 1.5, np.ones(5)), 0, hz)
    return np.where(ndimage.binary_opening(np.abs(hz - 120) < 1, np.ones(12)), UNCERTAIN, hz)


def load_corpus(data: Path, notes: list[Voice], held_out: bool) -> Corpus:
    """One side of the split of a folder that holds speech/, noise/ and rooms/."""
    speech = [
        Voice(_read(path, SOURCE_RATE), _without_hum(np.loadtxt(path.with_suffix(".f0"))))
        for path in sorted(data.glob("speech/*.flac"))
        if is_held_out(path.name.split("-")[0]) == held_out
    ]
    noises = [
        _read(path, RATE)
        for path in sorted(data.glob("noise/*.ogg"))
        if path.name.startswith(_UNPITCHED_NOISES) and is_held_out(path.name) == held_out
    ]
    rooms = [
        _read(path, RATE) for path in sorted(data.glob("rooms/*.flac")) if is_held_out(path.name) == held_out
    ]
    if not (speech and noises and rooms):
        raise SystemExit(f"{data} needs speech/*.flac with .f0 labels, noise/*.ogg and rooms/*.flac")
    return Corpus(speech, notes, noises, rooms)
