"""Synthesised singing and tones. Their labels are exact, and they cover the range that speech does not."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from rtpitch.methods.fusion.evidence import HOP, RATE
from training.corpus import UNCERTAIN, Voice

_TABLE = 2048
_TOP_HZ = 3950


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def wander(rng: Generator, length: int, changes: float) -> np.ndarray:
    """A random curve of about unit size that turns so many times."""
    knots = rng.standard_normal(int(changes) + 2)
    return np.interp(np.linspace(0, len(knots) - 1, length), np.arange(len(knots)), knots)


def synthesise(rng: Generator, hops: int) -> Voice:
    """Phrases and rests, sung or played."""
    length, sung = hops * HOP, rng.random() < 0.5
    audio, hz = np.zeros(length), np.zeros(length)
    centre = log_uniform(rng, 85, 900) if sung else log_uniform(rng, 38, 3000)
    jumps_db = 45 if rng.random() < 0.25 else 8
    longest_s = 10 if rng.random() < 0.4 else 2
    start = int(rng.uniform(0, 1.5) * RATE) if rng.random() < 0.5 else 0
    while start < length - 4 * HOP:
        size = min(int(log_uniform(rng, longest_s / 12, longest_s) * RATE), length - start)
        contour = np.clip(centre * 2 ** _melody(rng, size, sung), 37, _TOP_HZ - 50)
        envelope = _envelope(rng, size, sung)
        gain = np.full(size, 10 ** (-rng.uniform(0, jumps_db) / 20))
        if jumps_db > 8 and rng.random() < 0.6:  # a note that suddenly goes on softly is not its own echo
            envelope_db = -rng.uniform(10, 55) * (np.arange(size) > rng.integers(size))
            gain = 10 ** (ndimage.uniform_filter1d(envelope_db, int(log_uniform(rng, 1, 100))) / 20)
        audio[start : start + size] = gain * envelope * _wave(rng, contour, sung)
        hz[start : start + size] = np.where(envelope > 0.04, contour, UNCERTAIN)
        start += size + (int(log_uniform(rng, 0.04, 1.0) * RATE) if rng.random() < 0.7 else 0)
    return Voice(audio, hz[::HOP])


def _melody(rng: Generator, size: int, sung: bool) -> np.ndarray:
    """Octaves from the centre, for each sample."""
    seconds, style = size / RATE, rng.random()
    if style < 0.15:
        octaves = np.linspace(-0.5, 0.5, size) * min(2.5, seconds * rng.uniform(0.1, 3)) * rng.choice([-1, 1])
    elif style < 0.45:
        octaves = np.full(size, rng.normal(0, 0.3))
    else:
        lengths = (rng.uniform(1, 5, 120) * log_uniform(rng, 0.08, 0.3) * RATE).astype(int)
        notes = np.searchsorted(np.cumsum(lengths), np.arange(size))
        slur = log_uniform(rng, 0.02, 0.12) if sung else log_uniform(rng, 0.0002, 0.04)
        octaves = ndimage.uniform_filter1d(rng.normal(0, 0.27, 120)[notes], max(1, int(slur * RATE)))
    if rng.random() < (0.7 if sung else 0.3):
        octaves += rng.uniform(0, 0.09) * np.sin(2 * np.pi * rng.uniform(4, 8) * np.arange(size) / RATE)
    if sung:
        octaves += rng.uniform(0, 0.02) * wander(rng, size, 6 * seconds)
        octaves += rng.uniform(0, 0.008) * wander(rng, size, 100 * seconds)
        octaves -= rng.normal(0.05, 0.1) * np.exp(-np.arange(size) / (0.04 * RATE))  # a scoop into the note
    return octaves


def _envelope(rng: Generator, size: int, sung: bool) -> np.ndarray:
    seconds = np.arange(size) / RATE
    attack, release = (log_uniform(rng, 0.01 if sung else 0.0002, 0.08) for _ in range(2))
    envelope = np.minimum(1, np.minimum(seconds / attack, seconds[::-1] / release))
    if sung:
        return envelope * np.exp(rng.uniform(0, 0.6) * wander(rng, size, 5 * size / RATE))
    return envelope * np.exp(-seconds * (rng.uniform(0, 3) if rng.random() < 0.25 else 0))


def _wave(rng: Generator, hz: np.ndarray, sung: bool) -> np.ndarray:
    size, phase = len(hz), np.cumsum(hz) / RATE % 1 * _TABLE
    numbers = np.arange(1, max(1, int(_TOP_HZ / hz.max())) + 1)
    angles = rng.uniform(0, 2 * np.pi, len(numbers)) * rng.choice([0, 0.3, 1]) + rng.uniform(0, 2 * np.pi)

    def play(amplitudes: np.ndarray) -> np.ndarray:
        table = np.fft.irfft(np.r_[0, amplitudes * np.exp(1j * angles)], _TABLE)
        table = np.r_[table, table[0]] / np.std(table)
        whole = phase.astype(int)
        return table[whole] + (phase - whole) * np.diff(table)[whole]

    if not sung:
        return play(_timbre(rng, numbers))
    blend = np.clip(0.5 + wander(rng, size, 4 * size / RATE), 0, 1)
    first, second = (play(_vowel(rng, numbers * np.median(hz))) for _ in range(2))
    return blend * first + (1 - blend) * second + log_uniform(rng, 0.002, 0.2) * rng.standard_normal(size)


def _vowel(rng: Generator, hz: np.ndarray) -> np.ndarray:
    amplitudes = hz ** -rng.uniform(0.5, 1.8)
    for low, high in (280, 900), (800, 2400), (2300, 3200), (3300, 4200):
        formant = rng.uniform(low, high)
        amplitudes /= np.abs(1 - (hz / formant) ** 2 + 1j * hz * rng.uniform(70, 220) / formant**2)
    return amplitudes


def _timbre(rng: Generator, numbers: np.ndarray) -> np.ndarray:
    style = rng.random()
    if style < 0.22:
        return 1.0 * (numbers == 1)
    amplitudes = numbers ** -rng.uniform(0.2, 2.2) * 10 ** (
        rng.normal(0, rng.choice([0, 3, 6]), len(numbers)) / 20
    )
    if style < 0.37 and len(numbers) > 5:
        amplitudes[: rng.choice([1, 1, 2])] = 0
    elif style < 0.5 and len(numbers) > 2:
        amplitudes[1] = amplitudes[0] * 10 ** (rng.uniform(5, 20) / 20)
    elif style < 0.58:
        amplitudes[1::2] *= rng.uniform(0, 0.2)
    return amplitudes * (numbers <= (rng.integers(4, 25) if rng.random() < 0.5 else len(numbers)))
