"""Masks over real websockets, between workers and servers, and in the clients."""

import asyncio
import contextlib
import json
import re
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from benchmarks.load.servers import ROOT, environment, free_port, nats_server, serve, wait_for
from rtpitch import Frame, MaskTracker
from rtpitch.audio.demo import Demo
from rtpitch.client import aio, microphone, push
from tests.casa.signals import best_gain, duet, masked
from tests.server.clients import (
    END,
    RATE,
    assert_unbroken,
    listener,
    of_type,
    pusher,
    read,
    read_all,
    read_until,
)
from tests.support import frames_of, require

SAMPLES = (duet().sum(axis=0) * 32767).astype("<i2")


@pytest.fixture(scope="module")
def server():
    with serve() as running:
        yield running


def frames_in(messages):
    found = [m.get("frames", [m]) for m in messages if m["type"] in ("frame", "frames")]
    return [Frame.from_dict(frame) for batch in found for frame in batch]


def test_the_python_clients_give_the_arrays_of_a_local_tracker(server):
    async def asynchronously():
        return [frame async for frame in aio.push(SAMPLES, RATE, server.ws, masks=True)]

    events = []
    frames = list(push(SAMPLES, RATE, server.ws, masks=True, on_event=events.append))
    assert frames == masked(SAMPLES) == asyncio.run(asynchronously())
    assert events[0].centres_hz == list(MaskTracker.centres_hz)
    assert frames[80].cochleagram.dtype == frames[80].pitches[0].mask.dtype == np.float32


def test_the_microphone_client_gives_masks(monkeypatch):
    monkeypatch.setattr("rtpitch.client.local.Microphone", lambda *_, **__: Demo())
    events = []
    with contextlib.closing(microphone(masks=True, on_event=events.append)) as frames:
        frame = next(frame for frame in frames if frame.pitches)
    centres_hz = next(event.centres_hz for event in events if event.type == "hello")
    assert len(frame.pitches[0].mask) == len(centres_hz)


def test_only_those_who_ask_get_masks(server):
    with listener(server, channel="a", masks="true", batch=7) as asks, listener(server, channel="a") as plain:
        assert len(read(asks)["centres_hz"]) == 64 and read(plain)["centres_hz"] is None
        with pusher(server, publish="a") as publisher:
            publisher.send(SAMPLES.tobytes())
            publisher.send(END)
            assert frames_in(read_all(publisher)) == frames_of(SAMPLES, RATE)
        assert frames_in(read_until(plain, "status", state="ended")) == frames_of(SAMPLES, RATE)
        assert frames_in(read_until(asks, "status", state="ended")) == masked(SAMPLES)


def test_a_late_listener_begins_with_a_true_masked_frame(server):
    with pusher(server, publish="b") as publisher:
        publisher.send(SAMPLES[:RATE].tobytes())
        read_until(publisher, "frame", index=90)
        with listener(server, channel="b", masks="true", interim="true") as late:
            read_until(late, "status")
            publisher.send(SAMPLES[RATE:].tobytes())
            publisher.send(END)
            frames = frames_in(read_until(late, "status", state="ended"))
    assert 99 <= frames[0].index <= 103
    expected = masked(SAMPLES)[frames[0].index :]
    assert [frame.cochleagram_bytes for frame in frames] == [frame.cochleagram_bytes for frame in expected]


def test_masks_cross_workers():
    with serve("--workers", 2, "--source", "demo") as server:
        while len(set(re.findall(r"\[(\d)\] INFO listener.*'default'", server.log()))) < 2:
            with listener(server, masks="true") as follow:
                messages = [read(follow) for _ in range(20)]
            assert_unbroken(messages)
            assert all("cochleagram" in frame for frame in of_type(messages, "frame"))


def test_masks_cross_nats():
    port = free_port()
    url = f"nats://127.0.0.1:{port}"
    with (
        nats_server(require("nats-server"), port),
        serve("--nats", url, "--source", "demo") as source,
        serve("--nats", url) as other,
    ):
        wait_for(lambda: source.metric("rtpitch_nats_connected") and other.metric("rtpitch_nats_connected"))
        with listener(other, masks="true") as follow, listener(source) as plain:
            messages = read_until(follow, "frame") + [read(follow) for _ in range(30)]
            assert_unbroken(messages)
            assert of_type(messages, "hello")[-1]["centres_hz"]
            assert all("cochleagram" in frame for frame in of_type(messages, "frame"))
            assert not any("cochleagram" in read(plain) for _ in range(50))


def test_the_javascript_client_gives_the_same_numbers(server):
    script = f"""
        import {{ readFileSync }} from "node:fs";
        import {{ push }} from "{(ROOT / "clients/js/rtpitch.js").as_uri()}";
        const stream = push({{ url: "{server.ws}", sampleRate: {RATE}, encoding: "s16le", masks: true }});
        stream.on("frame", ({{ index, cochleagram, pitches: [pitch] }}) => {{
          if (index === 80) console.log(JSON.stringify([[...cochleagram], [...pitch.mask], pitch.voice]));
        }});
        stream.send(new Int16Array(new Uint8Array(readFileSync(0)).buffer));
        await stream.end();
    """
    command = [
        require("node"),
        "--experimental-websocket",
        "--no-warnings",
        "--input-type=module",
        "-e",
        script,
    ]
    levels, mask, voice = json.loads(subprocess.check_output(command, input=SAMPLES.tobytes()))
    frame = masked(SAMPLES)[80]
    assert levels == frame.cochleagram.tolist() and voice == frame.pitches[0].voice
    assert mask == pytest.approx(frame.pitches[0].mask, abs=1e-6)


def test_the_example_separates_its_own_copy(tmp_path):
    sources = duet(22_050)
    soundfile.write(tmp_path / "talk.wav", sources.sum(axis=0), 22_050)
    with serve("--source", tmp_path / "talk.wav") as server:
        command = [sys.executable, ROOT / "clients/python/apply_masks.py", "talk.wav", server.ws]
        subprocess.run(command, cwd=tmp_path, check=True, env=environment({"PYTHONPATH": str(ROOT)}))
    voices = np.stack([soundfile.read(tmp_path / f"voice{number}.wav")[0] for number in (1, 2)])
    assert best_gain(voices, sources) > 8
    assert np.std(voices.sum(axis=0)) == pytest.approx(np.std(sources.sum(axis=0)), rel=0.15)
