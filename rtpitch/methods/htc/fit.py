"""EM: contours, their sources and the noise share out a block, so as to lower its I-divergence."""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, aligned, helper, zeros
from rtpitch.compiler.lanes import LANES, load, store
from rtpitch.dsp.maths.spline import design_spline
from rtpitch.dsp.spectral.wavelet import BINS
from rtpitch.methods.htc.contours import (
    KNOT_FRAMES,
    PADDED_BINS,
    Contour,
    make_contour,
    render_contour,
    start_contour,
    update_contour,
)
from rtpitch.methods.htc.noise import (
    Grid,
    Noise,
    design_grid,
    make_noise,
    render_noise,
    start_noise,
    update_noise,
)
from rtpitch.methods.htc.salience import LOWEST_HZ, STEPS_PER_OCTAVE
from rtpitch.methods.htc.seeds import CONTOURS, Seeds
from rtpitch.methods.htc.sources import render_sources, start_sources, update_sources

ITERATIONS = 4

_FLOOR = 0.01  # under the spectra, so that the model never decays to subnormal numbers
_LEAST_AREA, _AREA_SLOPE, _FAINT = 2.0, 0.8, -7.0  # a first guess at the harmonics' area, from the salience


class Shapes(NamedTuple):
    basis: Floats  # of the splines
    grid: Grid


class Fit(NamedTuple):
    contours: tuple[Contour, ...]
    noise: Noise
    model: Floats  # (frame, padded bin)
    ratios: Floats  # (frame, padded bin): observed over modelled, which is 1 where nothing is observed
    scratch: Floats  # (frame)


def design_shapes(frames: int) -> Shapes:
    return Shapes(design_spline(frames // KNOT_FRAMES, KNOT_FRAMES), design_grid(frames))


def make_fit(shapes: Shapes) -> Fit:
    frames = shapes.basis.shape[1]
    return Fit(
        tuple(make_contour(frames) for _ in range(CONTOURS)),
        make_noise(shapes.grid),
        zeros(frames, PADDED_BINS),
        aligned(np.ones((frames, PADDED_BINS))),
        zeros(frames),
    )


@helper
def start_fit(shapes: Shapes, fit: Fit, seeds: Seeds) -> None:
    start_noise(fit.noise)
    for index in range(CONTOURS):
        contour, values = fit.contours[index], fit.scratch
        for frame in range(len(values)):
            values[frame] = math.log2(LOWEST_HZ) + seeds.paths[index, frame] / STEPS_PER_OCTAVE
        start_contour(shapes.basis, contour, values)
        for frame in range(len(values)):
            values[frame] = _LEAST_AREA + _AREA_SLOPE * max(0, seeds.strengths[index, frame] - _FAINT)
        start_sources(contour.sources, values)


@helper
def iterate(shapes: Shapes, fit: Fit, spectra: Floats) -> None:
    """One E-step and one M-step."""
    render_noise(shapes.grid, fit.noise, fit.model)
    for index in range(CONTOURS):
        render_sources(fit.contours[index].sources)
        render_contour(fit.contours[index], fit.model)
    for frame in range(len(spectra)):
        for at in range(0, BINS, LANES):
            observed = load(spectra, (frame, at)) + _FLOOR
            store(fit.ratios, (frame, at), observed / load(fit.model, (frame, at)))
    update_noise(shapes.grid, fit.noise, fit.ratios)
    for index in range(CONTOURS):
        update_contour(shapes.basis, fit.contours[index], fit.ratios)
        update_sources(fit.contours[index].sources)
