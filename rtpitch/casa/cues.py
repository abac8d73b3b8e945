"""What the mask network sees: how well each cell and band agrees with each period, and the levels around it.

Every frame has two slots, of which the second may be empty. No cue depends on the absolute level.
"""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.casa.grouping import CONFIDENCE, OCTAVE, TRACK
from rtpitch.casa.spectra import (
    BIN_HZ,
    BINS,
    BINS_A_WIDE_CELL,
    CELLS,
    FINE_CELLS,
    LEAST_POWER,
    Spectrum,
    to_cells,
)
from rtpitch.compiler.jit import Doubles, Floats, helper, zeros
from rtpitch.compiler.lanes import LANES, load, store
from rtpitch.dsp.auditory.gammatone import erb_centres
from rtpitch.dsp.buffers import copy
from rtpitch.dsp.maths.matrices import affine, design_affine
from rtpitch.frame import FRAMES_PER_SECOND

BANDS = 24
BAND_ROOM = 2 * LANES
SHARED_CUES, PITCH_CUES, TRACK_CUES = 5, 9, 5
FRAME_CUES = BANDS + 1
SLOT_CUES = 4 * BANDS + TRACK_CUES
MIDDLE_HZ = 160  # of speech; octaves count from it

_WIDE_BINS = FINE_CELLS + BINS_A_WIDE_CELL * np.arange(CELLS - FINE_CELLS) + (BINS_A_WIDE_CELL - 1) / 2
_CELL_HZ = BIN_HZ * np.r_[:FINE_CELLS, _WIDE_BINS]

# (band, cell): triangles that add up to 1 in every cell.
SPREAD = np.array([np.interp(_CELL_HZ, erb_centres(80, 7000, BANDS), row) for row in np.eye(BANDS)], "f4")

_LEVEL_DECAY = 0.995  # about 2 dB a second
_MOST_LEVEL_RATIO = 1e3  # so that a quiet voice is soon heard after a loud one
_CROWD_RATE, _MEMORY_RATE = 0.01, 0.25

# The columns of a track's past. They end in the recent level of its harmonics in each band.
_ID, _OCTAVE, _SLOPE, _AGE, _LEVELS = range(5)


class Bands(NamedTuple):
    """Weights for `affine`."""

    gather: Floats  # from cells to the mean in each band
    spread: Floats  # and back


class Cues(NamedTuple):
    """One frame's. Those of an empty slot are zero."""

    shared: Floats  # (SHARED_CUES, cell)
    pitch: Floats  # (slot, PITCH_CUES, cell)
    frame: Floats  # (FRAME_CUES)
    slot: Floats  # (slot, SLOT_CUES)
    hz: Floats  # (slot), which the caller sets
    power: Floats  # (cell), as a share of the recent peak level
    band_power: Floats


class Past(NamedTuple):
    recent: Doubles  # the peak level, and the share of voiced frames with two pitches
    tracks: Doubles  # (slot, column), for this frame
    earlier: Doubles
    per_cell: Floats  # scratch
    per_band: Floats


def design_bands() -> Bands:
    return Bands(design_affine((SPREAD / SPREAD.sum(axis=1, keepdims=True)).T), design_affine(SPREAD))


def make_cues() -> Cues:
    shared = zeros(SHARED_CUES, CELLS)
    shared[2] = np.log2(_CELL_HZ + 100) / 2 - 5
    per_slot = zeros(2, SLOT_CUES)
    return Cues(
        shared,
        zeros(2, PITCH_CUES, CELLS),
        zeros(FRAME_CUES),
        per_slot,
        zeros(2),
        zeros(CELLS),
        zeros(BAND_ROOM),
    )


def make_past() -> Past:
    tracks = np.full((2, _LEVELS + BANDS), -1.0)
    return Past(np.array([0, 0.25]), tracks, tracks.copy(), zeros(CELLS), zeros(BAND_ROOM))


@helper
def compressed(power: float) -> float:
    return math.log10(np.float32(power + 1e-8)) * 0.5 + 2


@helper
def weigh_bands(bands: Bands, cues: Cues, gains: Floats, past: Past) -> None:
    """Write the mean of `gains` times the power in each band to `past.per_band`."""
    for cell in range(0, CELLS, LANES):
        store(past.per_cell, cell, load(gains, cell) * load(cues.power, cell))
    affine(past.per_cell, bands.gather, past.per_band, -math.inf)


