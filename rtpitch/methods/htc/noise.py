"""The noise model: broad Gaussians on a fixed grid in time and frequency, of which only the weights move."""

from typing import NamedTuple

from rtpitch.compiler.jit import Floats, aligned, helper, zeros
from rtpitch.compiler.lanes import LANES, load, splat, store, total
from rtpitch.dsp.maths.gaussian import overlapping_gaussians
from rtpitch.dsp.spectral.wavelet import BINS

_BAND_BINS = 28
_COLUMN_FRAMES = 6
_FIRST_HEIGHT = 0.5


class Grid(NamedTuple):
    bands: Floats  # (band, bin)
    columns: Floats  # (column, frame)
    sizes: Floats  # (column, band): the volume under each Gaussian


class Noise(NamedTuple):
    """The bands lie along the lanes."""

    weights: Floats  # (column, band)
    levels: Floats  # (frame, band)
    demand: Floats  # (frame, band): the sum of observed over modelled under the band


def design_grid(frames: int) -> Grid:
    bands, columns = overlapping_gaussians(BINS, _BAND_BINS), overlapping_gaussians(frames, _COLUMN_FRAMES)
    sizes = aligned([[1] * LANES] * len(columns))
    sizes[:, : len(bands)] = columns.sum(axis=1)[:, None] * bands.sum(axis=1)
    return Grid(aligned(bands), aligned(columns), sizes)


def make_noise(grid: Grid) -> Noise:
    columns, frames = grid.columns.shape
    return Noise(zeros(columns, LANES), zeros(frames, LANES), zeros(frames, LANES))


@helper
def start_noise(noise: Noise) -> None:
    for column in range(len(noise.weights)):
        store(noise.weights, (column, 0), splat(_FIRST_HEIGHT))


@helper
def render_noise(grid: Grid, noise: Noise, model: Floats) -> None:
    """Write the noise into the first `BINS` columns of (frame, bin)."""
    for frame in range(len(model)):
        levels = splat(0)
        for column in range(len(grid.columns)):
            levels += load(noise.weights, (column, 0)) * grid.columns[column, frame]
        store(noise.levels, (frame, 0), levels)
        for at in range(0, BINS, LANES):
            height = splat(0)
            for band in range(len(grid.bands)):
                height += load(grid.bands, (band, at)) * noise.levels[frame, band]
            store(model, (frame, at), height)


@helper
def update_noise(grid: Grid, noise: Noise, ratios: Floats) -> None:
    """The M-step, from observed over modelled in each (frame, bin)."""
    for frame in range(len(ratios)):
        for band in range(len(grid.bands)):
            demand = splat(0)
            for at in range(0, BINS, LANES):
                demand += load(grid.bands, (band, at)) * load(ratios, (frame, at))
            noise.demand[frame, band] = total(demand)
    for column in range(len(grid.columns)):
        demand = splat(0)
        for frame in range(len(ratios)):
            demand += load(noise.demand, (frame, 0)) * grid.columns[column, frame]
        weights = load(noise.weights, (column, 0)) * demand / load(grid.sizes, (column, 0))
        store(noise.weights, (column, 0), weights + 1e-4)
