"""`rtpitch listen`."""

import io
import json
import os
import pty
import re
import signal
import subprocess
import sys
from itertools import islice

import numpy as np
import pytest
from rich.console import Console

from benchmarks.load.servers import wait_for
from rtpitch import Frame, Pitch, load
from rtpitch.cli import monitor
from rtpitch.client import Status
from rtpitch.music.events import NoteEvent
from rtpitch.music.tracker import NoteTracker
from tests.audio.live.pulse import PulseMicrophone
from tests.clients.signals import RATE, vowel
from tests.music.singing import events_of, exact, line, with_vibrato
from tests.support import cents

LISTEN = [sys.executable, "-m", "rtpitch", "listen"]


def screen(display, width=80, height=24, encoding="utf-8"):
    output = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    Console(file=output, width=width, height=height).print(display)
    return output.buffer.getvalue().decode(encoding)


@pytest.fixture
def duet(monkeypatch):
    monkeypatch.setattr(monitor, "_STALE_S", 1e6)
    display = monitor.Monitor(440)
    for index in range(300):
        pitches = [Pitch(222, 0.9, 1), Pitch(329.63, 0.8, 2)]
        display.add(Frame(index, -23.2, pitches[:: -1 if index % 2 else 1]))
    return display


def test_both_voices_keep_their_lines_and_leave_a_history(duet):
    text = screen(duet)
    assert re.search(r"Voice 1 +A3 +\+16 cents +222\.0 Hz", text)
    assert re.search(r"Voice 2 +E4 +\+0 cents +329\.6 Hz", text)
    assert "-23 dBFS" in text
    assert [line.split()[0] for line in text.splitlines() if re.search("[⠁-⣿]{30}", line)] == ["E4", "A3"]


@pytest.mark.parametrize(
    ("width", "height", "encoding"), [(5, 3, "utf-8"), (40, 10, "utf-8"), (80, 24, "ascii")]
)
def test_it_fits_any_terminal(duet, width, height, encoding):
    lines = screen(duet, width, height, encoding).splitlines()
    assert lines[1].startswith("Voice")
    assert max(map(len, lines)) <= width and len(lines) <= max(height, 5)


def test_a_stopped_source_leaves_no_pitch_and_its_name_stays_text(duet, monkeypatch):
    monkeypatch.setattr(monitor, "_STALE_S", -1)
    duet.add(Frame(300, -23.2, [Pitch(222, 0.9, 1)]))
    duet.add(Status(state="lost", message="[bold]USB\x1b[2J went away."))
    text = screen(duet)
    assert "Hz" not in text
    assert r"[bold]USB\x1b[2J went away." in text


def test_on_a_terminal_it_draws_and_gives_the_cursor_back():
    ours, theirs = pty.openpty()
    env = os.environ | {"TERM": "xterm-256color", "COLUMNS": "80", "LINES": "24"}
    with (
        subprocess.Popen([*LISTEN, "--source", "demo"], stdout=theirs, env=env) as process,
        open(ours, "rb", 0) as terminal,
    ):
        os.close(theirs)
        drawn = b""
        while not re.search(rb"[A-G]#?\d +[+-]\d+ cents", drawn):
            drawn += terminal.read(65536)
        process.send_signal(signal.SIGTERM)
        while b"\x1b[?25h" not in drawn:
            drawn += terminal.read(65536)
    assert process.returncode == 0


def test_what_it_saved_until_ctrl_c_loads(tmp_path):
    take = tmp_path / "take.jsonl"
    with take.open("wb") as file, subprocess.Popen([*LISTEN, "--source", "demo"], stdout=file) as process:
        wait_for(lambda: b'"hz"' in take.read_bytes())
        process.send_signal(signal.SIGINT)
    result = load(take)
    assert process.returncode == 0
    assert len(result) == take.read_text().count('"frame"') and result.voiced.any()


def test_piped_it_writes_the_microphones_frames_and_stops_with_its_reader():
    with PulseMicrophone() as microphone:
        microphone.play(vowel(110), RATE)
        env = os.environ | microphone.env
        with subprocess.Popen(LISTEN, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=env) as process:
            voiced = (line["pitches"] for line in map(json.loads, process.stdout) if line.get("pitches"))
            heard = [pitches[0]["hz"] for pitches in islice(voiced, 100)]
            process.stdout.close()
            assert b"Traceback" not in process.stderr.read()
        assert abs(cents(np.median(heard), 110)) < 25

        missing = subprocess.run(
            [*LISTEN, "--device", "no such thing"], capture_output=True, text=True, env=env
        )
    assert (missing.returncode, missing.stdout) == (1, "")
    assert "no such thing" in missing.stderr


def test_under_vibrato_the_needle_shows_the_centre(duet):
    frames = exact(with_vibrato(line((57, 1.05)), 5, 60))
    for item in [*frames, *NoteTracker().process(frames)]:
        duet.add(item)
    assert re.search(r"A3 +\+0 cents +220\.0 Hz.*vibrato 5\.0 Hz ±60", screen(duet))


def test_talkers_take_their_own_lines(duet):
    for frame in exact(line((57, 0.2)), voices=(2,)):
        duet.add(frame)
    assert re.search(r"Voice 1 +-\s+Voice 2 +A3", screen(duet))


def test_the_notes_that_it_writes_are_those_of_its_frames_and_all_end(tmp_path):
    take = tmp_path / "take.jsonl"
    command = [*LISTEN, "--source", "demo", "--notes", "--talkers"]
    with take.open("wb") as file, subprocess.Popen(command, stdout=file) as process:
        wait_for(lambda: take.read_bytes().count(b"note_on") >= 3, timeout=240)
        process.send_signal(signal.SIGINT)
    lines = [json.loads(text) for text in take.read_text().splitlines()]
    events = [NoteEvent.from_dict(fields) for fields in lines if fields["type"].startswith("note_")]
    assert events == events_of(load(take)) and {event.voice for event in events} <= {1, 2}
