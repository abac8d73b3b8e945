"""What a method has to supply."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rtpitch.decode.stream import Settings


@dataclass(frozen=True)
class Method:
    """A way to turn hops into scored states of no pitch, one pitch and two pitches.

    `design(settings)` gives the coefficients, which streams share, and `start(model)` the state of one
    stream. Both are named tuples of arrays and numbers. `run` is a kernel of this form:

        @kernel
        def run(model, state, stream, samples):
            while next_hop(stream, samples):
                ...  # read stream.audio; open_frame, add_state and link_frame on stream.lattice
                decide(stream)

    With `stream.hops[0]` hops in, `decide` returns frame `stream.hops[0] - settings.latency_hops`, so the
    method must have linked that frame. Those that it has linked beyond it are the Viterbi's lag.
    """

    rate: int
    most_states: int
    design: Callable[[Settings], Any]
    start: Callable[[Any], Any]
    run: Any
