"""Notes and talkers among the frames: the API's own, and never one left open."""

import contextlib
import json
import re

import numpy as np
import pytest

from benchmarks.load.servers import serve
from rtpitch import MaskTracker
from rtpitch.client import NoteEvent, push
from rtpitch.music.tracker import NoteTracker
from rtpitch.protocol.messages import Status
from rtpitch.protocol.options import DeliveryOptions
from rtpitch.server.channels import Channel
from rtpitch.server.delivery import Encoder, Outbox
from rtpitch.server.updates import Update
from tests.server.clients import END, RATE, listener, of_type, pcm, pusher, read, read_all, read_until
from tests.server.test_delivery import FakeLink
from tests.support import frames_of

MELODY = pcm(220) + pcm(277) + bytes(RATE // 2) + pcm(330)
SAMPLES = np.frombuffer(MELODY, "<i2")


def expected(frames, a4_hz=440):
    """Each frame, followed by the notes that it makes known."""
    tracker = NoteTracker(a4_hz=a4_hz)
    items = [item for frame in frames for item in (frame, *tracker.process([frame]))]
    return [item.to_dict() for item in [*items, *tracker.flush()]]


def with_talkers():
    tracker = MaskTracker(RATE, masks=False, talkers=True)
    return tracker.process(SAMPLES) + tracker.flush()


def notes_in(messages):
    return [message for message in messages if message["type"].startswith("note_")]


def assert_paired(messages):
    sounding = set()
    for message in messages:
        if message["type"] == "note_on":
            assert message["id"] not in sounding
            sounding.add(message["id"])
        elif message["type"].startswith("note_"):
            assert message["id"] in sounding
            sounding -= {message["id"]} if message["type"] == "note_off" else set()
        elif message["type"] in ("gap", "hello", "error", "end") or message.get("state", "live") != "live":
            assert not sounding, message
    assert not sounding


def test_each_client_gets_the_notes_of_the_api_in_its_own_tuning(server):
    frames = frames_of(SAMPLES, RATE)
    with (
        listener(server, channel="tune", notes="true", a4_hz=415) as baroque,
        listener(server, channel="tune", notes="true", batch=30) as batched,
        listener(server, channel="tune") as plain,
    ):
        read(baroque), read(batched), read(plain)
        with pusher(server, publish="tune", notes="true") as publisher:
            publisher.send(MELODY)
            publisher.send(END)
            own = read_all(publisher)[1:-1]
        heard = [read_until(websocket, "status", state="ended") for websocket in (baroque, batched, plain)]
    assert own == expected(frames)
    assert [note["name"] for note in of_type(own, "note_off")] == ["A3", "C#4", "E4"]
    assert heard[0][3:-1] == expected(frames, a4_hz=415)
    assert notes_in(heard[1]) == notes_in(own)
    assert [len(batch["frames"]) for batch in of_type(heard[1], "frames")] == [30] * 5 + [25]
    assert notes_in(heard[2]) == []


def test_the_python_client_gives_talkers_and_their_notes(server):
    events = []
    frames = list(push(SAMPLES, RATE, server.ws, talkers=True, notes=True, on_event=events.append))
    assert frames == with_talkers()
    assert frames[20].pitches[0].voice == 1 and frames[20].cochleagram is None
    assert [e.to_dict() for e in events if isinstance(e, NoteEvent)] == notes_in(expected(frames))


def test_a_note_is_announced_to_a_late_listener_and_ends_with_its_publisher(server):
    with listener(server, channel="held", notes="true") as early, pusher(server, publish="held") as publisher:
        read(early)
        publisher.send(pcm())
        heard = read_until(early, "frame", index=40)
        with listener(server, channel="held", notes="true") as late:
            read(late)
            publisher.send(pcm())
            joined = read_until(late, "frame", index=90)
            publisher.close()
            joined += read_until(late, "status", state="lost")
        heard += read_until(early, "status", state="lost")
    for messages in (heard, joined):
        assert_paired(messages)
        assert of_type(messages, "note_off")[-1]["name"] == "A3"


def test_an_error_ends_a_pushers_note(server):
    with pusher(server, notes="true") as websocket:
        websocket.send(pcm())
        messages = read_until(websocket, "note_update")
        websocket.send("nonsense")
        messages += read_all(websocket)
    assert [message["type"] for message in messages[-2:]] == ["note_off", "error"]
    assert_paired(messages)


@pytest.mark.parametrize("batch", [None, 13])
def test_a_slow_listeners_notes_end_at_its_gap_and_begin_again(batch):
    channel, link = Channel("a"), FakeLink(room=60)
    outbox = Outbox(link, Encoder(DeliveryOptions(notes=True, batch=batch)))
    channel.add(outbox)
    for index in range(900):
        pitches = [{"hz": 220.0, "confidence": 1.0, "track": 0}]
        frame = {"type": "frame", "index": index, "time": index / 100, "level_db": -20.0, "pitches": pitches}
        channel.emit(Update(index, [json.dumps(frame)]))
    channel.emit(Status(state="ended", message=""))
    link.room = 10**9
    outbox.flush()
    assert_paired(link.messages)
    kinds = [m["type"] for m in link.messages if m["type"] in ("note_on", "note_off", "gap")]
    assert kinds == ["note_on", "note_off", "gap", "note_on", "note_off"]


def test_notes_and_talkers_cross_workers_up_to_the_last_frame_before_a_stop():
    with serve("--workers", 2) as server, contextlib.ExitStack() as stack:
        followers = []
        while len(set(re.findall(r"\[(\d)\] INFO listener", server.log()))) < 2:
            followers.append(stack.enter_context(listener(server, channel="a", notes="true", talkers="true")))
            read_until(followers[-1], "status")
        publisher = stack.enter_context(pusher(server, publish="a"))
        publisher.send(MELODY)
        read_until(publisher, "frame", index=165)
        assert server.stop() == 0
        for follower in followers:
            heard = read_all(follower)
            assert [m for m in heard if m["type"] not in ("hello", "status", "error")] == expected(
                with_talkers()
            )
            assert heard[-1]["code"] == "shutting_down"
