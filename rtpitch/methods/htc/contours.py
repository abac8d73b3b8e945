"""A spline contour, and the Gaussians in frequency that its harmonics make."""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, helper, zeros
from rtpitch.compiler.lanes import LANES, load, splat, store, total
from rtpitch.dsp.maths.gaussian import BELL_AREA, bell, ramp
from rtpitch.dsp.maths.spline import evaluate_spline, improve_spline
from rtpitch.dsp.spectral.wavelet import BINS, LINE_WIDTH, locate_harmonics
from rtpitch.methods.htc.sources import HARMONICS, MARGIN, Sources, make_sources

KNOT_FRAMES = 4
PADDED_BINS = BINS + LANES

_NUMBERS = np.arange(1, LANES + 1, dtype=np.float32)
_FIRST_WIDTH, _MOST_WIDTH = 1.9, 2.5  # bins
_STIFFNESS = 60.0  # the prior on the step between two knots: 1 / sigma_s², in octaves


class Contour(NamedTuple):
    knots: Floats  # log2 of Hz
    curve: Floats  # (frame)
    width: Floats  # of its harmonics, in bins: the paper's sigma
    sources: Sources
    bins: Floats  # (frame, harmonic)
    slopes: Floats  # (frame, harmonic): bins to the octave
    misses: Floats  # (frame): how far above the curve the spectrum puts the pitch
    weights: Floats  # (frame): and how firmly


def make_contour(frames: int) -> Contour:
    return Contour(
        zeros(frames // KNOT_FRAMES + 1),
        zeros(frames),
        zeros(1),
        make_sources(frames),
        zeros(frames, LANES),
        zeros(frames, LANES),
        zeros(frames),
        zeros(frames),
    )


@helper
def start_contour(basis: Floats, contour: Contour, path: Floats) -> None:
    """Lay the spline along a path of log2 Hz."""
    contour.width[0] = _FIRST_WIDTH
    for knot in range(len(contour.knots)):
        contour.knots[knot] = path[knot * KNOT_FRAMES]
    evaluate_spline(basis, contour.knots, contour.curve)
    for frame in range(len(path)):
        contour.misses[frame], contour.weights[frame] = path[frame] - contour.curve[frame], 1
    improve_spline(basis, contour.knots, contour.misses, contour.weights, 0.0)
    evaluate_spline(basis, contour.knots, contour.curve)


@helper
def _first_bin(centre: float) -> int:
    return max(int(centre) - LANES // 2 + 1, 0)


@helper
def render_contour(contour: Contour, model: Floats) -> None:
    """Add the harmonics to (frame, padded bin)."""
    narrowness = np.float32(1 / contour.width[0])
    heights, peak = contour.sources.heights, np.float32(narrowness / BELL_AREA)
    for frame in range(len(model)):
        locate_harmonics(2 ** contour.curve[frame], _NUMBERS, contour.bins[frame], contour.slopes[frame])
    # Frames run inside, so that no load overlaps the store just before it.
    for harmonic in range(HARMONICS):
        for frame in range(len(model)):
            centre = contour.bins[frame, harmonic]
            if centre < BINS:
                at = _first_bin(centre)
                line = bell(ramp(np.float32(at) - centre) * narrowness) * (
                    heights[MARGIN + frame, harmonic] * peak
                )
                store(model, (frame, at), load(model, (frame, at)) + line)


@helper
def update_contour(basis: Floats, contour: Contour, ratios: Floats) -> None:
    """The M-step for the knots and the width. It also leaves the sources their demand."""
    sources, width = contour.sources, contour.width[0]
    narrowness = np.float32(1 / width)
    peak, mass, spread = np.float32(narrowness / BELL_AREA), 1e-9, splat(0)
    for frame in range(len(ratios)):
        pull, firmness = splat(0), 1e-9
        for harmonic in range(HARMONICS):
            centre, demand = contour.bins[frame, harmonic], np.float32(1)
            if centre < BINS:
                at, slope = _first_bin(centre), contour.slopes[frame, harmonic]
                offsets, height = ramp(np.float32(at) - centre), sources.heights[MARGIN + frame, harmonic]
                wanted = bell(offsets * narrowness) * load(ratios, (frame, at)) * peak
                demand, moment = total(wanted), wanted * offsets * height
                pull, spread = pull + moment * slope, spread + moment * offsets
                mass, firmness = mass + demand * height, firmness + demand * height * slope * slope
            sources.demand[MARGIN + frame, harmonic] = demand
        contour.misses[frame], contour.weights[frame] = total(pull) / firmness, firmness / width**2
    improve_spline(basis, contour.knots, contour.misses, contour.weights, _STIFFNESS)
    evaluate_spline(basis, contour.knots, contour.curve)
    contour.width[0] = min(max(math.sqrt(total(spread) / mass), LINE_WIDTH), _MOST_WIDTH)
