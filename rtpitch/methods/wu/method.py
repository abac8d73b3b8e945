"""Wu, Wang and Brown (2003): the peaks of clean channels vote for one pitch period or two."""

from typing import NamedTuple

from rtpitch.compiler.jit import Floats, kernel, zeros
from rtpitch.compiler.lanes import LANES
from rtpitch.decode.stream import Settings, Stream, decide, frame_power, next_hop, under_floor
from rtpitch.decode.viterbi import Transitions, link_frame, open_frame
from rtpitch.dsp.auditory.correlogram import make_room
from rtpitch.dsp.auditory.envelope import Envelope, design_envelope, envelope_state, take_envelopes
from rtpitch.dsp.auditory.gammatone import Gammatone, filter_hop, gammatone_state
from rtpitch.methods import auditory
from rtpitch.methods.auditory import GROUPS, HOP, LAGS, RATE, Search
from rtpitch.methods.base import Method
from rtpitch.methods.wu import likelihood, selection
from rtpitch.methods.wu.constants import FITTED, Constants
from rtpitch.methods.wu.likelihood import Likelihood, add_states, weigh_peaks
from rtpitch.methods.wu.selection import LOOK_AHEAD_HOPS, Correlograms, Selection, select_peaks


class Model(NamedTuple):
    bank: Gammatone
    envelope: Envelope
    selection: Selection
    likelihood: Likelihood
    transitions: Transitions


class State(NamedTuple):
    filters: Floats
    envelopes: Floats
    signal: Floats  # (group, time, lane)
    quadrature: Floats  # the filters' other output, which this method has no use for
    correlograms: Correlograms
    kept: Floats  # (lag, lane)
    support: Floats  # (one pitch or two, lag, channel)
    search: Search


def design(settings: Settings, constants: Constants = FITTED) -> Model:
    return Model(
        auditory.BANK,
        design_envelope(selection.IS_HIGH, 64, 800, RATE),
        selection.design_selection(),
        likelihood.design_likelihood(constants, auditory.design_periods(settings, auditory.HIGHEST_FMAX)),
        auditory.design_transitions(constants.first_voice, constants.second_voice, constants.move_slope),
    )


def start(model: Model) -> State:
    return State(
        gammatone_state(model.bank),
        envelope_state(model.envelope),
        zeros(GROUPS, selection.SPAN, LANES),
        zeros(GROUPS, HOP, LANES),
        selection.make_correlograms(),
        zeros(LAGS, LANES),
        zeros(2, LAGS, auditory.CHANNELS),
        auditory.make_search(),
    )


@kernel
def run(model: Model, state: State, stream: Stream, samples: Floats) -> None:
    while next_hop(stream, samples):
        make_room(state.signal, HOP)
        filter_hop(model.bank, state.filters, stream.hop, state.signal, state.quadrature)
        take_envelopes(model.envelope, state.envelopes, state.signal, HOP)
        frame = stream.hops[0] - LOOK_AHEAD_HOPS
        open_frame(stream.lattice, frame, model.likelihood.constants.no_pitch_score)
        if not under_floor(stream, frame):
            power = frame_power(stream, frame)
            for group in range(GROUPS):
                select_peaks(model.selection, state.signal, group, power, state.correlograms, state.kept)
                weigh_peaks(model.likelihood.one_pitch, state.kept, group, state.support[0])
                weigh_peaks(model.likelihood.two_pitches, state.kept, group, state.support[1])
            add_states(model.likelihood, state.support, state.search, stream.lattice, frame)
        link_frame(stream.lattice, model.transitions, frame)
        decide(stream)


METHOD = Method(
    rate=RATE,
    most_states=auditory.MOST_STATES,
    design=design,
    start=start,
    run=run,
)
