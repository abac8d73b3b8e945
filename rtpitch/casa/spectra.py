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
from rtpitch.compiler.jit import Floats, aligned, helper, kernel, zeros
from rtpitch.dsp.buffers import copy
from rtpitch.frame import FRAMES_PER_SECOND

WINDOW_MS = 50
BIN_HZ = 1000 // WINDOW_MS
BINS = 500
FINE_CELLS, WIDE_CELLS, BINS_A_WIDE_CELL = 200, 8, 25
CELLS = FINE_CELLS + WIDE_CELLS
DC_BINS = 2
LEAST_POWER = 1e-20
_MOST_OFFSET_S = 0.02


class Spectrum(NamedTuple):
    """One frame's."""

    bin_hz: float  # BIN_HZ, but for the rounding of the window's length
    power: Floats  # (BINS), which adds up to the mean square
    hz: Floats  # (FINE_CELLS): the instantaneous frequency in each bin
    offset_s: Floats  # (FINE_CELLS): when its energy came, from the frame's time


def cell_of(bins: int) -> NDArray[np.intp]:
    """The cell of each of so many bins. The last cell serves for everything above it."""
    index = np.arange(bins)
    wide = FINE_CELLS + (index - FINE_CELLS) // BINS_A_WIDE_CELL
    return np.where(index < FINE_CELLS, index, np.minimum(wide, CELLS - 1))


@kernel
def to_cells(per_bin: Floats, per_cell: Floats) -> None:
    """The mean in each cell."""
    copy(per_bin[:FINE_CELLS], per_cell, 0)
    for wide in range(WIDE_CELLS):
        summed = np.float32(0)
        for step in range(BINS_A_WIDE_CELL):
            summed += per_bin[FINE_CELLS + wide * BINS_A_WIDE_CELL + step]
        per_cell[FINE_CELLS + wide] = summed / BINS_A_WIDE_CELL


@helper
def measure(transforms: NDArray[np.complex64], spectrum: Spectrum) -> None:
    """From one frame of `Analyser.analyse`."""
    for k in range(DC_BINS, min(BINS, transforms.shape[1])):
        plain = transforms[0, k]
        power = spectrum.power[k] = plain.real**2 + plain.imag**2 + LEAST_POWER
        if (
            k < FINE_CELLS
        ):  # reassignment: the spectra under the window's slope and its ramp, over the plain one
            slope, ramp = transforms[1, k], transforms[2, k]
            spectrum.hz[k] = k * spectrum.bin_hz - (slope.imag * plain.real - slope.real * plain.imag) / power
            offset_s = (ramp.real * plain.real + ramp.imag * plain.imag) / power
            spectrum.offset_s[k] = min(max(offset_s, -_MOST_OFFSET_S), _MOST_OFFSET_S)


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

    def make_spectrum(self) -> Spectrum:
        """That of silence, which the bins of DC and above half the sample rate keep."""
        bin_hz = self.sample_rate / self.length
        power, hz = aligned(np.full(BINS, LEAST_POWER)), aligned(bin_hz * np.arange(FINE_CELLS))
        return Spectrum(bin_hz, power, hz, zeros(FINE_CELLS))

    def centre(self, index: int) -> int:
        """The sample at a frame's time."""
        return index * self.sample_rate // FRAMES_PER_SECOND

    def start(self, index: int) -> int:
        """The first sample of a frame's window."""
        return self.centre(index) - self.length // 2

    def first_frame_from(self, sample: int) -> int:
        """The first frame whose window starts at or after a sample."""
        return -(-(sample + self.length // 2) * FRAMES_PER_SECOND // self.sample_rate)

    def analyse(self, tape: Tape, indexes: Sequence[int], ahead_ms: int = WINDOW_MS) -> NDArray[np.complex64]:
        """(frame, window, bin): the spectra under a Hann window, under its slope and under it times a ramp.

        Audio more than `ahead_ms` after a frame counts as silence, whether or not it has come.
        """
        pieces = np.array([tape.read(start, start + self.length) for start in map(self.start, indexes)])
        pieces[:, self.length // 2 + ahead_ms * self.sample_rate // 1000 :] = 0
        return fft.rfft(pieces[:, None] * self._windows)


analyser_for = lru_cache(maxsize=16)(Analyser)
