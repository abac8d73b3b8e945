"""The double difference function: two voices at little cost and delay.

A. de Cheveigné, "F0 estimation from mixed speech", ATR technical report TR-A-0097, 1990.
"""

from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Doubles, Floats, aligned, helper, kernel, zeros
from rtpitch.decode.stream import Settings, Stream, decide, next_hop, under_floor
from rtpitch.decode.viterbi import Transitions, add_state, design_jumps, link_frame, open_frame
from rtpitch.dsp.biquads import filter_cascade, high_pass, low_pass, one_pole_low_pass
from rtpitch.dsp.buffers import slide
from rtpitch.dsp.differences import Differences, cancel, fine_lag, is_minimum, make_differences
from rtpitch.dsp.dynamics import Extremes, follow_extremes, make_extremes
from rtpitch.methods.base import Method
from rtpitch.methods.ddf.constants import FITTED, Constants
from rtpitch.methods.ddf.counting import voice_score
from rtpitch.methods.priors import contrast_prior, pitch_prior, softness_prior

RATE = 8000
HOP = RATE // 100
SHORTEST_LAG, LONGEST_LAG = 16, 136

_LOOK_AHEAD_HOPS = 3
_FILTER_DELAY = 20  # samples, with the resampler's
_STATES = 16
_SHALLOW = 0.9  # a dip that stays above this is not worth scoring
_FREE_MOVE = 0.02  # octaves


class Model(NamedTuple):
    constants: Constants
    sections: Floats
    transitions: Transitions


class State(NamedTuple):
    filters: Floats
    signal: Floats
    differences: Differences
    extremes: Extremes
    shortlist: Doubles  # (state): score, then Hz and confidence of each voice


def design_filter() -> Floats:
    """Keep the low harmonics, which stay periodic longest, and drop the rumble under them."""
    return aligned([high_pass(80, RATE), low_pass(1200, RATE), one_pole_low_pass(500, RATE)])


def design(_: Settings, constants: Constants = FITTED) -> Model:
    jumps = design_jumps(constants.first_voice, constants.second_voice)
    return Model(
        constants, design_filter(), Transitions(jumps, constants.move_slope, _FREE_MOVE, constants.move_cap)
    )


def start(model: Model) -> State:
    return State(
        zeros(len(model.sections), 2),
        zeros(LONGEST_LAG + _LOOK_AHEAD_HOPS * HOP - _FILTER_DELAY),
        make_differences(HOP, LONGEST_LAG),
        make_extremes(),
        np.zeros((_STATES, 5)),
    )


@helper
def _consider(
    constants: Constants, state: State, settings: Settings, lag: int, other: int, each_voice: float
) -> None:
    """Score one lag or a pair, and let it replace the worst of the shortlist."""
    differences, shortlist = state.differences, state.shortlist
    hz, hz2 = RATE / fine_lag(differences.sums, lag, other), 0.0
    score = each_voice + voice_score(constants, differences, lag, other) + pitch_prior(hz, settings)
    if other:
        hz2 = RATE / fine_lag(differences.sums, other, lag)
        score += each_voice + voice_score(constants, differences, other, lag) + pitch_prior(hz2, settings)
    worst = 0
    for row in range(1, _STATES):
        if shortlist[row, 0] < shortlist[worst, 0]:
            worst = row
    if score > shortlist[worst, 0]:
        confidence, confidence2 = 1.0 - differences.dips[lag, other], 1.0 - differences.dips[other, lag]
        for column, value in enumerate((score, hz, confidence, hz2, confidence2)):
            shortlist[worst, column] = value


@helper
def _add_states(constants: Constants, state: State, stream: Stream, frame: int) -> None:
    sums, dips, shortlist = state.differences.sums, state.differences.dips, state.shortlist
    size = 0.0
    for lag in range(len(sums)):
        size += sums[lag, 0]
    below_peak_db, above_trough_db = follow_extremes(state.extremes, size * size)
    open_frame(stream.lattice, frame, -contrast_prior(constants.contrast, above_trough_db))
    if under_floor(stream, frame):
        return
    each_voice = softness_prior(constants.softness, below_peak_db)
    for row in range(_STATES):
        shortlist[row, 0] = -np.inf
    for lag in range(SHORTEST_LAG, LONGEST_LAG):
        if dips[lag, 0] < _SHALLOW and is_minimum(sums, lag, 0):
            _consider(constants, state, stream.settings, lag, 0, each_voice)
        for other in range(lag + 2, LONGEST_LAG):
            if dips[lag, other] < _SHALLOW and is_minimum(sums, lag, other):
                _consider(constants, state, stream.settings, lag, other, each_voice)
    for row in shortlist:
        if row[0] > -np.inf:
            add_state(stream.lattice, frame, row[0], row[1], row[2], row[3], row[4])


@kernel
def run(model: Model, state: State, stream: Stream, samples: Floats) -> None:
    while next_hop(stream, samples):
        slide(state.signal, HOP)
        filter_cascade(model.sections, state.filters, stream.hop, state.signal[-HOP:])
        cancel(state.signal, state.differences)
        frame = stream.hops[0] - _LOOK_AHEAD_HOPS
        if frame >= 0:
            _add_states(model.constants, state, stream, frame)
            link_frame(stream.lattice, model.transitions, frame)
        decide(stream)


METHOD = Method(
    rate=RATE,
    most_states=_STATES + 1,
    design=design,
    start=start,
    run=run,
)
