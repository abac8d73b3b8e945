"""A sound with its pitch labels: Hz each 10 ms, 0 for none, -1 for uncertain."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy import signal

SOURCE_RATE = 16_000  # so that slowed speech still fills the network's band
SOURCE_HOP = SOURCE_RATE // 100
UNCERTAIN = -1.0


class Voice(NamedTuple):
    audio: np.ndarray
    hz: np.ndarray
    name: str = ""  # the person or instrument


def read(path: Path, most_seconds: float = np.inf) -> np.ndarray:
    """Mono at `SOURCE_RATE`, in whole hops."""
    with soundfile.SoundFile(path) as file:
        audio = file.read(int(min(file.frames, most_seconds * file.samplerate)), "float32", always_2d=True)
        audio = signal.resample_poly(audio.mean(axis=1), SOURCE_RATE, file.samplerate).astype(np.float32)
    return audio[: len(audio) // SOURCE_HOP * SOURCE_HOP]


def hop_power(audio: np.ndarray, hop: int = SOURCE_HOP) -> np.ndarray:
    return np.mean(audio.reshape(-1, hop) ** 2, axis=1)


def typical_hz(hz: np.ndarray) -> float:
    return float(np.median(hz[hz > 0])) if (hz > 0).any() else 150.0
