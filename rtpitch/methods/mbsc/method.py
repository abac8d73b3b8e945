"""The multi-band summary correlogram, for one voice in noise.

L. N. Tan and A. Alwan, "Multi-band summary correlogram-based pitch detection for noisy speech",
Speech Communication, 2013.
"""

from typing import NamedTuple

from rtpitch.compiler.jit import Floats, helper, kernel, zeros
from rtpitch.decode.stream import Settings, Stream, decide, next_hop, under_floor
from rtpitch.decode.viterbi import Transitions, add_state, design_jumps, link_frame, open_frame
from rtpitch.dsp.buffers import mean_square
from rtpitch.dsp.dynamics import Extremes, follow_extremes, make_extremes
from rtpitch.dsp.maths.peaks import vertex
from rtpitch.dsp.spectral import combs
from rtpitch.methods.base import Method
from rtpitch.methods.mbsc.constants import FITTED, Constants
from rtpitch.methods.mbsc.selection import SHORTEST_LAG, is_peak
from rtpitch.methods.mbsc.summary import (
    HOP,
    LAGS,
    RATE,
    Bank,
    Summary,
    design_bank,
    make_summary,
    split,
    summarise,
)
from rtpitch.methods.priors import contrast_prior, pitch_prior, softness_prior

_LOOK_AHEAD_HOPS = 6  # half the longest window, the filters, and one hop for the smoother
_PERFECT_HEIGHT = 0.8  # of a periodic sound's peak, since the autocorrelations taper

# A strong peak at a lag too short for any comb is a tone above the range: its multiples are no voice.
_TOO_HIGH, _TOO_HIGH_HEIGHT = 60.0, 0.65
_FREE_MOVE = 0.02  # octaves


class Model(NamedTuple):
    constants: Constants
    bank: Bank
    transitions: Transitions


class State(NamedTuple):
    summary: Summary
    recent: Floats  # (the last summary or the one before, lag)
    smoothed: Floats
    extremes: Extremes


def design(_: Settings, constants: Constants = FITTED) -> Model:
    jumps = design_jumps(constants.switch_cost, constants.switch_cost)
    return Model(
        constants, design_bank(), Transitions(jumps, constants.move_slope, _FREE_MOVE, constants.move_cap)
    )


def start(model: Model) -> State:
    return State(make_summary(model.bank), zeros(2, LAGS), zeros(LAGS), make_extremes())


@helper
def _smooth(newest: Floats, recent: Floats, smoothed: Floats) -> None:
    """A centred smoother, where the paper's recursive one makes the track late."""
    for lag in range(LAGS):
        smoothed[lag] = (newest[lag] + 2 * recent[0, lag] + recent[1, lag]) / 4
        recent[1, lag], recent[0, lag] = recent[0, lag], newest[lag]


@helper
def _add_peaks(constants: Constants, stream: Stream, frame: int, values: Floats, prior: float) -> None:
    rival = 0.0
    for lag in range(2, LAGS - 1):
        if not is_peak(values, lag):
            continue
        before, after = values[lag - 1], values[lag + 1]
        shift = vertex(values[lag] - before, values[lag] - after)
        hz, height = combs.RATE / (lag + shift), values[lag] - (before - after) * shift / 4
        if lag + shift < SHORTEST_LAG + 0.5:
            prior -= _TOO_HIGH * max(height - _TOO_HIGH_HEIGHT, 0)
        else:
            rivalry = max(rival - height + constants.rival_margin, 0)
            evidence = constants.voice + constants.height * height - constants.rival * rivalry
            score = evidence + prior + pitch_prior(hz, stream.settings)
            add_state(stream.lattice, frame, score, hz, height / _PERFECT_HEIGHT, 0.0, 0.0)
        rival = max(rival, height)


@kernel
def run(model: Model, state: State, stream: Stream, samples: Floats) -> None:
    constants = model.constants
    while next_hop(stream, samples):
        frame = stream.hops[0] - _LOOK_AHEAD_HOPS
        split(model.bank.bands, stream.audio, state.summary.streams)
        # Through the smoother, this hop's summary reaches three frames.
        if under_floor(stream, frame) and under_floor(stream, frame + 1) and under_floor(stream, frame + 2):
            state.summary.values.fill(0)
        else:
            summarise(model.bank.combs, state.summary)
        _smooth(state.summary.values, state.recent, state.smoothed)
        if frame >= 0:
            low_band = state.summary.streams[0, combs.REACH - 2 * HOP : combs.REACH]
            below_peak_db, above_trough_db = follow_extremes(state.extremes, mean_square(low_band))
            open_frame(stream.lattice, frame, -contrast_prior(constants.contrast, above_trough_db))
            _add_peaks(
                constants, stream, frame, state.smoothed, softness_prior(constants.softness, below_peak_db)
            )
            link_frame(stream.lattice, model.transitions, frame)
        decide(stream)


METHOD = Method(
    rate=RATE,
    most_states=24,
    design=design,
    start=start,
    run=run,
)
