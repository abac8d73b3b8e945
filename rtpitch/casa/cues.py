"""What the networks see of the frame, each strand and each cell. No cue depends on the absolute level.

The order of the cues is that of the weights, and means nothing else. Each is scaled to a spread of about 1.
"""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.casa.harmonics import Harmonics, bell, find_harmonics, make_harmonics
from rtpitch.casa.spectra import (
    BIN_HZ,
    BINS,
    BINS_A_WIDE_CELL,
    CELLS,
    FINE_CELLS,
    LEAST_POWER,
    MOST_PREVIEW_MS,
    Spectrum,
    to_cells,
)
from rtpitch.casa.strands import NO_SLOT, Strands
from rtpitch.compiler.jit import Doubles, Floats, Ints, helper, zeros
from rtpitch.compiler.lanes import LANES
from rtpitch.dsp.auditory.gammatone import erb_centres
from rtpitch.dsp.maths.matrices import affine, design_affine
from rtpitch.frame import FRAMES_PER_SECOND

BANDS = 24
LOW_HARMONICS = 10  # have cues, and context, of their own
_PHASES = 6  # pairs of neighbouring harmonics whose phases are compared

# Where each group of a strand's cues begins.
_AGREEMENT, _HARMONIC_LEVEL, _ENVELOPE, _LOW = (n * BANDS for n in range(4))
_PHASE = _LOW + 4 * LOW_HARMONICS
_CONTOUR = _PHASE + 2 * _PHASES
STRAND_CUES = _CONTOUR + 10
FRAME_CUES = 3 * BANDS + 4
# A cell's cues: those of the mixture, those of each strand with the front one first, and those of the pair.
_MIXTURE_CUES, _PITCH_CUES, _PAIR_CUES = 9, 11, 3
CELL_CUES = _MIXTURE_CUES + 2 * _PITCH_CUES + _PAIR_CUES

_WIDE_BINS = FINE_CELLS + BINS_A_WIDE_CELL * np.arange(CELLS - FINE_CELLS) + (BINS_A_WIDE_CELL - 1) / 2
_CELL_HZ = BIN_HZ * np.r_[:FINE_CELLS, _WIDE_BINS]
# (band, cell): triangles that add up to 1 in every cell.
_TRIANGLES = np.array([np.interp(_CELL_HZ, erb_centres(80, 7000, BANDS), row) for row in np.eye(BANDS)])
BAND_OF_CELL = _TRIANGLES.argmax(axis=0)
_PLACES = np.log2((_CELL_HZ + 100) / 1000) / 2  # of the cells, about as the ear spaces them
_ENVELOPE_HZ = erb_centres(250, 3900, BANDS)  # where formants are

_PEAK_DECAY = 0.995  # about 2 dB a second
_MOST_PEAK_RATIO = 1e3  # so that a quiet voice is soon heard after a loud one
_FLOOR = 1e-8  # of the recent peak
_RECENT_RATE, _USUAL_RATE, _CROWD_RATE = 0.35, 0.02, 0.01  # a frame: over 30 ms, half a second and a second
_FIRST_CROWD = 0.25  # about the share of voiced frames that have two pitches when two people talk at once
_LOBE_BINS = 1.5  # a harmonic is about 10 dB down this far from its centre
_BLUR_HZ = 8.0  # harmonics closer than this cannot be told apart by a cell's frequency
_FAST_SLOPE, _SMALL_STEP = 0.02, 0.1  # octaves a frame, and octaves
_ONSET_FRAMES, _PAUSE_FRAMES = 3.0, 30.0
_MOST_CUE = 3.0  # for those that have no bound of their own


class Cues(NamedTuple):
    """One frame's."""

    frame: Floats  # (FRAME_CUES)
    strand: Floats  # (strand, STRAND_CUES)
    cell: Floats  # (CELL_CUES, cell)
    harmonic: Ints  # (strand, cell): the nearest, from 0; LOW_HARMONICS for a higher one, or none
    loudness: Doubles  # (strand): the power on its harmonics, as a share of the recent peak


