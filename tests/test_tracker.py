"""Settings, lost audio and the end of a stream."""

import math

import numpy as np
import pytest

from rtpitch import ParameterError, Tracker
from tests.support import cents, first_hz, frames_of, tone


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "yin"}, "choose one of fusion"),
        ({"voices": 3}, "voices=3"),
        ({"fmin": 500, "fmax": 100}, "fmin=100, fmax=500"),
        ({"fmin": 3000}, "fusion tracks 40 to 2100 Hz"),
        ({"fmax": 30}, "fusion tracks 40 to 2100 Hz"),
        ({"latency_ms": math.nan}, "latency_ms=nan"),
        ({"floor_db": 70}, "floor_db=70"),
        ({"focus": "singer"}, "'any' or 'voice'"),
        ({"focus": "voice", "method": "wu"}, "wu cannot tell a voice"),
        ({"channel": -1}, "channel=-1"),
        ({"sample_rate": None}, "sample_rate=48_000"),
        ({"sample_rate": 44.1}, "sample_rate=44.1"),
        ({"sample_rate": "16000"}, "sample_rate='16000'"),
    ],
)
def test_bad_settings_name_the_cause(options, message):
    with pytest.raises(ParameterError, match=message):
        Tracker(**{"sample_rate": 16000, **options})


def test_the_settings_in_force_are_reported():
    assert Tracker(16000).latency_ms == 60
    assert Tracker(16000, latency_ms=47.5).latency_ms == 40
    config = Tracker(16000, latency_ms=999, fmin=20, fmax=500).config
    assert (config.latency_ms, config.fmin, config.fmax) == (200, 40, 500)


def test_a_tone_outside_the_range_has_no_pitch():
    assert not any(frame.pitches for frame in frames_of(tone(660), fmax=500))
    assert not any(frame.pitches for frame in frames_of(tone(100), fmin=150)[10:90])
    assert not any(frame.pitches for frame in frames_of(tone(6500, harmonics=[1]))[5:95])


def test_a_flushed_tracker_says_so():
    tracker = Tracker(16000)
    tracker.process(np.zeros(500))
    assert len(tracker.flush()) == 4
    assert tracker.flush() == tracker.interim() == []
    with pytest.raises(ParameterError, match="flushed"):
        tracker.process(np.zeros(1))


@pytest.mark.parametrize("seed", range(8))
def test_times_stay_true_after_lost_audio(seed):
    rng, rate = np.random.default_rng(seed), 22050
    audio = tone(np.linspace(200, 400, 2 * rate), rate=rate)
    cut, lost_samples = rng.integers(rate // 3, rate // 2), rng.integers(1, 100 if seed % 2 else rate // 2)
    tracker = Tracker(rate)
    before = tracker.process(audio[:cut])
    owed, lost = tracker.skip(lost_samples)
    after = [
        frame
        for block in np.array_split(audio[cut + lost_samples :], 500)
        for frame in tracker.process(block)
    ]
    after += tracker.flush()
    assert [frame.index for frame in before + owed] + list(lost) + [frame.index for frame in after] == list(
        range(200)
    )
    assert np.abs(cents(first_hz(after[-60:-10]), 200 + np.arange(140, 190))).max() < 1
    assert after[-30].pitches[0].track > max(
        pitch.track for frame in before + owed for pitch in frame.pitches
    )
