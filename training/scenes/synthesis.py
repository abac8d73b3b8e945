"""Synthesised singing and tones. Their labels are exact, and they cover the range that recordings do not."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from training.material.voice import UNCERTAIN, Voice

_TABLE = 2048
_TOP_HZ = 3950
_FORMANT_RANGES_HZ = (280, 900), (800, 2400), (2300, 3200), (3300, 4200)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def wander(rng: Generator, length: int, changes: float) -> np.ndarray:
    """A random curve of about unit size that turns so many times."""
    knots = rng.standard_normal(int(changes) + 2)
    return np.interp(np.linspace(0, len(knots) - 1, length), np.arange(len(knots)), knots)


def synthesise(rng: Generator, hops: int, rate: int, sung: bool) -> Voice:
    """Phrases and rests, sung or played."""
    hop = rate // 100
    length = hops * hop
    audio, hz = np.zeros(length), np.zeros(length)
    centre = log_uniform(rng, 85, 900) if sung else log_uniform(rng, 29, 3000)
    jumps_db = 45 if rng.random() < (0.15 if sung else 0.35) else 8
    longest_s = 10 if rng.random() < 0.4 else 2
    start = int(rng.uniform(0, 1.5) * rate) if rng.random() < 0.5 else 0
    while start < length - 4 * hop:
        size = min(int(log_uniform(rng, longest_s / 12, longest_s) * rate), length - start)
        line = sung_line(rng, size, rate) if sung else _played_line(rng, size, rate)
        contour = np.clip(centre * 2**line, 22, _TOP_HZ - 50)
        envelope = _envelope(rng, size, rate, sung)
        gain = np.full(size, 10 ** (-rng.uniform(0, jumps_db) / 20))
        if jumps_db > 8 and rng.random() < 0.6:  # a note that suddenly goes on softly is not its own echo
            envelope_db = -rng.uniform(10, 55) * (np.arange(size) > rng.integers(size))
            gain = 10 ** (ndimage.uniform_filter1d(envelope_db, int(log_uniform(rng, 1, 100))) / 20)
        audio[start : start + size] = gain * envelope * wave(rng, contour, rate, sung)
        hz[start : start + size] = np.where(envelope > 0.04, contour, UNCERTAIN)
        start += size + (int(log_uniform(rng, 0.04, 1.0) * rate) if rng.random() < 0.6 else 0)
    return Voice(audio, hz[::hop])


def held_note(rng: Generator, hz: float, span: slice, hops: int, rate: int, sung: bool) -> Voice:
    """One note over a span of hops: sung with vibrato, or dead steady."""
    hop = rate // 100
    audio, labels = np.zeros(hops * hop), np.zeros(hops)
    size = len(labels[span]) * hop
    contour = hz * 2 ** (_vibrato(rng, size, rate, 0.012) if sung else np.zeros(size))
    audio.reshape(hops, hop)[span] = wave(rng, contour, rate, sung).reshape(-1, hop)
    labels[span] = contour[::hop]
    return Voice(audio, labels)


def sung_line(rng: Generator, size: int, rate: int) -> np.ndarray:
    """Octaves from the centre, for each sample."""
    seconds = np.arange(size) / rate
    octaves = _notes(rng, size, rate, log_uniform(rng, 0.03, 0.16))
    if rng.random() < 0.6:
        swelling = np.clip(0.7 + rng.choice([0, 0.6]) * wander(rng, size, 2 * seconds[-1]), 0, 1.3)
        octaves += swelling * _vibrato(rng, size, rate, 0.005)
    octaves += rng.uniform(0, 0.025) * wander(rng, size, 6 * seconds[-1])
    octaves += rng.uniform(0, 0.007) * wander(rng, size, 60 * seconds[-1])
    return octaves - rng.normal(0.05, 0.1) * np.exp(-seconds / 0.04)  # a scoop into the note


def _played_line(rng: Generator, size: int, rate: int) -> np.ndarray:
    octaves = _notes(rng, size, rate, log_uniform(rng, 0.0002, 0.04))
    return octaves + _vibrato(rng, size, rate, 0) if rng.random() < 0.25 else octaves


def _vibrato(rng: Generator, size: int, rate: int, least_octaves: float) -> np.ndarray:
    cycles = rng.uniform(4, 8) * np.arange(size) / rate + rng.random()
    return (least_octaves + 0.1 * rng.random() ** 2) * np.sin(2 * np.pi * cycles)


def _notes(rng: Generator, size: int, rate: int, slur_s: float) -> np.ndarray:
    """A glide, one note, or a tune."""
    style, seconds = rng.random(), size / rate
    if style < 0.1:
        return np.linspace(-0.5, 0.5, size) * min(2.5, seconds * rng.uniform(0.1, 3)) * rng.choice([-1, 1])
    if style < 0.3:
        return np.full(size, rng.normal(0, 0.25))
    count = int(13 * seconds) + 2
    lengths = rng.uniform(1, 5, count) * log_uniform(rng, 0.08, 0.25) * rate
    steps = np.rint(3 * wander(rng, count, count / 4) + rng.normal(0, rng.uniform(1, 3), count)) / 12
    return ndimage.uniform_filter1d(
        steps[np.searchsorted(np.cumsum(lengths), np.arange(size))], max(1, int(slur_s * rate))
    )


def _envelope(rng: Generator, size: int, rate: int, sung: bool) -> np.ndarray:
    seconds = np.arange(size) / rate
    attack, release = (log_uniform(rng, 0.005 if sung else 0.0002, 0.08) for _ in range(2))
    envelope = np.minimum(1, np.minimum(seconds / attack, seconds[::-1] / release))
    if sung:
        return envelope * np.exp(rng.uniform(0, 0.6) * wander(rng, size, 5 * size / rate))
    return envelope * np.exp(-seconds * (rng.uniform(0, 3) if rng.random() < 0.25 else 0))


def harmonic_numbers(hz: np.ndarray) -> np.ndarray:
    return np.arange(1, max(1, int(_TOP_HZ / hz.max())) + 1)


def oscillate(hz: np.ndarray, rate: int, harmonics: np.ndarray) -> np.ndarray:
    """A wave of unit power with these complex amplitudes, at a pitch for each sample."""
    table = np.fft.irfft(np.r_[0, harmonics], _TABLE)
    table = np.r_[table, table[0]] / np.std(table)
    phase = np.cumsum(hz) / rate % 1 * _TABLE
    whole = phase.astype(int)
    return table[whole] + (phase - whole) * np.diff(table)[whole]


def wave(rng: Generator, hz: np.ndarray, rate: int, sung: bool) -> np.ndarray:
    size, numbers = len(hz), harmonic_numbers(hz)
    angles = rng.uniform(0, 2 * np.pi, len(numbers)) * rng.choice([0, 0.3, 1]) + rng.uniform(0, 2 * np.pi)
    if not sung:
        return oscillate(hz, rate, _timbre(rng, numbers) * np.exp(1j * angles))
    blend = np.clip(0.5 + wander(rng, size, 4 * size / rate), 0, 1) if rng.random() < 0.6 else 1
    first, second = (
        oscillate(hz, rate, _vowel(rng, numbers * np.median(hz)) * np.exp(1j * angles)) for _ in range(2)
    )
    return blend * first + (1 - blend) * second + log_uniform(rng, 0.0005, 0.2) * rng.standard_normal(size)


def _vowel(rng: Generator, hz: np.ndarray) -> np.ndarray:
    amplitudes = hz ** -rng.uniform(0.5, 1.8)
    for low, high in _FORMANT_RANGES_HZ[: rng.choice([0, 3, 4], p=[0.15, 0.35, 0.5])]:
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
