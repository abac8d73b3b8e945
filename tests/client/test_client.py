"""`rtpitch.client` and its examples, against a real server and a real PortAudio input."""

import asyncio
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from benchmarks.load.servers import serve, wait_for
from rtpitch import ParameterError
from rtpitch.client import Hello, ServerError, Status, aio, listen, push
from rtpitch.notes import hz_to_midi, midi_to_hz, nearest_note
from tests.audio.live.pulse import PulseMicrophone
from tests.clients.signals import RATE, vowel
from tests.server.clients import listener, read_until
from tests.support import frames_of, tone

EXAMPLES = Path(__file__).parents[2] / "clients" / "python"


def python(*arguments, env=None):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=os.environ | (env or {})
    )


@pytest.mark.parametrize(
    ("hz", "name", "cents"),
    [(440, "A4", 0), (261.63, "C4", 0), (27.5, "A0", 0), (250, "B3", 21), (270, "C#4", -45)],
)
def test_note_names(hz, name, cents):
    assert nearest_note(hz) == (name, pytest.approx(cents, abs=0.6))
    assert nearest_note(hz * 415 / 440, a4_hz=415).name == name
    assert midi_to_hz(hz_to_midi(hz)) == pytest.approx(hz)


def test_pushed_audio_gives_the_local_trackers_frames(server):
    stereo = (np.column_stack([tone(220), tone(330)]) * 32768).astype(np.int16)
    options = {"channel": 1, "latency_ms": 150, "voices": 1}
    expected = frames_of(stereo, **options)
    assert list(push(stereo, RATE, server.http, **options)) == expected

    async def blocks():
        for block in np.array_split(stereo, 37):
            yield block

    async def collect():
        return [frame async for frame in aio.push(blocks(), RATE, server.ws, **options)]

    assert asyncio.run(collect()) == expected


def test_the_blocking_client_works_inside_an_event_loop_as_in_a_notebook(server):
    async def cell():
        return len(list(push(tone(220, 0.1), RATE, server.ws)))

    assert asyncio.run(cell()) == 10


def test_interim_frames_are_marked_and_come_before_their_final_ones(server):
    frames = list(islice(listen(server.ws, channel="demo", interim=True), 300))
    newest_final = -1
    for frame in frames:
        assert frame.index > newest_final
        newest_final = frame.index if frame.final else newest_final
    assert {frame.final for frame in frames} == {True, False}


def test_a_listener_hears_a_publisher_to_its_end(server):
    sound = tone(220, 0.5)
    publisher = threading.Thread(target=lambda: list(push(sound, RATE, server.ws, publish="a b&c")))

    def on_event(event):
        if isinstance(event, Status) and event.state == "waiting":
            publisher.start()

    assert list(listen(server.ws, channel="a b&c", until_end=True, on_event=on_event)) == frames_of(sound)
    publisher.join()


def test_errors_name_their_cause(server):
    def broken():
        yield tone(220, 0.1)
        raise KeyError("the caller's own")

    with pytest.raises(KeyError, match="caller's own"):
        list(push(broken(), RATE, server.ws))
    with pytest.raises(ParameterError, match=r"samples\.T"):
        list(push(np.zeros((2, 1000)), RATE, server.ws))
    with pytest.raises(ServerError, match="fmin") as refusal:
        list(push(tone(220, 20), RATE, server.ws, fmin=500, fmax=100))
    assert refusal.value.code == "bad_option"
    with pytest.raises(ParameterError, match="ws://"):
        next(listen("localhost:8765"))
    with socket.socket() as unused, pytest.raises(ServerError, match="rtpitch serve"):
        unused.bind(("127.0.0.1", 0))
        next(listen(f"ws://127.0.0.1:{unused.getsockname()[1]}"))


def test_leaving_the_loop_frees_the_threads_and_the_source(server):
    closed = threading.Event()

    def endless():
        try:
            while True:
                yield tone(220, 0.1)
        finally:
            closed.set()

    for _ in push(endless(), RATE, server.ws):
        break
    assert closed.wait(30)
    assert "rtpitch-client" not in [thread.name for thread in threading.enumerate()]


