"""What is left of a signal after one cancelling comb, or after two, at every whole lag.

For lags a and b the two combs leave `x(t) - x(t + a) - x(t + b) + x(t + a + b)`. With that span centred on t,
this is `e(a + b) - e(b - a)`, where `e(m)` adds the two samples that lie m apart around t: one subtraction.
"""

from typing import NamedTuple

from rtpitch.compiler.jit import Floats, helper, kernel, zeros
from rtpitch.compiler.lanes import LANES, load, maximum, minimum, splat, store

_STRIDE = 2  # the signal is low-passed: lags need its full rate, and the sum over time does not


class Differences(NamedTuple):
    """Tables are (lag, other lag). An other lag of 0 means no second comb."""

    pairs: Floats  # (time, distance)
    older: Floats  # the sums over the hop before
    sums: Floats  # over the last two hops
    dips: Floats  # the sums over their mean at lags up to this one: near 0 at a period, near 1 for noise
    lowest: Floats  # the deepest dip at lags up to this one


def make_differences(hop: int, longest: int) -> Differences:
    table = (longest + 1, longest + LANES)
    return Differences(zeros(hop // _STRIDE, 2 * longest + LANES), *(zeros(*table) for _ in range(4)))


@kernel
def cancel(signal: Floats, differences: Differences) -> None:
    """Take a hop. `signal` holds it, with `longest` more samples on each side."""
    pairs, older, sums = differences.pairs, differences.older, differences.sums
    dips, lowest = differences.dips, differences.lowest
    longest = len(sums) - 1
    for step in range(len(pairs)):
        centre = longest + _STRIDE * step
        for half in range(longest + 1):
            pairs[step, 2 * half] = signal[centre - half] + signal[centre + half]
            pairs[step, 2 * half + 1] = signal[centre - half] + signal[centre + half + 1]
    for lag in range(1, longest + 1):
        single = 0.0
        for early in range(longest - lag // 2, longest - lag // 2 + _STRIDE * len(pairs), _STRIDE):
            single += abs(signal[early] - signal[early + lag])
        sums[lag, 0], older[lag, 0] = older[lag, 0] + single, single
        for other in range(lag, longest + 1, LANES):
            double = splat(0)
            for step in range(len(pairs)):
                outer, inner = load(pairs, (step, other + lag)), load(pairs, (step, other - lag))
                double += maximum(outer - inner, inner - outer)
            store(sums, (lag, other), load(older, (lag, other)) + double)
            store(older, (lag, other), double)
        for other in range(1, lag):
            sums[lag, other] = sums[other, lag]
    for other in range(0, longest + 1, LANES):
        running, deepest = splat(1e-30), splat(2)
        for lag in range(1, longest + 1):
            running += load(sums, (lag, other))
            dip = (load(sums, (lag, other)) * lag + 1e-30) / running
            deepest = minimum(deepest, dip)
            store(dips, (lag, other), dip)
            store(lowest, (lag, other), deepest)


@helper
def is_minimum(sums: Floats, lag: int, other: int) -> bool:
    """Whether a sum is below those at the neighbouring lags, or pairs of lags."""
    value = sums[lag, other]
    for beside in range(other - 1, other + 2) if other else range(1):
        if value >= sums[lag - 1, beside] or value > sums[lag + 1, beside]:
            return False
    return other == 0 or sums[lag, other - 1] > value <= sums[lag, other + 1]


@helper
def fine_lag(sums: Floats, lag: int, other: int) -> float:
    """The place of a minimum between whole lags. Magnitudes make a V around it, not a parabola."""
    before, after = sums[lag - 1, other], sums[lag + 1, other]
    return lag + (before - after) / (max(before, after) - sums[lag, other] + 1e-30) / 2
