"""Cents from the signal: a decided pitch is corrected by the instantaneous frequencies of its harmonics.

An echo or another sound pulls each harmonic its own way, so the correction counts for as much as they agree.
"""

import cmath
import math
from typing import NamedTuple

from rtpitch.compiler.jit import Floats, helper, zeros
from rtpitch.compiler.lanes import LANES, load, splat, store

LONGEST_WINDOW_S = 0.1

_CENTS_PER_NEPER = 1200 / math.log(2)
_LEAST_PERIODS = 3
_FIRST_WINDOW_S = 0.012  # wide main lobes, to catch a high pitch that is well off
_WINDOW_S = 0.03
_TWO_VOICE_WINDOW_S = 0.045
_MOST_ATTEMPTS = 6
_MOST_CHANGE = 1.06  # beyond this ratio the harmonics are not those of the decided pitch
# The shortest windows leak between harmonics until they fit, so they converge slowly and must go further.
_SETTLED, _SETTLED_IN_SHORTEST = 0.002, 0.0005
_TOP_OF_BAND = 0.45  # of the rate: the resampler's filter falls away above it
_FAINT_SHARE = 0.01  # of the power: a harmonic under it is mostly noise
# A Hann window's main lobe reaches two bins, so a harmonic nearer than that to the other voice's is spoilt.
_CLEAR_BINS, _CLEARING_POWER, _SPOILT_WEIGHT = 2.2, 8, 0.005

# Variances in cents², fitted on held-out scenes of singers, players and talkers, in rooms and in noise.
_PER_SCATTER, _PER_FLUTTER = 0.3, 0.07  # of the harmonics' pitch
_SUSPECT_CENTS = 24.0  # a correction this large doubles its own variance
_COARSE_VARIANCE, _COARSE_PER_CENT = 28.0, 1.0  # of the decided pitch, which suffers less from disagreement
_UNREFINED_VARIANCE = 400.0


class Harmonics(NamedTuple):
    """Scratch: spectra at the first 16 harmonics, under a Hann window and under its derivative."""

    real: Floats
    imag: Floats
    slope_real: Floats
    slope_imag: Floats


def make_harmonics() -> Harmonics:
    return Harmonics(*(zeros(LANES) for _ in Harmonics._fields))


@helper
def _measure(audio: Floats, start: float, length: float, step: float, found: Harmonics) -> None:
    """`step` is the pitch in radians a sample."""
    turn = rotation = cmath.exp(1j * step)
    for lane in range(LANES):
        found.real[lane], found.imag[lane] = rotation.real, rotation.imag
        rotation *= turn
    c, s = load(found.real, 0), load(found.imag, 0)
    first = max(math.ceil(start), 0)
    angle, turn = cmath.exp(2j * math.pi * (first - start) / length), cmath.exp(2j * math.pi / length)
    x = y = dx = dy = splat(0)
    for sample in audio[first : math.ceil(start + length)]:
        x, y = sample * (1 - angle.real) + c * x - s * y, c * y + s * x
        dx, dy = sample * angle.imag + c * dx - s * dy, c * dy + s * dx
        angle *= turn
    store(found.real, 0, x / length)
    store(found.imag, 0, y / length)
    store(found.slope_real, 0, dx / length)
    store(found.slope_imag, 0, dy / length)


@helper
def _clearness(number: int, periods: int, other_ratio: float) -> float:
    """From 1 for a harmonic that is clear of the other voice's, to nearly 0 for one that lies on one."""
    if not other_ratio:
        return 1.0
    bins_apart = abs(number - max(1, round(number / other_ratio)) * other_ratio) * periods
    return min(1.0, _SPOILT_WEIGHT + (bins_apart / _CLEAR_BINS) ** _CLEARING_POWER)


