import signal

import pytest

from rtpitch.cli import main
from rtpitch.frame import Frame, Pitch
from tests.recordings import Outcome, result_of, write_tone

# A shell starts background jobs with Ctrl-C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def buffered_output(monkeypatch):
    """Containers often turn buffering off, which would hide a missing flush."""
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)


@pytest.fixture
def run(capfd):
    """Runs `rtpitch track` in this process, which saves loading the kernels each time."""

    def run(*arguments):
        try:
            code = main(["track", *map(str, arguments)])
        except SystemExit as stop:
            code = stop.code
        return Outcome(code, *capfd.readouterr())

    return run


@pytest.fixture
def wav(tmp_path):
    return write_tone(tmp_path / "tone.wav")


@pytest.fixture
def no_ffmpeg(monkeypatch, tmp_path):
    """Call it to hide ffmpeg."""
    return lambda: monkeypatch.setenv("PATH", str(tmp_path))


@pytest.fixture
def duet():
    """A low voice, a high one that joins and outlasts it, and then the high one alone, on a new track."""
    frames = []
    for index in range(100):
        pitches = [Pitch(110 + index / 8, 0.8, 0)] if 10 <= index < 50 else []
        if 30 <= index < 70 or 80 <= index < 90:
            pitches.append(Pitch(330 - index / 4, 0.9 if index % 2 else 0.7, 1 if index < 70 else 2))
        frames.append(Frame(index, -20.5, sorted(pitches, key=lambda pitch: -pitch.confidence)))
    return result_of(frames)
