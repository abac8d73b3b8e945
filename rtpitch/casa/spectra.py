"""Short-time spectra around each frame, with bins 20 Hz apart at every sample rate.

Masks are made for cells: each bin up to 4 kHz, where harmonics can be told apart, then 500 Hz at a time.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rtpitch.casa.tape import Tape
from rtpitch.dsp.jit import Floats
from rtpitch.frame import FRAMES_PER_SECOND

WINDOW_MS = 50
BIN_HZ = 1000 // WINDOW_MS
BINS = 500
FINE_CELLS, WIDE_CELLS, BINS_A_WIDE_CELL = 200, 8, 25
CELLS = FINE_CELLS + WIDE_CELLS
DC_BINS = 2
LEAST_POWER = 1e-20


class Spectra(NamedTuple):
    """One row for each frame."""

    whole: NDArray[np.complex64]  # up to half the sample rate
    power: Floats  # (frame, BINS); a row adds up to the mean square
    hz: Floats  # (frame, FINE_CELLS): the instantaneous frequency in each bin
    offset_s: Floats  # (frame, FINE_CELLS): when its energy came, from the frame's time


def cell_of(bins: int) -> NDArray[np.intp]:
    """The cell of each of so many bins. The last cell serves for everything above it."""
    index = np.arange(bins)
    wide = FINE_CELLS + (index - FINE_CELLS) // BINS_A_WIDE_CELL
    return np.where(index < FINE_CELLS, index, np.minimum(wide, CELLS - 1))


def to_cells(per_bin: Floats) -> Floats:
    """The mean in each cell, over the last axis."""
    wide = per_bin[..., FINE_CELLS : FINE_CELLS + WIDE_CELLS * BINS_A_WIDE_CELL]
    means = wide.reshape(*per_bin.shape[:-1], WIDE_CELLS, BINS_A_WIDE_CELL).sum(axis=-1) / BINS_A_WIDE_CELL
    return np.concatenate([per_bin[..., :FINE_CELLS], means], axis=-1)


class Analyser:
    """The windows of one sample rate. It has no state."""

    def __init__(self, sample_rate: int) -> None:
        self.sample_rate = sample_rate
        self.length = round(sample_rate / BIN_HZ)
        seconds = (np.arange(self.length) - self.length // 2) / sample_rate
        turn = 2 * np.pi * sample_rate / self.length
        hann = 0.5 + 0.5 * np.cos(turn * seconds)
        slope = -0.5 * turn * np.sin(turn * seconds) / (2 * np.pi)
        scale = np.sqrt(2 / (self.length * np.sum(hann**2)))
        self._windows = (scale * np.stack([hann, slope, seconds * hann])).astype(np.float32)
        self.window = self._windows[0]
        self._bin_hz = (np.arange(FINE_CELLS) * sample_rate / self.length).astype(np.float32)

    def centre(self, index: int) -> int:
        """The sample at a frame's time."""
        return index * self.sample_rate // FRAMES_PER_SECOND

    def start(self, index: int) -> int:
        """The first sample of a frame's window."""
        return self.centre(index) - self.length // 2

    def first_frame_from(self, sample: int) -> int:
        """The first frame whose window starts at or after a sample."""
        return -(-(sample + self.length // 2) * FRAMES_PER_SECOND // self.sample_rate)

    def analyse(self, tape: Tape, indexes: Sequence[int], ahead_ms: int = WINDOW_MS) -> Spectra:
        """Audio more than `ahead_ms` after a frame counts as silence, whether or not it has come."""
        pieces = np.array([tape.read(start, start + self.length) for start in map(self.start, indexes)])
        pieces[:, self.length // 2 + ahead_ms * self.sample_rate // 1000 :] = 0
        transforms = fft.rfft(pieces[:, None] * self._windows)
        kept = np.zeros((len(pieces), 3, BINS), np.complex64)
        kept[..., DC_BINS : transforms.shape[-1]] = transforms[..., DC_BINS:BINS]
        real, imag = kept.real, kept.imag
        power = real[:, 0] ** 2 + imag[:, 0] ** 2 + LEAST_POWER
        # Reassignment: the spectra under the window's slope and under its ramp, over the plain one.
        real, imag, fine = real[..., :FINE_CELLS], imag[..., :FINE_CELLS], power[:, :FINE_CELLS]
        hz = self._bin_hz - (imag[:, 1] * real[:, 0] - real[:, 1] * imag[:, 0]) / fine
        offset_s = (real[:, 2] * real[:, 0] + imag[:, 2] * imag[:, 0]) / fine
        return Spectra(transforms[:, 0], power, hz, offset_s)


analyser_for = lru_cache(maxsize=16)(Analyser)
