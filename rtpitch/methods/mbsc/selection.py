"""The three stages that choose a stream's reliable combs (section 2.4.2 of the paper)."""

from rtpitch.compiler.jit import Floats, Ints, helper

LONGEST_PERIOD = 80  # in samples: 50 Hz. Longer combs serve as subharmonics only.
SHORTEST_LAG = 7

_TOLERANCE = 0.2


@helper
def is_peak(values: Floats, at: int) -> bool:
    return values[at] > 0 and values[at - 1] < values[at] >= values[at + 1]


@helper
def pick_peaks(ratios: Floats, peaks: Ints) -> int:
    """Stage 1: list the combs that beat their neighbours and their own inverse. Returns how many."""
    count = 0
    for comb in range(1, len(ratios) - 1):
        if ratios[comb] > 1 and is_peak(ratios, comb):
            peaks[count] = comb
            count += 1
    return count


@helper
def pair_octaves(periods: Floats, peaks: Ints, paired: Ints) -> None:
    """Stage 2: mark the peaks that have another near twice their period, and that other."""
    for peak in range(len(peaks)):
        paired[peak] = False
    for peak in range(len(peaks)):
        period, partner, nearest = periods[peaks[peak]], 0, _TOLERANCE
        for other in range(peak + 1, len(peaks) if period <= LONGEST_PERIOD else 0):
            distance = abs(2 * period / periods[peaks[other]] - 1)
            if distance < nearest:
                partner, nearest = other, distance
        if partner:
            paired[peak] = paired[partner] = True


@helper
def highest_peak(correlation: Floats, longest: int) -> int:
    """The lag of the highest positive peak, or 0 if there is none."""
    best, height = 0, 0.0
    for lag in range(SHORTEST_LAG, longest + 1):
        if correlation[lag] > height and is_peak(correlation, lag):
            best, height = lag, correlation[lag]
    return best


@helper
def confirms(correlation: Floats, period: float) -> bool:
    """Stage 3: whether a comb's output repeats best at the comb's period, or at half of it."""
    share = highest_peak(correlation, len(correlation) - 2) / period
    return abs(share - 1) < _TOLERANCE or abs(2 * share - 1) < _TOLERANCE
