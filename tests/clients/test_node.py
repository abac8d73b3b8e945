"""The JavaScript module, packed, installed and run in Node against a real server."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

from benchmarks.load.servers import free_port, serve
from rtpitch import Frame, __version__
from rtpitch.music.tracker import find_notes
from tests.clients.signals import RATE
from tests.support import frames_of, require, tone

PRELUDE = """
import { readFileSync } from "node:fs";
import { listen, nearestNote, push } from "rtpitch";
const url = process.argv[1];
const print = (value) => console.log(JSON.stringify(value));
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("node")
    (folder / "package.json").write_text("{}")
    source = Path(__file__).parents[2] / "clients" / "js"
    for arguments in (["pack", source], ["install", f"rtpitch-{__version__}.tgz"]):
        subprocess.run(
            [require("npm"), *arguments, "--offline", "--no-audit", "--silent"], cwd=folder, check=True
        )
    assert (folder / "node_modules/rtpitch/rtpitch.d.ts").exists()
    return folder


def node(project, url, script):
    command = [require("node"), "--experimental-websocket", "--no-warnings", "--input-type=module"]
    return subprocess.Popen([*command, "-e", PRELUDE + script, url], cwd=project, stdout=subprocess.PIPE)


def printed(process):
    with process:
        lines = [json.loads(line) for line in process.stdout]
    assert process.returncode == 0
    return lines


def test_pushed_pcm_gives_the_local_trackers_frames(project, server):
    samples = (np.column_stack([tone(220), tone(220)]) * 32768).astype("<i2")
    samples.tofile(project / "take.pcm")
    script = """
        const format = { sampleRate: 48000, channels: 2, encoding: "s16le" };
        const stream = push({ url, ...format, latencyMs: 150, batch: 7 });
        const samples = new Int16Array(readFileSync("take.pcm").buffer);
        stream.send(samples.subarray(0, 1234));
        stream.send(samples.subarray(1234));
        stream.end();
        for await (const frame of stream) print(frame);
    """
    lines = printed(node(project, server.http, script))
    assert [Frame.from_dict(line) for line in lines] == frames_of(samples, RATE, latency_ms=150)


def test_listening_ends_with_the_loop_and_refusals_are_thrown(project, server):
    script = """
        for await (const frame of listen({ url, channel: "demo" })) {
            if (frame.pitches.length) { print(nearestNote(frame.pitches[0].hz).name); break; }
        }
        await push({ url, sampleRate: 48000, method: "guess" }).end().catch((error) => print(error.code));
        try { push({ url }); } catch (error) { print(error.message); }
    """
    note, code, message = printed(node(project, server.ws, script))
    assert note[0] in "ABCDEFG" and code == "bad_option" and "sampleRate" in message


def test_nothing_is_written_to_a_socket_that_has_begun_to_close(project, server):
    script = """
        let socket;
        class Watched extends WebSocket {
            constructor(url) { super(url); socket = this; }
            send(data) { print(this.readyState); super.send(data); }
        }
        const stream = push({ url, sampleRate: 8000, WebSocket: Watched });
        stream.on("hello", () => {
            stream.send(new Float32Array(80));
            socket.close();
            stream.send(new Float32Array(80));
            stream.end().catch((error) => print(error.code));
        });
    """
    assert printed(node(project, server.ws, script)) == [1, "connection_lost"]


def test_a_wav_gives_notes_in_the_tuning_that_was_asked_for(project, server):
    soundfile.write(project / "take.wav", tone(220), RATE)
    script = """
        const stream = push({ url, encoding: "wav", notes: true, a4Hz: 415, focus: "any" });
        for (const type of ["note_on", "note_off", "gap"]) stream.on(type, print);
        stream.send(readFileSync("take.wav"));
        await stream.end();
    """
    on, off = printed(node(project, server.ws, script))
    [note] = find_notes(frames_of(soundfile.read(project / "take.wav", dtype="float32")[0]), a4_hz=415)
    assert (on["type"], off, off["name"]) == ("note_on", note.to_dict(), "A#3")


def test_a_server_that_is_down_is_reported_once_and_tried_again_at_once(project):
    script = """
        let tries = 0;
        class Counted extends WebSocket {
            constructor(url) { super(url); if (++tries === 4) setTimeout(() => process.exit()); }
        }
        const realTimeout = setTimeout;
        globalThis.setTimeout = (job, ms) => realTimeout(ms >= 10000 ? () => print("waited") : job, ms);
        console.warn = print;
        for await (const frame of listen({ url, WebSocket: Counted })) print(frame);
    """
    [warning] = printed(node(project, url := f"ws://127.0.0.1:{free_port()}", script))
    assert url in warning


def test_a_pusher_keeps_its_timeline_across_a_restart(project):
    script = """
        const stream = push({ url, sampleRate: 22050 });
        let sent = 0;
        const timer = setInterval(() => {
            stream.send(Float32Array.from({ length: 500 }, () => 0.1 * Math.sin(sent++ * 2 * Math.PI / 100)));
        }, 20);
        let goal;
        stream.on("gap", (gap) => { print(gap); goal = gap.last + 50; });
        stream.on("frame", (frame) => {
            print(frame);
            if (frame.index !== goal) return;
            clearInterval(timer);
            stream.end().then(() => print({ sent }));
        });
    """
    with serve() as first:
        process = node(project, first.ws, script)
        lines = [json.loads(process.stdout.readline()) for _ in range(30)]
    with serve(port=first.port):
        *lines, last = lines + printed(process)

    [gap] = [line for line in lines if "first" in line]
    frames = [Frame.from_dict(line) for line in lines if "index" in line]
    indexes = [frame.index for frame in frames]
    assert indexes == [*range(gap["first"]), *range(gap["last"] + 1, indexes[-1] + 1)]
    assert abs(indexes[-1] + 1 - last["sent"] / 220.5) <= 1.01
    before, after = (
        {p.track for f in frames if (f.index > gap["last"]) == late for p in f.pitches} for late in (0, 1)
    )
    assert before and after and not before & after
