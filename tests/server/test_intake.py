"""Pushed audio in every encoding, as a file, and in the wrong form."""

import io

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from rtpitch.audio.demo import SAMPLE_RATE, duet
from rtpitch.protocol.messages import Refusal
from rtpitch.protocol.options import TrackOptions
from rtpitch.server.intake import Intake
from tests.server.clients import END, RATE, of_type, pusher, read, read_all, refusal
from tests.server.test_track import push_all
from tests.support import frames_of, tone

SUBTYPES = {"s16le": "PCM_16", "s24le": "PCM_24", "s32le": "PCM_32", "f32le": "FLOAT", "u8": "PCM_U8"}
SUBTYPES |= {"s16be": "PCM_16", "f64le": "DOUBLE", "mulaw": "ULAW", "alaw": "ALAW"}
SOUND = tone(220, 0.5, RATE)


def saved(samples, rate, **options):
    soundfile.write(file := io.BytesIO(), samples, rate, **options)
    return file.getvalue()


def raw(samples, encoding):
    endian = "BIG" if encoding == "s16be" else "LITTLE"
    return saved(samples, RATE, format="RAW", subtype=SUBTYPES[encoding], endian=endian)


def warnings_for(data, **options):
    warnings = []
    intake = Intake(TrackOptions(**{"sample_rate": RATE} | options), warnings.append)
    for start in range(0, len(data), 333):
        intake.add(data[start : start + 333])
    intake.end()
    return warnings


@pytest.mark.parametrize("encoding", ["mulaw", "alaw"])
def test_telephone_audio_gives_the_frames_of_the_api(server, encoding):
    data = raw(SOUND, encoding)
    layout = {"samplerate": RATE, "channels": 1, "format": "RAW", "subtype": SUBTYPES[encoding]}
    samples = soundfile.read(io.BytesIO(data), dtype="float32", **layout)[0]
    received = push_all(server, [data[:7], data[7:]], encoding=encoding)
    assert received[1:-1] == [frame.to_dict() for frame in frames_of(samples, RATE)]


@pytest.mark.parametrize("query", [{"encoding": "wav", "sample_rate": None}, {"sample_rate": 48_000}])
def test_a_wav_header_is_obeyed_even_after_hello(server, query):
    data = saved(
        np.stack([tone(311, 0.5, 44_100), tone(220, 0.5, 44_100)], 1), 44_100, format="WAV", subtype="PCM_24"
    )
    with pusher(server, **query) as websocket:
        assert read(websocket)["sample_rate"] == query["sample_rate"]
        for message in (data[:5], data[5:30], data[30:], END):
            websocket.send(message)
        hello, *received, _ = read_all(websocket)
    assert hello["sample_rate"] == 44_100
    samples = soundfile.read(io.BytesIO(data), dtype="float32")[0]
    assert received == [frame.to_dict() for frame in frames_of(samples, 44_100)]


@pytest.mark.parametrize(
    ("data", "query", "named"),
    [
        (saved(SOUND, RATE, format="FLAC"), {}, "FLAC"),
        (saved(SOUND, RATE, format="OGG"), {"encoding": "wav"}, "Ogg"),
        (b"\x1a\x45\xdf\xa3" + bytes(40), {}, "WebM"),
        (saved(SOUND, RATE, format="WAV", subtype="IMA_ADPCM"), {}, "compressed"),
        (saved(SOUND, 384_000, format="WAV"), {}, "384000 Hz"),
        (saved(SOUND, RATE, format="WAV"), {"encoding": "wav", "channel": 1}, "channel=1"),
        (raw(SOUND, "s16le"), {"encoding": "wav"}, "header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_tracked_is_named(server, data, query, named):
    with pusher(server, **query) as websocket:
        websocket.send(data)
        assert named in refusal(websocket)[1]


def test_floats_sent_as_integers_get_a_warning(server):
    [warning] = of_type(push_all(server, [raw(SOUND, "f32le")]), "warning")
    assert "encoding=f32le" in warning["message"]


@pytest.mark.parametrize("named", ["s16le", "f32le", "mulaw"])
@pytest.mark.parametrize("true", ["s16le", "s16be", "s24le", "f32le", "mulaw"])
def test_the_true_encoding_is_named(named, true):
    warnings = warnings_for(raw(duet()[: 2 * SAMPLE_RATE], true), encoding=named)
    assert [f"looks like {true}, not {named}" in warning for warning in warnings] == [True] * (named != true)


def test_an_mp3_with_no_tag_is_named():
    assert "MP3" in warnings_for(saved(tone(220, 3, 44_100), 44_100, format="MP3"))[0]


@pytest.mark.parametrize("encoding", ["s16le", "f32le", "mulaw", "alaw"])
def test_loud_and_harsh_audio_in_the_right_encoding_gets_no_warning(encoding):
    time, dice = np.arange(RATE) / RATE, np.random.default_rng(0)
    sines = [
        0.9 * np.sin(2 * np.pi * hz * time + phase)
        for hz in (1000, 2000, 4000, 5333.3, 7999)
        for phase in (0, 1)
    ]
    for sound in [
        *sines,
        *(0.5 * np.sign(sine) for sine in sines),
        dice.uniform(-1, 1, RATE),
        0 * time + 0.5,
    ]:
        assert warnings_for(raw(sound, encoding), encoding=encoding) == []


def test_floats_on_the_scale_of_integers_are_still_floats():
    assert warnings_for((SOUND * 32768).astype("<f4").tobytes(), encoding="f32le") == []


@settings(derandomize=True, deadline=None, database=None)
@given(st.integers(0, 60), st.lists(st.binary(max_size=60), max_size=4), st.sampled_from(["s16le", "wav"]))
def test_any_bytes_give_samples_or_a_refusal(header_bytes, messages, encoding):
    messages = [saved(SOUND[:50], RATE, format="WAV")[:header_bytes], *messages]
    intake, taken = Intake(TrackOptions(sample_rate=RATE, encoding=encoding), print), 0
    try:
        for message in messages:
            intake.add(message)
        intake.end()
    except Refusal as error:
        assert error.error.code == "bad_message"
    while intake.has_samples:
        taken += intake.take(0.001).size
    assert taken <= sum(map(len, messages))
