from itertools import islice

import numpy as np
import pytest
from scipy import signal

from benchmarks.separation import separate, si_sdr
from benchmarks.talkers import crossings, levelled
from benchmarks.vowels import vowel
from rtpitch import AudioWarning, Frame, ParameterError, Pitch, Separator
from rtpitch.casa.cancellation import Cancellation
from rtpitch.casa.masker import Masked, Masker
from rtpitch.casa.resynthesis import Resynthesis
from rtpitch.casa.spectra import analyser_for
from rtpitch.casa.tape import Tape
from tests.casa.signals import best_gain, blocks, duet, phrase
from tests.support import frames_of, tone

RATE = 16_000
both_modes = pytest.mark.parametrize("mode", ["mask", "comb"])
pytestmark = pytest.mark.filterwarnings("error")


def energy_db(samples, reference):
    return 10 * np.log10(np.sum(samples**2) / np.sum(reference**2) + 1e-20)


@pytest.mark.parametrize("rate", [8000, 11_025, 44_100])
@pytest.mark.parametrize(("mode", "least_db"), [("mask", 10), ("comb", 3)])
def test_two_voices_come_apart_and_add_up_to_the_input(mode, least_db, rate):
    sources = duet(rate)
    parts = separate(sources.sum(axis=0), rate, mode=mode)
    assert best_gain(parts.voices, sources) > least_db
    assert parts.voices.sum(axis=0) + parts.residual == pytest.approx(sources.sum(axis=0), abs=1e-6)
    assert parts.voices.dtype == parts.residual.dtype == np.float32


@both_modes
@pytest.mark.parametrize("hz", [65, 220, 880])
def test_one_voice_passes_through_one_output_in_time_with_the_input(mode, hz):
    voice = phrase(hz, [(0.1, 0.7), (0.9, 1.5)], 1.5, 22_050)
    parts = separate(voice, 22_050, mode=mode)
    assert energy_db(parts.voices[0] - voice, voice) < -15
    assert energy_db(parts.voices[1], voice) < -30


def test_spells_of_creak_are_one_talker_but_long_turns_are_two():
    def alternating(high_s, low_s):
        starts = np.arange(0, 9, high_s + low_s)
        high = phrase(210, [(start, start + high_s - 0.05) for start in starts], 9, RATE)
        low = phrase(95, [(start + high_s, start + high_s + low_s - 0.05) for start in starts], 9, RATE)
        return np.stack([high, low])

    creaky, turns = alternating(0.7, 0.3).sum(axis=0), alternating(1.5, 1.5)
    assert energy_db(separate(creaky, RATE).voices[1], creaky) < -30
    later = slice(3 * RATE, None)
    assert best_gain(separate(turns.sum(axis=0), RATE).voices[:, later], turns[:, later]) > 15


