"""One voice's pitch and level with its true notes, and the ways in which training varies them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from rtpitch.frame import FRAMES_PER_SECOND, Frame
from rtpitch.music.cues import Cues
from rtpitch.music.network import MEMORY_FRAMES
from rtpitch.music.sharing import Sample, Sharer
from rtpitch.notes import hz_to_midi

_ONSET_SPREAD_FRAMES = 2.0
_SAME_NOTE_SEMITONES, _LEAST_HEARD_FRAMES = 1.5, 4


class Line(NamedTuple):
    semitones: np.ndarray  # for each frame, NaN without a pitch
    levels_db: np.ndarray
    confidences: np.ndarray
    accompanied: np.ndarray
    echoes: np.ndarray
    notes: np.ndarray  # (note, 2): the start and end, in frames


def wobble(rng: Generator, frames: int, smoothing_frames: float) -> np.ndarray:
    """Smooth noise with a standard deviation near 1."""
    noise = ndimage.gaussian_filter1d(rng.standard_normal(frames), smoothing_frames, mode="wrap")
    return noise * np.sqrt(2 * np.sqrt(np.pi) * smoothing_frames)


def vibrato(rng: Generator, frames: int) -> tuple[np.ndarray, np.ndarray]:
    """Semitones and decibels to add to a note. Half of them begin late and grow."""
    unsteadiness = rng.choice([0, 0.03, 0.08])
    hz = rng.uniform(3.7, 8.5) * (1 + unsteadiness * wobble(rng, frames, 12))
    phase = 2 * np.pi * (np.cumsum(hz) / FRAMES_PER_SECOND + rng.random())
    depth = 1 + 2 * unsteadiness * wobble(rng, frames, 15)
    if rng.random() < 0.5:
        depth *= np.clip((np.arange(frames) - rng.uniform(0, 40)) / rng.uniform(5, 50), 0, 1)
    tremolo = np.sin(rng.choice([1, 1, 2]) * phase + rng.uniform(0, 2 * np.pi))
    return rng.uniform(0.1, 1.35) * depth * np.sin(phase), rng.choice(
        [0, 1, 2, 4]
    ) * rng.random() * depth * tremolo


def lines_of(frames: Iterable[Frame], notes: np.ndarray) -> list[Line]:
    """The frames' two lines. Each true note, a row of start, end and Hz, goes to the one that holds it."""
    sharer, absent = Sharer(), (np.nan, np.nan, 1.0, 0.0, 0.0)
    samples = np.array(
        [[sample[:5] if sample else absent for sample in sharer.step(frame)] for frame in frames]
    )
    held: list[list[tuple[float, float]]] = [[], []]
    for start, end, hz in notes * [FRAMES_PER_SECOND, FRAMES_PER_SECOND, 1]:
        off = samples[round(start) : round(end), :, 0] - hz_to_midi(hz)
        in_some_octave = np.abs((off + 6) % 12 - 6) < _SAME_NOTE_SEMITONES
        counts = in_some_octave.sum(axis=0) + 4 * (np.abs(off) < _SAME_NOTE_SEMITONES).sum(axis=0)
        line = int(counts.argmax())
        if in_some_octave[:, line].sum() >= _LEAST_HEARD_FRAMES:
            # Where the tracker came in late, the onset must wait for it.
            late_frames = np.argmax(~np.isnan(off[:, line])) - _ONSET_SPREAD_FRAMES
            held[line].append((start + max(0, late_frames), end))
    return [Line(*samples[:, line].T, np.reshape(held[line], (-1, 2))) for line in range(2)]  # type: ignore[call-arg]


def vary(rng: Generator, line: Line) -> Line:
    """The same take at another tempo, with other intervals and dynamics, and at times with vibrato."""
    stretch = np.exp(rng.uniform(-0.3, 0.3))
    times = np.arange(0, len(line.semitones) - 1, 1 / stretch)
    nearest = np.rint(times).astype(int)

    def resampled(values: np.ndarray, most_change: float) -> np.ndarray:
        between = np.interp(times, np.arange(len(values)), values)
        return np.where(np.abs(between - values[nearest]) < most_change, between, values[nearest])

    semitones = resampled(line.semitones, 0.5) * rng.uniform(0.8, 1.2)
    levels_db = resampled(line.levels_db, np.inf) * rng.uniform(0.7, 1.3)
    levels_db += rng.uniform(0, 1.5) * wobble(rng, len(times), 20)
    notes = line.notes * stretch
    for start, end in notes.astype(int).clip(0, len(times)):
        if end - start > 40 and rng.random() < 0.15:
            swing, tremolo = vibrato(rng, end - start)
            fade = np.minimum(1, np.minimum(np.arange(end - start), np.arange(end - start)[::-1]) / 8)
            semitones[start:end] += fade * swing
            levels_db[start:end] += fade * tremolo
    return Line(
        semitones,
        levels_db,
        line.confidences[nearest],
        line.accompanied[nearest],
        line.echoes[nearest],
        notes,
    )


def damage(rng: Generator, line: Line) -> Line:
    """Add what any tracker may get wrong: jitter, dropouts, wrong octaves, stray pitches and loose ends."""
    frames = len(line.semitones)
    semitones = line.semitones + rng.choice([0, 0, 0.01, 0.03]) * rng.standard_normal(frames)
    for at in rng.integers(frames, size=rng.poisson(frames * rng.choice([0, 0.002, 0.006]))):
        span = slice(at, at + rng.integers(1, 5))
        if np.isnan(semitones[at]):
            semitones[span] = rng.uniform(40, 80) + rng.normal(0, 0.3, len(semitones[span]))
        else:
            semitones[span] += rng.choice([np.nan, np.nan, 12, -12])
    for _ in range(rng.integers(3)):
        voiced = ~np.isnan(semitones)
        edges = voiced & ~ndimage.binary_erosion(voiced)
        semitones[edges & (rng.random(frames) < 0.4)] = np.nan
    # Methods, and their weights, differ in how sure they are.
    doubt = (1 - line.confidences) ** rng.uniform(0.6, 1.6) * rng.choice([0, 0.5, 1, 1, 1])
    doubt += rng.choice([0, 0, 0, 0.05, 0.25]) * rng.random() * (1 + 0.4 * wobble(rng, frames, 4))
    levels_db = np.nan_to_num(line.levels_db, nan=np.nan_to_num(line.levels_db).min() - rng.uniform(0, 20))
    return line._replace(semitones=semitones, levels_db=levels_db, confidences=np.clip(1 - doubt, 0, 1))


def example(line: Line) -> tuple[np.ndarray, np.ndarray]:
    """Cues, and targets for onset and inside, for each frame but those deep in a rest."""
    frames = np.arange(len(line.semitones))
    targets = np.zeros((len(frames), 2), np.float32)
    for start, end in line.notes:
        bump = np.exp(-(((frames - start) / _ONSET_SPREAD_FRAMES) ** 2) / 2)
        targets[:, 0] = np.maximum(targets[:, 0], bump)
        targets[round(start) : round(end), 1] = 1
    kept = ndimage.maximum_filter1d(~np.isnan(line.semitones), MEMORY_FRAMES) | (frames < MEMORY_FRAMES // 2)
    cues, samples = Cues(), np.column_stack(line[:5])[kept].tolist()
    rows = [cues.step(None if math.isnan(sample[0]) else Sample(*sample)) for sample in samples]
    return np.array(rows, np.float32), targets[kept]
