"""Single notes of an instrument, strung into tunes."""

from collections import defaultdict

import numpy as np
from numpy.random import Generator

from training.material.voice import SOURCE_HOP, SOURCE_RATE, Voice, typical_hz
from training.scenes.synthesis import log_uniform

# How readily a part takes each interval from another, in semitones less whole octaves.
HARMONY = np.array([1.2, 0.03, 0.2, 1, 1, 0.7, 0.15, 1.2, 0.7, 0.8, 0.15, 0.03])
DOUBLING = np.array([1, 1e-4, 1e-4, 0.02, 0.02, 0.02, 1e-4, 0.02, 1e-4, 1e-4, 1e-4, 1e-4])

_SHORTEST_HOPS = 40
_RING_HOPS, _LONG_RING_HOPS = 30, 80


def rhythm(rng: Generator, hops: int) -> np.ndarray:
    """The hops at which notes start."""
    beat = log_uniform(rng, 16, 55)
    starts = np.cumsum(beat * rng.choice([1, 1, 2, 2, 2, 4], hops // 16)).astype(int)
    starts = np.r_[0, starts] + int(rng.uniform(0, 100) * (rng.random() < 0.5))
    return starts[starts < hops]


class Instrument:
    def __init__(self, notes: list[Voice]) -> None:
        self._notes = notes
        self._keys = np.array([12 * np.log2(typical_hz(note.hz)) for note in notes])
        self._lengths = np.array([len(note.hz) for note in notes])

    def play(
        self,
        rng: Generator,
        starts: np.ndarray,
        hops: int,
        beside: np.ndarray,
        intervals: np.ndarray = HARMONY,
        ringing: bool = False,
    ) -> Voice:
        """A tune that moves mostly by step, in harmony with the pitch labels `beside`. At `SOURCE_RATE`.

        With `ringing`, a note may sound on faintly after its end, as an open string does. That is no pitch.
        """
        ring_hops = _LONG_RING_HOPS if ringing else _RING_HOPS
        audio, hz = np.zeros((hops + ring_hops) * SOURCE_HOP, np.float32), np.zeros(hops)
        partner = 12 * np.log2(typical_hz(beside)) if beside.any() else np.median(self._keys)
        key, ring_s = partner + rng.normal(0, 9), log_uniform(rng, 0.004, 0.04)
        for start, stop in zip(starts, [*starts[1:], hops], strict=True):
            odds = np.exp(-np.abs(self._keys - key) / 3) * np.minimum(self._lengths / (stop - start), 1) ** 2
            if (beside[start:stop] > 0).any():
                apart = np.abs(self._keys - 12 * np.log2(typical_hz(beside[start:stop])))
                odds *= intervals[np.rint(apart).astype(int) % 12]
            chosen = rng.choice(len(odds), p=odds / odds.sum())
            key, note = self._keys[chosen], self._notes[chosen]
            if rng.random() < 0.1:  # a rest
                stop = start + int((stop - start) * rng.uniform(0.2, 0.8))
            slurred = start and hz[start - 1] and len(note.hz) > 2 * _SHORTEST_HOPS and rng.random() < 0.5
            skipped = int(rng.integers(8, 30)) if slurred else 0
            labels = note.hz[skipped : skipped + stop - start]
            piece = note.audio[skipped * SOURCE_HOP : (skipped + len(labels) + ring_hops) * SOURCE_HOP]
            seconds = np.arange(len(piece), dtype=np.float32) / SOURCE_RATE
            release_s = len(labels) / 100 - ring_s * rng.uniform(0.5, 2)
            released_s, level = np.maximum(seconds - release_s, 0), 10 ** (rng.normal(0, 2.5) / 20)
            gain = level * np.exp(-released_s / ring_s)
            if ringing and rng.random() < 0.6:
                ring = rng.uniform(0.1, 0.5) * np.exp(-released_s / log_uniform(rng, 0.05, 0.3))
                gain = np.maximum(gain, level * ring) * np.minimum(1, (seconds[-1] - seconds) / 0.05)
            gain *= np.minimum(1, seconds / (rng.uniform(0.01, 0.05) if slurred else 0.001))
            audio[start * SOURCE_HOP :][: len(piece)] += gain * piece
            hz[start : start + len(labels)] = labels
        return Voice(audio[: hops * SOURCE_HOP], hz, self._notes[0].name)


def gather(notes: list[Voice]) -> list[Instrument]:
    by_name = defaultdict(list)
    for note in notes:
        if len(note.hz) >= _SHORTEST_HOPS:
            by_name[note.name].append(note)
    # Recorded instruments are fewer than the sound font's, and truer.
    return [Instrument(own) for name, own in by_name.items() for _ in range(1 if "program" in name else 3)]
