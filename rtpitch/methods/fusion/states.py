"""From the network's logits to the states of the lattice.

Every hop the network adds to what it said of earlier frames, so those are scored and linked again. The frame
that is due has then had all of its look-ahead, and the frames after it still serve as the Viterbi's lag.
"""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Doubles, Floats, Ints, helper, zeros
from rtpitch.decode.stream import Settings, out_of_range
from rtpitch.decode.viterbi import Lattice, Transitions, add_state, design_jumps, link_frame, open_frame
from rtpitch.dsp.maths.peaks import rank, vertex
from rtpitch.methods.fusion.evidence import BINS, BINS_PER_OCTAVE, LOWEST_HZ
from rtpitch.methods.fusion.network import AGES

BUMP_BINS = 0.7  # the standard deviation of the bump that the network is taught to put on a pitch

_PEAKS = 4
MOST_STATES = 2 + _PEAKS * (_PEAKS + 1) // 2  # none, singles, pairs, and two voices under the highest peak
_LEAST_LOGIT = -7.0
_BEAM = 7.0  # continuity cannot make up for a score this far behind
_WIDE_BINS, _NARROW_BINS, _NARROW_COST = 2.35, 2.05, 1.0  # one voice alone makes a narrow peak
_OUT_OF_RANGE_COST = 1.0  # tips a close call towards the user's range, but never forces an octave error


class Constants(NamedTuple):
    """Chosen on held-out talkers by `training/calibrate.py` and stored with the weights, in nats."""

    one_bonus: float
    two_bonus: float
    unison_bonus: float
    share_weight: float
    switch_cost: float  # of a voice starting or ending
    move_slope: float  # for each octave
    move_cap: float
    confidence_bias: float
    confidence_per_mass: float
    confidence_per_count: float


class Scoring(NamedTuple):
    constants: Constants
    transitions: Transitions
    settings: Settings


class Beliefs(NamedTuple):
    pitch: Floats  # (frame, bin): logits, as a ring
    number: Floats  # (frame, number of pitches)
    bins: Ints  # (peak): scratch
    peaks: Doubles  # (peak, column): scratch


_MASS, _HZ, _SHARE, _WIDTH = range(4)


def design_scoring(constants: Constants, settings: Settings) -> Scoring:
    jumps = design_jumps(constants.switch_cost, constants.switch_cost)
    transitions = Transitions(jumps, constants.move_slope, 1 / BINS_PER_OCTAVE, constants.move_cap)
    return Scoring(constants, transitions, settings)


def make_beliefs() -> Beliefs:
    return Beliefs(
        zeros(AGES[-1], BINS), zeros(AGES[-1], 3), np.zeros(_PEAKS, np.int64), np.zeros((_PEAKS, 4))
    )


@helper
def _chance(logits: Floats, b: int) -> float:
    return 1 / (1 + math.exp(-logits[b])) if 0 <= b < BINS else 0.0


@helper
def _find_peaks(logits: Floats, bins: Ints, peaks: Doubles) -> int:
    """Fill in the highest peaks, highest first, and return how many there are."""
    found = 0
    for b in range(BINS):
        if (
            logits[b] > _LEAST_LOGIT
            and (b == 0 or logits[b] > logits[b - 1])
            and logits[b] >= logits[min(b + 1, BINS - 1)]
        ):
            found = rank(logits, b, bins, found)
    all_mass = 0.0
    for place in range(found):
        b, peak = bins[place], peaks[place]
        below, top, above = _chance(logits, b - 1), _chance(logits, b), _chance(logits, b + 1)
        mass = below + top + above + min(_chance(logits, b - 2), below) + min(_chance(logits, b + 2), above)
        # A parabola through the logarithms is exact for a Gaussian bump.
        rise, fall = math.log(top / max(below, 0.05 * top)), math.log(top / max(above, 0.05 * top))
        peak[_HZ] = LOWEST_HZ * 2 ** ((b + vertex(rise, fall)) / BINS_PER_OCTAVE)
        peak[_MASS], peak[_WIDTH] = mass / (BUMP_BINS * math.sqrt(2 * math.pi)), mass / top
        all_mass += peak[_MASS]
    for peak in peaks[:found]:
        peak[_SHARE] = math.log(peak[_MASS] / all_mass)
    return found


