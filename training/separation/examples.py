"""What the product's cues make of a scene, with the truth that the networks should find in them."""

from typing import NamedTuple, cast

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft

from benchmarks.measures import CLOSE
from rtpitch.casa.cues import (
    CELL_CUES,
    FRAME_CUES,
    STRAND_CUES,
    Analysis,
    Cues,
    describe_cells,
    describe_strands,
    make_analysis,
    make_cues,
)
from rtpitch.casa.grouping import BLOCK_FRAMES
from rtpitch.casa.spectra import (
    BIN_HZ,
    CELLS,
    FINE_CELLS,
    LEAST_POWER,
    PLAIN,
    Spectrum,
    analyser_for,
    cell_of,
    measure,
)
from rtpitch.casa.strands import MIDDLE_HZ, NO_SLOT, Heard, Strands, follow, make_heard, make_strands
from rtpitch.casa.tape import Tape
from rtpitch.compiler.jit import Doubles, Floats, Ints, kernel
from rtpitch.compiler.records import Record
from rtpitch.dsp.buffers import copy
from training.material.voice import SOURCE_RATE
from training.separation.tracking import Tracked

_BINS = SOURCE_RATE // 2 // BIN_HZ
_CELL_STARTS = np.searchsorted(cell_of(_BINS), np.arange(CELLS))
_CELLS_A_BLOCK = 14 * BLOCK_FRAMES
# An error counts as the cell's energy to this power. SI-SDR would have 1, and neglect the consonants.
_EMPHASIS = 0.7
_DRAW_EMPHASIS = 0.55  # cells are drawn in favour of the loud ones, and weighted for the rest
_MOST_GAIN = 2.0  # where two sources cancel, the gain that would bring one back has no bound
_LEAST_MARGIN = 0.05  # with less to choose between the two orders, the strands keep their sources


class Example(NamedTuple):
    """A scene in blocks. Each array is (block, frame, ...), or (block, draw, ...) for some of its cells."""

    frame_cues: np.ndarray
    strand_cues: np.ndarray
    pitched: np.ndarray  # (..., strand)
    octave: np.ndarray  # (..., strand)
    front: np.ndarray
    crossed: np.ndarray  # whether the first strand has the second source
    both: np.ndarray  # whether two pitches are of two sources
    importance: np.ndarray  # of giving the frame to the right talker
    cell_frame: np.ndarray
    cell: np.ndarray
    cell_cues: np.ndarray
    harmonic: np.ndarray  # (..., side): the front strand first
    gain: np.ndarray  # (..., side, real or imaginary), which turns the mixture into the strand's source
    weight: np.ndarray


class _Stages(NamedTuple):
    spectrum: Spectrum
    heard: Heard
    strands: Strands
    analysis: Analysis
    cues: Cues


class _Log(NamedTuple):
    frame_cues: Floats
    strand_cues: Floats
    slot: Ints
    octave: Doubles
    front: Ints
    fit: Floats
    drawn_frames: Ints  # in order
    drawn_cells: Ints
    cell_cues: Floats
    harmonic: Ints


@kernel
def _describe(
    stages: _Stages, transforms: NDArray[np.complex64], hz: Doubles, tracks: Ints, log: _Log
) -> None:
    strands, cues, draw = stages.strands, stages.cues, 0
    for frame in range(len(transforms)):
        copy(hz[frame], stages.heard.hz, 0)
        copy(tracks[frame], stages.heard.track, 0)
        measure(transforms[frame], stages.spectrum)
        follow(stages.heard, strands)
        describe_strands(stages.spectrum, strands, stages.analysis, cues)
        describe_cells(stages.spectrum, strands, stages.analysis, cues)
        copy(cues.frame, log.frame_cues[frame], 0)
        front = log.front[frame] = strands.front[0]
        for strand in range(2):
            copy(cues.strand[strand], log.strand_cues[frame, strand], 0)
            copy(stages.analysis.harmonics.fit[strand], log.fit[frame, strand], 0)
            log.slot[frame, strand], log.octave[frame, strand] = strands.slot[strand], strands.octave[strand]
        while draw < len(log.drawn_frames) and log.drawn_frames[draw] == frame:
            cell = log.drawn_cells[draw]
            for row in range(CELL_CUES):
                log.cell_cues[draw, row] = cues.cell[row, cell]
            for side in range(2):
                log.harmonic[draw, side] = cues.harmonic[front ^ side, cell]
            draw += 1


def _in_cells(per_bin: np.ndarray) -> np.ndarray:
    wide = np.add.reduceat(per_bin[..., :_BINS], _CELL_STARTS[FINE_CELLS:], axis=-1)
    return np.concatenate([per_bin[..., :FINE_CELLS], wide], axis=-1)


