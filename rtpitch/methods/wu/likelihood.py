"""How likely the selected peaks are, given one period or two.

Scores are logarithms, less that of a frame with no selected channel, which is the same for every period.
"""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Ints, aligned, helper, kernel
from rtpitch.compiler.lanes import LANES, load, log2, maximum, minimum, splat, store, total
from rtpitch.decode.viterbi import Lattice, add_state
from rtpitch.methods.auditory import (
    ANCHORS,
    CENTRES_HZ,
    CHANNELS,
    LAGS,
    OCTAVES_DOWN,
    RATE,
    SHORTEST_LAG,
    Periods,
    Search,
    above,
    best_fraction,
    best_peaks,
    peak_hz,
    sum_channels,
    whole_ratio,
)
from rtpitch.methods.wu.constants import Constants
from rtpitch.methods.wu.selection import IS_HIGH

_TO_SCORE = math.log(2) / 6  # the root b tempers channels that are not independent
_OWNED_WITHIN = 5  # beta, in widths of the Laplacian

_SURE_SCORE = 20  # gives a confidence of 0.63
_NO_LIMIT = 100  # more bits than any channel gives


class Mixture(NamedTuple):
    """The distance from a period to the nearest peak: a Laplacian on a uniform floor."""

    decay: Floats  # (channel): of the Laplacian, with each lag
    height: Floats  # of the Laplacian, over that of the floor
    owned: Floats  # the support above which a channel belongs to a period


class Likelihood(NamedTuple):
    constants: Constants
    one_pitch: Mixture
    two_pitches: Mixture
    prior: Floats  # (lag): a factor on the scores
    periods: Periods


def _design_mixture(low: tuple[float, float, float], high: tuple[float, float, float]) -> Mixture:
    """From `a0`, `a1` and `q`, for the low and the high channels."""
    a0, a1, q = np.where(IS_HIGH[:, None], high, low).T
    decay = np.exp(-1 / (a0 + a1 * np.arange(CHANNELS)))
    floor = q * np.where(IS_HIGH, 1 / (LAGS - SHORTEST_LAG), CENTRES_HZ / RATE)
    height = (1 - q) * (1 - decay) / (1 + decay) / floor
    return Mixture(aligned(decay), aligned(height), aligned(np.log2(1 + height * np.exp(-_OWNED_WITHIN))))


def design_likelihood(constants: Constants, periods: Periods) -> Likelihood:
    """Table I, to the places that the authors' program has."""
    return Likelihood(
        constants,
        _design_mixture((1.1950, -0.0105, 0.0164), (2.5943, -0.0084, 0.0626)),
        _design_mixture((1.5433, -0.0178, 0.0161), (3.5661, -0.0162, 0.1080)),
        aligned(1 - constants.loss_an_octave * OCTAVES_DOWN),
        periods,
    )


@kernel
def weigh_peaks(mixture: Mixture, kept: Floats, group: int, support: Floats) -> None:
    """Write one group's columns of `support` (lag, channel): the bits that each channel gives each period."""
    column = group * LANES
    decay, height = load(mixture.decay, column), load(mixture.height, column)
    nearness = splat(0)
    for lag in range(SHORTEST_LAG - 1, LAGS):
        nearness = maximum(nearness * decay, load(kept, (lag, 0)) + 1e-12)  # the constant keeps out denormals
        store(support, (lag, column), nearness)
    for lag in range(LAGS - 1, SHORTEST_LAG - 2, -1):
        nearness = maximum(nearness * decay, load(support, (lag, column)))
        store(support, (lag, column), log2(1 + height * nearness))


@kernel
def score_pairs(mixture: Mixture, support: Floats, anchor: int, scores: Floats) -> None:
    """Equations (8) to (10) for one period with every other. The stronger keeps the channels near it."""
    for lag in range(SHORTEST_LAG - 1, LAGS):
        anchor_first = other_first = splat(0)
        for column in range(0, CHANNELS, LANES):
            one, other = load(support, (anchor, column)), load(support, (lag, column))
            owned, better = load(mixture.owned, column), maximum(one, other)
            anchor_first += minimum(better, one + _NO_LIMIT * above(owned, one))
            other_first += minimum(better, other + _NO_LIMIT * above(owned, other))
        scores[lag] = max(total(anchor_first), total(other_first)) * _TO_SCORE


@kernel
def best_partners(constants: Constants, pairs: Floats, periods: Periods, anchor: int, lags: Ints) -> int:
    """Like `best_peaks`, but only those that add a voice: no harmonic of the anchor, and no mere multiple."""
    count, alone = 0, pairs[anchor]
    for lag in lags[: best_peaks(pairs, periods, lags)]:
        gain, fraction_gain = pairs[lag] - alone, best_fraction(pairs, periods, lag) - alone
        adds_a_voice = gain > constants.least_partner_gain and fraction_gain < constants.copy_share * gain
        if adds_a_voice and whole_ratio(anchor, lag) < 2:
            lags[count] = lag
            count += 1
    return count


@helper
def _confidence(score: float) -> float:
    return 1 - math.exp(-score / _SURE_SCORE)


@helper
def _standing(model: Likelihood, search: Search, lag: int) -> float:
    constants, own = model.constants, search.singles[lag]
    rival = min(best_fraction(search.singles, model.periods, lag), own)
    return search.ranking[lag] - constants.suppression * max(rival - constants.rival_share * own, 0.0)


@helper
def add_states(model: Likelihood, support: Floats, search: Search, lattice: Lattice, frame: int) -> None:
    """Add the likeliest periods by equation (7), and the likeliest pairs."""
    singles, ranking, pairs, partners = search.singles, search.ranking, search.pairs, search.partner_lags
    constants = model.constants
    sum_channels(support[0], _TO_SCORE, singles)
    for lag in range(LAGS):
        ranking[lag] = singles[lag] * model.prior[lag]
    for rank in range(best_peaks(ranking, model.periods, search.single_lags)):
        lag = search.single_lags[rank]
        hz, standing = peak_hz(ranking, lag), _standing(model, search, lag)
        add_state(lattice, frame, standing, hz, _confidence(standing), 0.0, 0.0)
        if rank >= ANCHORS:
            continue
        score_pairs(model.two_pitches, support[1], lag, pairs)
        for other in partners[: best_partners(constants, pairs, model.periods, lag, partners)]:
            losses = singles[lag] - standing + (pairs[other] - pairs[lag]) * (1 - model.prior[other])
            score = constants.pair_weight * pairs[other] - constants.pair_cost - losses
            other_hz, other_sure = peak_hz(pairs, other), _confidence(_standing(model, search, other))
            add_state(lattice, frame, score, hz, _confidence(standing), other_hz, other_sure)
