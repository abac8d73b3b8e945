"""Settings, lost audio and the end of a stream."""

import math

import numpy as np
import pytest

from rtpitch import AudioWarning, ParameterError, Tracker
from rtpitch.rows import to_frames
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
    with pytest.warns(AudioWarning, match="in force is 40 to 500 Hz"):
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


@pytest.mark.parametrize(
    ("options", "in_force"),
    [
        ({"fmax": 5000}, ["40 to 2100 Hz"]),
        ({"fmin": 1, "fmax": 300}, ["40 to 300 Hz"]),
        ({"fmin": 40, "fmax": 2100}, []),
    ],
)
def test_only_a_range_wider_than_the_methods_gives_a_warning(options, in_force):
    warnings = []
    Tracker(16000, on_warning=warnings.append, **options)
    assert [warning.partition("in force is ")[2] for warning in warnings] == in_force


@pytest.mark.parametrize("seed", range(4))
def test_frames_json_and_rows_can_be_mixed_and_say_the_same(seed):
    rng, rate = np.random.default_rng(seed), 22050
    duet = tone(np.linspace(200, 260, 3 * rate), rate=rate) + tone(317, 3, rate) * (
        np.arange(3 * rate) > rate
    )
    audio = (32768 * np.r_[np.zeros(rate // 4), duet]).astype(np.int16)
    plain, mixed, expected, lines = Tracker(rate), Tracker(rate), [], []
    for number, block in enumerate(np.split(audio, np.sort(rng.integers(0, 2 * rate, 60)))):
        if number == 20:
            assert mixed.skip(1000) == plain.skip(1000)
        first, frames = mixed.next_index, plain.process(block / 32768)
        assert not frames or frames[0].index == first
        expected += frames
        if rng.random() < 0.5:
            lines += mixed.process_json(block)
        else:
            lines += [frame.to_json() for frame in to_frames(mixed.process_rows(block))]
    last, last_frames = mixed.flush_rows(), plain.flush()
    assert lines == [frame.to_json() for frame in expected]
    assert {len(frame.pitches) for frame in expected} == {0, 1, 2}
    assert last[:, :3].tolist() == [
        [f.index, f.level_db, f.pitches[0].hz if f.pitches else 0] for f in last_frames
    ]
    assert (len(mixed.flush_rows()), mixed.next_index) == (0, last_frames[-1].index + 1)


@pytest.mark.parametrize(("level_db", "offset", "hz"), [(-78, 0.001, 200), (-30, 0.5, 200), (-30, -0.5, 50)])
def test_the_level_and_the_floor_ignore_dc(level_db, offset, hz):
    frames = frames_of(tone(hz, level_db=level_db, harmonics=[1]) + offset)[30:90]
    assert np.abs([frame.level_db - level_db for frame in frames]).max() < 0.3
    assert {len(frame.pitches) for frame in frames} == {int(level_db > -70)}
