"""Jin's channel selection, and the salience of one pitch period and of two."""

from typing import NamedTuple

from rtpitch.compiler.jit import Floats, helper, kernel, zeros
from rtpitch.compiler.lanes import LANES, load, log2, maximum, splat, sqrt, store, total
from rtpitch.methods.auditory import CHANNELS, GROUPS, LAGS, SHORTEST_LAG, above

_ALIKE = 0.95  # theta c


class Channels(NamedTuple):
    """The last channel has no upper neighbour: the columns after it stay zero."""

    standard: Floats  # (lag, channel): correlograms with zero mean and unit length
    weight: Floats  # (channel): 0 unless it is selected
    weighted: Floats  # (lag, channel): correlograms times their share of the weight


def make_channels() -> Channels:
    return Channels(zeros(LAGS, CHANNELS + LANES), zeros(CHANNELS), zeros(LAGS, CHANNELS))


@helper
def frame_energy(motion: Floats, last_hop: Floats, energy: Floats) -> None:
    """Each channel's energy in this hop of `motion` (group, time, lane) and the one before."""
    for group in range(GROUPS):
        summed = splat(0)
        for n in range(motion.shape[1]):
            sample = load(motion, (group, n, 0))
            summed += sample * sample
        store(energy, group * LANES, summed + load(last_hop, group * LANES))
        store(last_hop, group * LANES, summed)


@helper
def _standardise(correlogram: Floats, standard: Floats) -> None:
    for group in range(GROUPS):
        mean = spread = splat(0)
        for lag in range(LAGS):
            mean += load(correlogram, (group, lag, 0))
        mean /= LAGS
        for lag in range(LAGS):
            deviation = load(correlogram, (group, lag, 0)) - mean
            spread += deviation * deviation
        scale = 1 / sqrt(spread + 1e-6)  # a hair cell at rest has a flat correlogram
        for lag in range(LAGS):
            store(standard, (lag, group * LANES), (load(correlogram, (group, lag, 0)) - mean) * scale)


@kernel
def select_channels(correlogram: Floats, energy: Floats, channels: Channels) -> float:
    """Weigh the channels that resemble their neighbours by their log energy: equations (2) and (3).

    `correlogram` is (group, lag, lane) and `energy` is (channel). Returns the sum of the weights.
    """
    _standardise(correlogram, channels.standard)
    weights = 1e-30
    for column in range(0, CHANNELS, LANES):
        likeness = splat(0)
        for lag in range(LAGS):
            likeness += load(channels.standard, (lag, column)) * load(channels.standard, (lag, column + 1))
        weight = above(likeness, _ALIKE) * log2(maximum(load(energy, column), 2))
        store(channels.weight, column, weight)
        weights += total(weight)
    for group in range(GROUPS):
        share = load(channels.weight, group * LANES) / weights
        for lag in range(LAGS):
            store(channels.weighted, (lag, group * LANES), load(correlogram, (group, lag, 0)) * share)
    return weights


@kernel
def pair_salience(channels: Channels, anchor: int, salience: Floats) -> None:
    """Equation (9) for one period with every other: each channel joins the period that suits it better."""
    for lag in range(SHORTEST_LAG - 1, LAGS):
        summed = splat(0)
        for column in range(0, CHANNELS, LANES):
            summed += maximum(
                load(channels.weighted, (anchor, column)), load(channels.weighted, (lag, column))
            )
        salience[lag] = total(summed)
