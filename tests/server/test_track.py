"""/v1/track against a real server."""

import itertools
import json
import random
import time

import numpy as np
import pytest

from rtpitch.protocol.options import TrackOptions
from tests.server.clients import END, RATE, covered, of_type, pcm, pusher, read, read_all, read_until, refusal
from tests.support import cents, frames_of, tone


def push_all(server, messages, **query):
    with pusher(server, **query) as websocket:
        for message in messages:
            websocket.send(message)
        websocket.send(END)
        received = read_all(websocket)
    assert (received[0]["type"], received[-1]["type"], websocket.close_code) == ("hello", "end", 1000)
    return received


@pytest.mark.parametrize(("encoding", "channels", "rate"), [("s16le", 1, 22_050), ("f32le", 3, 48_000)])
def test_any_split_into_messages_gives_the_frames_of_the_api(server, encoding, channels, rate):
    samples = np.tile(tone(196, 1.003, rate)[:, None], channels)
    samples = (samples * 32767).astype("<i2") if encoding == "s16le" else samples.astype("<f4")
    data = samples.tobytes()
    cuts = [0, 0, 1, *sorted(random.Random(0).sample(range(2, len(data)), 60)), len(data)]
    messages = [data[start:end] for start, end in itertools.pairwise(cuts)]
    messages[10:13] = [messages[10:13]]  # A list is sent as the fragments of one message.
    received = push_all(server, messages, sample_rate=rate, encoding=encoding, channels=channels)
    assert received[1:-1] == [frame.to_dict() for frame in frames_of(samples, rate)]


def test_a_live_stream_of_small_messages_gives_the_frames_and_warnings_of_the_api(server):
    samples = tone(220, 0.6, RATE).astype("<f4")
    samples[8400] = np.nan
    messages = [block.tobytes() for block in np.split(samples, 60)]
    messages[30:31] = messages[30][:301], messages[30][301:]
    with pusher(server, encoding="f32le") as websocket:
        read(websocket)
        for message in [*messages, END]:
            websocket.send(message)
            time.sleep(0.01)
        received = read_all(websocket)
    assert ["NaN" in warning["message"] for warning in of_type(received, "warning")] == [True]
    expected = frames_of(samples, RATE, on_warning=print)
    assert of_type(received, "frame") == [frame.to_dict() for frame in expected]


def test_hello_gives_the_settings_in_force(server):
    hello = push_all(server, [], voices=1, fmin=100, floor_db=-50)[0]
    assert hello["settings"] | {"voices": 1, "fmin": 100, "floor_db": -50} == hello["settings"]
    assert (hello["protocol"], hello["sample_rate"]) == (1, RATE)
    assert hello["latency_ms"] == hello["settings"]["latency_ms"] > 0


def test_another_method_keeps_only_the_servers_settings_that_suit_any():
    servers = {"fmin": 30, "latency_ms": 30, "voices": 1}
    assert TrackOptions(sample_rate=RATE, fmin=90).tracker_options(servers) == servers | {"fmin": 90}
    assert TrackOptions(sample_rate=RATE, method="wu").tracker_options(servers) == {
        "method": "wu",
        "voices": 1,
    }


def test_a_stream_can_choose_its_method(server):
    expected = frames_of(np.frombuffer(pcm(), "<i2"), RATE, method="ddf")
    assert push_all(server, [pcm()], method="ddf")[1:-1] == [frame.to_dict() for frame in expected]


def test_a_frame_comes_as_soon_as_its_latency_has_been_supplied(server):
    with pusher(server) as websocket:
        websocket.send(pcm(seconds=0.2 + read(websocket)["latency_ms"] / 1000))
        assert covered(read_until(websocket, "frame", index=20)) == list(range(21))


def test_one_audio_channel_can_be_chosen(server):
    stereo = np.stack([tone(220, 0.5, RATE), tone(311, 0.5, RATE)], axis=1).astype("<f4")
    frames = of_type(push_all(server, [stereo.tobytes()], encoding="f32le", channels=2, channel=1), "frame")
    assert [abs(cents(pitch["hz"], 311)) < 10 for pitch in frames[25]["pitches"]] == [True]


def test_a_fast_pusher_that_reads_last_loses_nothing(server):
    received = push_all(server, [pcm(seconds=5)] * 4, client={"max_queue": 1, "receive_buffer": 4096})
    assert [frame["index"] for frame in of_type(received, "frame")] == list(range(2000))


