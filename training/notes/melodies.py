"""Made-up lines with exact notes. They hold what sight-singing lacks: wide vibrato, long notes, playing."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from training.notes.lines import Line, vibrato, wobble

_STEPS = np.array([0, 1, 2, 3, 4, 5, 7, 9, 12])
_STEP_SHARES = np.array([0.13, 0.27, 0.3, 0.08, 0.07, 0.06, 0.04, 0.02, 0.03])


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def invent(rng: Generator) -> Line:
    """A rest, and then a phrase in one manner."""
    count, pace, is_sung = rng.integers(1, 8), _log_uniform(rng, 12, 90), rng.random() < 0.6
    lengths = np.maximum(9, pace * rng.choice([1, 1, 1, 2, 3], count) * rng.uniform(0.8, 1.2, count)).astype(
        int
    )
    steps = rng.choice(_STEPS, count, p=_STEP_SHARES) * rng.choice([-1, 1], count)
    ends = np.cumsum(lengths)
    starts, frames = ends - lengths, ends[-1]
    notes = np.column_stack([starts, ends]).astype(float)
    which = np.repeat(np.arange(count), lengths)
    age = np.arange(frames) - starts[which]

    semitones = (60 + np.cumsum(steps) + rng.normal(0, 0.15 if is_sung else 0.05, count))[which]
    slur_frames = _log_uniform(rng, 0.8, min(5, pace / 5)) if is_sung else _log_uniform(rng, 0.1, 1.5)
    semitones = ndimage.gaussian_filter1d(semitones, slur_frames, mode="nearest")
    levels_db = ndimage.gaussian_filter1d(rng.normal(0, rng.choice([0, 1.5, 3]), count)[which], 1.5)
    if not is_sung and rng.random() < 0.35:  # struck or plucked
        levels_db -= ndimage.gaussian_filter1d(np.minimum(rng.uniform(0.03, 0.4) * age, 30), 0.7)
    roughness = rng.choice([0, 0.3, 1]) * (1 if is_sung else 0.4)
    semitones += roughness * (0.04 * wobble(rng, frames, 1.5) + 0.15 * wobble(rng, frames, 25))
    levels_db += roughness * (0.4 * wobble(rng, frames, 1.5) + 2.5 * wobble(rng, frames, 25))
    levels_db += rng.choice([0, 0.6]) * rng.random() * np.sin(rng.uniform(0.3, np.pi) * np.arange(frames))
    if rng.random() < (0.7 if is_sung else 0.25):
        swing, tremolo = vibrato(rng, frames)
        reach = np.clip((lengths - 15) / 25, 0, 1)[which] * (1 if is_sung else 0.4)
        if rng.random() < 0.5:  # it starts anew in each note
            reach *= np.where(which > 0, np.minimum(1, age / rng.uniform(10, 40)), 1)
        reach = ndimage.gaussian_filter1d(reach, 2)
        semitones += reach * swing
        levels_db += reach * tremolo

    detached_share = rng.choice([0, 0.3, 1])
    for number, start in enumerate(starts):
        is_detached = number == 0 or steps[number] == 0 or rng.random() < detached_share
        if is_detached and is_sung and rng.random() < 0.5:
            scoop = rng.normal(-1, 1) * np.exp(-np.arange(frames - start) / rng.uniform(1.5, 7))
            semitones[start:] += scoop
        if is_detached and number:
            width = rng.integers(2, max(3, min(12, lengths[number - 1] - 7)))
            dip = np.exp(-(((np.arange(frames) - start + width / 2) / (0.4 * width + 0.5)) ** 2))
            levels_db -= rng.uniform(8, 30) * dip
            notes[number - 1, 1] -= width
            if rng.random() < 0.6:
                semitones[start - width : start] = np.nan
    levels_db -= rng.uniform(0, 20) * np.exp(-np.arange(frames) / _log_uniform(rng, 0.5, 8))
    levels_db -= rng.uniform(0, 20) * np.exp(-np.arange(frames)[::-1] / _log_uniform(rng, 0.5, 8))
    rest = np.full(int(_log_uniform(rng, 10, 90)), np.nan)
    ones = np.ones(len(rest) + frames)
    return Line(np.r_[rest, semitones], np.r_[rest, levels_db], ones, 0 * ones, 0 * ones, notes + len(rest))
