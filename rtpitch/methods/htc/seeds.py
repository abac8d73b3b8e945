"""Where EM starts, since it finds only a nearby optimum: the most salient smooth paths through the block.

Each path is sought in what the harmonics of those before it have left.
"""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Ints, aligned, helper, zeros
from rtpitch.compiler.lanes import LANES, load, log2, maximum, minimum, splat, store, total
from rtpitch.dsp.maths.gaussian import bell, ramp
from rtpitch.dsp.spectral.wavelet import BINS, hz_of
from rtpitch.methods.htc.salience import (
    CANDIDATES,
    LOWEST_HZ,
    STEPS_PER_OCTAVE,
    Comb,
    axis_length,
    design_comb,
    sum_harmonics,
)

CONTOURS = 3

_STEP_COSTS = (0.0, 0.38, 0.92, 1.62, 2.48)  # by candidates moved between two frames
_MOST_STEP = len(_STEP_COSTS) - 1
_UNVOICED = -5.0  # lower salience hardly counts, which lets a path cross pauses
_CERTAIN = 10.0  # higher salience counts half

_NOTCH_BINS = 3.4
_NOISE_HEIGHT = 0.6

_HABIT_STEPS = 16
_HABIT_RATE = 0.005
_HABIT_FLOOR = 0.05
_USUAL_STEPS = 60  # a habit spread over this many candidates neither helps nor hinders them


class Search(NamedTuple):
    comb: Comb
    bin_hz: Floats
    sharpness: Floats  # (bin): notch widths to the hertz


class Seeds(NamedTuple):
    salience: Floats  # (frame, candidate)
    habit: Floats  # (candidate): how often clear pitches have lately been near it
    prior: Floats  # (candidate): log odds from the habit
    paths: Ints  # (contour, frame): candidates
    strengths: Floats  # (contour, frame): the salience along each path when it was found
    left_spectra: Floats  # without the harmonics of the paths so far
    left_salience: Floats
    totals: Floats  # (frame, candidate), with a margin at each side
    axis: Floats


def design_search(fmin: float, fmax: float) -> Search:
    hz = hz_of(np.arange(BINS))
    return Search(design_comb(fmin, fmax), aligned(hz), aligned(1 / np.gradient(hz) / _NOTCH_BINS))


def make_seeds(search: Search, frames: int) -> Seeds:
    return Seeds(
        aligned(np.tile(search.comb.bias, (frames, 1))),
        zeros(CANDIDATES),
        zeros(CANDIDATES),
        np.zeros((CONTOURS, frames), np.int64),
        zeros(CONTOURS, frames),
        zeros(frames, BINS),
        zeros(frames, CANDIDATES),
        aligned(np.full((frames, CANDIDATES + 2 * LANES), -1e9)),
        zeros(axis_length(search.comb)),
    )


@helper
def add_salience(search: Search, seeds: Seeds, spectrum: Floats, row: int) -> None:
    """Score a new frame, and learn from it what pitches these talkers use."""
    salience = seeds.salience[row]
    sum_harmonics(search.comb, spectrum, seeds.axis, salience)
    best = _best(salience)
    if salience[best] > 0:
        for at in range(0, CANDIDATES, LANES):
            habit = load(seeds.habit, at)
            habit += (bell(ramp(at - best) * (1 / _HABIT_STEPS)) - habit) * _HABIT_RATE
            store(seeds.habit, at, habit)


@helper
def _best(values: Floats) -> int:
    best, top = 0, values[0]
    for index in range(len(values)):
        if values[index] > top:
            best, top = index, values[index]
    return best


@helper
def _find_path(seeds: Seeds, path: Ints) -> None:
    """Dynamic programming over what salience is left."""
    totals = seeds.totals
    for frame in range(len(path)):
        for at in range(0, CANDIDATES, LANES):
            best, here = splat(0), LANES + at
            if frame:
                best = load(totals, (frame - 1, here))
                for step in range(1, _MOST_STEP + 1):
                    sides = maximum(
                        load(totals, (frame - 1, here - step)), load(totals, (frame - 1, here + step))
                    )
                    best = maximum(best, sides - _STEP_COSTS[step])
            odds = load(seeds.left_salience, (frame, at)) + load(seeds.prior, at)
            odds = maximum(odds, (odds - _UNVOICED) * 0.05 + _UNVOICED)
            store(totals, (frame, here), best + minimum(odds, (odds + _CERTAIN) * 0.5))
    path[-1] = _best(totals[len(path) - 1]) - LANES
    for frame in range(len(path) - 2, -1, -1):
        top = -math.inf
        for step in range(-_MOST_STEP, _MOST_STEP + 1):
            value = totals[frame, LANES + path[frame + 1] + step] - _STEP_COSTS[abs(step)]
            if value > top:
                top, path[frame] = value, path[frame + 1] + step


@helper
def salience_without(search: Search, seeds: Seeds, hz: float, spectrum: Floats, frame: int) -> None:
    """Set what is left of a frame once `spectrum` is brought down to noise at the multiples of `hz`."""
    spacing, per_hz, left = np.float32(hz), np.float32(1 / hz), seeds.left_spectra[frame]
    for index in range(BINS):
        nearest = max(np.float32(1), np.rint(search.bin_hz[index] * per_hz)) * spacing
        away = (search.bin_hz[index] - nearest) * search.sharpness[index]
        kept = min(np.float32(1), away * away * away * away)
        left[index] = min(spectrum[index], np.float32(_NOISE_HEIGHT) + kept * spectrum[index])
    sum_harmonics(search.comb, left, seeds.axis, seeds.left_salience[frame])


@helper
def find_seeds(search: Search, seeds: Seeds, spectra: Floats) -> None:
    """Set `seeds.paths` and `seeds.strengths`."""
    lanes = splat(0)
    for at in range(0, CANDIDATES, LANES):
        lanes += load(seeds.habit, at)
    usual = total(lanes) / _USUAL_STEPS + _HABIT_FLOOR
    for at in range(0, CANDIDATES, LANES):
        store(seeds.prior, at, log2((load(seeds.habit, at) + _HABIT_FLOOR) / usual) * math.log(2))
    for frame in range(len(spectra)):
        for at in range(0, BINS, LANES):
            store(seeds.left_spectra, (frame, at), load(spectra, (frame, at)))
        for at in range(0, CANDIDATES, LANES):
            store(seeds.left_salience, (frame, at), load(seeds.salience, (frame, at)))
    for contour in range(CONTOURS):
        _find_path(seeds, seeds.paths[contour])
        for frame in range(len(spectra)):
            step = seeds.paths[contour, frame]
            seeds.strengths[contour, frame] = seeds.left_salience[frame, step] + seeds.prior[step]
            if contour + 1 < CONTOURS and seeds.strengths[contour, frame] > _UNVOICED:
                hz = LOWEST_HZ * 2 ** (step / STEPS_PER_OCTAVE)
                salience_without(search, seeds, hz, seeds.left_spectra[frame], frame)