def test_a_listener_outlasts_a_restart_and_a_pusher_reports_it():
    def live():
        for _ in range(3000):
            time.sleep(0.02)
            yield np.zeros(RATE // 50)

    env, events = {"RTPITCH_TOKEN": "a-secret-of-some-length"}, []
    with serve("--source", "demo", env=env) as first:
        with pytest.raises(ServerError) as refusal:
            next(listen(first.ws))
        assert refusal.value.code == "unauthorized"
        heard = listen(first.ws, token=env["RTPITCH_TOKEN"], on_event=events.append)
        pushed = push(live(), RATE, first.ws, token=env["RTPITCH_TOKEN"])
        next(heard), next(pushed)
    with pytest.raises(ServerError):
        list(pushed)
    events.clear()
    with serve("--source", "demo", port=first.port, env=env):
        next(frame for frame in heard if any(isinstance(event, Hello) for event in events))
        heard.close()
    assert any(isinstance(event, Status) and event.state == "lost" for event in events)


def test_a_proxy_is_used_only_for_other_machines_and_is_named_when_it_fails(server, monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        proxy = f"127.0.0.1:{unused.getsockname()[1]}"
        monkeypatch.setattr("urllib.request.getproxies", lambda: {"http": f"http://user:secret@{proxy}"})
        monkeypatch.setattr("urllib.request.proxy_bypass", lambda _: False)
        for host in ("127.0.0.1", "localhost"):
            assert len(list(push(tone(220, 0.1), RATE, f"ws://{host}:{server.port}"))) == 10
        with pytest.raises(ServerError, match=f"through the proxy {proxy}") as failure:
            next(listen("ws://pitch.invalid"))
    assert "secret" not in str(failure.value)


def test_a_frozen_server_does_not_hold_a_pusher_that_leaves(server):
    sent = []

    def endless():
        while True:
            sent.append(time.monotonic())
            yield np.zeros(RATE, np.float32)

    frames = push(endless(), RATE, server.ws)
    next(frames)
    server.process.send_signal(signal.SIGSTOP)
    try:
        wait_for(lambda: time.monotonic() - sent[-1] > 0.5)
        frames.close()
        assert "rtpitch-client" not in [thread.name for thread in threading.enumerate()]
    finally:
        server.process.send_signal(signal.SIGCONT)


def test_a_caller_that_stops_reading_for_longer_than_the_server_waits_gets_every_frame(monkeypatch):
    monkeypatch.setattr("rtpitch.client.remote._MOST_UNREAD_MESSAGES", 2000)
    with serve("--stall-timeout", 1, "--idle-timeout", 3) as server:
        frames = push(np.zeros(8000 * 300, np.float32), 8000, server.ws)
        next(frames)
        time.sleep(5)
        assert [frame.index for frame in frames] == list(range(1, 30_000))


def test_none_pauses_a_stream_and_a_lost_connection_ends_its_note():
    events, heard = [], threading.Event()

    def blocks():
        yield tone(220, 0.5)
        yield None
        heard.wait(60)

    with serve() as server:
        frames = push(blocks(), RATE, server.ws, publish="a", notes=True, on_event=events.append)
        next(frame for frame in frames if frame.index == 40)
        with listener(server, channel="a") as follower:
            assert "paused" in read_until(follower, "status", state="waiting")[-1]["message"]
        server.stop(signal.SIGKILL)
        with pytest.raises(ServerError):
            list(frames)
        heard.set()
    assert [event.type for event in events if event.type != "note_update"] == ["hello", "note_on", "note_off"]


def test_the_server_examples_run(server):
    with (
        python(EXAMPLES / "listen.py", server.ws) as listener,
        python(EXAMPLES / "push_async.py", server.ws) as pusher,
    ):
        assert sorted(pusher.communicate()[0].splitlines()) == [
            f"sent {hz} Hz, heard {hz} Hz" for hz in (220, 330, 440)
        ]
        output, errors = listener.communicate()
    assert (len(output.splitlines()), errors, listener.returncode) == (500, "", 0)


def test_the_microphone_needs_no_server():
    with_asyncio = """
import asyncio
from rtpitch.client import aio
async def main():
    async for frame in aio.microphone(voices=1):
        if frame.pitches and abs(frame.pitches[0].hz - 196) < 3:
            return print("heard")
asyncio.run(main())
"""
    with PulseMicrophone() as microphone:
        microphone.play(vowel(196), RATE)
        with python(EXAMPLES / "microphone.py", env=microphone.env) as example:
            notes = [line.split()[2] for line in islice(example.stdout, 9)]
            example.terminate()
        assert notes.count("G3") >= 7
        with python("-c", with_asyncio, env=microphone.env) as script:
            assert (script.communicate()[0], script.returncode) == ("heard\n", 0)
