"""Other pitch trackers, at the settings that suit speech or else music. They need the `peers` extra.

Each takes mono audio and its sample rate, and returns times in seconds and one pitch for each, 0 for none.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

RATE = 16_000
HOP = 160
SPEECH_HZ = (50.0, 500.0)
MUSIC_HZ = (50.0, 1200.0)

Contour = tuple[np.ndarray, np.ndarray]


def _at_rate(audio: np.ndarray, rate: int) -> np.ndarray:
    from scipy.signal import resample_poly  # slow to import, and the speed benchmark times start-up

    return resample_poly(audio, RATE, rate)


def yinfast() -> Any:
    from aubio import pitch

    return pitch("yinfast", buf_size=1024, hop_size=HOP, samplerate=RATE)


@cache
def swiftf0_model() -> Any:
    from swift_f0 import SwiftF0

    return SwiftF0(threads=1, spin=False)


def swiftf0(audio: np.ndarray, rate: int, music: bool = False) -> Contour:
    range_hz = MUSIC_HZ if music else SPEECH_HZ
    samples = _at_rate(audio, rate).astype(np.float32)
    found = swiftf0_model().detect(samples, RATE, fmin=range_hz[0], fmax=range_hz[1])
    # On speech a threshold of 0.3 serves it better than its own 0.5.
    return found.timestamps, np.where(found.confidence >= (0.5 if music else 0.3), found.pitch_hz, 0)


def praat(audio: np.ndarray, rate: int, music: bool = False) -> Contour:
    range_hz = MUSIC_HZ if music else SPEECH_HZ
    from parselmouth import Sound

    sound = Sound(_at_rate(audio, rate), sampling_frequency=RATE)
    # Its window is three periods of the floor, so a floor under 60 Hz blurs speech.
    found = sound.to_pitch_ac(
        time_step=HOP / RATE, pitch_floor=max(60, range_hz[0]), pitch_ceiling=range_hz[1]
    )
    return found.xs(), found.selected_array["frequency"]


def aubio(audio: np.ndarray, rate: int, music: bool = False) -> Contour:
    range_hz = MUSIC_HZ if music else SPEECH_HZ
    delay_s = 0.044  # from the audio that its pitch describes to the end of the hop
    yin = yinfast()
    yin.set_silence(-70)
    samples = _at_rate(audio, rate).astype(np.float32)
    ends = np.arange(HOP, len(samples) + 1, HOP)
    hz = np.zeros(len(ends))
    for row, end in enumerate(ends):
        (found,) = yin(samples[end - HOP : end])
        if yin.get_confidence() > 0.6 and range_hz[0] < found < range_hz[1]:
            hz[row] = found
    return ends / RATE - delay_s, hz


PEERS: dict[str, Callable[..., Contour]] = {"swiftf0": swiftf0, "praat": praat, "aubio": aubio}