@helper
def _poll(
    found: Harmonics, count: int, periods: int, other_ratio: float, strictness: int
) -> tuple[float, float, float, float]:
    """The harmonics' mean square; by what share they say that the pitch is off; and how far to believe them.

    That is the scatter of their frequencies, and the flutter of their levels, which shows beating even in a
    lone harmonic. Both are in cents².
    """
    power = 1e-30
    for k in range(count):
        power += found.real[k] ** 2 + found.imag[k] ** 2
    shift, scatter, flutter, weights = 0.0, 0.0, 0.0, 1e-60
    clear_power = clear_share = whole_share = 0.0
    for k in range(count):
        x, y, dx, dy, number = found.real[k], found.imag[k], found.slope_real[k], found.slope_imag[k], k + 1
        own = x * x + y * y + 1e-30
        bins_off, swell = (dx * y - dy * x) / own, (dx * x + dy * y) / own
        weight = number * own * own / (own + _FAINT_SHARE * power) / (1 + strictness * bins_off**2) ** 2
        clear = _clearness(number, periods, other_ratio)
        weight *= clear
        clear_power, clear_share = clear_power + clear * own, clear_share + clear / number**2
        whole_share += 1 / number**2
        bin_share = 1 / (number * periods)
        shift += weight * bins_off * bin_share
        scatter += weight * (bins_off * bin_share) ** 2
        flutter += weight * (swell * bin_share) ** 2
        weights += weight
    shift /= weights
    scatter = max(scatter / weights - shift * shift, 0.0)
    # What the other voice covers is made up for as if the harmonics fell as 1/n.
    power = min(power, clear_power * whole_share / clear_share + 1e-30)
    return 2 * power, shift, _CENTS_PER_NEPER**2 * scatter, _CENTS_PER_NEPER**2 * flutter / weights


@helper
def follow_harmonics(
    audio: Floats, centre: int, rate: int, coarse_hz: float, other_hz: float, found: Harmonics
) -> tuple[float, float, float, float]:
    """The pitch of the harmonics near `coarse_hz` around `audio[centre]`, or 0; then as from `_poll`.

    The window holds a whole number of periods, which puts each harmonic on a null of all the others.
    Harmonics that lie near one of the other voice's count for less.
    """
    hz, power, scatter, flutter = coarse_hz, 0.0, 0.0, 0.0
    for attempt in range(_MOST_ATTEMPTS):
        window_s = _FIRST_WINDOW_S if attempt == 0 else _WINDOW_S
        periods = max(_LEAST_PERIODS, round((_TWO_VOICE_WINDOW_S if other_hz else window_s) * coarse_hz))
        length = periods * rate / hz
        _measure(audio, min(centre - length / 2, len(audio) - length), length, 2 * math.pi * hz / rate, found)
        count = max(1, min(LANES, int(_TOP_OF_BAND * rate / hz)))
        power, shift, scatter, flutter = _poll(found, count, periods, other_hz / hz, attempt + 1)
        hz *= 1 + shift
        if not coarse_hz / _MOST_CHANGE < hz < coarse_hz * _MOST_CHANGE:
            return 0.0, power, scatter, flutter
        if attempt and abs(shift) < (_SETTLED_IN_SHORTEST if periods == _LEAST_PERIODS else _SETTLED):
            break
    if other_hz:  # near unison both would settle on the louder voice
        room = abs(other_hz - coarse_hz) / 3
        hz = min(hz, coarse_hz + room) if other_hz > coarse_hz else max(hz, coarse_hz - room)
    return hz, power, scatter, flutter


@helper
def refine(
    audio: Floats, centre: int, rate: int, coarse_hz: float, other_hz: float, found: Harmonics
) -> tuple[float, float, float]:
    """The best estimate from a decided pitch and its harmonics, its variance in cents², and their power."""
    hz, power, scatter, flutter = follow_harmonics(audio, centre, rate, coarse_hz, other_hz, found)
    if not hz:
        return coarse_hz, _UNREFINED_VARIANCE, power
    correction = _CENTS_PER_NEPER * math.log(hz / coarse_hz)
    variance = (_PER_SCATTER * scatter + _PER_FLUTTER * flutter) * (1 + (correction / _SUSPECT_CENTS) ** 2)
    coarse_variance = _COARSE_VARIANCE + _COARSE_PER_CENT * math.sqrt(scatter + flutter)
    trust = coarse_variance / (coarse_variance + variance)
    return coarse_hz * math.exp(trust * correction / _CENTS_PER_NEPER), trust * variance, power
