import os
import pty
import resource
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
import soundfile

from benchmarks.load.servers import ROOT
from benchmarks.separation import separate
from rtpitch.cli import main
from rtpitch.results.formats.wav import header
from tests.casa.signals import duet

RATE = 22_050


@pytest.fixture
def talk(tmp_path):
    path = tmp_path / "café talk.flac"
    soundfile.write(path, duet(RATE).T, RATE)
    return path


def run(*arguments):
    return main(["separate", *map(str, arguments)])


def start(*arguments, **options):
    return subprocess.Popen([sys.executable, "-m", "rtpitch", "separate", *arguments], cwd=ROOT, **options)


def test_it_writes_what_the_separator_gives(talk, tmp_path, capsys):
    assert run(talk, "--output-dir", tmp_path / "a" / "b") == 0
    assert sorted(os.listdir(tmp_path / "a" / "b")) == ["café talk.1.wav", "café talk.2.wav"]
    assert run(talk, "-o", tmp_path, "--mode", "comb", "--residual", "--latency-ms", 100) == 0
    parts = separate(soundfile.read(talk)[0], RATE, mode="comb", latency_ms=100)
    for name, expected in zip(["1", "2", "residual"], [*parts.voices, parts.residual], strict=True):
        samples, rate = soundfile.read(tmp_path / f"café talk.{name}.wav", dtype="float32")
        assert rate == RATE and np.array_equal(samples, expected)
    assert capsys.readouterr().out == ""


def test_nothing_is_overwritten_unasked(talk, tmp_path, capsys):
    kept = tmp_path / "café talk.2.wav"
    kept.write_text("mine")
    assert run(talk, "-o", tmp_path) == 1
    assert "exists; --overwrite replaces it" in capsys.readouterr().err
    assert kept.read_text() == "mine" and len(os.listdir(tmp_path)) == 2
    assert run(talk, "-o", tmp_path, "--overwrite") == 0
    assert soundfile.info(kept).frames == 3 * RATE
    kept.unlink()
    kept.symlink_to(talk)
    assert run(talk, "-o", tmp_path, "--overwrite") == 1
    assert "is the input" in capsys.readouterr().err


def test_bad_input_gets_one_line_and_leaves_nothing(talk, tmp_path, capsys):
    (tmp_path / "notes.wav").write_text("not audio")
    out = tmp_path / "out"
    for arguments, code, words in [
        ([tmp_path / "notes.wav", "-o", out], 1, "notes.wav"),
        ([tmp_path / "missing.wav", "-o", out], 1, "missing.wav"),
        ([talk, "-o", talk], 1, "a file, not a folder"),
        ([talk, "-o", out, "--channel", 2], 2, "only channels 0 to 1"),
        ([talk, "-o", out, "--latency-ms", 1], 2, "least latency"),
    ]:
        assert run(*arguments) == code
        assert words in capsys.readouterr().err.splitlines()[-1]
        assert not list(out.glob("*"))


def test_a_recording_with_no_samples_gives_empty_voices(tmp_path):
    soundfile.write(tmp_path / "empty.wav", np.zeros(0), RATE)
    assert run(tmp_path / "empty.wav", "-o", tmp_path) == 0
    assert soundfile.info(tmp_path / "empty.2.wav").frames == 0


def test_a_full_disk_is_named_and_leaves_nothing(talk, tmp_path):
    assert run(talk, "-o", tmp_path / "compiled") == 0
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))  # noqa: E731
    process = start(talk, "-o", tmp_path / "out", stderr=subprocess.PIPE, text=True, preexec_fn=limit)
    (line,) = process.communicate()[1].splitlines()
    assert process.returncode == 1 and ".wav: File too large" in line
    assert not os.listdir(tmp_path / "out")


def test_a_terminal_gets_a_progress_bar(talk, tmp_path):
    ours, theirs = pty.openpty()
    with start(talk, "-o", tmp_path, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        shown = b""
        with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while data := terminal.read(4096):
                shown += data
    assert process.returncode == 0 and "café talk.flac".encode() in shown and b"%" in shown


def test_a_wav_past_4_gb_is_readable(tmp_path):
    count = 2**30 + 5
    with open(tmp_path / "long.wav", "wb") as file:
        file.truncate(file.write(header(48_000, count)) + 4 * count)  # sparse, so it takes no room
    assert soundfile.info(tmp_path / "long.wav").frames == count