@helper
def _confidence(constants: Constants, mass: float, count_odds: float) -> float:
    mass_odds = math.log(mass / max(1.05 - mass, 0.05))
    logit = constants.confidence_per_mass * mass_odds + constants.confidence_per_count * count_odds
    return 1 / (1 + math.exp(-constants.confidence_bias - logit))


@helper
def _range_cost(scoring: Scoring, hz: float) -> float:
    return _OUT_OF_RANGE_COST * out_of_range(scoring.settings, hz)


@helper
def _score_frame(scoring: Scoring, beliefs: Beliefs, lattice: Lattice, frame: int) -> None:
    constants, peaks, row = scoring.constants, beliefs.peaks, frame % len(beliefs.pitch)
    none, one, two = beliefs.number[row, 0], beliefs.number[row, 1], beliefs.number[row, 2]
    some_odds, two_odds = max(one, two) - none, two - max(one, none)
    one, two = one + constants.one_bonus, two + constants.two_bonus
    open_frame(lattice, frame, none)
    found = _find_peaks(beliefs.pitch[row], beliefs.bins, peaks)
    hopeless = max(none, one, two) - _BEAM
    for place in range(found):
        first = peaks[place]
        hz, sure = first[_HZ], _confidence(constants, first[_MASS], some_odds)
        cost = _range_cost(scoring, hz)
        score = one + constants.share_weight * first[_SHARE] - cost
        if score > hopeless or place == 0:
            add_state(lattice, frame, score, hz, sure, 0.0, 0.0)
        for second in peaks[place + 1 : found]:
            shares = min(0.0, first[_SHARE] + math.log(2)) + min(0.0, second[_SHARE] + math.log(2))
            score = two + constants.share_weight * shares - cost - _range_cost(scoring, second[_HZ])
            if score > hopeless:
                also_sure = _confidence(constants, second[_MASS], two_odds)
                add_state(lattice, frame, score, hz, sure, second[_HZ], also_sure)
        if place > 0:
            continue
        # Two voices within a semitone or so make one wide peak.
        score = two + constants.unison_bonus + 2 * constants.share_weight * first[_SHARE] - 2 * cost
        score -= _NARROW_COST * min(max((_WIDE_BINS - first[_WIDTH]) / (_WIDE_BINS - _NARROW_BINS), 0.0), 1.0)
        if score > hopeless:
            apart = 2 ** (min(max(first[_WIDTH] / 2 - 0.8, 0.2), 1.0) / BINS_PER_OCTAVE)
            also_sure = _confidence(constants, first[_MASS] / 2, two_odds)
            add_state(lattice, frame, score, hz / apart, sure, hz * apart, also_sure)


@helper
def update_states(
    scoring: Scoring,
    beliefs: Beliefs,
    pitch_logits: Floats,
    count_logits: Floats,
    lattice: Lattice,
    hops: int,
) -> None:
    """Take what the network adds now that `hops` hops are in."""
    oldest = AGES[0]
    for head, age in enumerate(AGES):
        if age <= scoring.settings.latency_hops:
            row, oldest = (hops - age) % len(beliefs.pitch), age
            for b in range(BINS):
                beliefs.pitch[row, b] = pitch_logits[b, head] + (beliefs.pitch[row, b] if head else 0)
            for count in range(3):
                earlier = beliefs.number[row, count] if head else 0
                beliefs.number[row, count] = earlier + count_logits[3 * head + count]
            _score_frame(scoring, beliefs, lattice, hops - age)
    for frame in range(hops - oldest, hops - AGES[0] + 1):
        link_frame(lattice, scoring.transitions, frame)
