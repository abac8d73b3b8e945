"""Whatever array a user has gives the right pitch, or an error that shows the right call."""

import math
import warnings

import numpy as np
import pytest
import soundfile

from rtpitch import AudioWarning, ParameterError, Tracker, track
from tests.recordings import HZ, RATE, assert_steady
from tests.support import cents, frames_of, tone

pytestmark = pytest.mark.filterwarnings("error")
TONE = tone(HZ)


@pytest.mark.parametrize("rate", [8_000, 11_025, 16_000, 22_050, 44_100, 48_000, 96_000, 192_000])
def test_every_common_rate_gives_the_same_count_and_pitch(rate):
    result = track(tone(HZ, rate=rate), sample_rate=rate)
    assert len(result) == 100
    assert_steady(result)


def test_time_does_not_drift_in_ten_minutes_of_fractional_hops():
    rate = 22_050
    tracker = Tracker(rate)
    second = tone(HZ, rate=rate)  # a whole number of periods, so it repeats without a seam
    count = sum(len(tracker.process(second)) for _ in range(598))
    frames = tracker.process(np.concatenate([second, tone(330, rate=rate)])) + tracker.flush()
    assert count + len(frames) == 60_000
    change = next(frame for frame in frames if frame.pitches and abs(cents(frame.pitches[0].hz, 330)) < 50)
    assert change.time == pytest.approx(599, abs=0.031)


def read_only(samples):
    samples = samples.astype(np.float32)
    samples.flags.writeable = False
    return samples


ARRAYS = {
    "int16": lambda x: np.round(x * 2**15).astype(np.int16),
    "big-endian int16": lambda x: np.round(x * 2**15).astype(">i2"),
    "int32": lambda x: np.round(x * 2**31).astype(np.int32),
    "uint8": lambda x: np.round(x * 128 + 128).astype(np.uint8),
    "float32": lambda x: x.astype(np.float32),
    "big-endian float32": lambda x: x.astype(">f4"),
    "float64": lambda x: x,
    "read-only": read_only,
    "strided": lambda x: np.repeat(x.astype(np.float32), 3)[::3],
    "one column": lambda x: x[:, None],
    "list": lambda x: x.tolist(),
    "list of int16": lambda x: np.round(x * 2**15).astype(int).tolist(),
}


@pytest.mark.parametrize("kind", ARRAYS)
def test_every_kind_of_array_gives_the_same_pitch_and_level(kind):
    result = track(ARRAYS[kind](TONE), sample_rate=RATE)
    assert_steady(result)
    assert result.levels_db[20:80] == pytest.approx(track(TONE, RATE).levels_db[20:80], abs=0.11)
    assert np.median(result.levels_db) == pytest.approx(-20, abs=0.5)


def test_floats_at_integer_scale_give_the_pitch_and_a_warning():
    with pytest.warns(AudioWarning, match="32768"):
        assert_steady(track(TONE * 32768, RATE))


@pytest.mark.parametrize(("channels", "sounding"), [(2, 0), (2, 1), (6, 4)])
def test_sound_on_one_channel_is_found(channels, sounding):
    samples = np.zeros((RATE, channels))
    samples[:, sounding] = TONE
    assert_steady(track(samples, RATE))


def test_a_channel_can_be_chosen():
    samples = np.column_stack([tone(150 + 50 * channel) for channel in range(6)])
    assert_steady(track(samples, RATE, channel=3), 300)
    with pytest.raises(ParameterError, match="0 to 5"):
        track(samples, RATE, channel=6)


def test_channels_that_cancel_give_a_warning_and_its_advice_works():
    samples = np.column_stack([TONE, -TONE])
    with pytest.warns(AudioWarning, match="cancel"):
        track(samples, RATE)
    assert_steady(track(samples, RATE, channel=0))


@pytest.mark.parametrize(
    ("samples", "options", "advice"),
    [
        (np.stack([TONE, TONE]), {"sample_rate": RATE}, r"samples\.T"),
        (TONE, {}, "sample_rate=48_000"),
        (TONE, {"sample_rate": RATE, "fmin": 400, "fmax": 100}, "fmin=100, fmax=400"),
        (b"RIFF", {"sample_rate": RATE}, "frombuffer"),
    ],
)
def test_a_wrong_call_shows_the_right_one(samples, options, advice):
    with pytest.raises(ParameterError, match=advice):
        track(samples, **options)


def test_blocks_of_any_size_give_the_same_frames():
    samples = tone(HZ, 2.5)
    tracker = Tracker(RATE)
    blocks = np.split(samples, np.cumsum([0, 1, 479, 0, 100_000, 1]))
    frames = [frame for block in blocks for frame in tracker.process(block)] + tracker.flush()
    assert frames == list(track(samples, RATE))
    assert [frame.index for frame in frames] == list(range(250))


@pytest.mark.parametrize("length", [0, 1, 240, 480, 481])
def test_short_clips_give_the_frames_that_they_cover(length):
    result = track(TONE[:length], RATE)
    assert len(result) == math.ceil(100 * length / RATE)
    assert result.pitches.shape == (len(result), 2)
    assert np.isfinite(result.levels_db).all()


@pytest.mark.parametrize("damage", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("channels", [1, 2])
def test_damaged_samples_are_reported_once_and_pass(damage, channels):
    samples = np.tile(tone(HZ, 2)[:, None], channels)
    samples[[10_000, 30_000, 30_001], 0] = damage
    tracker = Tracker(RATE)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frames = [frame for block in np.split(samples, 200) for frame in tracker.process(block)]
    assert ["NaN" in str(warning.message) for warning in caught] == [True]
    assert all(math.isfinite(frame.level_db) for frame in frames)
    assert all(abs(cents(frame.pitches[0].hz, HZ)) < 5 for frame in frames[90:180])


def test_no_frame_objects_are_made_for_those_who_want_none(run, wav, monkeypatch):
    expected = [frame.to_dict() for frame in frames_of(*soundfile.read(wav))]
    monkeypatch.setattr("rtpitch.frame.Frame.__init__", None)
    assert len(track(wav)) == 100
    assert run(wav).frames == expected
    assert len(run(wav, "--format", "csv", "--summary").out.splitlines()) == 101