class Analysis(NamedTuple):
    """What the cues are made from. Powers are shares of the recent peak, and levels are those compressed."""

    voices_only: int  # whether the tracker takes instruments for noise
    gather: Floats  # weights for `affine`, from cells to the mean in each band
    peak: Doubles  # (1)
    crowd: Doubles  # (1): the share of voiced frames that have lately had two pitches
    harmonics: Harmonics
    # For each cell:
    power: Floats
    level: Floats
    preview: Floats  # the level to come
    recent: Floats  # the level just before
    usual: Floats
    agreement: Floats  # (strand, cell): its correlation with itself a period later
    per_cell: Floats  # scratch
    # For each band:
    band_power: Floats
    band_usual: Floats
    per_band: Floats  # scratch


def make_cues() -> Cues:
    harmonic = np.full((2, CELLS), LOW_HARMONICS, np.int64)
    return Cues(zeros(FRAME_CUES), zeros(2, STRAND_CUES), zeros(CELL_CUES, CELLS), harmonic, np.zeros(2))


_GATHER = design_affine((_TRIANGLES / _TRIANGLES.sum(axis=1, keepdims=True)).T)


def make_analysis(voices_only: bool) -> Analysis:
    return Analysis(
        int(voices_only),
        _GATHER,
        peak=np.zeros(1),
        crowd=np.full(1, _FIRST_CROWD),
        harmonics=make_harmonics(),
        power=zeros(CELLS),
        level=zeros(CELLS),
        preview=zeros(CELLS),
        recent=zeros(CELLS),
        usual=zeros(CELLS),
        agreement=zeros(2, CELLS),
        per_cell=zeros(CELLS),
        band_power=zeros(2 * LANES),
        band_usual=zeros(2 * LANES),
        per_band=zeros(2 * LANES),
    )


@helper
def _level(power: float) -> float:
    """From -2 at the floor to 2 at the recent peak, so 1 for each 20 dB."""
    return math.log10(np.float32(power + _FLOOR)) / 2 + 2


@helper
def _bounded(cue: float) -> float:
    return min(max(cue, -_MOST_CUE), _MOST_CUE)


@helper
def _describe_frame(spectrum: Spectrum, strands: Strands, seen: Analysis, out: Floats) -> None:
    whole = coming = 0.0
    for k in range(BINS):
        whole, coming = whole + spectrum.power[k], coming + spectrum.preview[k]
    loudest = max(whole, coming)
    peak = seen.peak[0] = min(max(seen.peak[0] * _PEAK_DECAY, loudest), loudest * _MOST_PEAK_RATIO)
    if strands.slot[strands.front[0]] != NO_SLOT:
        seen.crowd[0] += _CROWD_RATE * ((strands.slot[1 - strands.front[0]] != NO_SLOT) - seen.crowd[0])
    to_cells(spectrum.power, seen.power)
    to_cells(spectrum.preview, seen.per_cell)
    for cell in range(CELLS):
        seen.recent[cell] += _RECENT_RATE * (seen.level[cell] - seen.recent[cell])
        seen.usual[cell] += _USUAL_RATE * (seen.level[cell] - seen.usual[cell])
        seen.power[cell] /= peak
        seen.per_cell[cell] /= peak
        seen.level[cell], seen.preview[cell] = _level(seen.power[cell]), _level(seen.per_cell[cell])
    affine(seen.power, seen.gather, seen.band_power, LEAST_POWER)
    affine(seen.per_cell, seen.gather, seen.per_band, LEAST_POWER)
    for band in range(BANDS):
        level = out[band] = _level(seen.band_power[band])
        out[BANDS + band] = 2 * (_level(seen.per_band[band]) - level)
        out[2 * BANDS + band] = level - seen.band_usual[band]
        seen.band_usual[band] += _USUAL_RATE * (level - seen.band_usual[band])
    overall = (
        _level(whole / peak),
        seen.crowd[0] / _FIRST_CROWD,
        spectrum.preview_ms / MOST_PREVIEW_MS,
        np.float64(seen.voices_only),
    )
    for place, cue in enumerate(overall):
        out[3 * BANDS + place] = cue


