"""Where EM starts, since it finds only a nearby optimum: the most salient smooth paths through the block.

Each path is sought in what the harmonics of those before it have left.
"""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.dsp.gaussian import bell, ramp
from rtpitch.dsp.jit import Floats, Ints, aligned, helper, zeros
from rtpitch.dsp.lanes import LANES, load, log2, maximum, minimum, splat, store, total
from rtpitch.dsp.wavelet import BINS, hz_of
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
_MOST_STEP = 4  # candidates between two frames


class Search(NamedTuple):
    comb: Comb
    bin_hz: Floats
    sharpness: Floats  # (bin): bins to the hertz
    floor: float = -5.0
    ceiling: float = 10.0
    step_cost: float = 0.3
    step_cost2: float = 0.08
    notch: float = 2.4
    left: float = 0.6
    remove_from: float = -5.0
    habit_weight: float = 0.7
    habit_width: float = 16.0
    habit_from: float = 0.0
    habit_rate: float = 0.005
    habit_floor: float = 0.05


class Seeds(NamedTuple):
    salience: Floats  # (frame, candidate)
    habit: Floats  # (candidate): how often clear pitches have lately been near it
    prior: Floats  # (candidate)
    paths: Ints  # (contour, frame): candidates
    strengths: Floats  # (contour, frame): the salience along each path when it was found
    left_spectra: Floats
    left_salience: Floats
    totals: Floats  # (frame, candidate), with a margin at each side
    axis: Floats


def design_search(fmin: float, fmax: float) -> Search:
    hz = hz_of(np.arange(BINS))
    return Search(design_comb(fmin, fmax), aligned(hz), aligned(1 / np.gradient(hz)))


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
    if salience[best] > search.habit_from:
        for at in range(0, CANDIDATES, LANES):
            habit = load(seeds.habit, at)
            habit += (bell(ramp(at - best) * (1 / search.habit_width)) - habit) * search.habit_rate
            store(seeds.habit, at, habit)


@helper
def _best(values: Floats) -> int:
    best, top = 0, values[0]
    for index in range(len(values)):
        if values[index] > top:
            best, top = index, values[index]
    return best


@helper
def _find_path(search: Search, seeds: Seeds, salience: Floats, path: Ints) -> None:
    totals = seeds.totals
    for frame in range(len(path)):
        for at in range(0, CANDIDATES, LANES):
            best = splat(0)
            if frame:
                best = load(totals, (frame - 1, LANES + at))
                for step in range(1, _MOST_STEP + 1):
                    lower, upper = (
                        load(totals, (frame - 1, LANES + at - step)),
                        load(totals, (frame - 1, LANES + at + step)),
                    )
                    best = maximum(
                        best, maximum(lower, upper) - step * (search.step_cost + step * search.step_cost2)
                    )
            # The floor lets a path cross unvoiced frames freely.
            odds = load(salience, (frame, at)) + load(seeds.prior, at)
            odds = maximum(odds, odds * 0.05 + 0.95 * search.floor)
            store(totals, (frame, LANES + at), best + minimum(odds, odds * 0.5 + 0.5 * search.ceiling))
    here = _best(totals[len(path) - 1])
    for frame in range(len(path) - 1, -1, -1):
        path[frame] = here - LANES
        top, origin = -math.inf, here
        for step in range(-_MOST_STEP, _MOST_STEP + 1):
            value = totals[frame - 1, here + step] - abs(step) * (
                search.step_cost + abs(step) * search.step_cost2
            )
            if value > top:
                top, origin = value, here + step
        here = origin


@helper
def remove_harmonics(search: Search, hz: float, spectrum: Floats, out: Floats) -> None:
    """Bring a spectrum down to the height of noise at the multiples of `hz`."""
    spacing, per_hz = np.float32(hz), np.float32(1 / hz)
    for index in range(BINS):
        nearest = max(np.float32(1), np.rint(search.bin_hz[index] * per_hz)) * spacing
        away = (search.bin_hz[index] - nearest) * search.sharpness[index] * np.float32(1 / search.notch)
        kept = min(np.float32(1), away * away * away * away * np.float32(0.25))
        out[index] = min(spectrum[index], np.float32(search.left) + kept * spectrum[index])


@helper
def find_seeds(search: Search, seeds: Seeds, spectra: Floats) -> None:
    """Set `seeds.paths` and `seeds.strengths`."""
    lanes = splat(0)
    for at in range(0, CANDIDATES, LANES):
        lanes += load(seeds.habit, at)
    usual = total(lanes) / 60 + search.habit_floor
    for at in range(0, CANDIDATES, LANES):
        store(
            seeds.prior, at, log2((load(seeds.habit, at) + search.habit_floor) / usual) * search.habit_weight
        )
    for frame in range(len(spectra)):
        for at in range(0, BINS, LANES):
            store(seeds.left_spectra, (frame, at), load(spectra, (frame, at)))
        for at in range(0, CANDIDATES, LANES):
            store(seeds.left_salience, (frame, at), load(seeds.salience, (frame, at)))
    for contour in range(CONTOURS):
        _find_path(search, seeds, seeds.left_salience, seeds.paths[contour])
        for frame in range(len(spectra)):
            step, left = seeds.paths[contour, frame], seeds.left_spectra[frame]
            seeds.strengths[contour, frame] = seeds.left_salience[frame, step] + seeds.prior[step]
            if contour + 1 < CONTOURS and seeds.strengths[contour, frame] > search.remove_from:
                remove_harmonics(search, LOWEST_HZ * 2 ** (step / STEPS_PER_OCTAVE), left, left)
                sum_harmonics(search.comb, left, seeds.axis, seeds.left_salience[frame])