def _draw_cells(rng: Generator, energy: Floats) -> tuple[Ints, Ints, Floats]:
    """Some cells of each block, in order: their frames, their places and their weights."""
    energy = (energy / energy.mean()).reshape(-1, BLOCK_FRAMES * CELLS)
    chance = energy**_DRAW_EMPHASIS
    ladder = chance.cumsum(axis=1, dtype=float)
    rungs = ladder[:, -1:] * (np.arange(_CELLS_A_BLOCK) + rng.random((len(energy), 1))) / _CELLS_A_BLOCK
    drawn = np.array([np.searchsorted(*row) for row in zip(ladder, rungs, strict=True)])
    weight = np.take_along_axis(energy, drawn, axis=1) ** (_EMPHASIS - _DRAW_EMPHASIS) * ladder[:, -1:]
    frames = drawn // CELLS + BLOCK_FRAMES * np.arange(len(energy))[:, None]
    return frames.ravel(), drawn.ravel() % CELLS, (weight / weight.mean()).ravel()


def _owners(
    log: _Log, true_hz: Doubles, source_energy: Floats, energy: Floats
) -> tuple[np.ndarray, np.ndarray]:
    """`crossed` and `both`: by the labels, and by whose power lies on each strand's harmonics."""
    hz = MIDDLE_HZ * 2 ** log.octave[:, :, None]
    labelled = np.maximum(1 - np.abs(true_hz[:, None] / hz - 1) / CLOSE, 0)
    on_harmonics = log.fit @ source_energy[..., :FINE_CELLS].swapaxes(1, 2)
    # Labels alone cannot tell a unison's two sources apart, and there the louder should have the pitch.
    fit = (labelled / 2 + on_harmonics / energy.sum(axis=1)[:, None, None]) * (log.slot != NO_SLOT)[..., None]
    margin = fit[:, 0, 1] + fit[:, 1, 0] - fit[:, 0, 0] - fit[:, 1, 1]
    clear = np.abs(margin) > _LEAST_MARGIN
    crossed = margin[np.maximum.accumulate(np.where(clear, np.arange(len(clear)), clear.argmax()))] > 0
    frames = np.arange(len(fit))
    weaker = np.minimum(fit[frames, 0, crossed.astype(int)], fit[frames, 1, 1 - crossed])
    return crossed, weaker > _LEAST_MARGIN


def make_example(rng: Generator, scene: Tracked) -> Example:
    analyser, tape, count = analyser_for(SOURCE_RATE), Tape(), len(scene.hz)
    tape.append(scene.mixture)
    transforms = analyser.analyse(tape, range(count), scene.latency_ms)
    padded = np.pad(scene.sources, [(0, 0), (analyser.length // 2,) * 2])
    pieces = np.lib.stride_tricks.sliding_window_view(padded, analyser.length, axis=1)
    sources = fft.rfft(pieces[:, :: SOURCE_RATE // 100][:, :count].swapaxes(0, 1) * analyser.window)
    mixture = transforms[:, PLAIN]
    energy = _in_cells(mixture.real**2 + mixture.imag**2) + np.float32(LEAST_POWER)
    source_energy = _in_cells(sources.real**2 + sources.imag**2)

    frames, cells, weight = _draw_cells(rng, energy)
    log = _Log(
        frame_cues=np.empty((count, FRAME_CUES), np.float32),
        strand_cues=np.empty((count, 2, STRAND_CUES), np.float32),
        slot=np.empty((count, 2), np.int64),
        octave=np.empty((count, 2)),
        front=np.empty(count, np.int64),
        fit=np.empty((count, 2, FINE_CELLS), np.float32),
        drawn_frames=frames,
        drawn_cells=cells,
        cell_cues=np.empty((len(cells), CELL_CUES), np.float32),
        harmonic=np.empty((len(cells), 2), np.int64),
    )
    spectrum = analyser.make_spectrum(scene.latency_ms)
    stages = _Stages(spectrum, make_heard(), make_strands(), make_analysis(scene.voices_only), make_cues())
    _describe(cast(_Stages, Record(stages)), transforms, scene.hz, scene.tracks, cast(_Log, Record(log)))

    crossed, both = _owners(log, scene.true_hz, source_energy, energy)
    source = (log.front ^ crossed)[frames, None] ^ np.arange(2)
    products = _in_cells(sources * mixture[:, None].conj())
    gain = products[frames[:, None], source, cells[:, None]] / energy[frames, cells, None]
    gain /= np.maximum(np.abs(gain) / _MOST_GAIN, 1)
    importance = (source_energy.sum(axis=(1, 2)) / energy.sum(axis=1).mean()) ** _EMPHASIS
    half = np.float16
    example = Example(
        log.frame_cues.astype(half),
        log.strand_cues.astype(half),
        log.slot != NO_SLOT,
        log.octave.astype(np.float32),
        log.front.astype(bool),
        crossed,
        both,
        importance.astype(np.float32),
        (frames % BLOCK_FRAMES).astype(np.uint8),
        cells.astype(np.uint8),
        log.cell_cues.astype(half),
        log.harmonic.astype(np.uint8),
        np.stack([gain.real, gain.imag], axis=-1).astype(half),
        weight.astype(np.float32),
    )
    return Example(*(array.reshape(count // BLOCK_FRAMES, -1, *array.shape[1:]) for array in example))
