"""What a method has to supply."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rtpitch.config import TrackerConfig
from rtpitch.decode.stream import Settings
from rtpitch.errors import ParameterError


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
    fmin: float
    fmax: float
    least_latency_ms: int
    default_latency_ms: int
    most_latency_ms: int
    most_states: int
    design: Callable[[Settings], Any]
    start: Callable[[Any], Any]
    run: Any

    def settle(self, config: TrackerConfig) -> Settings:
        """Fill in this method's defaults, and refuse what it cannot do."""
        latency_ms = self.default_latency_ms if config.latency_ms is None else config.latency_ms
        if latency_ms < self.least_latency_ms:
            raise ParameterError(
                f"latency_ms={latency_ms:g} is too short for {config.method}: "
                f"its least latency is {self.least_latency_ms} ms"
            )
        # The settings are bounds, so a looser one than the method can use is met already.
        fmin, fmax = max(config.fmin or 0, self.fmin), min(config.fmax or self.fmax, self.fmax)
        if fmin >= fmax:
            asked = f"fmin={fmin:g}" if fmin >= self.fmax else f"fmax={fmax:g}"
            raise ParameterError(
                f"{asked} leaves no range: {config.method} tracks {self.fmin:g} to {self.fmax:g} Hz"
            )
        hops = int(min(latency_ms, self.most_latency_ms) // 10)
        return Settings(hops, float(fmin), float(fmax), config.voices, float(config.floor_db))
