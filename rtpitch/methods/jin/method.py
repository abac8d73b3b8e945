"""Jin and Wang (2011): the fine structure of hair-cell responses, which survives in a room."""

from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, aligned, kernel, zeros
from rtpitch.compiler.lanes import LANES
from rtpitch.decode.stream import Settings, Stream, decide, frame_power, next_hop, under_floor
from rtpitch.decode.viterbi import Transitions, link_frame, open_frame
from rtpitch.dsp.auditory.correlogram import Correlogram, correlate, make_correlogram, make_room
from rtpitch.dsp.auditory.gammatone import Gammatone, filter_hop, gammatone_state
from rtpitch.dsp.auditory.haircell import hair_cell_state, transduce
from rtpitch.dsp.dynamics import Extremes, follow_extremes, make_extremes
from rtpitch.dsp.gain import GainControl, control_gain, make_gain_control
from rtpitch.methods import ABILITIES, auditory
from rtpitch.methods.auditory import CHANNELS, GROUPS, HOP, RATE, Search
from rtpitch.methods.base import Method
from rtpitch.methods.jin.constants import FITTED, Constants
from rtpitch.methods.jin.salience import Channels, frame_energy, make_channels, select_channels
from rtpitch.methods.jin.scores import Scoring, design_scoring, score_frame
from rtpitch.methods.jin.talkers import Talkers, make_talkers, weigh_talkers

# Half the 20 ms window, half a typical period, and the delay of the lower filters.
_LOOK_AHEAD_HOPS = 2
_HAIR_CELL_RMS = 1000.0
_PEAK_FALL_DB, _MOST_DECAY_DB = 0.1, 25.0

# The ear's gain, from an equal-loudness contour.
_EAR_HZ = (80, 100, 125, 160, 200, 250, 400, 630, 1000, 1600, 2000, 3150, 4000, 5000)
_EAR_DB = (-13.5, -8.8, -4.9, -1.6, 0.9, 2.7, 4.2, 3.0, 0, 0.5, 2.3, 8.0, 8.7, 5.8)


class Model(NamedTuple):
    bank: Gammatone
    scoring: Scoring
    transitions: Transitions


class State(NamedTuple):
    gain: GainControl
    hop: Floats
    filters: Floats
    motion: Floats  # (group, time, lane) of the hop
    quadrature: Floats  # scratch for the filters' imaginary part
    hair_cells: Floats
    correlogram: Correlogram
    hop_energy: Floats  # (channel)
    energy: Floats
    extremes: Extremes
    channels: Channels
    search: Search
    talkers: Talkers


def design(settings: Settings, constants: Constants = FITTED) -> Model:
    ear = 10 ** (np.interp(auditory.CENTRES_HZ, _EAR_HZ, _EAR_DB) / 20)
    bank = auditory.BANK._replace(gain=aligned(auditory.BANK.gain * ear.reshape(GROUPS, LANES)))
    transitions = auditory.design_transitions(
        constants.first_voice, constants.second_voice, constants.move_slope
    )
    periods = auditory.design_periods(settings, int(ABILITIES["jin"].fmax))
    return Model(bank, design_scoring(constants, periods), transitions)


def start(model: Model) -> State:
    return State(
        make_gain_control(),
        zeros(HOP),
        gammatone_state(model.bank),
        zeros(GROUPS, HOP, LANES),
        zeros(GROUPS, HOP, LANES),
        hair_cell_state(GROUPS),
        make_correlogram(GROUPS, HOP, 2, auditory.LAGS),
        zeros(CHANNELS),
        zeros(CHANNELS),
        make_extremes(_PEAK_FALL_DB),
        make_channels(),
        auditory.make_search(),
        make_talkers(),
    )


@kernel
def run(model: Model, state: State, stream: Stream, samples: Floats) -> None:
    correlogram, lattice = state.correlogram, stream.lattice
    while next_hop(stream, samples):
        control_gain(state.gain, stream.hop, _HAIR_CELL_RMS, state.hop)
        filter_hop(model.bank, state.filters, state.hop, state.motion, state.quadrature)
        frame_energy(state.motion, state.hop_energy, state.energy)
        make_room(correlogram.signal, HOP)
        transduce(state.hair_cells, state.motion, RATE, correlogram.signal)
        correlate(correlogram, 0.0)
        frame = stream.hops[0] - _LOOK_AHEAD_HOPS
        below_peak_db, _ = follow_extremes(state.extremes, frame_power(stream, frame))
        decay_db = min(below_peak_db, _MOST_DECAY_DB)  # a room's tail lies under the recent peak
        if under_floor(stream, frame):
            open_frame(lattice, frame, 0.0)
        else:
            weights = select_channels(correlogram.values, state.energy, state.channels)
            score_frame(model.scoring, state.channels, state.search, weights, decay_db, lattice, frame)
        weigh_talkers(model.scoring.constants, state.talkers, model.transitions, lattice, frame)
        link_frame(lattice, model.transitions, frame)
        decide(stream)


METHOD = Method(
    rate=RATE,
    most_states=auditory.MOST_STATES,
    design=design,
    start=start,
    run=run,
)