@helper
def _find_shared(bands: Bands, spectrum: Spectrum, past: Past, cues: Cues) -> None:
    shared, whole = cues.shared, 0.0
    for k in range(BINS):
        whole += spectrum.power[k]
    level = past.recent[0] = min(max(past.recent[0] * _LEVEL_DECAY, whole), whole * _MOST_LEVEL_RATIO)
    if cues.hz[0]:
        past.recent[1] += _CROWD_RATE * ((cues.hz[1] > 0) - past.recent[1])
    to_cells(spectrum.power, cues.power)
    for cell in range(CELLS):
        cues.power[cell] /= level
    affine(cues.power, bands.gather, cues.band_power, -math.inf)
    for band in range(BANDS):
        cues.band_power[band] += LEAST_POWER
        cues.frame[band] = compressed(cues.band_power[band])
    cues.frame[BANDS] = 3 * past.recent[1]
    affine(cues.frame[:BANDS], bands.spread, past.per_cell, -math.inf)
    for cell in range(CELLS):
        shared[0, cell] = compressed(cues.power[cell])
        shared[1, cell] = 2 * (shared[0, cell] - past.per_cell[cell])
    for cell in range(FINE_CELLS):
        shared[3, cell] = 100 * spectrum.offset_s[cell]
        shared[4, cell] = min(abs(spectrum.hz[cell] / BIN_HZ - cell), 3.0)


@helper
def _compare(spectrum: Spectrum, hz: float, slope: float, loudness: Floats, out: Floats) -> None:
    """Compare each fine cell with the harmonics of a pitch, which moves by `slope` octaves a frame."""
    for cell in range(FINE_CELLS):
        # A component's correlation with itself a period later, as the period was when the energy came.
        moving_hz = hz * (1 + slope * FRAMES_PER_SECOND * math.log(2) * spectrum.offset_s[cell])
        cycles = spectrum.hz[cell] / moving_hz
        miss = cycles - max(np.rint(cycles), 1.0)
        out[0, cell] = math.cos(np.float32(2 * math.pi * max(miss, -0.5)))
        out[1, cell] = 1 / (1 + (miss * moving_hz / (3 + 0.004 * BIN_HZ * cell)) ** 2)
        harmonic = max(np.rint(cell * BIN_HZ / hz), 1.0)
        out[2, cell] = 2 / (1 + ((cell - harmonic * hz / BIN_HZ) / 1.5) ** 2)
        out[3, cell] = 2 / harmonic
        # Spectra are smooth, so a harmonic far above its neighbours is shared with something else.
        for step in range(3):
            neighbour = min(int(max(harmonic + step - 1, 1.0) * hz / BIN_HZ + 0.5), FINE_CELLS - 1)
            out[4 + step, cell] = 2 * (loudness[neighbour] - loudness[cell])


@helper
def _find_for_slot(
    bands: Bands, spectrum: Spectrum, heard: Doubles, past: Past, cues: Cues, slot: int
) -> None:
    track, per_cell, own = past.tracks[slot], cues.pitch[slot], cues.slot[slot]
    before = past.earlier[0 if past.earlier[0, _ID] == heard[TRACK] else 1]
    is_new = before[_ID] != heard[TRACK]
    octave = heard[OCTAVE] = math.log2(cues.hz[slot] / MIDDLE_HZ)
    slope = 0.0 if is_new else 0.4 * before[_SLOPE] + 0.6 * min(max(octave - before[_OCTAVE], -0.05), 0.05)
    age = 0.0 if is_new else before[_AGE]
    track[_OCTAVE], track[_SLOPE], track[_AGE] = octave, slope, age + 1
    for place, value in enumerate((octave, heard[CONFIDENCE], 50 * slope, 50 * abs(slope), 3 / (3 + age))):
        own[4 * BANDS + place] = value

    _compare(spectrum, cues.hz[slot], slope, cues.shared[0], per_cell)
    weigh_bands(bands, cues, per_cell[0], past)
    for band in range(BANDS):
        own[band] = past.per_band[band] / cues.band_power[band]
    affine(own[:BANDS], bands.spread, per_cell[7], -math.inf)
    per_cell[8].fill(heard[CONFIDENCE])
    weigh_bands(bands, cues, per_cell[1], past)
    for band in range(BANDS):
        level = own[BANDS + band] = compressed(past.per_band[band])
        own[2 * BANDS + band] = past.per_band[band] / cues.band_power[band]
        fall = 0.0 if is_new else before[_LEVELS + band] - level
        own[3 * BANDS + band], track[_LEVELS + band] = 2 * fall, level + (1 - _MEMORY_RATE) * fall


@helper
def find_cues(bands: Bands, spectrum: Spectrum, heard: Doubles, past: Past, cues: Cues) -> None:
    """Take the next frame. `heard` has each slot's track and confidence, and gains its octave."""
    _find_shared(bands, spectrum, past, cues)
    for slot in range(2):
        copy(past.tracks[slot], past.earlier[slot], 0)
        past.tracks[slot, _ID] = heard[slot, TRACK]
    for slot in range(2):
        if cues.hz[slot]:
            _find_for_slot(bands, spectrum, heard[slot], past, cues, slot)
        else:
            cues.pitch[slot].fill(0)
            cues.slot[slot].fill(0)