@helper
def _describe_contour(strands: Strands, strand: int, out: Floats) -> None:
    slope, interval = strands.slope[strand] / _FAST_SLOPE, strands.octave[strand] - strands.octave[1 - strand]
    contour = (
        np.float64(strands.slot[strand] != NO_SLOT),
        2 * strands.octave[strand],
        slope,
        abs(slope),
        _bounded(strands.step[strand] / _SMALL_STEP),
        2 * bell(strands.age[strand] / _ONSET_FRAMES),
        bell(strands.idle[strand] / _ONSET_FRAMES),
        bell(strands.idle[strand] / _PAUSE_FRAMES),
        _bounded(interval / _SMALL_STEP),
        2 * bell(interval / _SMALL_STEP),
    )
    for place, cue in enumerate(contour):
        out[_CONTOUR + place] = cue


@helper
def _describe_bands(spectrum: Spectrum, seen: Analysis, strand: int, out: Floats) -> float:
    """Returns the power on the strand's harmonics."""
    found, hz, loudness = seen.harmonics, seen.harmonics.hz[strand], 0.0
    for cell in range(FINE_CELLS):
        cycles = (spectrum.hz[cell] - found.expected_hz[strand, cell]) / hz
        seen.agreement[strand, cell] = math.cos(np.float32(2 * math.pi * min(abs(cycles), 0.5)))
    for cell in range(CELLS):
        seen.per_cell[cell] = seen.agreement[strand, cell] * seen.power[cell]
    affine(seen.per_cell, seen.gather, seen.per_band, -math.inf)
    for band in range(BANDS):
        out[_AGREEMENT + band] = seen.per_band[band] / seen.band_power[band]
    for cell in range(FINE_CELLS):
        seen.per_cell[cell] = found.fit[strand, cell] * seen.power[cell]
        loudness += seen.per_cell[cell]
    affine(seen.per_cell, seen.gather, seen.per_band, 0.0)
    for band in range(BANDS):
        out[_HARMONIC_LEVEL + band] = 2 * (_level(seen.per_band[band]) - _level(seen.band_power[band]))
        place = max(_ENVELOPE_HZ[band] / hz, 1.0)
        below, above = found.level[strand, int(place)], found.level[strand, int(place) + 1]
        out[_ENVELOPE + band] = below + (place - int(place)) * (above - below)
    return loudness


@helper
def _describe_low_harmonics(spectrum: Spectrum, seen: Analysis, strand: int, out: Floats) -> None:
    found, cells = seen.harmonics, seen.harmonics.cell[strand]
    for n in range(LOW_HARMONICS):
        cell = cells[n + 1]
        cues = (
            2 * (seen.level[cell] - 1.0),
            2 * np.float64(found.fit[strand, cell]),
            2 * np.float64(found.clearance[strand, n + 1]),
            2 * np.float64(seen.preview[cell] - seen.level[cell]),
        )
        for place, cue in enumerate(cues):
            out[_LOW + place * LOW_HARMONICS + n] = cue
    # The phase of each harmonic against the one below and the fundamental: the shape of the glottal pulse.
    phasors = spectrum.phasors
    for n in range(_PHASES):
        turn = np.complex128(phasors[cells[n + 2]]) * (phasors[cells[n + 1]] * phasors[cells[1]]).conjugate()
        size = math.sqrt(turn.real**2 + turn.imag**2) + LEAST_POWER**1.5
        out[_PHASE + 2 * n], out[_PHASE + 2 * n + 1] = turn.real / size, turn.imag / size


@helper
def describe_strands(spectrum: Spectrum, strands: Strands, seen: Analysis, cues: Cues) -> None:
    """Take the next frame, and find all but the cues of its cells."""
    _describe_frame(spectrum, strands, seen, cues.frame)
    find_harmonics(spectrum, seen.level, strands, seen.harmonics)
    for strand in range(2):
        own = cues.strand[strand]
        for place in range(STRAND_CUES):
            own[place] = 0
        _describe_contour(strands, strand, own)
        cues.loudness[strand] = 0
        if seen.harmonics.hz[strand]:
            cues.loudness[strand] = _describe_bands(spectrum, seen, strand, own)
            _describe_low_harmonics(spectrum, seen, strand, own)


