"""From bins to auditory channels: the power that each of a bank of gammatone filters would pass."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.casa.spectra import BIN_HZ, BINS, cell_of
from rtpitch.compiler.jit import Floats, helper, zeros
from rtpitch.dsp.auditory.gammatone import bandwidths, erb_centres
from rtpitch.dsp.maths.matrices import affine, design_affine
from rtpitch.frame import COCHLEAGRAM_STEP_DB, MASK_STEP

CHANNELS = 64

_CENTRES = erb_centres(50, 8000, CHANNELS)
CENTRES_HZ: tuple[float, ...] = tuple(_CENTRES.round(1).tolist())

_CELLS = cell_of(BINS)
_GAMMATONE_ORDER = 4
_LEAST_RESPONSE = 1e-12  # less, times silence, would be denormal and slow
_MOST_STEPS = 255.0  # of a byte


class Channels(NamedTuple):
    masked: Floats  # (bin): scratch
    power: Floats  # (channel)
    masked_power: Floats  # scratch
    levels: NDArray[np.uint8]  # (channel): the cochleagram as it travels
    shares: NDArray[np.uint8]  # (strand, channel): the masks


def design_responses() -> Floats:
    responses = (
        1 + ((BIN_HZ * np.arange(BINS)[:, None] - _CENTRES) / bandwidths(_CENTRES)) ** 2
    ) ** -_GAMMATONE_ORDER
    return design_affine(responses * (responses >= _LEAST_RESPONSE))


def make_channels() -> Channels:
    return Channels(
        zeros(BINS),
        zeros(CHANNELS),
        zeros(CHANNELS),
        np.zeros(CHANNELS, np.uint8),
        np.zeros((2, CHANNELS), np.uint8),
    )


@helper
def to_channels(responses: Floats, power: Floats, masks: Floats, out: Channels) -> None:
    """From the power in each bin, and each strand's share of each cell."""
    affine(power, responses, out.power, -math.inf)
    for channel in range(CHANNELS):
        steps = np.rint(10 * math.log10(out.power[channel]) / COCHLEAGRAM_STEP_DB)
        out.levels[channel] = min(max(steps, 0.0), _MOST_STEPS)
    for strand in range(2):
        for k in range(BINS):
            out.masked[k] = power[k] * masks[strand, _CELLS[k]]
        affine(out.masked, responses, out.masked_power, -math.inf)
        for channel in range(CHANNELS):  # rounded down, so that two masks never add up to more than 1
            out.shares[strand, channel] = out.masked_power[channel] / out.power[channel] / MASK_STEP
