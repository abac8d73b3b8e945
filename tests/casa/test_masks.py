import json
import subprocess
import sys

import numpy as np
import pytest

from rtpitch import AudioWarning, Frame, MaskTracker, Pitch
from tests.casa.signals import HIGH_HZ, LOW_HZ, blocks, duet, masked, phrase
from tests.support import frames_of, tone

RATE = 16_000
CENTRES = np.array(MaskTracker.centres_hz)


def plain(frames):
    return [Frame.from_dict(json.loads(frame.to_json(masks=False))) for frame in frames]


def channel(hz):
    return np.abs(CENTRES - hz).argmin()


@pytest.fixture(scope="module")
def mixture():
    return duet().sum(axis=0)


@pytest.fixture(scope="module")
def frames(mixture):
    return masked(mixture)


def test_the_pitches_are_those_of_a_plain_tracker(mixture, frames):
    assert plain(frames) == frames_of(mixture, RATE)
    assert all(frame.cochleagram.shape == CENTRES.shape for frame in frames)
    assert frames_of(mixture, RATE)[50].cochleagram is None


def test_plain_tracking_loads_none_of_this():
    script = "import sys, rtpitch; rtpitch.Tracker; assert 'rtpitch.casa' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("rate", [8000, 22_050, 48_000, 192_000])
def test_the_cochleagram_gives_the_level_of_a_sine_in_its_channel(rate):
    levels = masked(tone(CENTRES[30], 0.4, rate, level_db=-23, harmonics=[1]), rate)[20].cochleagram
    assert levels.argmax() == 30
    assert levels[30] == pytest.approx(-23, abs=0.5)
    assert levels[[10, 50]].max() < -70


def test_the_cochleagram_is_centred_on_its_frame():
    click = np.zeros(RATE)
    click[37 * RATE // 100] = 0.5
    levels = np.array([frame.cochleagram[40] for frame in masked(click)])
    assert levels.argmax() == 37
    assert levels[35] == levels[39] > levels[34] == -127.5


def test_each_mask_takes_the_channels_of_its_own_harmonics(frames):
    low, high = sorted(frames[80].pitches, key=lambda pitch: pitch.hz)
    assert low.mask[channel(low.hz)] > 0.8 > 0.2 > high.mask[channel(low.hz)]
    assert high.mask[channel(3 * high.hz)] > low.mask[channel(3 * high.hz)]
    assert high.mask[channel(high.hz)] > 0.6
    assert max(np.max(sum(pitch.mask for pitch in frame.pitches)) for frame in frames) <= 1 + 1e-6


def test_a_mask_leaves_out_noise_that_does_not_share_the_period():
    noise = np.fft.irfft(
        np.fft.rfft(np.random.default_rng(0).normal(0, 0.05, RATE)) * (np.arange(8001) > 1500)
    )
    steady = masked(tone(200, rate=RATE, harmonics=[1, 0.7, 0.5, 0.3]) + noise)[30:70]
    mask = np.mean([frame.pitches[0].mask for frame in steady], axis=0)
    assert mask[channel(400)] > 0.9
    assert mask[CENTRES > 2000].mean() < 0.3


def test_a_talker_keeps_a_voice_across_pauses(frames):
    voices = {LOW_HZ: [], HIGH_HZ: []}
    for pitch in (pitch for frame in frames for pitch in frame.pitches):
        voices[LOW_HZ if pitch.hz < 180 else HIGH_HZ].append(pitch.voice)
    assert np.mean(np.equal(voices[LOW_HZ], 1)) > 0.95
    assert np.mean(np.equal(voices[HIGH_HZ], 2)) > 0.95
    assert all(len({pitch.voice for pitch in frame.pitches}) == len(frame.pitches) for frame in frames)


@pytest.mark.parametrize("hz", [70, 130, 240, 600])
def test_one_talker_is_voice_1_throughout(hz):
    steps = [1, 1.12, 0.9, 1.25, 0.85, 1]
    talk = np.concatenate([phrase(hz * step, [(0.05, 0.3)], 0.4, RATE) for step in steps])
    assert {pitch.voice for frame in masked(talk) for pitch in frame.pitches} == {1}


@pytest.mark.parametrize(
    ("rate", "options"), [(22_050, {"latency_ms": 30}), (16_000, {"method": "jin", "latency_ms": 20})]
)
def test_block_sizes_change_nothing(rate, options):
    mixture, tracker = duet(rate).sum(axis=0), MaskTracker(rate, **options)
    pieces = [frame for block in blocks(mixture, rate) for frame in tracker.process(block)]
    assert pieces + tracker.flush() == masked(mixture, rate, **options)


def test_level_does_not_change_the_masks(mixture, frames):
    for loud, quiet in zip(frames[80].pitches, masked(mixture / 30)[80].pitches, strict=True):
        assert quiet.mask == pytest.approx(loud.mask, abs=0.1)


def test_frames_survive_json(frames):
    assert [Frame.from_dict(json.loads(frame.to_json())) for frame in frames] == frames
    assert max(len(frame.to_json()) for frame in frames) < 520
    assert Pitch(220, 1, 0).mask is None


def test_masks_can_be_turned_on_and_off_in_mid_stream(mixture, frames):
    tracker, got = MaskTracker(RATE, masks=False), []
    for number, block in enumerate(np.split(mixture, 6)):
        tracker.masks = number in (1, 4, 5)
        got += tracker.process(block)
    got += tracker.flush()
    assert plain(got) == plain(frames)
    indexes = [frame.index for frame in got if frame.cochleagram is not None]
    assert indexes == [*range(53, 101 - tracker.latency_ms // 10), *range(203, 300)]
    assert all(got[index].cochleagram_bytes == frames[index].cochleagram_bytes for index in indexes)


def test_lost_audio_keeps_the_masks_in_step_and_the_voices_known(mixture, frames):
    tracker = MaskTracker(RATE)
    got = tracker.process(mixture[:25_003])
    owed, lost = tracker.skip(4000)
    got += owed + tracker.process(mixture[29_003:]) + tracker.flush()
    assert sorted([frame.index for frame in got] + list(lost)) == list(range(300))
    later = next(frame for frame in got if frame.index == 210)
    assert later.cochleagram_bytes == frames[210].cochleagram_bytes
    assert [pitch.voice for pitch in later.pitches] == [2]


@pytest.mark.filterwarnings("error")
def test_damaged_samples_are_reported_once_and_forgotten(mixture, frames):
    damaged = mixture.copy()
    damaged[[3000, 3500, 4000]] = np.nan, np.inf, 1e30
    with pytest.warns(AudioWarning) as caught:
        got = masked(damaged)
    assert len(caught) == 1
    assert got[80].pitches[0].mask == pytest.approx(frames[80].pitches[0].mask, abs=0.1)


def test_distant_voices_that_take_turns_are_told_apart():
    turns = [phrase(hz, [(0.05, 0.5), (0.6, 1.1)], 1.2, RATE) for hz in (LOW_HZ, HIGH_HZ) * 2]
    frames = masked(np.concatenate(turns))
    assert [frames[index].pitches[0].voice for index in (90, 210, 270, 390)] == [1, 2, 1, 2]