@helper
def purity(seen: Analysis, cues: Cues, strand: int, cell: int) -> float:
    """Near 1 for a fine cell on one of a strand's harmonics, in a band that holds little else."""
    agreement = max(cues.strand[strand, _AGREEMENT + BAND_OF_CELL[cell]], 0.0)
    return cues.strand[strand, _CONTOUR] * (seen.harmonics.fit[strand, cell] * agreement) ** 2


@helper
def _compare_with_pitch(spectrum: Spectrum, seen: Analysis, cues: Cues, strand: int, first_row: int) -> None:
    found, hz, own = seen.harmonics, seen.harmonics.hz[strand], cues.strand[strand]
    for cell in range(FINE_CELLS):
        number, level = found.number[strand, cell], seen.level[cell]
        cues.harmonic[strand, cell] = min(number - 1, LOW_HARMONICS)
        values = (
            np.float64(own[_CONTOUR]),
            np.float64(seen.agreement[strand, cell]),
            np.float64(own[_AGREEMENT + BAND_OF_CELL[cell]]),
            2 * np.float64(found.fit[strand, cell]),
            _bounded((spectrum.hz[cell] - found.expected_hz[strand, cell]) / BIN_HZ),
            2 * bell((cell - number * hz / BIN_HZ) / _LOBE_BINS),
            2 / number,
            # Spectra are smooth and steady, so a harmonic far above its neighbours or its past is shared.
            2 * np.float64(found.level[strand, max(number - 1, 1)] - level),
            2 * np.float64(found.level[strand, number] - level),
            2 * np.float64(found.level[strand, number + 1] - level),
            2 * np.float64(found.remembered[strand, number] - level),
        )
        for row, cue in enumerate(values):
            cues.cell[first_row + row, cell] = cue


@helper
def _compare_with_pair(spectrum: Spectrum, found: Harmonics, front: int, out: Floats) -> None:
    """The complex frequency of two steady sines is the mean of theirs, weighted by their complex shares."""
    for cell in range(FINE_CELLS):
        front_hz, back_hz = found.expected_hz[front, cell], found.expected_hz[1 - front, cell]
        apart_hz = front_hz - back_hz
        per_hz = 2 * apart_hz / (apart_hz**2 + _BLUR_HZ**2)
        out[CELL_CUES - 3, cell] = _bounded((spectrum.hz[cell] - (front_hz + back_hz) / 2) * per_hz)
        out[CELL_CUES - 2, cell] = _bounded(spectrum.decay_hz[cell] * per_hz)
        out[CELL_CUES - 1, cell] = 2 * bell(apart_hz / BIN_HZ)


@helper
def describe_cells(spectrum: Spectrum, strands: Strands, seen: Analysis, cues: Cues) -> None:
    """Find the rest of the cues, after `describe_strands`."""
    found, front, out = seen.harmonics, strands.front[0], cues.cell
    for row in range(CELL_CUES):
        for cell in range(CELLS):
            out[row, cell] = 0
    for cell in range(CELLS):
        level = seen.level[cell]
        out[0, cell], out[1, cell] = level, _PLACES[cell]
        out[2, cell] = 2 * (level - cues.frame[BAND_OF_CELL[cell]])
        out[3, cell] = 2 * (seen.preview[cell] - level)
        out[4, cell] = 2 * (seen.recent[cell] - level)
        out[5, cell] = seen.usual[cell] - level
        cues.harmonic[0, cell] = cues.harmonic[1, cell] = LOW_HARMONICS
    for cell in range(FINE_CELLS):
        out[6, cell] = spectrum.offset_s[cell] * FRAMES_PER_SECOND
        out[7, cell] = _bounded(spectrum.hz[cell] / BIN_HZ - cell)
        out[8, cell] = _bounded(2 * spectrum.decay_hz[cell] / BIN_HZ)
    for side in range(2):
        if found.hz[front ^ side]:
            _compare_with_pitch(spectrum, seen, cues, front ^ side, _MIXTURE_CUES + side * _PITCH_CUES)
    if found.hz[0] and found.hz[1]:
        _compare_with_pair(spectrum, found, front, out)
