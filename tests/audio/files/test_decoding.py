"""Any recording gives its pitch, and a damaged one gives what it can and says so."""

import struct
import subprocess

import numpy as np
import pytest
import soundfile

from rtpitch import AudioWarning, ParameterError, RtpitchError, track
from rtpitch.audio.files.opening import open_audio
from rtpitch.errors import DecodeError
from tests.recordings import HZ, RATE, assert_steady, decode, encode, write_tone
from tests.support import require, tone

pytestmark = pytest.mark.filterwarnings("error")

ENCODINGS = [
    *[("WAV", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW")],
    ("WAVEX", "PCM_24"),
    ("RF64", "PCM_16"),
    ("FLAC", "PCM_16"),
    ("OGG", "VORBIS"),
    ("OGG", "OPUS"),
    ("MP3", "MPEG_LAYER_III"),
    ("AIFF", "PCM_16"),
]
CONTAINERS = {
    "phone.m4a": ["-c:a", "aac"],
    "browser.webm": ["-c:a", "libopus", "-live", "1"],
    "film.mp4": ["-f", "lavfi", "-i", "color=size=16x16:duration=1", "-map", "1", "-map", "0"],
}


def cut_in_half(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    return path


@pytest.mark.parametrize(("format", "subtype"), ENCODINGS)
def test_common_formats_need_no_ffmpeg_and_no_extension(tmp_path, no_ffmpeg, format, subtype):
    no_ffmpeg()
    result = track(write_tone(tmp_path / "tone", format=format, subtype=subtype))
    assert len(result) == 100
    assert_steady(result)


@pytest.mark.parametrize("name", ["A.WAV", "a.mp3", "a.raw", "a.txt", "été à Kraków 歌.wav", "caf\udce9.wav"])
def test_the_name_does_not_matter(wav, name):
    assert_steady(track(wav.rename(wav.with_name(name))))


def test_a_file_gives_the_frames_of_its_samples(wav):
    assert list(track(wav)) == list(track(*soundfile.read(wav, dtype="int16")))


def test_a_file_is_not_tracked_at_a_false_rate(wav):
    with pytest.raises(ParameterError, match="48000 Hz"):
        track(wav, sample_rate=16_000)


@pytest.mark.parametrize("name", CONTAINERS)
def test_other_containers_use_ffmpeg_or_ask_for_it(wav, no_ffmpeg, name):
    path = encode(wav, wav.with_name(name), *CONTAINERS[name])
    assert_steady(track(path))
    no_ffmpeg()
    with pytest.raises(DecodeError, match=f"{name}.*install ffmpeg"):
        track(path)


@pytest.mark.parametrize("name", ["-y.m4a", "take 10:30.m4a", "100%d.m4a"])
def test_ffmpeg_takes_a_name_as_a_name(wav, monkeypatch, name):
    monkeypatch.chdir(wav.parent)
    encode(wav, wav.with_suffix(".m4a")).rename(name)
    assert_steady(track(name))


def test_a_film_with_no_sound_is_refused(wav):
    silent = encode(wav, wav.with_suffix(".mp4"), "-f", "lavfi", "-i", "color=size=16x16:duration=1", "-an")
    with pytest.raises(DecodeError, match="no sound"):
        track(silent)


@pytest.mark.parametrize(("format", "subtype"), [ENCODINGS[1], *ENCODINGS[-7:]])
def test_half_a_file_gives_frames_and_a_warning(tmp_path, format, subtype):
    path = tmp_path / "half"
    noise = np.random.default_rng(0).normal(0, 0.003, 6 * RATE)  # so that the codec's bytes spread evenly
    soundfile.write(path, tone(HZ, 6) + noise, RATE, format=format, subtype=subtype)
    with pytest.warns(AudioWarning, match="half: only .* cut short") as caught:
        result = track(cut_in_half(path))
    assert len(caught) == 1
    assert (1.5 if format == "OGG" else 2.8) < result.duration < 3.1
    assert_steady(result)


def test_half_a_webm_gives_frames_and_a_warning(wav):
    with pytest.warns(AudioWarning, match="cut short"):
        result = track(cut_in_half(encode(write_tone(wav, seconds=3), wav.with_suffix(".webm"))))
    assert_steady(result)


@pytest.mark.parametrize("size", [0x7FFFF000, 0xFFFFFFFF])
def test_a_wav_whose_header_was_never_finished_is_read_to_its_end(wav, size):
    whole, data = decode(wav), bytearray(wav.read_bytes())
    struct.pack_into("<I", data, 4, min(size + 36, 0xFFFFFFFF))
    struct.pack_into("<I", data, 40, size)
    wav.write_bytes(data)
    assert np.array_equal(decode(wav), whole)


def test_a_flac_of_unknown_length_is_read_to_its_end(wav):
    flac = encode(wav, wav.with_suffix(".flac"), "-seekable", "0")
    with open_audio(flac) as audio:
        assert audio.length is None
    assert np.array_equal(decode(flac), decode(wav))


def mp3_with_no_index(wav):
    # The loud start has a high bit rate, so a length guessed from it is far too short.
    samples = tone(HZ, 4, harmonics=[1])
    samples[:9_600] += np.random.default_rng(0).normal(0, 0.1, 9_600)
    soundfile.write(wav, samples, RATE)
    return encode(wav, wav.with_suffix(".mp3"), "-q:a", "2", "-write_xing", "0")


def test_audio_past_where_libsndfile_stops_is_not_lost_in_silence(wav, no_ffmpeg):
    path = mp3_with_no_index(wav)
    assert len(decode(path)) / RATE == pytest.approx(4, abs=0.1)
    no_ffmpeg()
    with pytest.warns(AudioWarning, match="install ffmpeg"):
        assert len(decode(path)) / RATE < 3


@pytest.mark.parametrize("rate", [768_000, 2_000])
def test_the_advice_for_a_rate_out_of_range_works(run, tmp_path, monkeypatch, rate):
    monkeypatch.chdir(tmp_path)
    soundfile.write("FILE", tone(HZ, 1, rate, harmonics=[1]), rate, format="WAV")
    outcome = run("FILE")
    assert outcome.code == 1
    assert f"FILE: its sample rate is {rate} Hz" in outcome.err
    program, *arguments = outcome.err.split("`")[1].split()
    subprocess.run([require(program), "-v", "error", *arguments], check=True)
    assert_steady(track(arguments[-1]))


@pytest.mark.parametrize("options", [["-b:a", "64k"], ["-q:a", "2"]], ids=["constant", "variable"])
@pytest.mark.parametrize("name", ["b.wav", "b.mp3"])
def test_an_mp3_whose_length_is_guessed_too_long_is_not_called_damaged(wav, name, options):
    # The quiet start has a low bit rate.
    soundfile.write(
        wav, np.concatenate([np.zeros(RATE), np.random.default_rng(0).normal(0, 0.1, RATE)]), RATE
    )
    path = encode(wav, wav.with_name(name), "-c:a", "libmp3lame", *options, "-write_xing", "0")
    assert len(decode(path)) / RATE == pytest.approx(2, abs=0.05)
    path.write_bytes(path.read_bytes()[:-1001])
    with pytest.warns(AudioWarning, match="cut short"):
        decode(path)


def test_damaged_headers_give_frames_or_our_own_errors(tmp_path, no_ffmpeg, recwarn):
    no_ffmpeg()
    rng = np.random.default_rng(0)
    path = tmp_path / "damaged"
    refused = 0
    for format in ["WAV", "WAVEX", "AIFF", "FLAC"] * 25:
        data = bytearray(write_tone(path, seconds=0.05, rate=16_000, format=format).read_bytes())
        data[rng.integers(60)] = rng.choice([0, 1, 127, 255])
        path.write_bytes(data[: rng.choice([rng.integers(80), len(data), len(data)])])
        try:
            track(path)
        except RtpitchError:
            refused += 1
    assert 20 < refused < 90
    assert {warning.category for warning in recwarn} <= {AudioWarning}
