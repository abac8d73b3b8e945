"""From bins to auditory channels: the power that each of a bank of gammatone filters would pass."""

import numpy as np
from numpy.typing import NDArray

from rtpitch.casa.spectra import BIN_HZ, BINS, cell_of
from rtpitch.dsp.gammatone import bandwidths, erb_centres
from rtpitch.dsp.jit import Floats
from rtpitch.frame import COCHLEAGRAM_STEP_DB, MASK_STEP

_CENTRES = erb_centres(50, 8000, 64)
CENTRES_HZ: tuple[float, ...] = tuple(_CENTRES.round(1).tolist())

_RESPONSES = (
    (1 + ((BIN_HZ * np.arange(BINS)[:, None] - _CENTRES) / bandwidths(_CENTRES)) ** 2) ** -4
).astype("f4")
_RESPONSES[_RESPONSES < 1e-12] = 0  # their products with silence would be denormal, and slow
_CELLS = cell_of(BINS)


def to_channels(power: Floats, masks: Floats) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """From (frame, bin) and (frame, slot, cell) to the bytes of each frame's cochleagram and of its masks."""
    power = power[:, None]
    channels = np.concatenate([power, power * masks.take(_CELLS, axis=-1)], axis=1) @ _RESPONSES
    levels = np.rint(10 * np.log10(channels[:, 0]) / COCHLEAGRAM_STEP_DB).clip(0, 255)
    # Rounded down, so that the two masks of a frame never add up to more than 1.
    return levels.astype(np.uint8), (channels[:, 1:] / channels[:, :1] / MASK_STEP).astype(np.uint8)
