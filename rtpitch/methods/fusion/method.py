"""The default method: filterbank, correlogram and comb evidence, weighed by a small causal network."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Ints, kernel
from rtpitch.decode.stream import Settings, Stream, decide, next_hop
from rtpitch.methods.base import Method
from rtpitch.methods.fusion.evidence import RATE, Evidence, Frontend, design_frontend, make_evidence, observe
from rtpitch.methods.fusion.network import Activations, Weights, infer, make_activations, prepare_weights
from rtpitch.methods.fusion.states import (
    MOST_STATES,
    Beliefs,
    Constants,
    Scoring,
    design_scoring,
    make_beliefs,
    update_states,
)

# After this long far under the floor the network has settled on "no pitch", and rests until sound returns.
_HOPS_TO_SLEEP, _SLEEP_BELOW_FLOOR_DB = 50, 20


class Model(NamedTuple):
    frontend: Frontend
    weights: Weights
    scoring: Scoring
    silent_power: float


class State(NamedTuple):
    evidence: Evidence
    activations: Activations
    beliefs: Beliefs
    silent_hops: Ints


@cache
def _trained(focus: str) -> tuple[Weights, Constants]:
    path = files("rtpitch.methods.fusion").joinpath(f"weights-{focus}.npz")
    with path.open("rb") as file, np.load(file) as stored:
        return prepare_weights(stored), Constants(*stored["constants"].tolist())


def design(settings: Settings) -> Model:
    weights, constants = _trained("voice" if settings.voices_only else "any")
    scoring = design_scoring(constants, settings)
    return Model(
        design_frontend(), weights, scoring, 10 ** ((settings.floor_db - _SLEEP_BELOW_FLOOR_DB) / 10)
    )


def start(model: Model) -> State:
    return State(make_evidence(model.frontend), make_activations(), make_beliefs(), np.zeros(1, np.int64))


@kernel
def run(model: Model, state: State, stream: Stream, samples: Floats) -> None:
    evidence, network, silent_hops = state.evidence, state.activations, state.silent_hops
    while next_hop(stream, samples):
        silent_hops[0] = silent_hops[0] + 1 if stream.resampler.power[0] < model.silent_power else 0
        if silent_hops[0] <= _HOPS_TO_SLEEP:
            observe(model.frontend, evidence, stream.audio)
            infer(model.weights, network, evidence.maps, evidence.bands)
        update_states(
            model.scoring,
            state.beliefs,
            network.pitch_logits,
            network.count_logits,
            stream.lattice,
            stream.hops[0],
        )
        decide(stream)


METHOD = Method(
    rate=RATE,
    most_states=MOST_STATES,
    design=design,
    start=start,
    run=run,
)
