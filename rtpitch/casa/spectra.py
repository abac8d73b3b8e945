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
MOST_PREVIEW_MS = 30  # what the default latency leaves once the window has had its half
# The transforms of a frame: under a Hann window, its slope, it times a ramp, and the same window but later.
PLAIN, _SLOPE, _RAMP, _PREVIEW = range(4)
_MOST_OFFSET_S = 0.02  # the window has almost no weight further out


class Spectrum(NamedTuple):
    """One frame's."""

    bin_hz: float  # BIN_HZ, but for the rounding of the window's length
    preview_ms: int
    power: Floats  # (BINS), which adds up to the mean square
    preview: Floats  # (BINS): the power `preview_ms` later
    phasors: NDArray[np.complex64]  # (FINE_CELLS), at the frame's time
    hz: Floats  # (FINE_CELLS): the instantaneous frequency in each bin
    decay_hz: Floats  # (FINE_CELLS): its imaginary part, which is how fast the amplitude falls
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
        plain, later = transforms[PLAIN, k], transforms[_PREVIEW, k]
        power = spectrum.power[k] = plain.real**2 + plain.imag**2 + LEAST_POWER
        spectrum.preview[k] = later.real**2 + later.imag**2 + LEAST_POWER
        if k < FINE_CELLS:
            # Reassignment: the spectra under the window's slope and its ramp, over the plain one.
            slope, ramp = transforms[_SLOPE, k], transforms[_RAMP, k]
            spectrum.phasors[k] = -plain if k % 2 else plain
            spectrum.hz[k] = k * spectrum.bin_hz - (slope.imag * plain.real - slope.real * plain.imag) / power
            spectrum.decay_hz[k] = (slope.real * plain.real + slope.imag * plain.imag) / power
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
        self._windows = (scale * np.stack([hann, slope, seconds * hann, hann])).astype(np.float32)
        self.window = self._windows[PLAIN]

    def make_spectrum(self, latency_ms: int) -> Spectrum:
        """That of silence, which the bins of DC and above half the sample rate keep."""
        bin_hz = self.sample_rate / self.length
        return Spectrum(
            bin_hz,
            _preview_ms(latency_ms),
            power=aligned(np.full(BINS, LEAST_POWER)),
            preview=aligned(np.full(BINS, LEAST_POWER)),
            phasors=zeros(FINE_CELLS, dtype=np.complex64),
            hz=aligned(bin_hz * np.arange(FINE_CELLS)),
            decay_hz=zeros(FINE_CELLS),
            offset_s=zeros(FINE_CELLS),
        )

    def centre(self, index: int) -> int:
        """The sample at a frame's time."""
        return index * self.sample_rate // FRAMES_PER_SECOND

    def start(self, index: int) -> int:
        """The first sample of a frame's window."""
        return self.centre(index) - self.length // 2

    def first_frame_from(self, sample: int) -> int:
        """The first frame whose window starts at or after a sample."""
        return -(-(sample + self.length // 2) * FRAMES_PER_SECOND // self.sample_rate)

    def analyse(self, tape: Tape, indexes: Sequence[int], latency_ms: int) -> NDArray[np.complex64]:
        """(frame, transform, bin). Audio past a frame's latency counts as silence, even if it has come."""
        length, lead = self.length, _preview_ms(latency_ms) * self.sample_rate // 1000
        pieces = np.empty((len(indexes), *self._windows.shape), np.float32)
        for piece, start in zip(pieces, map(self.start, indexes), strict=True):
            audio = tape.read(start, start + lead + length)
            piece[:_PREVIEW], piece[_PREVIEW] = audio[:length], audio[lead:]
        if latency_ms < WINDOW_MS // 2:
            pieces[..., length // 2 + latency_ms * self.sample_rate // 1000 :] = 0
        pieces *= self._windows
        return fft.rfft(pieces)


def _preview_ms(latency_ms: int) -> int:
    """In whole frames."""
    return min(max(latency_ms - WINDOW_MS // 2, 0) // 10 * 10, MOST_PREVIEW_MS)


analyser_for = lru_cache(maxsize=16)(Analyser)
