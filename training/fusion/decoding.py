"""Runs the product's decoder on a PyTorch network's output, with any constants."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
import torch

from rtpitch.compiler.jit import Floats, kernel
from rtpitch.config import TrackerConfig
from rtpitch.decode.viterbi import Lattice, make_lattice, trace
from rtpitch.methods.fusion.states import (
    MOST_STATES,
    Beliefs,
    Constants,
    Scoring,
    design_scoring,
    make_beliefs,
    update_states,
)
from rtpitch.tracker import settle
from training.fusion.examples import evidence_of
from training.fusion.model import Network

_SETTINGS = settle(TrackerConfig())
LATENCY_HOPS = _SETTINGS.latency_hops


class Logits(NamedTuple):
    pitch: Floats  # (hop, bin, age)
    number: Floats  # (hop, 3 for each age)

    @classmethod
    @torch.no_grad()
    def of(cls, network: Network, recordings: Iterable[Floats]) -> Self:
        """For these recordings, end to end."""
        pitches, counts = [], []
        for audio in recordings:
            pitch, count, _ = network(*(torch.from_numpy(part)[None] for part in evidence_of(audio)))
            pitches.append(pitch[0].transpose(1, 2).numpy())
            counts.append(count[0].flatten(1).numpy())
        return cls(np.ascontiguousarray(np.concatenate(pitches)), np.concatenate(counts))


@kernel
def _decode(
    scoring: Scoring, beliefs: Beliefs, lattice: Lattice, pitch: Floats, count: Floats, out: Floats
) -> None:
    for hop in range(len(pitch)):
        update_states(scoring, beliefs, pitch[hop], count[hop], lattice, hop + 1)
        frame = hop + 1 - scoring.settings.latency_hops
        if frame >= 0:
            row, state = frame % len(lattice.size), trace(lattice, frame)
            for voice in range(lattice.voices[row, state]):
                out[0, frame, voice] = lattice.hz[row, state, voice]
                out[1, frame, voice] = lattice.confidence[row, state, voice]


def decode(logits: Logits, constants: Constants) -> Floats:
    """Unrefined Hz, and confidence, each as (frame, voice)."""
    out = np.zeros((2, len(logits.pitch), 2), np.float32)
    lattice = make_lattice(LATENCY_HOPS + 2, MOST_STATES)
    _decode(design_scoring(constants, _SETTINGS), make_beliefs(), lattice, *logits, out)
    return out