def test_a_pusher_that_cannot_read_while_it_sends_loses_nothing(server):
    """Silence is quick to track, and its 60,000 frames are 4.6 MB."""
    silence = [bytes(2 * 8000 * 10)] * 60
    with pusher(server, {"max_queue": 1}, sample_rate=8000, batch=100) as websocket:
        for message in [*silence, END]:
            websocket.send(message)
        batches = [json.loads(text) for text in websocket]
    assert covered(batches) == list(range(60_000))


def test_focus_reaches_the_tracker_and_a_method_without_it_says_so(server):
    hello, *frames, _ = push_all(server, [pcm()], focus="voice")
    assert hello["settings"]["focus"] == "voice"
    assert frames == [f.to_dict() for f in frames_of(np.frombuffer(pcm(), "<i2"), RATE, focus="voice")]
    with pusher(server, focus="voice", method="htc") as websocket:
        assert "focus" in refusal(websocket)[1]


def test_batches_hold_the_same_frames(server):
    batches = of_type(push_all(server, [pcm()], batch=20), "frames")
    assert [len(batch["frames"]) for batch in batches] == [20, 20, 10]
    assert [f for batch in batches for f in batch["frames"]] == of_type(push_all(server, [pcm()]), "frame")


def test_interim_frames_run_ahead_and_leave_final_frames_alone(server):
    with pusher(server, interim="true", latency_ms=100) as websocket:
        websocket.send(pcm())
        early = read_until(websocket, "interim")
        websocket.send(END)
        finals = of_type(early + read_all(websocket), "frame")
    guesses = early[-1]["frames"]
    assert guesses[0]["index"] == covered(early)[-1] + 1
    assert guesses[-1]["index"] >= 46
    assert all(not guess["final"] and abs(cents(guess["pitches"][0]["hz"], 220)) < 30 for guess in guesses)
    assert finals == of_type(push_all(server, [pcm()], latency_ms=100), "frame")


def test_nan_is_reported_once_to_each_stream_which_then_carries_on(server):
    samples = tone(220, 1, RATE).astype("<f4")
    samples[[2000, 5000]] = np.nan, np.inf
    for _ in range(2):
        received = push_all(server, [samples.tobytes()], encoding="f32le")
        assert ["NaN" in warning["message"] for warning in of_type(received, "warning")] == [True]
        assert abs(cents(of_type(received, "frame")[80]["pitches"][0]["hz"], 220)) < 10


def test_half_a_sample_at_the_end_is_reported(server):
    received = push_all(server, [pcm() + b"\0"])
    assert "encoding" in of_type(received, "warning")[0]["message"]
    assert len(covered(received)) == 50


@pytest.mark.parametrize(
    ("query", "named"),
    [
        ({"sample_rate": 1}, "8000"),
        ({"sample_rate": 10**9}, "192000"),
        ({"sample_rate": ""}, "sample_rate"),
        ({"encoding": "mp3"}, "f32le"),
        ({"channels": 33}, "32"),
        ({"channel": 1}, "channel=1"),
        ({"colour": "red"}, "colour"),
        ({"method": "yin"}, "mbsc"),
        ({"fmin": 500, "fmax": 100}, "fmin"),
        ({"fmin": "nan"}, "fmin"),
        ({"latency_ms": 1}, "latency"),
        ({"voices": 3}, "voices"),
        ({"batch": 0}, "batch"),
        ({"sample_rate": None}, "sample_rate is required"),
        ({"focus": "dog"}, "voice"),
        ({"a4_hz": 44}, "a4_hz"),
        ({"publish": "a\nb"}, "printable"),
        ({"publish": "x" * 65}, "64"),
    ],
)
def test_a_bad_option_is_named(server, query, named):
    with pusher(server, **query) as websocket:
        code, message, close_code = refusal(websocket)
    assert (code, close_code) == ("bad_option", 1008)
    assert named in message


@pytest.mark.parametrize(
    ("message", "code", "close_code"),
    [
        *[(text, "bad_message", 1008) for text in ["{", "[]", "7", '{"type":[]}', "[" * 100_000]],
        (bytes(2**20 + 1), "message_too_large", 1009),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_message_closes_only_its_own_stream(server, message, code, close_code):
    with pusher(server) as healthy, pusher(server) as faulty:
        healthy.send(pcm())
        faulty.send(message)
        assert refusal(faulty)[::2] == (code, close_code)
        healthy.send(END)
        assert covered(read_all(healthy)) == list(range(50))
