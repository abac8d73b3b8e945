"""What a singer's room adds: machines, drones, a second voice and cheap gear."""

import io

import numpy as np
import pytest
import soundfile

from benchmarks.vowels import vowel
from tests.support import cents, first_hz, frames_of, tone

RATE = 16_000
VOICE_DB = -22
HUMS = [1, 0.6, 0.8, 0.2, 0.4, 0.1, 0.2], [1, 0, 0.5, 0, 0.3, 0, 0.15]


def at_level(audio, level_db):
    return audio * 10 ** (level_db / 20) / np.std(audio)


def hiss(seconds, level_db=-70):
    return at_level(np.random.default_rng(0).standard_normal(round(seconds * RATE)), level_db)


def contour(hz, seconds, vibrato_hz=5.5, vibrato_cents=40):
    times = np.arange(round(seconds * RATE)) / RATE
    return hz * 2 ** (vibrato_cents / 1200 * np.sin(2 * np.pi * vibrato_hz * times))


def song(seconds):
    """A note every 0.6 s, slurred and with vibrato, and its pitch in each frame."""
    steps = np.resize([0, 2, 4, 7, 5, 9, 4, 2], round(seconds / 0.6) + 1).repeat(round(0.6 * RATE))
    slur = np.hanning(RATE // 12)
    semitones = np.convolve(steps, slur / slur.sum(), "same")[: round(seconds * RATE)]
    hz = contour(207, seconds) * 2 ** (semitones / 12)
    return at_level(vowel("a", hz, RATE), VOICE_DB), hz[:: RATE // 100]


def fan(hz, seconds, level_db):
    rush = np.convolve(hiss(seconds), 0.97 ** np.arange(300))[: round(seconds * RATE)]
    blades = tone(hz, seconds, RATE, 0, np.arange(1, 6) ** -1.5)
    return at_level(blades + at_level(rush, 0), level_db)


def counts(frames):
    return np.array([len(frame.pitches) for frame in frames])


def share_found(frames, hz, within_cents=50):
    """Of the frames, with a pitch near `hz`."""
    pairs = zip(frames, np.broadcast_to(hz, len(frames)), strict=True)
    return np.mean(
        [any(abs(cents(p.hz, true)) < within_cents for p in frame.pitches) for frame, true in pairs]
    )


def assert_the_voice_alone(machine, **options):
    """A 210 Hz voice for 0.9 s in every 2, after the machine has had the first 1.1 s to itself."""
    sounding = np.arange(len(machine)) / RATE % 2 >= 1.1
    voice = tone(210, len(machine) / RATE, RATE, VOICE_DB) * sounding
    frames = np.array(frames_of(voice + machine + hiss(len(machine) / RATE), RATE, **options))
    phase = np.arange(len(frames)) % 200
    sung, pauses = frames[(phase > 120) & (phase < 195)], frames[(phase > 10) & (phase < 105)]
    assert share_found(sung, 210) == 1
    assert np.mean(counts(sung) > 1) < 0.02
    assert np.mean(counts(pauses) > 0) < 0.02


@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize("harmonics", HUMS)
@pytest.mark.parametrize("fmin", [40, 70])
def test_faint_mains_hum_is_no_pitch_in_the_pauses(hz, harmonics, fmin):
    assert_the_voice_alone(tone(hz, 6, RATE, -60, harmonics), fmin=fmin)


@pytest.mark.parametrize(("hz", "harmonics"), [(50, HUMS[0][:5]), (60, HUMS[1])])
def test_one_harmonic_of_a_hum_is_no_pitch_after_a_voice(hz, harmonics):
    audio = tone(hz, 6, 48_000, -60, harmonics) + np.random.default_rng(0).normal(0, 10**-3.5, 6 * 48_000)
    audio += tone(210, 6, 48_000, VOICE_DB) * (np.arange(len(audio)) / 48_000 % 2 < 0.9)
    assert np.mean(counts(frames_of(audio)).reshape(3, 200)[:, 110:190] > 0) < 0.02


@pytest.mark.parametrize("down_db", [15, 22, 30])
@pytest.mark.parametrize("hz", [100, 120])
def test_a_buzz_under_a_voice_is_noise(hz, down_db):
    assert_the_voice_alone(tone(hz, 6, RATE, VOICE_DB - down_db, np.arange(1, 26) ** -0.6))


@pytest.mark.parametrize("down_db", [15, 22, 30])
@pytest.mark.parametrize("hz", [93, 167, 247])
def test_a_fan_under_a_voice_is_noise(hz, down_db):
    assert_the_voice_alone(fan(hz, 6, VOICE_DB - down_db))


@pytest.mark.parametrize("hz", [100, 147])
def test_a_machine_stays_noise_through_a_long_pause(hz):
    voice, truth = song(2)
    room = tone(hz, 24, RATE, VOICE_DB - 24) + hiss(24)
    frames = frames_of(np.r_[voice, np.zeros(20 * RATE), voice] + room, RATE)
    assert np.mean(counts(frames[215:2195]) > 0) < 0.01
    assert share_found(frames[2205:2395], truth[5:195]) > 0.98
    assert np.mean(counts(frames[2205:2395]) > 1) < 0.03


@pytest.mark.parametrize("hz", [50, 60, 100, 120])
def test_a_test_tone_at_a_mains_frequency_is_a_pitch(hz):
    assert share_found(frames_of(tone(hz, 5, RATE), RATE)[15:-5], hz, 1) == 1


@pytest.mark.parametrize("hz", [100, 120])
@pytest.mark.parametrize("pause", [0, 100])
def test_a_quiet_bass_at_a_mains_frequency_is_a_pitch(hz, pause):
    voice = at_level(vowel("a", contour(hz, 2, vibrato_cents=15), RATE), -40)
    frames = frames_of(np.r_[np.zeros(pause * RATE // 100), voice] + hiss(2 + pause / 100), RATE)
    assert share_found(frames[pause + 15 : pause + 190], hz) == 1


@pytest.mark.parametrize("hz", [98, 147])
@pytest.mark.parametrize("down_db", [0, 6, 11.5])
def test_a_drone_within_12_db_of_the_singer_stays_a_pitch(hz, down_db):
    frames = frames_of(song(6)[0] + tone(hz, 6, RATE, VOICE_DB - down_db), RATE)[15:-5]
    assert share_found(frames, hz) > 0.9


def test_a_voice_that_fades_in_near_a_mains_frequency_stays_when_another_joins():
    low = tone(contour(119, 2, 0.6), rate=RATE, level_db=-26) * np.minimum(np.arange(2 * RATE) / 400, 1)
    high = tone(271, 2, RATE, -26) * (np.arange(2 * RATE) > 0.4 * RATE)
    assert set(counts(frames_of(low + high, RATE)[45:190])) == {2}


def test_a_drone_is_not_shaken_by_the_singer():
    frames = frames_of(song(6)[0] + tone(98, 6, RATE, VOICE_DB - 6), RATE)[15:-5]
    off = np.abs([off for frame in frames for p in frame.pitches if abs(off := cents(p.hz, 98)) < 150])
    assert np.median(off) < 4
    assert np.percentile(off, 95) < 15


@pytest.mark.parametrize("hz", [440, 659, 932, 1245])
def test_the_aliases_of_a_clipped_sine_are_no_second_pitch(hz):
    frames = frames_of(np.clip(20 * tone(hz, 1, RATE, harmonics=[1]), -1, 1), RATE)[15:85]
    assert set(counts(frames)) == {1}
    assert share_found(frames, hz, 5) == 1


@pytest.mark.parametrize("hz", [233, 349])
def test_a_coarse_codec_adds_no_pitch(hz):
    file = io.BytesIO()
    soundfile.write(file, tone(hz, 1, 8000), 8000, "IMA_ADPCM", format="WAV")
    frames = frames_of(soundfile.read(io.BytesIO(file.getvalue()))[0], 8000)[15:85]
    assert set(counts(frames)) == {1}
    assert share_found(frames, hz, 20) == 1  # the codec itself bends a high note by 12 cents


@pytest.mark.parametrize(
    ("staying", "stopping"), [(220, 311), (150, 310), (110, 335), (196, 294), (311, 220)]
)
def test_when_one_of_two_voices_stops_there_is_one_pitch_at_once(staying, stopping):
    audio = tone(staying, 2, RATE)
    audio[:RATE] += tone(stopping, 1, RATE)
    frames = frames_of(audio, RATE)
    assert set(counts(frames[20:97])) == {2}
    assert set(counts(frames[103:190])) == {1}


LOST_IN_STEP = pytest.mark.xfail(
    strict=True, reason="the upper vowel is lost while the two vibratos are in step"
)


@pytest.mark.parametrize(
    ("hz", "low", "high"), [pytest.param(110, "a", "i", marks=LOST_IN_STEP), (147, "o", "e"), (220, "e", "a")]
)
def test_two_vowels_an_octave_apart_are_both_found(hz, low, high):
    contours = contour(hz, 3, 5.1), contour(2 * hz, 3, 6.3)
    audio = sum(at_level(vowel(*voice, RATE), VOICE_DB) for voice in zip((low, high), contours, strict=True))
    frames, (lower, upper) = frames_of(audio, RATE), (part[:: RATE // 100] for part in contours)
    both = [share_found([frames[n]], lower[n]) * share_found([frames[n]], upper[n]) for n in range(15, 290)]
    assert np.mean(both) >= 0.9


@pytest.mark.parametrize("hz", [27.5, 30.9, 34.6])
def test_a_bass_note_under_the_range_has_no_pitch(hz):
    uneven = 10 ** np.random.default_rng(1).normal(0, 0.3, 60) / np.arange(1, 61)
    note = tone(hz, 2, RATE, harmonics=uneven) * np.exp(-np.arange(2 * RATE) / RATE)
    assert np.mean(counts(frames_of(note, RATE)[15:]) > 0) < 0.02


def test_an_echo_does_not_pull_a_tune_off_pitch():
    voice, truth = song(6)
    response = hiss(0.5) * 1e-3 ** (np.arange(RATE // 2) / (RATE // 2))
    response /= np.linalg.norm(response)
    response[0] = 1
    hz = first_hz(frames_of(np.convolve(voice, response)[: len(voice)], RATE, voices=1))
    assert np.mean(np.abs(cents(hz, truth))[15:-5] < 50) > 0.9


def chords(seconds):
    """Struck triads that die away, over a bass."""
    decay = np.exp(-2.5 * np.arange(RATE) / RATE)
    bars = [
        decay
        * sum(
            tone(root * ratio, 1, RATE, harmonics=np.arange(1, 13) ** -1.3) for ratio in (0.5, 1, 1.26, 1.5)
        )
        for root in np.resize([138.6, 185.0, 207.7, 155.6], seconds)
    ]
    return np.concatenate(bars)


@pytest.mark.parametrize("backing", [chords(6), tone(138.6, 6, RATE)], ids=["chords", "drone"])
def test_with_the_focus_on_voices_an_accompaniment_is_noise(backing):
    voice, truth = song(6)
    backing = at_level(backing, VOICE_DB - 6)
    frames = frames_of(voice + backing, RATE, focus="voice")[15:-5]
    assert share_found(frames, truth[15:-5]) > 0.95
    assert np.mean(counts(frames) > 1) < 0.03
    assert np.mean(counts(frames_of(backing, RATE, focus="voice")) > 0) < 0.05
    assert np.mean(counts(frames_of(backing, RATE)) > 0) > 0.5
