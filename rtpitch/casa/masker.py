"""Adds voices, masks and the cochleagram to a tracker's frames, from the audio that they describe."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.casa.cochleagram import Channels, design_responses, make_channels, to_channels
from rtpitch.casa.cues import Analysis, Cues, describe_cells, describe_strands, make_analysis, make_cues
from rtpitch.casa.grouping import Groups, Judge, group, make_groups, prepare_judge
from rtpitch.casa.network import (
    Activations,
    Weights,
    estimate_masks,
    keep_held_notes,
    listen,
    make_activations,
    prepare_weights,
)
from rtpitch.casa.numbering import Numbering, make_numbering, number
from rtpitch.casa.spectra import CELLS, PLAIN, Spectrum, analyser_for, measure
from rtpitch.casa.strands import NO_TRACK, Heard, Strands, follow, make_heard, make_strands
from rtpitch.casa.tape import Tape
from rtpitch.compiler.cache import is_cached
from rtpitch.compiler.jit import Floats, bind, kernel
from rtpitch.compiler.records import Record
from rtpitch.frame import Frame, Pitch

_STEPS_A_SECOND = 4


class Model(NamedTuple):
    responses: Floats
    weights: Weights
    judge: Judge


class State(NamedTuple):
    spectrum: Spectrum
    heard: Heard
    strands: Strands
    analysis: Analysis
    cues: Cues
    activations: Activations
    groups: Groups
    numbering: Numbering
    channels: Channels


class Masked(NamedTuple):
    frames: list[Frame]
    spectra: NDArray[np.complex64]  # (frame, bin)
    gains: NDArray[np.complex64]  # (frame, strand, cell)
    routes: Floats  # (frame, strand, voice)
    hindsight: list[tuple[float, float]]  # (frame): the grouping's `bearing`, and the numbering's `surprise`
    slots: list[list[int]]  # (frame, strand): which of the frame's pitches the strand has, or NO_SLOT


def design(stored: Mapping[str, np.ndarray]) -> Model:
    """From the arrays of a weights file."""
    return Model(design_responses(), prepare_weights(stored), prepare_judge(stored))


@cache
def trained() -> Model:
    with files("rtpitch.casa").joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return design(stored)


def in_steps(samples: Floats, sample_rate: int) -> Iterator[Floats]:
    """A long block in pieces whose spectra fit in the processor's cache."""
    step = sample_rate // _STEPS_A_SECOND
    return (samples[start : start + step] for start in range(0, len(samples), step))


@kernel
def _run(model: Model, state: State, transforms: NDArray[np.complex64], masks: NDArray[np.bool_]) -> None:
    strands, cues, network = state.strands, state.cues, state.activations
    measure(transforms, state.spectrum)
    follow(state.heard, strands)
    describe_strands(state.spectrum, strands, state.analysis, cues)
    listen(model.weights, cues, network)
    group(model.judge, network.reports, strands, state.groups)
    number(network.reports, cues.loudness, strands, state.groups, state.numbering)
    if masks[0]:  # these keep no state, so they can be left out at any time
        describe_cells(state.spectrum, strands, state.analysis, cues)
        estimate_masks(model.weights, cues, strands.front[0], network)
        if not state.analysis.voices_only:  # a backing's notes often lie on the singer's
            keep_held_notes(state.analysis, cues, network)
        to_channels(model.responses, state.spectrum.power, network.shares, state.channels)


class Masker:
    """The state of one stream. The tape must reach `latency_ms` past each frame that is given."""

    def __init__(self, sample_rate: int, latency_ms: int, voices_only: bool) -> None:
        model = trained()
        self._latency_ms = latency_ms
        self.analyser = analyser_for(sample_rate)
        self.state = State(
            self.analyser.make_spectrum(latency_ms),
            make_heard(),
            make_strands(),
            make_analysis(voices_only),
            make_cues(),
            make_activations(model.weights),
            make_groups(model.judge),
            make_numbering(),
            make_channels(),
        )
        self._records = Record(model), Record(self.state)
        self._masks = np.ones(1, np.bool_)
        self._run = bind(_run, *self._records, np.zeros((1, 1), np.complex64), self._masks)

    def label(self, frames: Sequence[Frame], tape: Tape, masks: bool) -> list[Frame]:
        """The frames with their voices, and with their masks if asked."""
        transforms = self.analyser.analyse(tape, [frame.index for frame in frames], self._latency_ms)
        return [self._step(frame, row, masks) for frame, row in zip(frames, transforms, strict=True)]

    def mask(self, frames: Sequence[Frame], tape: Tape) -> Masked:
        """The same with masks, and all that it takes to split the audio."""
        transforms = self.analyser.analyse(tape, [frame.index for frame in frames], self._latency_ms)
        gains, routes = (
            np.empty((len(frames), 2, CELLS), np.complex64),
            np.empty((len(frames), 2, 2), np.float32),
        )
        masked = Masked([], transforms[:, PLAIN], gains, routes, [], [])
        for row, frame in enumerate(frames):
            masked.frames.append(self._step(frame, transforms[row], masks=True))
            gains[row], routes[row] = self.state.activations.gains, self.state.numbering.routes
            masked.hindsight.append((self.state.groups.bearing.item(), self.state.numbering.surprise.item()))
            masked.slots.append(self.state.strands.slot.tolist())
        return masked

    def _step(self, frame: Frame, transforms: NDArray[np.complex64], masks: bool) -> Frame:
        heard, channels = self.state.heard, self.state.channels
        heard.track.fill(NO_TRACK)
        for slot, pitch in enumerate(frame.pitches):
            heard.hz[slot], heard.track[slot] = pitch.hz, pitch.track
        self._masks[0] = masks
        self._run(*self._records, transforms, self._masks)
        pitches, slots = [], self.state.strands.slot.tolist()
        for slot, pitch in enumerate(frame.pitches):
            strand = slots.index(slot)
            voice = self.state.numbering.voices.item(strand) + 1
            mask = channels.shares[strand].tobytes() if masks else None
            pitches.append(Pitch(pitch.hz, pitch.confidence, pitch.track, voice, mask))
        return Frame(frame.index, frame.level_db, pitches, True, channels.levels.tobytes() if masks else None)


def warm_up_masks() -> None:
    """Compile the kernel, or load it from the cache, so that masks and talkers can later start at once."""
    Masker(16_000, 0, voices_only=False)


def masks_are_compiled() -> bool:
    """Whether `warm_up_masks` will be quick."""
    return is_cached(_run)
