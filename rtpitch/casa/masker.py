"""Adds the cochleagram, masks and voices to a tracker's frames, from the audio that they describe."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.casa.cochleagram import Channels, design_responses, make_channels, to_channels
from rtpitch.casa.cues import Bands, Cues, Past, design_bands, find_cues, make_cues, make_past
from rtpitch.casa.grouping import CONFIDENCE, OCTAVE, TIMBRE_SIZE, TRACK, Groups, Rules, group, make_groups
from rtpitch.casa.network import (
    Activations,
    Weights,
    describe,
    estimate_masks,
    make_activations,
    prepare_weights,
)
from rtpitch.casa.spectra import CELLS, Spectrum, analyser_for, measure
from rtpitch.casa.tape import Tape
from rtpitch.compiler.cache import is_cached
from rtpitch.compiler.jit import Doubles, Floats, Ints, bind, kernel
from rtpitch.compiler.records import Record
from rtpitch.frame import Frame, Pitch

_STEPS_A_SECOND = 4


class Model(NamedTuple):
    bands: Bands
    responses: Floats
    weights: Weights
    rules: Rules


class State(NamedTuple):
    spectrum: Spectrum
    past: Past
    cues: Cues
    activations: Activations
    heard: Doubles  # (1, slot, column), as `group` takes it
    groups: Groups
    voices: Ints  # (1, slot)
    channels: Channels


class Masked(NamedTuple):
    frames: list[Frame]
    spectra: NDArray[np.complex64]  # (frame, bin)
    masks: Floats  # (frame, slot, cell)


def design(stored: Mapping[str, np.ndarray]) -> Model:
    """From the arrays of a weights file."""
    return Model(
        design_bands(), design_responses(), prepare_weights(stored), Rules(*stored["rules"].tolist())
    )


@cache
def trained() -> Model:
    with files("rtpitch.casa").joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return design(stored)


def in_steps(samples: Floats, sample_rate: int) -> Iterator[Floats]:
    """A long block in pieces whose spectra fit in the processor's cache."""
    step = sample_rate // _STEPS_A_SECOND
    return (samples[start : start + step] for start in range(0, len(samples), step))


@kernel
def _run(model: Model, state: State, transforms: NDArray[np.complex64]) -> None:
    cues, network, heard = state.cues, state.activations, state.heard[0]
    count = int(cues.hz[0] > 0) + int(cues.hz[1] > 0)
    measure(transforms, state.spectrum)
    find_cues(model.bands, state.spectrum, heard, state.past, cues)
    estimate_masks(model.weights, model.bands, cues, network)
    for slot in range(count):
        describe(model.weights, model.bands, cues, state.past, network, slot, heard[slot])
    group(model.rules, state.groups, state.heard, state.voices)
    to_channels(model.responses, state.spectrum.power, network.masks[:count], state.channels)


class Masker:
    """The state of one stream. The tape must reach `latency_ms` past each frame that is given."""

    def __init__(self, sample_rate: int, latency_ms: int, model: Model | None = None) -> None:
        model = model or trained()
        self._latency_ms = latency_ms
        self.analyser = analyser_for(sample_rate)
        self.state = State(
            self.analyser.make_spectrum(),
            make_past(),
            make_cues(),
            make_activations(model.weights),
            np.zeros((1, 2, OCTAVE + 1 + TIMBRE_SIZE)),
            make_groups(),
            np.zeros((1, 2), np.int64),
            make_channels(),
        )
        self._records = Record(model), Record(self.state)
        self._run = bind(_run, *self._records, np.zeros((3, 1), np.complex64))

    def mask(self, frames: Sequence[Frame], tape: Tape) -> Masked:
        transforms = self.analyser.analyse(tape, [frame.index for frame in frames], self._latency_ms)
        masked = Masked([], transforms[:, 0], np.empty((len(frames), 2, CELLS), np.float32))
        for row, frame in enumerate(frames):
            masked.frames.append(self.step(frame, transforms[row]))
            masked.masks[row] = self.state.activations.masks
        return masked

    def label(self, frames: Sequence[Frame], tape: Tape, masks: bool) -> list[Frame]:
        """The frames with their voices, and with their masks if asked."""
        masked = self.mask(frames, tape).frames
        if masks:
            return masked
        return [Frame(f.index, f.level_db, [replace(p, mask_bytes=None) for p in f.pitches]) for f in masked]

    def step(self, frame: Frame, transforms: NDArray[np.complex64]) -> Frame:
        """Mask the next frame, given its row of `Analyser.analyse`."""
        hz, heard, channels = self.state.cues.hz, self.state.heard, self.state.channels
        hz.fill(0)
        heard.fill(0)
        heard[0, 0, TRACK] = heard[0, 1, TRACK] = -1
        for slot, pitch in enumerate(frame.pitches):
            hz[slot], heard[0, slot, TRACK], heard[0, slot, CONFIDENCE] = (
                pitch.hz,
                pitch.track,
                pitch.confidence,
            )
        self._run(*self._records, transforms)
        pitches = [
            Pitch(
                pitch.hz,
                pitch.confidence,
                pitch.track,
                self.state.voices.item(slot) + 1,
                channels.shares[slot].tobytes(),
            )
            for slot, pitch in enumerate(frame.pitches)
        ]
        return Frame(frame.index, frame.level_db, pitches, True, channels.levels.tobytes())


def warm_up_masks() -> None:
    """Compile the kernel, or load it from the cache, so that masks can later start at once."""
    Masker(16_000, 0)


def masks_are_compiled() -> bool:
    """Whether `warm_up_masks` will be quick."""
    return is_cached(_run)
