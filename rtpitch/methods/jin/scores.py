"""Jin's pitch scores: saliences turned into log likelihoods of no pitch, one pitch and two.

The constants were fitted on the tuning mixtures, and are in units of salience.
"""

import math
from typing import NamedTuple

from rtpitch.decode.viterbi import Lattice, add_state, open_frame
from rtpitch.dsp.jit import Floats, aligned, helper, kernel
from rtpitch.methods.auditory import (
    ANCHORS,
    LAGS,
    OCTAVES_DOWN,
    SHORTEST_LAG,
    Search,
    best_peaks,
    peak_hz,
    sum_channels,
)
from rtpitch.methods.jin.salience import Channels, pair_salience

NATS = 60.0  # for one unit of salience. With much less, continuity outweighs every second voice.

_LOSS_AN_OCTAVE = 0.018
_RIVAL_MARGIN = 0.09  # a fraction of a period that comes this close to its salience starts to suppress it
_SUPPRESSION, _PARTNER_SUPPRESSION = 2.2, 0.5
_GAMMA = 4.2
_PAIR_COST, _PAIR_COST_A_DB = 0.035, 0.001

# The salience that a pitch has to beat, and how that rises with signs of silence, noise or a room's decay.
_BAR, _BAR_A_MEAN, _BAR_A_WEIGHT, _BAR_A_DB = 0.029, 1.4, -1.2e-4, 0.0025

_EVEN_SALIENCE, _DOUBT = 0.62, 0.08  # a confidence of one half, and the width of the curve through it


class Scoring(NamedTuple):
    handicap: Floats  # (lag)
    longest: int


def design_scoring(longest: int) -> Scoring:
    return Scoring(aligned(_LOSS_AN_OCTAVE * OCTAVES_DOWN), longest)


@kernel
def rivalry(salience: Floats, lag: int) -> float:
    """How nearly a period looks like the multiple of a shorter one, from 0 to the margin."""
    rival = 0.0
    for parts in range(2, lag // SHORTEST_LAG + 1):
        short = round(lag / parts)
        rival = max(rival, salience[short - 1], salience[short], salience[short + 1])
    return min(max(rival - salience[lag] + _RIVAL_MARGIN, 0.0), _RIVAL_MARGIN)


@helper
def _standing(search: Search, lag: int) -> float:
    return search.ranking[lag] - _SUPPRESSION * rivalry(search.singles, lag)


@helper
def _confidence(standing: float) -> float:
    return 1 / (1 + math.exp((_EVEN_SALIENCE - standing) / _DOUBT))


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
    singles, ranking, pairs = search.singles, search.ranking, search.pairs
    sum_channels(channels.weighted, 1.0, singles)
    mean = 0.0
    for lag in range(SHORTEST_LAG - 1, LAGS):
        ranking[lag] = singles[lag] - model.handicap[lag]
        mean += singles[lag] / (LAGS - SHORTEST_LAG + 1)
    bar = _BAR + _BAR_A_MEAN * mean + _BAR_A_WEIGHT * weights + _BAR_A_DB * decay_db
    open_frame(lattice, frame, NATS * bar)

    highest = 0.0
    for rank in range(best_peaks(ranking, model.longest, search.single_lags) if mean else 0):
        lag = search.single_lags[rank]
        hz, standing = peak_hz(ranking, lag), _standing(search, lag)
        add_state(lattice, frame, NATS * standing, hz, _confidence(standing), 0.0, 0.0)
        if rank >= ANCHORS:
            continue
        pair_salience(channels, lag, pairs)
        for other in search.partner_lags[: best_peaks(pairs, model.longest, search.partner_lags)]:
            highest = max(highest, pairs[other])  # the first pairs hold the frame's best, or very nearly
            score = (pairs[other] + 1 - highest) ** _GAMMA - 1 + highest  # equation (11)
            score -= singles[lag] - standing + _PARTNER_SUPPRESSION * rivalry(singles, other)
            score -= _PAIR_COST + _PAIR_COST_A_DB * decay_db
            other_hz, other_sure = peak_hz(pairs, other), _confidence(_standing(search, other))
            add_state(lattice, frame, NATS * score, hz, _confidence(standing), other_hz, other_sure)
