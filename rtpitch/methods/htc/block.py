"""The sliding block of spectra that the model is fitted to."""

from typing import NamedTuple

from rtpitch.compiler.jit import Floats, aligned, helper, zeros
from rtpitch.compiler.lanes import LANES, load, splat, store, total
from rtpitch.dsp.maths.gaussian import overlapping_gaussians
from rtpitch.dsp.spectral.wavelet import BINS, Wavelets, design_wavelets, magnitudes

RATE = 8000
HALF_WINDOW = 376

_ENVELOPE_BINS = 6
# A bin is measured against the envelope now, the mean of all bins now, and the envelope of the recent past.
_NOW, _BROAD, _PAST = 0.37, 0.52, 0.34
_PAST_RATE = 0.03
_DROP, _DROP_RATE = 6.0, 0.15  # a past this much louder is forgotten sooner, or it would hide a quiet note
_TINY = 1e-9


class Analysis(NamedTuple):
    wavelets: Wavelets
    bands: Floats  # (band, bin), which sum to 1 in each bin
    band_sizes: Floats


class Block(NamedTuple):
    """The newest frame is the last."""

    spectra: Floats  # (frame, bin): whitened magnitudes, near 0.8 in steady noise at any level
    scales: Floats  # (frame, bin): what they were divided by
    past: Floats  # (bin)


def design_analysis() -> Analysis:
    bands = overlapping_gaussians(BINS, _ENVELOPE_BINS)
    return Analysis(design_wavelets(RATE, HALF_WINDOW), aligned(bands), aligned(bands.sum(axis=1)))


def make_block(frames: int) -> Block:
    return Block(zeros(frames, BINS), zeros(frames, BINS), zeros(BINS))


@helper
def frame_power(block: Block, row: int) -> float:
    """Before whitening."""
    powers = splat(_TINY**2)
    for at in range(0, BINS, LANES):
        magnitude = load(block.spectra, (row, at)) * load(block.scales, (row, at))
        powers += magnitude * magnitude
    return total(powers)


@helper
def add_frame(analysis: Analysis, block: Block, audio: Floats, centre: int, row: int) -> None:
    """Write the whitened spectrum around `audio[centre]` into a row."""
    spectrum, scale = block.spectra[row], block.scales[row]
    magnitudes(analysis.wavelets, audio, centre, spectrum)
    mean, pasts = 0.0, splat(0)
    for at in range(0, BINS, LANES):
        store(scale, at, splat(_TINY))
        pasts += load(block.past, at)
    for band in range(len(analysis.bands)):
        lanes = splat(0)
        for at in range(0, BINS, LANES):
            lanes += load(analysis.bands, (band, at)) * load(spectrum, at)
        mean += total(lanes) / BINS
        height = total(lanes) / analysis.band_sizes[band]
        for at in range(0, BINS, LANES):
            store(scale, at, load(scale, at) + load(analysis.bands, (band, at)) * height)
    rate = _DROP_RATE if total(pasts) / BINS > _DROP * mean else _PAST_RATE
    for at in range(0, BINS, LANES):
        envelope, past = load(scale, at), load(block.past, at)
        past += (envelope - past) * rate
        divisor = envelope * _NOW + past * _PAST + mean * _BROAD
        store(block.past, at, past)
        store(scale, at, divisor)
        store(spectrum, at, load(spectrum, at) / divisor)
