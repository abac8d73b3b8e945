"""What the mask network sees: how well each cell and band agrees with each period, and the levels around it.

Every frame has two slots, of which the second may be empty. No cue depends on the absolute level.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtpitch.casa.spectra import BIN_HZ, BINS, CELLS, FINE_CELLS, LEAST_POWER, Spectra, to_cells
from rtpitch.dsp.gammatone import erb_centres
from rtpitch.dsp.jit import Floats
from rtpitch.frame import FRAMES_PER_SECOND, Frame

BANDS = 24
SHARED_CUES, PITCH_CUES, TRACK_CUES = 5, 9, 5
FRAME_CUES = BANDS + 1
SLOT_CUES = 4 * BANDS + TRACK_CUES

_CELL_HZ = to_cells(BIN_HZ * np.arange(BINS, dtype=np.float32))
_FINE_HZ = _CELL_HZ[:FINE_CELLS]
_PLACE = np.log2(_CELL_HZ + 100) / 2 - 5
_TOLERANCE_HZ = 3 + 0.004 * _FINE_HZ
# (band, cell): triangles that add up to 1 in every cell.
SPREAD = np.array([np.interp(_CELL_HZ, erb_centres(80, 7000, BANDS), row) for row in np.eye(BANDS)], "f4")
_GATHER = np.ascontiguousarray((SPREAD / SPREAD.sum(axis=1, keepdims=True)).T)

_MIDDLE_HZ = 160
_LEVEL_DECAY = 0.995  # about 2 dB a second
_MOST_LEVEL_RATIO = 1e3  # so that a quiet voice is soon heard after a loud one
_CROWD_RATE, _MEMORY_RATE = 0.01, 0.25


class Cues(NamedTuple):
    """One row for each frame."""

    shared: Floats  # (frame, SHARED_CUES, cell)
    pitch: Floats  # (frame, slot, PITCH_CUES, cell)
    frame: Floats  # (frame, FRAME_CUES)
    slot: Floats  # (frame, slot, SLOT_CUES)
    hz: Floats  # (frame, slot); 0 for an empty slot
    power: Floats  # (frame, cell), as a share of the recent peak level


def in_bands(per_cell: Floats) -> Floats:
    """The mean in each band, for (frame, row, cell).

    Products here always have one small matrix for each frame: then neither block sizes nor BLAS's threads
    come into it.
    """
    return per_cell @ _GATHER


def compressed(power: Floats) -> Floats:
    return np.log10(power + 1e-8) * 0.5 + 2


def octaves(hz: Floats) -> Floats:
    """Above the middle of speech."""
    return np.log2(np.maximum(hz, 1) / _MIDDLE_HZ)


class _Track(NamedTuple):
    octave: float
    slope: float  # octaves a frame
    age: int


class CueFinder:
    """The cues of one stream."""

    def __init__(self) -> None:
        self._level = 0.0
        self._crowd = 0.25  # the recent share of voiced frames with two pitches
        self._tracks: dict[int, _Track] = {}
        self._memories: dict[int, Floats] = {}

    def find(self, frames: Sequence[Frame], spectra: Spectra) -> Cues:
        count = len(frames)
        hz, tracks, level, crowd = self._follow(frames, spectra.power.sum(axis=1).tolist())
        power = to_cells(spectra.power) / level[:, None]
        loudness = compressed(power)
        band_power = in_bands(power[:, None]) + LEAST_POWER
        band_loudness = compressed(band_power)
        offset_s = spectra.offset_s.clip(-0.02, 0.02)

        shared = np.zeros((count, SHARED_CUES, CELLS), np.float32)
        shared[:, 0] = loudness
        shared[:, 1] = 2 * (loudness - (band_loudness @ SPREAD)[:, 0])
        shared[:, 2] = _PLACE
        shared[:, 3, :FINE_CELLS] = 100 * offset_s
        shared[:, 4, :FINE_CELLS] = np.minimum(np.abs(spectra.hz - _FINE_HZ) / BIN_HZ, 3)

        present = (hz > 0)[..., None]
        pitch = np.zeros((count, 2, PITCH_CUES, CELLS), np.float32)
        fundamental = np.where(present, hz[..., None], np.float32(100))
        slope = tracks[..., 2:3] * (0.02 * FRAMES_PER_SECOND * math.log(2))
        _compare(fundamental, slope, spectra.hz, offset_s, loudness, pitch[..., :FINE_CELLS])
        weighted = (pitch[:, :, :2] * power[:, None, None]).reshape(count, 4, CELLS)
        agreement = (in_bands(weighted) / band_power).reshape(count, 2, 2, BANDS)
        pitch[:, :, 7] = agreement[:, :, 0] @ SPREAD
        pitch[:, :, 8] = tracks[..., 1:2]
        pitch *= present[..., None]

        now = np.concatenate([agreement[:, :, 0], compressed(agreement[:, :, 1] * band_power)], axis=-1)
        slot = np.concatenate([now, agreement[:, :, 1], self._recall(frames, now), tracks], axis=-1)
        frame = np.concatenate([band_loudness[:, 0], 3 * crowd[:, None]], axis=-1)
        return Cues(shared, pitch, frame, slot * present, hz, power)

    def _follow(self, frames: Sequence[Frame], powers: list[float]) -> tuple[Floats, Floats, Floats, Floats]:
        """Each slot's pitch and TRACK_CUES, and each frame's recent level and crowding."""
        hz = np.zeros((len(frames), 2), np.float32)
        cues = np.zeros((len(frames), 2, TRACK_CUES), np.float32)
        recent = np.zeros((2, len(frames)), np.float32)
        for row, (frame, power) in enumerate(zip(frames, powers, strict=True)):
            self._level = min(max(self._level * _LEVEL_DECAY, power), power * _MOST_LEVEL_RATIO)
            if frame.pitches:
                self._crowd += _CROWD_RATE * (len(frame.pitches) - 1 - self._crowd)
            recent[:, row] = self._level, self._crowd
            before, self._tracks = self._tracks, {}
            for slot, pitch in enumerate(frame.pitches):
                octave = math.log2(pitch.hz / _MIDDLE_HZ)
                old = before.get(pitch.track, _Track(octave, 0.0, 0))
                slope = 0.4 * old.slope + 0.6 * min(max(octave - old.octave, -0.05), 0.05)
                self._tracks[pitch.track] = _Track(octave, slope, old.age + 1)
                hz[row, slot] = pitch.hz
                cues[row, slot] = octave, pitch.confidence, 50 * slope, 50 * abs(slope), 3 / (3 + old.age)
        return hz, cues, recent[0], recent[1]

    def _recall(self, frames: Sequence[Frame], now: Floats) -> Floats:
        """How the level of each track's harmonics differs from what it lately was."""
        changes = np.zeros((len(frames), 2, BANDS), np.float32)
        for row, frame in enumerate(frames):
            before, self._memories = self._memories, {}
            for slot, pitch in enumerate(frame.pitches):
                levels = now[row, slot, BANDS:]
                changes[row, slot] = change = before.get(pitch.track, levels) - levels
                self._memories[pitch.track] = levels + (1 - _MEMORY_RATE) * change
        return 2 * changes


