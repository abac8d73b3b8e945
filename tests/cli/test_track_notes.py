"""A file gives the same notes in Python, as text, as MIDI, among JSON lines and on the plot."""

import json

import mir_eval
import numpy as np
import pretty_midi
import pytest
import soundfile
from matplotlib.figure import Figure

import rtpitch
from rtpitch.music.tracker import NoteTracker
from tests.recordings import run_process
from tests.support import frames_of, tone

RATE = 16_000
MELODY = [57, 60, 64]


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    path = tmp_path_factory.mktemp("song") / "song.wav"
    notes = [np.pad(tone(440 * 2 ** ((midi - 69) / 12), 0.5, RATE), (RATE // 5, 0)) for midi in MELODY]
    soundfile.write(path, np.concatenate(notes), RATE, "FLOAT")
    return path


def test_a_result_has_the_notes_of_a_live_tracker(run, song):
    tracker = NoteTracker()
    events = tracker.process(frames_of(*soundfile.read(song))) + tracker.flush()
    notes = rtpitch.track(song).notes()
    assert notes == [event for event in events if event.type == "note_off"]
    assert [note.midi for note in notes] == MELODY
    assert [note.start for note in notes] == pytest.approx([0.2, 0.9, 1.6], abs=0.03)
    lines = map(json.loads, run(song, "--notes").out.splitlines())
    assert [line for line in lines if line["type"].startswith("note")] == [
        event.to_dict() for event in events
    ]


def test_mir_eval_reads_the_notes(run, song, tmp_path):
    assert run(song, "--format", "notes", "-o", tmp_path).code == 0
    intervals, hz = mir_eval.io.load_valued_intervals(tmp_path / "song.notes")
    notes = rtpitch.track(song).notes()
    assert np.column_stack([intervals, hz]).tolist() == [[note.start, note.end, note.hz] for note in notes]


@pytest.mark.parametrize(("a4_hz", "shift"), [(440, 0), (415.3, 1)])
def test_midi_follows_the_tuning(run, song, tmp_path, a4_hz, shift):
    assert run(song, "--format", "midi", "--a4-hz", a4_hz, "-o", tmp_path).code == 0
    (voice,) = pretty_midi.PrettyMIDI(str(tmp_path / "song.mid")).instruments
    result = rtpitch.track(song)
    assert [note.pitch - shift for note in voice.notes] == MELODY
    assert [note.midi - shift for note in result.notes(a4_hz=a4_hz)] == MELODY
    result.save(tmp_path / "saved.mid", a4_hz=a4_hz)
    assert (tmp_path / "saved.mid").read_bytes() == (tmp_path / "song.mid").read_bytes()


def test_binary_formats_may_be_redirected_but_not_shown(run, song, tmp_path, monkeypatch):
    with open(tmp_path / "a.npz", "ab") as file:
        assert run_process("track", song, "--format", "npz", stdout=file).code == 0
    assert list(rtpitch.load(tmp_path / "a.npz")) == list(rtpitch.track(song))
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    outcome = run(song, "--format", "midi")
    assert (outcome.code, outcome.out) == (2, "")


def test_the_plot_has_notes_only_when_asked(run, song, tmp_path):
    result = rtpitch.track(song)
    ax = result.plot(ax=Figure().add_subplot(), notes=True)
    assert [text.get_text() for text in ax.texts] == ["A3", "C4", "E4"]
    for bar, note in zip(ax.collections[-1].get_paths(), result.notes(), strict=True):
        assert bar.get_extents().intervalx == pytest.approx([note.start, note.end])
        assert bar.contains_point([(note.start + note.end) / 2, note.hz])
    for name, options in (("with.svg", ["--notes"]), ("without.svg", [])):
        assert run(song, "--summary", "--plot", tmp_path / name, *options).code == 0
        assert ('id="notes"' in (tmp_path / name).read_text()) is bool(options)
