"""Files that are joined, that change part-way or whose header is stale give all of their audio."""

import struct
import warnings

import numpy as np
import pytest
import soundfile

from rtpitch import AudioWarning, track
from rtpitch.audio.files.conform import conform
from tests.recordings import RATE, decode, encode, write_tone
from tests.support import cents, tone

pytestmark = pytest.mark.filterwarnings("error")

KINDS = {
    "wav": ("WAV", "PCM_16"),
    "adpcm": ("WAV", "MS_ADPCM"),
    "aiff": ("AIFF", "PCM_16"),
    "caf": ("CAF", "PCM_16"),
    "flac": ("FLAC", "PCM_16"),
    "vorbis": ("OGG", "VORBIS"),
    "opus": ("OGG", "OPUS"),
    "mp3": ("MP3", "MPEG_LAYER_III"),
}


def recording(path, kind, hz, rate=RATE, channels=1, seconds=1):
    format, subtype = KINDS[kind]
    samples = np.tile(tone(hz, seconds, rate)[:, None], channels)
    soundfile.write(path, samples, rate, format=format, subtype=subtype)
    return path.read_bytes()


def heard(path):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return track(path), [str(warning.message) for warning in said]


def assert_notes(result, notes, slack_s=0.05):
    assert result.duration == pytest.approx(len(notes), abs=slack_s * len(notes))
    for second, hz in enumerate(notes):
        assert np.abs(cents(result.f0[100 * second + 25 : 100 * second + 80], hz)).max() < 10


@pytest.mark.parametrize("layout", [(RATE, 1), (24_000, 2)], ids=["alike", "unlike"])
@pytest.mark.parametrize("kind", KINDS)
def test_joined_files_are_one_recording(tmp_path, no_ffmpeg, capfd, kind, layout):
    no_ffmpeg()
    path = tmp_path / "joined"
    path.write_bytes(b"".join([recording(path, kind, 220), recording(path, kind, 330, *layout)] * 2))
    result, said = heard(path)
    assert_notes(result, [220, 330, 220, 330])
    assert ["joined" in message for message in said] == [True] * (KINDS[kind][0] in ("WAV", "AIFF", "CAF"))
    assert capfd.readouterr().err == ""  # the MP3 library prints there


def test_joined_wavs_on_a_pipe(tmp_path, pipe):
    data = recording(tmp_path / "a", "wav", 220) + recording(tmp_path / "a", "wav", 330, 11_025, 2)
    with pytest.warns(AudioWarning, match="joined"):
        assert_notes(track(pipe(data)), [220, 330])


@pytest.mark.parametrize("format", ["FLAC", "AIFF"])
def test_a_join_that_cannot_be_followed_is_named(tmp_path, pipe, format):
    path = write_tone(tmp_path / "a", format=format)
    path.write_bytes(path.read_bytes() * 2)
    with pytest.warns(AudioWarning, match="joined"):
        assert len(decode(pipe(path.read_bytes()))) >= RATE


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("options", [["-write_id3v1", "1"], ["-write_xing", "0"]], ids=["indexed", "bare"])
def test_tagged_mp3s_that_are_joined_are_not_called_damaged(wav, pipe, way, options):
    data = b""
    for hz, rate in [(220, RATE), (330, 32_000)]:
        target = wav.with_name(f"{hz}.mp3")
        data += encode(write_tone(wav, hz, rate=rate), target, "-metadata", "title=A", *options).read_bytes()
    wav.write_bytes(data)
    assert_notes(track(wav if way == "file" else pipe(data)), [220, 330])


@pytest.mark.parametrize("share", [0, 0.25])
@pytest.mark.parametrize("kind", ["wav", "adpcm", "aiff"])
def test_a_stale_header_loses_nothing_and_is_named(tmp_path, pipe, no_ffmpeg, kind, share):
    path = tmp_path / "stale"
    data, whole = bytearray(recording(path, kind, 220)), decode(path)
    order, at = (">I", data.index(b"SSND") + 4) if kind == "aiff" else ("<I", data.index(b"data") + 4)
    size = 8 * (kind == "aiff") + 2 * int(share * len(data) / 2)
    struct.pack_into(order, data, at, size)
    struct.pack_into(order, data, 4, at + size - 4)
    path.write_bytes(data)
    if share:
        with pytest.warns(AudioWarning) as said:
            decode(pipe(bytes(data)))
        assert "header" in str(said[-1].message)
    no_ffmpeg()
    with pytest.warns(AudioWarning, match="stale: its header states less") as said:
        assert np.array_equal(decode(path), whole)
    assert len(said) == 1


@pytest.mark.parametrize(("rate", "channels"), [(32_000, 1), (11_025, 1), (RATE, 2)])
def test_a_flac_whose_frames_change_keeps_its_pitch_and_times(wav, pipe, no_ffmpeg, rate, channels):
    first = encode(write_tone(wav, 220), wav.with_name("a.flac")).read_bytes()
    options = ["-ac", str(channels), "-ar", str(rate), "-frame_size", "1024"]
    second = encode(write_tone(wav, 330), wav.with_name("b.flac"), *options).read_bytes()
    wav.write_bytes(first + second[second.index(b"\xff\xf8", 8_000) :])
    assert_notes(track(pipe(wav.read_bytes())), [220, 330])
    no_ffmpeg()
    assert_notes(track(wav), [220, 330], slack_s=0.01)


def test_noise_in_a_flac_is_not_taken_for_a_change(tmp_path):
    noise = np.random.default_rng(0).integers(-32_768, 32_768, (2_000_000, 2), np.int16)
    soundfile.write(tmp_path / "a.flac", noise, 44_100)
    assert np.array_equal(decode(tmp_path / "a.flac") * 32_768, noise)


@pytest.mark.parametrize("rate", [8_000, 44_100, 96_000])
def test_a_converted_part_keeps_its_length_and_phase(rate):
    def sine(rate):
        return np.sin(2 * np.pi * 1000 * np.arange(rate) / rate).astype(np.float32)[:, None]

    pieces = [(rate, block) for block in np.array_split(sine(rate), 700)]
    converted = np.concatenate(list(conform(pieces, "a", RATE, 1)))
    assert len(converted) == RATE
    assert np.abs(converted - sine(RATE))[200:-200].max() < 0.002
