"""From scenes to what the network is shown, and what it should answer."""

from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, kernel
from rtpitch.compiler.lanes import LANES, load, store
from rtpitch.decode.stream import Settings, Stream, make_stream, next_hop
from rtpitch.methods.fusion.evidence import (
    BANDS,
    BINS,
    BINS_PER_OCTAVE,
    HOP,
    LOWEST_HZ,
    MAPS,
    RATE,
    Evidence,
    Frontend,
    design_frontend,
    make_evidence,
    observe,
)
from rtpitch.methods.fusion.states import BUMP_BINS


class Example(NamedTuple):
    maps: Floats  # (hop, bin, map)
    bands: Floats
    targets: Floats  # (frame, bin): a bump at each pitch
    counts: np.ndarray  # (frame): the number of pitches, or -1 where a label is uncertain


@kernel
def _collect(
    frontend: Frontend, state: Evidence, stream: Stream, samples: Floats, maps: Floats, bands: Floats
) -> None:
    while next_hop(stream, samples):
        observe(frontend, state, stream.audio)
        hop = stream.hops[0] - 1
        for b in range(BINS):
            for m in range(0, MAPS, LANES):
                store(maps, (hop, b, m), load(state.maps, (b, m)))
        for band in range(BANDS):
            bands[hop, band] = state.bands[band]


def evidence_of(audio: Floats) -> tuple[Floats, Floats]:
    """The maps and bands of each whole hop of audio at the network's rate, just as a tracker has them."""
    frontend, hops = design_frontend(), len(audio) // HOP
    maps, bands = np.empty((hops, BINS, MAPS), np.float32), np.empty((hops, BANDS), np.float32)
    stream = make_stream(Settings(0, 0.0, 0.0, 2, 0.0), RATE, RATE, 1)
    _collect(frontend, make_evidence(frontend), stream, audio, maps, bands)
    return maps, bands


def make_example(audio: Floats, labels: np.ndarray) -> Example:
    position = BINS_PER_OCTAVE * np.log2(np.maximum(labels, 1) / LOWEST_HZ)
    voiced = (position > -0.5) & (position < BINS - 0.5)  # outside the bins is no pitch, not another octave
    distance = np.minimum(np.abs(np.arange(BINS) - position[..., None]) / BUMP_BINS, 8)
    targets = (np.exp(-0.5 * distance**2) * voiced[..., None]).max(axis=1).astype(np.float32)
    return Example(*evidence_of(audio), targets, np.where((labels < 0).any(axis=1), -1, voiced.sum(axis=1)))