def _compare(
    pitch_hz: Floats, slope: Floats, hz: Floats, offset_s: Floats, loudness: Floats, out: Floats
) -> None:
    """Write the cues that compare each fine cell with the harmonics of each slot's pitch."""
    # A component's correlation with itself one period later, with the period as it was when the energy came.
    moving_hz = pitch_hz * (1 + slope * offset_s[:, None])
    cycles = hz[:, None] / moving_hz
    out[:, :, 0] = np.cos(2 * np.pi * np.maximum(cycles, 0.5))
    miss_hz = (cycles - np.maximum(np.rint(cycles), 1)) * moving_hz
    out[:, :, 1] = 1 / (1 + (miss_hz / _TOLERANCE_HZ) ** 2)
    harmonic = np.maximum(np.rint(_FINE_HZ / pitch_hz), 1)
    out[:, :, 2] = 2 / (1 + ((_FINE_HZ - harmonic * pitch_hz) / (1.5 * BIN_HZ)) ** 2)
    out[:, :, 3] = 2 / harmonic
    # Spectra are smooth, so a harmonic far above its neighbours is shared with something else.
    neighbours = np.maximum(harmonic[:, :, None] + np.arange(-1, 2, dtype=np.float32)[:, None], 1)
    cells = np.minimum(neighbours * (pitch_hz[..., None] / BIN_HZ) + 0.5, FINE_CELLS - 1).astype(np.intp)
    rows = CELLS * np.arange(len(loudness))[:, None, None, None]
    out[:, :, 4:7] = 2 * (loudness.take(cells + rows) - loudness[:, None, None, :FINE_CELLS])
