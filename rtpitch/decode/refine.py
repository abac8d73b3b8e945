"""Cents from the signal: a decided pitch is corrected by the instantaneous frequencies of its harmonics."""

import cmath
import math

from rtpitch.compiler.jit import Floats, helper, zeros
from rtpitch.compiler.lanes import LANES, load, splat, store

LONGEST_WINDOW_S = 0.1

_LEAST_PERIODS = 3
_FIRST_WINDOW_S = 0.012  # wide main lobes, to catch a high pitch that is well off
_WINDOW_S = 0.03
_TWO_VOICE_WINDOW_S = 0.045
_MOST_CHANGE = 1.06  # beyond this ratio the harmonics are not those of the decided pitch


def refine_scratch() -> Floats:
    return zeros(4, LANES)


@helper
def _measure(audio: Floats, start: float, length: float, step: float, sums: Floats) -> None:
    """Spectra at 16 multiples of `step` radians a sample, under a Hann window and under its derivative."""
    turn = rotation = cmath.exp(1j * step)
    for lane in range(LANES):
        sums[0, lane], sums[1, lane] = rotation.real, rotation.imag
        rotation *= turn
    c, s = load(sums, (0, 0)), load(sums, (1, 0))
    first = max(math.ceil(start), 0)
    angle, turn = cmath.exp(2j * math.pi * (first - start) / length), cmath.exp(2j * math.pi / length)
    x = y = dx = dy = splat(0)
    for sample in audio[first : math.ceil(start + length)]:
        x, y = sample * (1 - angle.real) + c * x - s * y, c * y + s * x
        dx, dy = sample * angle.imag + c * dx - s * dy, c * dy + s * dx
        angle *= turn
    for row, value in enumerate((x, y, dx, dy)):
        store(sums, (row, 0), value / length)


@helper
def refine(
    audio: Floats, centre: int, rate: int, coarse_hz: float, other_hz: float, sums: Floats
) -> tuple[float, float]:
    """The pitch near `coarse_hz` around `audio[centre]`, and the power of its harmonics.

    The window holds a whole number of periods, which puts each harmonic on a null of all the others.
    Harmonics that lie near one of the other voice's count for less.
    """
    hz, power = coarse_hz, 0.0
    for attempt in range(6):
        window_s = _FIRST_WINDOW_S if attempt == 0 else _WINDOW_S
        periods = max(_LEAST_PERIODS, round((_TWO_VOICE_WINDOW_S if other_hz else window_s) * coarse_hz))
        length, bin_hz = periods * rate / hz, hz / periods
        _measure(audio, min(centre - length / 2, len(audio) - length), length, 2 * math.pi * hz / rate, sums)
        harmonics = max(1, min(LANES, int(0.45 * rate / hz)))
        power = 1e-30
        for k in range(harmonics):
            power += sums[0, k] ** 2 + sums[1, k] ** 2
        shift, weights = 0.0, 1e-60
        for k in range(harmonics):
            own = sums[0, k] ** 2 + sums[1, k] ** 2 + 1e-30
            bins_off = (sums[2, k] * sums[1, k] - sums[3, k] * sums[0, k]) / own
            weight = (k + 1) * own * own / (own + 0.01 * power) / (1 + (attempt + 1) * bins_off**2) ** 2
            if other_hz:
                ratio = (k + 1) * hz / other_hz
                apart = abs(ratio - max(1, round(ratio))) * other_hz / bin_hz
                weight *= min(1.0, 0.005 + (apart / 2.2) ** 8)
            shift += weight * bins_off * bin_hz / (k + 1)
            weights += weight
        hz += shift / weights
        if not coarse_hz / _MOST_CHANGE < hz < coarse_hz * _MOST_CHANGE:
            return coarse_hz, power
        # The shortest windows leak between harmonics until they fit, so they converge slowly.
        if attempt and abs(shift / weights) < (0.0005 if periods == _LEAST_PERIODS else 0.002) * hz:
            break
    if other_hz:  # near unison both would settle on the louder voice
        room = abs(other_hz - coarse_hz) / 3
        hz = min(hz, coarse_hz + room) if other_hz > coarse_hz else max(hz, coarse_hz - room)
    return hz, power
