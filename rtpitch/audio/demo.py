"""Two synthesised singers, so that the tracker can be seen working with no hardware."""

import functools
import itertools
import threading
from dataclasses import dataclass

import numpy as np

from rtpitch.audio.live.source import Capture, Opened, Status, paced

SAMPLE_RATE = 16_000
_BEAT_S = 0.5
_BEATS = 32
_CONTROL_STEP = 80  # Samples between updates of pitch, loudness and vowel.
_CONTROL_RATE = SAMPLE_RATE // _CONTROL_STEP
_TOP_HARMONIC_HZ = 4200

_FORMANTS_HZ = {
    "a": (730, 1150, 2650),
    "e": (480, 1800, 2550),
    "i": (340, 2100, 2850),
    "o": (480, 850, 2600),
    "u": (370, 780, 2500),
}
_BANDWIDTHS_HZ = np.array([130, 150, 220])


@dataclass(frozen=True)
class _Singer:
    formant_scale: float
    vibrato_hz: float
    phrases: dict[float, str]
    """Each phrase by its first beat. A note is its MIDI number, its vowel and its length in beats."""


# In F major. Together they sing mostly sixths and tenths: an octave would be one periodic sound.
_SINGERS = (
    _Singer(
        formant_scale=1.12,
        vibrato_hz=5.7,
        phrases={
            0.5: "60a1 65a1 67e1 69a3 67o1 65o1 64a2",
            12.5: "69a1.5 70e1 72a2 70o1 69o1 67u2",
            24.0: "65o1 67a1 64e2 69a3",
        },
    ),
    _Singer(
        formant_scale=1.0,
        vibrato_hz=5.1,
        phrases={
            3.5: "53o3 52a1 50a1 48o2.5",
            14.0: "55a1 57a2 55e1 53o1 52o2.5 48a1 46e1.5",
            25.0: "46o1 48a2 53o3",
        },
    ),
)


class Demo:
    """The duet as a live source, repeated for ever."""

    sample_rate = SAMPLE_RATE

    def capture(self, stop: threading.Event) -> Capture:
        audio = duet()
        yield Opened(SAMPLE_RATE)
        yield Status("live", "Playing the demo: two synthesised voices.")
        yield from paced(itertools.repeat(audio), SAMPLE_RATE, stop)


@functools.cache
def duet() -> np.ndarray:
    """Return 16 s of two voices at `SAMPLE_RATE`, with rests at both ends so that it loops."""
    random = np.random.default_rng(0)
    audio = random.normal(0, 1e-4, round(_BEATS * _BEAT_S * SAMPLE_RATE)).astype(np.float32)
    for singer in _SINGERS:
        for beat, phrase in singer.phrases.items():
            sound = _sing(singer, phrase, random)
            start = round(beat * _BEAT_S * SAMPLE_RATE)
            audio[start : start + len(sound)] += sound
    audio.flags.writeable = False
    return audio


def _sing(singer: _Singer, phrase: str, random: np.random.Generator) -> np.ndarray:
    notes = phrase.split()
    steps = [round(float(note[3:]) * _BEAT_S * _CONTROL_RATE) for note in notes]
    time = np.arange(sum(steps)) / _CONTROL_RATE

    # A singer scoops into a phrase, glides between notes, and lets vibrato bloom on the long ones.
    into_note = np.concatenate([np.arange(count) for count in steps]) / _CONTROL_RATE
    vibrato_depth = _smooth(np.interp(into_note, [0.15, 0.7], [0.05, 0.38]), 0.2)
    semitones = _smooth(np.repeat([float(note[:2]) for note in notes], steps), 0.16)
    semitones += vibrato_depth * np.sin(2 * np.pi * singer.vibrato_hz * time)
    semitones += _smooth(random.normal(0, 0.25, len(time)), 0.3) - 0.9 * np.exp(-time / 0.07)
    hz = 440 * 2 ** ((semitones - 69) / 12)

    vowels = np.repeat([_FORMANTS_HZ[note[2]] for note in notes], steps, axis=0) * singer.formant_scale
    harmonics = np.arange(1, _TOP_HARMONIC_HZ // hz.max() + 1)[:, None]
    gains = np.ones(len(time)) / harmonics**1.5
    for formant, bandwidth in zip(vowels.T, _BANDWIDTHS_HZ, strict=True):
        centre = _smooth(formant, 0.15)
        gains *= centre**2 / np.hypot(centre**2 - (harmonics * hz) ** 2, bandwidth * harmonics * hz)
    swell = np.interp(time, [0, 0.06, time[-1] / 2, time[-1] - 0.12, time[-1]], [0, 0.85, 1, 0.8, 0])
    gains *= 0.11 * swell / np.linalg.norm(gains, axis=0)

    sample_time = np.arange(len(time) * _CONTROL_STEP) / SAMPLE_RATE
    cycles = np.cumsum(np.interp(sample_time, time, hz)) / SAMPLE_RATE
    phase = (2 * np.pi * (cycles % 1)).astype(np.float32)
    sound = np.zeros(len(phase), np.float32)
    for number, gain in enumerate(gains, start=1):
        sound += np.interp(sample_time, time, gain) * np.sin(number * phase)
    return sound


def _smooth(values: np.ndarray, width_s: float) -> np.ndarray:
    half = round(width_s * _CONTROL_RATE / 2)
    window = np.hanning(2 * half + 1)
    return np.convolve(np.pad(values, half, mode="edge"), window / window.sum(), mode="valid")
