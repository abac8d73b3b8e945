from functools import partial

import numpy as np
import pytest
from scipy import signal

from rtpitch.compiler.jit import aligned, zeros
from rtpitch.dsp import biquads
from rtpitch.dsp.differences import cancel, fine_lag, is_minimum, make_differences
from rtpitch.dsp.dynamics import follow_extremes, make_extremes
from rtpitch.methods.ddf.constants import FITTED
from rtpitch.methods.ddf.counting import voice_score
from tests.methods.compiled import compiled
from tests.support import cents, first_hz, frames_of, tone

RATE, HOP, LONGEST = 8000, 80, 100


def voice(hz, seconds=0.1, **options):
    return tone(hz, seconds, RATE, harmonics=[1, 0.7, 0.5, 0.3], **options)


def differences_of(audio):
    differences = make_differences(HOP, LONGEST)
    for start in (0, HOP):
        cancel(aligned(audio[start:]), differences)
    return differences


def test_the_filters_are_butterworths():
    noise, out, state = aligned(np.random.default_rng(0).standard_normal(400)), zeros(400), zeros(3, 2)
    sections = [
        biquads.high_pass(80, RATE),
        biquads.low_pass(1200, RATE),
        biquads.one_pole_low_pass(500, RATE),
    ]
    for part in (slice(150), slice(150, None)):
        biquads.filter_cascade(aligned(sections), state, noise[part], out[part])
    designs = [(2, 80, "high"), (2, 1200), (1, 500)]
    expected = signal.sosfilt(
        np.vstack([signal.butter(*design, fs=RATE, output="sos") for design in designs]), noise
    )
    np.testing.assert_allclose(out, expected, atol=1e-4)


@pytest.mark.parametrize(("a", "b"), [(1, 0), (37, 0), (1, 1), (20, 33), (64, 18), (99, 100), (100, 100)])
def test_sums_follow_the_definition_with_the_span_centred(a, b):
    x = np.random.default_rng(0).standard_normal(400)
    t = LONGEST + np.arange(0, 2 * HOP, 2) - (a + b) // 2
    left = x[t] - x[t + a] - (x[t + b] - x[t + a + b] if b else 0)
    differences = differences_of(x)
    assert differences.sums[a, b] == pytest.approx(np.abs(left).sum(), rel=1e-5)
    assert differences.dips[a, b] == pytest.approx(
        differences.sums[a, b] / differences.sums[1 : a + 1, b].mean()
    )
    assert differences.lowest[a, b] == differences.dips[1 : a + 1, b].min()


def test_two_combs_cancel_two_voices_and_one_does_not():
    sums = differences_of(voice(RATE / 41.3) + voice(RATE / 66.8)).sums
    assert sums[41, 67] < 0.2 * sums[1:60, 0].max() < sums[20:, 0].min()
    around = [(a, b) for a in range(39, 44) for b in range(65, 70)]
    assert [pair for pair in around if compiled(is_minimum)(sums, *pair)] == [(41, 67)]
    assert [compiled(fine_lag)(sums, *pair) for pair in ((41, 67), (67, 41))] == pytest.approx(
        [41.3, 66.8], abs=0.15
    )


def test_a_second_voice_needs_a_periodic_remainder_of_its_own():
    noise = 0.003 * np.random.default_rng(0).standard_normal(800)
    one, two = differences_of(voice(200) + noise), differences_of(voice(200) + voice(RATE / 67) + noise)
    score = partial(compiled(voice_score), FITTED)
    assert score(one, 40, 0) > 0 > score(one, 80, 0)
    assert score(two, 67, 40) > 0 > score(one, 67, 40)
    assert score(two, 40, 67) > 0 > score(two, 80, 67)


def test_the_extremes_follow_a_step_and_then_forget_it():
    extremes = make_extremes()
    distances = [compiled(follow_extremes)(extremes, power) for power in [1e-4, 1e-1] + [1e-3] * 500]
    np.testing.assert_allclose(distances[:3], [[0, 0], [0, 29.9], [19.95, 9.8]], atol=1e-6)
    assert distances[-1] == (0, 0)


@pytest.mark.parametrize(("held_hz", "added_hz"), [(220, 311), (100, 170), (260, 95), (120, 140)])
def test_voices_are_counted_as_they_come_and_go(held_hz, added_hz):
    audio = voice(held_hz, 2) + np.pad(voice(added_hz, 1), RATE // 2)
    frames = frames_of(audio, RATE, method="ddf")
    assert {len(frame.pitches) for frame in frames[5:45] + frames[155:195]} == {1}
    found = [sorted(pitch.hz for pitch in frame.pitches) for frame in frames[55:145]]
    assert np.abs(cents(found, sorted((held_hz, added_hz)))).max() < 20


@pytest.mark.parametrize("method", ["ddf", "mbsc"])
class TestBothCombMethods:
    @pytest.mark.parametrize("harmonics", [None, [1]])
    def test_one_pitch_across_the_range(self, method, harmonics):
        for hz in np.geomspace(60, 500, 14):
            frames = frames_of(tone(hz, 0.4, RATE, harmonics=harmonics), RATE, method=method)[10:30]
            assert {len(frame.pitches) for frame in frames} == {1}, hz
            assert np.abs(cents(first_hz(frames), hz)).max() < 2, hz

    @pytest.mark.parametrize(("hz", "fmax"), [(560, None), (660, None), (990, None), (300, 200)])
    def test_a_tone_above_the_range_is_not_an_octave_lower(self, method, hz, fmax):
        assert np.isnan(first_hz(frames_of(tone(hz), method=method, fmax=fmax))[10:90]).all()

    def test_a_soft_tone_straight_after_a_loud_one(self, method):
        audio = np.concatenate([voice(150, 0.5, level_db=-6), voice(90, 0.5, level_db=-60)])
        assert np.abs(cents(first_hz(frames_of(audio, RATE, method=method))[60:95], 90)).max() < 10

    def test_noise_has_no_pitch(self, method):
        noise = 0.05 * np.random.default_rng(0).standard_normal(3 * RATE)
        assert not any(frame.pitches for frame in frames_of(noise, RATE, method=method))
