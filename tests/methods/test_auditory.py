"""The search that `wu` and `jin` share, and what both should hear."""

from itertools import product

import numpy as np
import pytest

from rtpitch.compiler.jit import aligned
from rtpitch.methods.auditory import LAGS, RATE, Periods, best_peaks, peak_hz
from tests.support import cents, first_hz, frames_of, tone

both = pytest.mark.parametrize("method", ["wu", "jin"])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("room", [1, 8, 200])
def test_best_peaks_are_the_highest_in_order(seed, room):
    curve, lags = aligned(np.random.default_rng(seed).random(LAGS)), np.zeros(room, np.int64)
    peaks = [lag for lag in range(31, 201) if curve[lag] == curve[lag - 1 : lag + 2].max()]
    count = best_peaks(curve, Periods(31, 200), lags)
    assert lags[:count].tolist() == sorted(peaks, key=lambda lag: -curve[lag])[:room]


def test_a_peak_is_placed_between_lags():
    assert peak_hz(aligned(-((np.arange(LAGS) - 80.3) ** 2)), 80) == pytest.approx(RATE / 80.3)


@pytest.mark.parametrize(
    ("method", "hz"), [*product(["wu", "jin"], [62, 82, 110, 165, 330, 490]), ("wu", 660), ("wu", 990)]
)
@pytest.mark.parametrize("harmonics", [None, [1]], ids=["rich", "sine"])
def test_a_tone_is_one_pitch_across_the_range(method, hz, harmonics):
    frames = frames_of(tone(hz, 0.4, RATE, harmonics=harmonics), RATE, method=method)[15:30]
    assert np.abs(cents(first_hz(frames), hz)).max() < 5
    assert {len(frame.pitches) for frame in frames} == {1}


@both
@pytest.mark.parametrize(("hz", "harmonics"), [(110, [0, 0] + [1] * 10), (164.8, [1, 5.6, 0.3, 0.25, 0.2])])
def test_a_weak_or_missing_fundamental(method, hz, harmonics):
    frames = frames_of(tone(hz, 0.4, RATE, harmonics=harmonics), RATE, method=method)[15:30]
    assert np.abs(cents(first_hz(frames), hz)).max() < 5
    assert {len(frame.pitches) for frame in frames} == {1}


@pytest.mark.parametrize(
    ("method", "held", "passing"), [("wu", 120, 205), ("wu", 170, 230), ("jin", 120, 205), ("jin", 220, 311)]
)
def test_a_second_voice_comes_and_goes(method, held, passing):
    audio = tone(held, 1.5, RATE)
    audio[RATE // 2 : RATE] += tone(passing, 0.5, RATE)
    frames = frames_of(audio, RATE, method=method)
    assert {len(frame.pitches) for frame in frames[10:45] + frames[110:140]} == {1}
    heard = np.array([sorted(pitch.hz for pitch in frame.pitches) for frame in frames[60:90]])
    assert np.abs(cents(heard, [held, passing])).max() < 30
    assert frames[20].pitches[0].track == frames[130].pitches[0].track


@both
def test_a_voice_in_noise_of_equal_power_and_the_noise_alone(method):
    audio = 0.1 * np.random.default_rng(0).standard_normal(RATE)
    audio[: RATE // 2] += tone(140, 0.5, RATE)
    frames = frames_of(audio, RATE, method=method)
    assert np.abs(cents(first_hz(frames[10:40]), 140)).max() < 50
    assert not any(frame.pitches for frame in frames[60:])


@both
def test_a_constant_has_no_pitch(method):
    assert not any(frame.pitches for frame in frames_of(np.full(RATE, 0.5), RATE, method=method)[5:95])


@both
def test_a_soft_tone_is_heard_within_a_second_of_a_loud_one(method):
    audio = np.concatenate([tone(200, 0.5, RATE, -6), tone(200, 1.3, RATE, -60)])
    assert np.abs(cents(first_hz(frames_of(audio, RATE, method=method)[150:170]), 200)).max() < 1


@both
def test_a_pitch_above_fmax_is_not_taken_for_a_lower_octave(method):
    frames = frames_of(tone(400, 0.4, RATE), RATE, method=method, fmax=300)
    assert not any(frame.pitches for frame in frames[10:30])
