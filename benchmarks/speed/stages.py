"""Where the default method's time goes, and how far it is from what the core can do."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.speed.contenders import RATE
from rtpitch import TrackerConfig
from rtpitch.compiler.jit import Floats, kernel, zeros
from rtpitch.compiler.lanes import LANES, load, store
from rtpitch.compiler.records import Record
from rtpitch.decode.stream import MOST_HOPS_A_CALL, Stream, decide, make_stream, next_hop
from rtpitch.methods.fusion import method as fusion
from rtpitch.methods.fusion.evidence import BINS, observe
from rtpitch.methods.fusion.network import infer
from rtpitch.methods.fusion.states import update_states
from rtpitch.methods.fusion.winograd import TILES
from rtpitch.tracker import settle

STAGES = ("resampler", "evidence", "network", "states and Viterbi", "refinement and track ids")


@kernel
def _run_first(
    stages: int, samples: Floats, model: fusion.Model, state: fusion.State, stream: Stream
) -> None:
    evidence, network = state.evidence, state.activations
    stream.row_count[0] = 0
    while next_hop(stream, samples):
        if stages > 1:
            observe(model.frontend, evidence, stream.audio)
        if stages > 2:
            infer(model.weights, network, evidence.maps, evidence.bands)
        if stages > 3:
            logits = network.pitch_logits, network.count_logits
            update_states(model.scoring, state.beliefs, *logits, stream.lattice, stream.hops[0])
        if stages > 4:
            decide(stream)


@kernel
def _only_multiply_add(values: Floats, rounds: int) -> None:
    a, b, c = load(values, 0), load(values, LANES), load(values, 2 * LANES)
    d, e, f = load(values, 3 * LANES), load(values, 4 * LANES), load(values, 5 * LANES)
    m = load(values, 6 * LANES)
    for _ in range(rounds):
        a, b, c, d, e, f = a + a * m, b + b * m, c + c * m, d + d * m, e + e * m, f + f * m
    store(values, 0, a + b + c + d + e + f)


def least_cpu_seconds(job: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        started = time.process_time()
        job()
        times.append(time.process_time() - started)
    return min(times)


def report(audio: Floats) -> None:
    """Each stage's cost is what adding it to those before it adds."""
    method = fusion.METHOD
    settings = settle(TrackerConfig())
    model = method.design(settings)
    state, stream = method.start(model), make_stream(settings, RATE, method.rate, method.most_states)
    records: list[Any] = [Record(model), Record(state), Record(stream)]
    step, hops = MOST_HOPS_A_CALL * RATE // 100, len(audio) * 100 / RATE

    def cost(stages: int) -> float:
        blocks = [audio[start : start + step] for start in range(0, len(audio), step)]
        return least_cpu_seconds(lambda: [_run_first(stages, block, *records) for block in blocks]) / hops

    totals = [cost(stages + 1) for stages in range(len(STAGES))]
    for name, seconds in zip(STAGES, np.diff([0, *totals]), strict=True):
        print(f"{name:26}{seconds * 1e6:7.1f} µs a hop")

    weights, gram = model.weights, state.evidence.correlogram
    once = weights.summarise, weights.gates, weights.spread, weights.count_hidden, weights.count_heads
    network = (
        BINS * (weights.stem.pairs.size + weights.heads.pairs.size)
        + TILES * weights.layers.pairs.size
        + sum(w.weights.size for w in once)
    )
    products = network + gram.values.size * gram.hop // gram.step
    rounds = 20_000_000
    peak = 6 * LANES * rounds / least_cpu_seconds(lambda: _only_multiply_add(zeros(7 * LANES), rounds))
    print(
        f"{products / 1e6:.2f} million multiply-adds a hop (network and correlogram) would take "
        f"{products / peak * 1e6:.0f} µs at this core's float32 peak of {peak / 1e9:.0f} billion a second: "
        f"{100 * products / peak / totals[-1]:.0f}% of the {totals[-1] * 1e6:.0f} µs measured"
    )
