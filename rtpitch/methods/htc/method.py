"""Harmonic-temporal structured clustering (Le Roux, Kameoka, Ono, de Cheveigné and Sagayama, 2007).

Each time the block has moved on by a knot, spline contours are seeded and fitted to it by EM, and the frames
that are not yet due are scored again.
"""

import math
from typing import NamedTuple

from rtpitch.compiler.jit import Floats, kernel, zeros
from rtpitch.decode.stream import Settings, Stream, decide, next_hop
from rtpitch.dsp.buffers import slide
from rtpitch.dsp.resampler import DELAY_S
from rtpitch.methods.base import Method
from rtpitch.methods.htc.block import (
    HALF_WINDOW,
    RATE,
    Analysis,
    Block,
    add_frame,
    design_analysis,
    make_block,
)
from rtpitch.methods.htc.constants import FITTED, Constants
from rtpitch.methods.htc.contours import KNOT_FRAMES
from rtpitch.methods.htc.cues import Cues, make_cues, read_cues
from rtpitch.methods.htc.fit import ITERATIONS, Fit, Shapes, design_shapes, iterate, make_fit, start_fit
from rtpitch.methods.htc.seeds import (
    CONTOURS,
    Search,
    Seeds,
    add_salience,
    design_search,
    find_seeds,
    make_seeds,
)
from rtpitch.methods.htc.voicing import STATES, Voicing, design_voicing, write_frame

_HOP = RATE // 100
_DELAY = round(DELAY_S * RATE)
_WINDOW_HOPS = math.ceil((HALF_WINDOW + _DELAY) / _HOP)
_PAST_FRAMES = 12  # in the block, before the frame that is due


class Model(NamedTuple):
    frames: int
    analysis: Analysis
    search: Search
    shapes: Shapes
    voicing: Voicing


class State(NamedTuple):
    block: Block
    seeds: Seeds
    fit: Fit
    cues: Cues
    scores: Floats


def design(settings: Settings, constants: Constants = FITTED) -> Model:
    intervals = math.ceil((_PAST_FRAMES + settings.latency_hops - _WINDOW_HOPS) / KNOT_FRAMES)
    frames = intervals * KNOT_FRAMES + 1
    search = design_search(settings.fmin, settings.fmax)
    return Model(frames, design_analysis(), search, design_shapes(frames), design_voicing(constants))


def start(model: Model) -> State:
    return State(
        make_block(model.frames),
        make_seeds(model.search, model.frames),
        make_fit(model.shapes),
        make_cues(model.frames),
        zeros(CONTOURS, CONTOURS),
    )


@kernel
def run(model: Model, state: State, stream: Stream, samples: Floats) -> None:
    block, seeds, fit, cues, scores = state.block, state.seeds, state.fit, state.cues, state.scores
    while next_hop(stream, samples):
        place, newest = (stream.hops[0] - 1) % KNOT_FRAMES, stream.hops[0] - _WINDOW_HOPS
        if place == 0:
            for rows in (block.spectra, block.scales, seeds.salience, cues.context):
                slide(rows.reshape(-1), KNOT_FRAMES * rows.shape[1])
        row = model.frames - KNOT_FRAMES + place
        add_frame(model.analysis, block, stream.audio, len(stream.audio) - _WINDOW_HOPS * _HOP + _DELAY, row)
        add_salience(model.search, seeds, block.spectra[row], row)
        if place == KNOT_FRAMES - 1:
            find_seeds(model.search, seeds, block.spectra)
            start_fit(model.shapes, fit, seeds)
            for _ in range(ITERATIONS):
                iterate(model.shapes, fit, block.spectra)
            due = row - (stream.settings.latency_hops - _WINDOW_HOPS)
            for at in range(due, model.frames):
                read_cues(model.search, seeds, block, fit.contours, cues, at)
                write_frame(model.voicing, fit.contours, cues, at, stream.lattice, newest - row + at, scores)
        decide(stream)


METHOD = Method(
    rate=RATE,
    most_states=STATES,
    design=design,
    start=start,
    run=run,
)