def test_the_comb_cancels_a_voice_between_samples():
    low, high = tone(123.4, rate=RATE, harmonics=[1, 1, 1, 1]), tone(283.1, rate=RATE, harmonics=[1, 1])
    frames = [Frame(index, -17, [Pitch(123.4, 1, 0, 1), Pitch(283.1, 1, 1, 2)]) for index in range(90)]
    tape = Tape()
    tape.append((low + high).astype(np.float32))
    kept = Cancellation(analyser_for(RATE)).add(Masked(frames, *[None] * 5), tape)[1, RATE // 10 :]
    levels = np.abs(np.fft.rfft(kept * np.hanning(len(kept)), RATE))
    assert levels[[123, 247, 370, 494]].max() < 0.001 * levels[283]


def test_noise_goes_to_the_residual():
    voice, noise = phrase(160, [(0.5, 1.5)], 2, RATE), np.random.default_rng(1).normal(0, 0.02, 2 * RATE)
    parts = separate(voice + noise, RATE)
    assert si_sdr(parts.voices[0], voice) > si_sdr(voice + noise, voice) + 6
    assert energy_db(parts.residual - noise, noise) < -5


@both_modes
@pytest.mark.parametrize("rate", [16_000, 22_050])
def test_block_sizes_change_nothing_and_the_delay_is_bounded(mode, rate):
    mixture, separator = duet(rate).sum(axis=0), Separator(rate, mode=mode, latency_ms=30)
    got, supplied = separator.process([]), 0
    for block in [*blocks(mixture[:-2000], seed=rate), *mixture[-2000:, None]]:
        part = separator.process(block)
        assert part.start == len(got.residual)
        got, supplied = got + part, supplied + len(block)
        assert len(got.residual) >= supplied - separator.delay_ms * rate / 1000
    got, whole = got + separator.flush(), separate(mixture, rate, mode=mode, latency_ms=30)
    assert np.array_equal(got.voices, whole.voices) and np.array_equal(got.residual, whole.residual)
    assert got.frames == whole.frames


@both_modes
@pytest.mark.parametrize("rate", [4000, 22_050, 384_000])
@pytest.mark.parametrize("length", [0, 1, 220, 221, 1500])
def test_the_outputs_are_as_long_as_any_input(mode, rate, length):
    samples = np.random.default_rng(length).normal(0, 0.1, length)
    parts = separate(samples, rate, mode=mode)
    assert parts.voices.shape == (2, length)
    assert parts.voices.sum(axis=0) + parts.residual == pytest.approx(samples, abs=1e-6)


def test_silence_and_an_offset_stay_out_of_the_voices():
    assert not separate(np.zeros(RATE), RATE).voices.any()
    voice = tone(200, rate=RATE)
    assert separate(voice + 0.3, RATE).voices[0, 4000:-4000] == pytest.approx(voice[4000:-4000], abs=0.02)


def test_a_channel_of_integers_is_separated_like_floats():
    samples = (duet().sum(axis=0) * 32768).astype(np.int16)
    stereo = np.stack([np.zeros_like(samples), samples], axis=1)
    assert np.array_equal(separate(stereo, RATE, channel=1).voices, separate(samples / 32768, RATE).voices)


@both_modes
def test_damaged_samples_do_not_reach_the_outputs(mode):
    mixture = duet().sum(axis=0)
    mixture[[9000, 9001]] = np.nan, -np.inf
    with pytest.warns(AudioWarning, match="NaN"):
        parts = separate(mixture, RATE, mode=mode)
    assert np.isfinite(parts.voices).all() and np.isfinite(parts.residual).all()


def test_assign_replaces_the_grouping():
    sources = duet()
    parts = separate(
        sources.sum(axis=0), RATE, assign=lambda f: [1 if p.hz > 180 else None for p in f.pitches]
    )
    assert si_sdr(parts.voices[0], sources[1]) > 10 and si_sdr(parts.residual, sources[0]) > 10
    assert not parts.voices[1].any()
    assert {pitch.voice for frame in parts.frames for pitch in frame.pitches} == {1, None}


def test_mistakes_are_named():
    with pytest.raises(ParameterError, match="mode='ideal': choose one of mask, comb"):
        Separator(RATE, mode="ideal")
    with pytest.raises(ParameterError, match="sample rate is missing"):
        Separator()
    with pytest.raises(ParameterError, match="least latency is 30 ms"):
        Separator(RATE, method="jin", latency_ms=20)
    for answer in ([0], [1, 2], 1):
        with pytest.raises(ParameterError, match="1, 2 or None for each"):
            separate(tone(200, rate=RATE), RATE, assign=lambda _, answer=answer: answer)
    separator = Separator(RATE)
    separator.flush()
    assert separator.flush().voices.shape == (2, 0)
    with pytest.raises(ParameterError, match="flushed"):
        separator.process([0.0])


def test_a_hiss_goes_to_the_talker_whose_vowel_it_ends():
    time = np.arange(3 * RATE) / RATE
    hiss = signal.sosfilt(
        signal.butter(6, 4000, "highpass", fs=RATE, output="sos"),
        np.random.default_rng(0).normal(0, 0.02, len(time)),
    )
    low = phrase(140, [(0, 1.2), (2.3, 2.7)], 3, RATE)
    high = phrase(245, [(0.3, 1.2), (1.5, 1.9)], 3, RATE)
    ends = [(time > end) & (time < end + 0.12) for end in (2.7, 1.9)]
    voices = separate(low + high + hiss * sum(ends), RATE).voices
    for own, other, during in zip(voices, voices[::-1], ends, strict=True):
        kept, strayed = (
            output[during] @ hiss[during] / (hiss[during] @ hiss[during]) for output in (own, other)
        )
        assert kept > 0.5 and kept > 1.5 * strayed


def test_a_singer_comes_out_of_a_backing_that_the_tracker_ignores():
    time = np.arange(4 * RATE) / RATE
    singer = vowel("a", 247 * 2 ** (np.floor(time) / 6 + 0.03 * np.sin(35 * time)), RATE) * (time % 1 > 0.3)
    chord = sum(tone(hz, 4, RATE, harmonics=[1, 0.5, 0.3, 0.2]) for hz in (82.4, 164.8, 207.7, 370))
    singer, backing = levelled(np.stack([singer, chord * np.exp(-2 * (time % 0.5))]))
    masker, tape = Masker(RATE, 60, voices_only=True), Tape()
    tape.append((singer + backing).astype(np.float32))
    voices = Resynthesis(masker.analyser).add(masker.mask(frames_of(singer, RATE), tape), tape)
    assert si_sdr(voices[0], singer[: voices.shape[1]]) > 6
    assert energy_db(voices[1], singer) < -30


def test_vowels_whose_pitches_cross_mostly_keep_their_outputs():
    gains = [best_gain(separate(s.sum(axis=0), RATE).voices, s) for s, _ in islice(crossings(), 0, None, 5)]
    assert np.median(gains) > 12


@pytest.mark.parametrize("hz", [98, 120, 220])
def test_a_long_held_note_does_not_fade_into_the_residual(hz):
    note = tone(hz, 5, RATE)
    assert energy_db(separate(note, RATE).residual[-RATE:], note[-RATE:]) < -15
