"""The default method. For now it scores one voice from the summary correlogram alone."""

from typing import Any

import numpy as np

from rtpitch.decode.stream import Settings, Stream, decide, next_hop
from rtpitch.decode.viterbi import Transitions, add_state, link_frame, open_frame
from rtpitch.dsp.correlogram import correlate, make_correlogram, make_room
from rtpitch.dsp.gammatone import design_gammatone, erb_centres, filter_hop, gammatone_state
from rtpitch.dsp.jit import Floats, aligned, kernel, zeros
from rtpitch.dsp.lanes import load, total
from rtpitch.methods.base import Method


def design(settings: Settings) -> Any:
    return design_gammatone(erb_centres(60, 1500, 16), 8000), Transitions(aligned(np.eye(3) - 1), 5.0)


def start(model: Any) -> Any:
    return gammatone_state(model[0]), make_correlogram(1, 80, 3, 204), zeros(1, 80, 16), zeros(204)


@kernel
def run(model: Any, state: Any, stream: Stream, samples: Floats) -> None:
    bank, rules = model
    filters, gram, imag, summary = state
    while next_hop(stream, samples):
        make_room(gram.signal, 80)
        filter_hop(bank, filters, stream.hop, gram.signal, imag)
        correlate(gram, 0.0)
        frame, energy = stream.hops[0] - 2, load(gram.energy, (0, 0))
        for lag in range(204):
            summary[lag] = total(load(gram.values, (0, lag, 0)) * energy) / total(energy)
        open_frame(stream.lattice, frame, 6.0)
        for lag in range(4, 203):
            a, b, c = summary[lag - 1], summary[lag], summary[lag + 1]
            if b > 0.6 and a < b >= c:
                hz = 8000 / (lag + 0.5 * (a - c) / (a - 2 * b + c))
                add_state(stream.lattice, frame, 10 * b - lag / 60, hz, float(b), 0.0, 0.0)
        link_frame(stream.lattice, rules, frame)
        decide(stream)


METHOD = Method(8000, 40, 2100, 30, 60, 200, 12, design, start, run)
