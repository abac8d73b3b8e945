"""Sounds on which pitch trackers often fail, with the default method."""

import numpy as np
import pytest

from rtpitch import Tracker
from tests.support import cents, first_hz, frames_of, tone

RATE = 48_000
STEADY = slice(15, 85)


def noise(length, level_db, seed=0):
    return np.random.default_rng(seed).standard_normal(length) * 10 ** (level_db / 20)


def assert_one_pitch(frames, hz, within_cents=1):
    assert [len(frame.pitches) for frame in frames] == [1] * len(frames)
    assert np.abs(cents(first_hz(frames), hz)).max() < within_cents


def test_a_second_harmonic_far_above_the_first():
    harmonics = 1 / np.arange(1, 21)
    harmonics[1] = 10 ** (15 / 20)
    assert_one_pitch(frames_of(tone(164.8, harmonics=harmonics))[STEADY], 164.8)


@pytest.mark.parametrize("hz", [660, 990])
def test_no_subharmonics_in_noise(hz):
    frames = frames_of(tone(hz) + noise(RATE, -40))
    assert_one_pitch(frames[STEADY], hz, 5)
    assert all(pitch.hz > 0.8 * hz for frame in frames for pitch in frame.pitches)


@pytest.mark.parametrize("hz", [41.2, 55, 65.4])
@pytest.mark.parametrize("first", [1, 0])
def test_bass_notes_with_and_without_their_fundamental(hz, first):
    assert_one_pitch(frames_of(tone(hz, harmonics=[first, *1 / np.arange(2, 40)]))[STEADY], hz)


@pytest.mark.parametrize("rate", [16_000, 48_000])
def test_sines_on_every_semitone_from_c3_to_c7(rate):
    for hz in 440 * 2 ** ((np.arange(48, 97) - 69) / 12):
        assert_one_pitch(frames_of(tone(hz, rate=rate, harmonics=[1]), rate)[STEADY], hz)


@pytest.mark.parametrize("latency_ms", [30, 60, 200])
def test_steady_tones_across_the_whole_range(latency_ms):
    for hz in np.geomspace(40, 2100, 41):
        assert_one_pitch(frames_of(tone(hz, rate=16_000), 16_000, latency_ms=latency_ms)[STEADY], hz)


@pytest.mark.parametrize("fmax", [2100, 1500])
def test_a_sweep_out_of_range_gives_no_lower_octave(fmax):
    frames = frames_of(tone(np.geomspace(1000, 4000, 2 * RATE), harmonics=[1]), fmax=fmax)
    truth = np.geomspace(1000, 4000, 201)[:200]
    inside = np.flatnonzero(truth < 0.99 * fmax)[10:]
    assert_one_pitch([frames[i] for i in inside], truth[inside], 5)
    assert not any(frame.pitches for frame, hz in zip(frames, truth, strict=True) if hz > 1.01 * fmax)


def test_vibrato_keeps_its_depth_and_a_step_is_prompt():
    vibrato = 220 * 2 ** (50 / 1200 * np.sin(2 * np.pi * 6 * np.arange(RATE) / RATE))
    hz = first_hz(frames_of(tone(np.r_[vibrato, np.full(RATE, 330)]) + noise(2 * RATE, -30)))
    swing = np.sin(2 * np.pi * 6 * np.arange(100) / 100)[STEADY]
    assert cents(hz[STEADY], 220) @ swing / (swing @ swing) >= 45
    assert np.abs(cents(hz[15:98], 220)).max() < 70
    assert np.abs(cents(hz[103:185], 330)).max() < 20


def test_a_second_voice_comes_and_goes():
    audio = tone(220, 3)
    audio[RATE : 2 * RATE] += tone(311)
    frames = frames_of(audio)
    assert_one_pitch(frames[15:95] + frames[210:285], 220)
    for frame in frames[110:195]:
        assert np.abs(cents(sorted(pitch.hz for pitch in frame.pitches), np.array([220, 311]))).max() < 5
    assert len({min(frame.pitches, key=lambda pitch: pitch.hz).track for frame in frames[15:285]}) == 1


@pytest.mark.parametrize(("loud", "soft"), [(220, 311), (311, 220)])
def test_one_voice_is_the_dominant_one(loud, soft):
    assert_one_pitch(frames_of(tone(loud) + tone(soft, level_db=-26), voices=1)[STEADY], loud, 5)


@pytest.mark.parametrize("harmonics", [None, [1]])
def test_a_note_held_for_30_s_is_one_track(harmonics):
    frames = frames_of(np.tile(tone(220, rate=8000, harmonics=harmonics), 30), 8000)[15:-5]
    assert_one_pitch(frames, 220)
    assert len({frame.pitches[0].track for frame in frames}) == 1


def test_silence_and_faint_noise_between_tones():
    frames = frames_of(np.r_[tone(220), np.zeros(RATE), noise(RATE, -60), tone(220)])
    assert len(frames) == 400
    assert not any(frame.pitches for frame in frames[103:297])
    assert_one_pitch(frames[STEADY] + frames[305:385], 220)


@pytest.mark.parametrize("audio", [tone(50, level_db=-75), tone(60, level_db=-75), np.full(RATE, 0.5)])
def test_hum_under_the_floor_and_a_constant_have_no_pitch(audio):
    assert not any(frame.pitches for frame in frames_of(audio))


@pytest.mark.parametrize("audio", [tone(220) + 0.5, np.clip(20 * tone(220), -1, 1)])
def test_an_offset_or_clipping_leaves_the_tone(audio):
    assert_one_pitch(frames_of(audio)[STEADY], 220)


@pytest.mark.parametrize("level_db", [-6, -20, -35, -50])
@pytest.mark.parametrize("loud_hz", [220, 300])
def test_level_does_not_matter_even_after_a_loud_tone(level_db, loud_hz):
    assert_one_pitch(frames_of(tone(220, level_db=level_db))[STEADY], 220)
    after = frames_of(np.r_[tone(loud_hz, level_db=-6), tone(220, level_db=level_db)])[100:]
    assert_one_pitch(after[10:85], 220)


def test_interim_guesses_reach_to_20_ms_behind_the_sound():
    tracker = Tracker(RATE)
    tracker.process(tone(220, 0.5))
    guesses = tracker.interim()
    assert [guess.index for guess in guesses] == [45, 46, 47, 48]
    assert_one_pitch(guesses, 220)


def test_tracks_keep_to_their_contours_through_a_crossing():
    frames = frames_of(tone(np.geomspace(150, 300, RATE)) + tone(np.geomspace(300, 150, RATE)))
    before, after = ([p.track for p in sorted(frames[i].pitches, key=lambda p: p.hz)] for i in (20, 80))
    assert len(before) == 2
    assert after == before[::-1]
