"""What every method promises."""

import json
import math

import numpy as np
import pytest

from rtpitch import Frame, ParameterError, Tracker, methods
from tests.support import cents, first_hz, frames_of, tone

RATES = [8000, 11025, 16000, 22050, 44100, 48000, 96000, 192000]

pytestmark = pytest.mark.parametrize("method", methods.NAMES)


def scene(rate, seed=0):
    """A glide, a second voice that comes and goes, a pause and a little noise."""
    rng = np.random.default_rng(seed)
    audio = tone(np.geomspace(150, 190, rate), rate=rate)
    audio[rate // 3 : rate // 3 + rate // 4] += tone(263, 0.3, rate)[: rate // 4]
    audio[3 * rate // 4 : 7 * rate // 8] = 0
    return (audio + 0.002 * rng.standard_normal(rate))[: rate - rng.integers(200)].astype(np.float32)


@pytest.mark.parametrize("rate", [8000, 22050, 48000])
def test_any_split_into_blocks_gives_the_same_frames(method, rate):
    audio, rng = scene(rate), np.random.default_rng(rate)
    whole = frames_of(audio, rate, method=method)
    assert sum(bool(frame.pitches) for frame in whole) > 50
    for cuts in (3, 400):
        tracker = Tracker(rate, method=method)
        blocks = np.split(audio, np.sort(rng.integers(0, len(audio), cuts)))
        assert [frame for block in blocks for frame in tracker.process(block)] + tracker.flush() == whole


@pytest.mark.parametrize("rate", RATES)
def test_frame_count_and_latency_bound(method, rate):
    tracker, audio = Tracker(rate, method=method), scene(rate, seed=rate)[: rate // 2 + 7]
    frames, fed = [], 0
    for hop in range(1, 51):
        frames += tracker.process(audio[fed : hop * rate // 100])
        fed = hop * rate // 100
        assert len(frames) == max(0, hop - tracker.latency_ms // 10 + 1)
    frames += tracker.process(audio[fed:]) + tracker.flush()
    assert [frame.index for frame in frames] == list(range(math.ceil(100 * len(audio) / rate)))
    assert np.abs(cents(first_hz(frames)[15:25], 157)).max() < 50


@pytest.mark.parametrize("length", [0, 1, 240, 479, 480, 481])
def test_short_clips(method, length):
    assert len(frames_of(tone(200)[:length], method=method)) == math.ceil(length / 480)


def test_frames_are_well_formed_on_wild_input(method):
    rng = np.random.default_rng(1)
    clicks = np.arange(4000) % 997 == 0
    parts = [
        scene(16000),
        np.zeros(8000),
        rng.uniform(-1, 1, 4000),
        clicks,
        1e-7 * scene(16000),
        scene(16000),
    ]
    tracker = Tracker(16000, method=method)
    ended, alive = set(), set()
    for frame in tracker.process(np.concatenate(parts)) + tracker.flush():
        assert Frame.from_dict(json.loads(frame.to_json())) == frame
        assert json.loads(frame.to_json()) == frame.to_dict()
        assert math.isfinite(frame.level_db)
        assert len(frame.pitches) <= (2 if frame.level_db >= -70 else 0)
        assert all(
            tracker.config.fmin <= p.hz <= tracker.config.fmax and 0 <= p.confidence <= 1
            for p in frame.pitches
        )
        assert frame.pitches == sorted(frame.pitches, key=lambda pitch: -pitch.confidence)
        tracks = {pitch.track for pitch in frame.pitches}
        assert len(tracks) == len(frame.pitches) and not tracks & ended
        ended, alive = ended | (alive - tracks), tracks
    assert len(ended) >= 3


@pytest.mark.parametrize("level_db", [-6, -50])
def test_a_steady_tone_is_one_exact_track(method, level_db):
    frames = frames_of(tone(197.3, level_db=level_db), method=method)[25:75]
    assert np.abs(cents(first_hz(frames), 197.3)).max() < 1
    assert len({pitch.track for frame in frames for pitch in frame.pitches}) == 1
    assert all(abs(frame.level_db - level_db) < 0.5 for frame in frames)


def test_frames_are_stamped_within_3_ms(method):
    hz = first_hz(frames_of(tone(np.linspace(200, 400, 48000)), method=method))[15:85]
    assert abs(np.mean((hz - 200) / 200 - np.arange(15, 85) / 100)) < 0.003


def test_too_little_latency_names_the_least(method):
    least = methods.ABILITIES[method].least_latency_ms
    with pytest.raises(ParameterError, match=f"least latency is {least} ms"):
        Tracker(16000, method=method, latency_ms=least - 1)
    frames = frames_of(tone(200), method=method, latency_ms=least)
    assert np.abs(cents(first_hz(frames)[30:70], 200)).max() < 1


def test_one_voice_and_the_floor(method):
    assert max(len(frame.pitches) for frame in frames_of(scene(16000), 16000, method=method, voices=1)) == 1
    assert not any(frame.pitches for frame in frames_of(tone(200, level_db=-45), method=method, floor_db=-40))


def test_interim_guesses_follow_the_final_frames_and_change_nothing(method):
    audio, tracker, frames = scene(16000), Tracker(16000, method=method), []
    for block in np.array_split(audio, 40):
        frames += tracker.process(block)
        guesses = tracker.interim()
        assert [guess.index for guess in guesses] == list(range(len(frames), len(frames) + len(guesses)))
        assert not any(guess.final for guess in guesses)
    assert frames + tracker.flush() == frames_of(audio, 16000, method=method)
