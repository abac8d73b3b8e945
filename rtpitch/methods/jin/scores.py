"""Jin's pitch scores: saliences turned into log likelihoods of no pitch, one pitch and two."""

import math
from typing import NamedTuple

from rtpitch.compiler.jit import Floats, aligned, helper
from rtpitch.decode.viterbi import Lattice, add_state, open_frame
from rtpitch.methods.auditory import (
    ANCHORS,
    LAGS,
    OCTAVES_DOWN,
    Periods,
    Search,
    best_fraction,
    best_peaks,
    peak_hz,
    sum_channels,
    whole_ratio,
)
from rtpitch.methods.jin.constants import Constants
from rtpitch.methods.jin.salience import Channels, pair_salience

_NATS = 60.0  # for one unit of salience. With much less, continuity outweighs every second voice.

_EVEN_SALIENCE, _DOUBT = 0.62, 0.08  # a confidence of one half, and the width of the curve through it


class Scoring(NamedTuple):
    constants: Constants
    handicap: Floats  # (lag)
    periods: Periods


def design_scoring(constants: Constants, periods: Periods) -> Scoring:
    return Scoring(constants, aligned(constants.loss_an_octave * OCTAVES_DOWN), periods)


@helper
def _standing(model: Scoring, search: Search, lag: int) -> float:
    """Equation (6): a period's salience, suppressed as far as it looks like a multiple."""
    lead = search.singles[lag] - best_fraction(search.singles, model.periods, lag)
    margin = model.constants.rival_margin
    return search.ranking[lag] - model.constants.suppression * min(max(margin - lead, 0.0), margin)


@helper
def _confidence(standing: float) -> float:
    return 1 / (1 + math.exp((_EVEN_SALIENCE - standing) / _DOUBT))


@helper
def _suppress_pairs(constants: Constants, lattice: Lattice, frame: int) -> None:
    """Lower the pairs that score little more than a pair of which they are subharmonics."""
    row, margin = frame % len(lattice.size), _NATS * constants.rival_margin
    scores, hz = lattice.score[row, : lattice.size[row]], lattice.hz[row]
    for state in range(1, len(scores)):
        a, b, closeness = hz[state, 0], hz[state, 1], 0.0
        for rival in range(1, len(scores) if b else 0):
            c, d = hz[rival, 0], hz[rival, 1]
            if max(whole_ratio(c, a) * whole_ratio(d, b), whole_ratio(d, a) * whole_ratio(c, b)) > 1:
                closeness = max(closeness, scores[rival] - scores[state] + margin)
        scores[state] -= constants.suppression * min(closeness, margin)


@helper
def score_frame(
    model: Scoring,
    channels: Channels,
    search: Search,
    weights: float,
    decay_db: float,
    lattice: Lattice,
    frame: int,
) -> None:
    """Write a frame's states. `decay_db` is how far the level lies under its recent peak."""
    singles, ranking, pairs, partners = search.singles, search.ranking, search.pairs, search.partner_lags
    sum_channels(channels.weighted, 1.0, singles)
    constants, mean = model.constants, 0.0
    for lag in range(model.periods.shortest - 1, LAGS):
        ranking[lag] = singles[lag] - model.handicap[lag]
        mean += singles[lag] / (LAGS - model.periods.shortest + 1)
    bar = constants.bar + constants.bar_a_mean * mean + constants.bar_a_weight * weights
    bar += constants.bar_a_db * decay_db
    open_frame(lattice, frame, _NATS * bar)
    if not mean:  # no channel is selected
        return

    highest = 0.0
    for rank in range(best_peaks(ranking, model.periods, search.single_lags)):
        lag = search.single_lags[rank]
        hz, standing = peak_hz(ranking, lag), _standing(model, search, lag)
        add_state(lattice, frame, _NATS * standing, hz, _confidence(standing), 0.0, 0.0)
        if rank >= ANCHORS:
            continue
        pair_salience(channels, lag, pairs)
        for other in partners[: best_peaks(pairs, model.periods, partners)]:
            highest = max(highest, pairs[other])  # the first pairs hold the frame's best, or very nearly
            score = (pairs[other] + 1 - highest) ** constants.gamma - 1 + highest  # equation (11)
            score -= singles[lag] - standing + constants.pair_cost + constants.pair_cost_a_db * decay_db
            other_hz, other_sure = peak_hz(pairs, other), _confidence(_standing(model, search, other))
            add_state(lattice, frame, _NATS * score, hz, _confidence(standing), other_hz, other_sure)
    _suppress_pairs(constants, lattice, frame)
