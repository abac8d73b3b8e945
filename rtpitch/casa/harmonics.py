"""A strand's harmonics in one spectrum: their levels, their fit, and their distance from the other's."""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.casa.spectra import BIN_HZ, DC_BINS, FINE_CELLS, Spectrum
from rtpitch.casa.strands import MIDDLE_HZ, Strands
from rtpitch.compiler.jit import Doubles, Floats, Ints, helper, zeros
from rtpitch.frame import FRAMES_PER_SECOND

_LOWEST_HZ = DC_BINS * BIN_HZ
_MOST_HARMONICS = FINE_CELLS // DC_BINS + 2  # with room for the neighbour of the highest
_COASTING_FRAMES = 12  # a lost pitch is still looked for: under a louder voice it often goes on
_FIT_HZ, _FIT_SHARE = 3.0, 0.004  # how far a true harmonic strays: this, and this share of its frequency
_CLEAR_HZ = 30.0  # two harmonics this far apart are half resolved by the window
_MEMORY_RATE = 0.3  # a frame, for a harmonic that is clear of the other strand


class Harmonics(NamedTuple):
    hz: Doubles  # (strand): the pitch in use, or 0
    # For each (strand, fine cell):
    number: Ints  # of the harmonic nearest to the cell
    expected_hz: Floats  # that harmonic's frequency when the cell's energy came
    fit: Floats  # 1 where the cell's own frequency is just that, and falling to 0
    # For each (strand, harmonic number):
    cell: Ints
    level: Floats
    clearance: Floats  # 0 on one of the other strand's harmonics, and rising to 1
    remembered: Floats  # its level of late, when it was clear


def make_harmonics() -> Harmonics:
    per_cell, per_harmonic = (2, FINE_CELLS), (2, _MOST_HARMONICS + 1)
    return Harmonics(
        hz=np.zeros(2),
        number=np.ones(per_cell, np.int64),
        expected_hz=zeros(*per_cell),
        fit=zeros(*per_cell),
        cell=np.zeros(per_harmonic, np.int64),
        level=zeros(*per_harmonic),
        clearance=zeros(*per_harmonic),
        remembered=zeros(*per_harmonic),
    )


@helper
def bell(distance: float) -> float:
    """1 at 0, a half at 1, and falling slowly."""
    return 1 / (1 + distance * distance)


@helper
def find_harmonics(spectrum: Spectrum, levels: Floats, strands: Strands, found: Harmonics) -> None:
    """`levels` has the level of each cell."""
    for strand in range(2):
        is_near = strands.idle[strand] <= _COASTING_FRAMES
        found.hz[strand] = max(MIDDLE_HZ * 2 ** strands.octave[strand], _LOWEST_HZ) if is_near else 0
    for strand in range(2):
        hz, other_hz = found.hz[strand], found.hz[1 - strand]
        if not hz:
            continue
        glide = strands.slope[strand] * FRAMES_PER_SECOND * math.log(2)  # as a share of the pitch, a second
        for cell in range(FINE_CELLS):
            number = found.number[strand, cell] = max(int(cell * BIN_HZ / hz + 0.5), 1)
            expected_hz = found.expected_hz[strand, cell] = (
                number * hz * (1 + glide * spectrum.offset_s[cell])
            )
            slack_hz = _FIT_HZ + _FIT_SHARE * BIN_HZ * cell
            found.fit[strand, cell] = bell((spectrum.hz[cell] - expected_hz) / slack_hz)
        for number in range(1, _MOST_HARMONICS + 1):
            cell = found.cell[strand, number] = min(int(number * hz / BIN_HZ + 0.5), FINE_CELLS - 1)
            clearance = 1.0
            if other_hz:
                nearest_hz = max(np.rint(number * hz / other_hz), 1.0) * other_hz
                clearance -= bell((number * hz - nearest_hz) / _CLEAR_HZ)
            found.level[strand, number], found.clearance[strand, number] = levels[cell], clearance
            rate = _MEMORY_RATE * clearance if strands.age[strand] or strands.idle[strand] else 1.0
            found.remembered[strand, number] += rate * (levels[cell] - found.remembered[strand, number])
