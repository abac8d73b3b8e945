"""Channels and the server's own sources."""

import json

import pytest
import soundfile

from benchmarks.load.servers import get, serve, wait_for
from tests.server.clients import (
    END,
    assert_unbroken,
    covered,
    listener,
    of_type,
    pcm,
    pusher,
    read,
    read_all,
    read_until,
    refusal,
)
from tests.support import frames_of, tone


@pytest.mark.parametrize("query", [{}, {"channel": "demo"}])
def test_the_demo_plays(server, query):
    with listener(server, **query) as websocket:
        messages = read_until(websocket, "frame")
        while not messages[-1].get("pitches"):
            messages.append(read(websocket))
    assert [hello["channel"] for hello in of_type(messages, "hello")] == [query.get("channel", "default")]
    assert messages[0]["settings"]["voices"] == 2
    assert of_type(messages, "status")[-1]["state"] == "live"
    assert_unbroken(messages)


def test_listeners_follow_one_publisher_after_another(server):
    name = "<b>stage 1.*</b> é"
    with listener(server, channel=name) as plain, listener(server, channel=name, batch=7) as batched:
        for websocket in (plain, batched):
            assert read_until(websocket, "status", state="waiting")[0]["settings"] is None
        for hz in (220, 330):
            with pusher(server, publish=name) as publisher:
                publisher.send(pcm(hz))
                hello = read(publisher)
                assert name in json.loads(get(f"{server.http}/v1/info")[1])["channels"]
                publisher.send(END)
                frames = read_all(publisher)[:-1]
            heard = read_until(plain, "status", state="ended")
            assert (heard[0], heard[1]["state"], heard[2:-1]) == (hello, "live", frames)
            assert covered(read_until(batched, "status", state="ended")) == list(range(50))


def test_a_name_has_one_publisher_until_it_goes(server):
    with listener(server, channel="solo") as websocket:
        with pusher(server, publish="solo") as first:
            read(first)
            for name in ("solo", "demo", "default"):
                with pusher(server, publish=name) as second:
                    assert refusal(second)[0] == "channel_taken"
        read_until(websocket, "status", state="lost")
        with pusher(server, publish="solo") as third:
            assert read(third)["channel"] == "solo"


def test_only_those_who_ask_get_interim_frames(server):
    with (
        pusher(server, publish="ahead") as publisher,
        listener(server, channel="ahead", interim="true") as eager,
    ):
        read_until(eager, "status", state="live")
        publisher.send(pcm())
        assert read_until(eager, "interim")[-1]["frames"]
        publisher.send(END)
        assert not of_type(read_all(publisher), "interim")


def test_a_slow_listener_gets_a_gap_and_holds_nobody_up(server):
    slow_client = {"max_queue": 1, "receive_buffer": 4096}
    with listener(server, slow_client, channel="busy") as slow, listener(server, channel="busy") as quick:
        read(slow), read(quick)
        with pusher(server, publish="busy") as publisher:
            heard = []
            for second in range(20):
                publisher.send(pcm(seconds=1))
                heard += read_until(quick, "frame", index=100 * second + 50)
            publisher.send(END)
            heard += read_until(quick, "status", state="ended")
        late = read_until(slow, "status", state="ended")
    assert len(of_type(heard, "frame")) == 2000
    assert covered(late) == list(range(2000))
    assert {gap["reason"] for gap in of_type(late, "gap")} == {"slow_client"}
    assert server.metric('rtpitch_dropped_frames_total{reason="slow_client"}') > 0


def test_a_listener_that_sends_audio_is_told_where_to(server):
    with listener(server) as websocket:
        websocket.send(pcm())
        assert "/v1/track" in refusal(websocket)[1]


def test_the_demo_costs_nothing_once_its_listeners_have_gone():
    with serve() as server:
        for _ in range(2):
            with listener(server, channel="demo") as websocket:
                assert read_until(websocket, "frame")[-1]["index"] == 0
            counts = [-1]

            def stopped(counts=counts):
                counts.append(server.metric("rtpitch_frames_total"))
                return counts[-15:] == [counts[-1]] * 15

            wait_for(stopped)


def test_a_file_waits_for_a_listener_and_gives_the_frames_of_the_api(tmp_path):
    samples = tone(220, 0.6).astype("float32")
    soundfile.write(tmp_path / "a.wav", samples, 48_000, subtype="FLOAT")
    with serve("--source", tmp_path / "a.wav") as server:
        with listener(server) as websocket:
            messages = read_until(websocket, "status", state="ended")
        assert of_type(messages, "frame") == [frame.to_dict() for frame in frames_of(samples)]
        with listener(server) as late:
            assert read_until(late, "status")[-1]["state"] == "ended"
