import json

import numpy as np
import pytest
import soundfile

from benchmarks import accuracy, octave_held
from tests.support import tone


def scores(capsys, *arguments):
    accuracy.main([*map(str, arguments), "--json"])
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("method", ["ddf", "praat"])
def test_suites_and_conditions_are_scored_apart(method, tmp_path, capsys):
    for name, labelled_hz in {"clean-right-0": 200, "clean-wrong-0": 300, "room-right-0": 200}.items():
        soundfile.write(tmp_path / f"{name}.wav", tone(200, rate=16000), 16000)
        np.savetxt(tmp_path / f"{name}.ref", np.pad(np.full(80, labelled_hz), 10, constant_values=-1))
    errors = {name: row["error"] for name, row in scores(capsys, tmp_path, "--method", method).items()}
    assert errors == {"clean": 50, "clean-right": 0, "clean-wrong": 100, "room": 0, "room-right": 0}
    assert list(scores(capsys, tmp_path, "--method", method, "--suites", "room")) == ["room", "room-right"]


def test_music_suites_allow_half_a_semitone_where_speech_allows_a_fifth_of_the_pitch(tmp_path, capsys):
    for name in "clean-flat-0", "solo-flat-0":
        soundfile.write(tmp_path / f"{name}.wav", tone(200, rate=16000), 16000)
        np.savetxt(tmp_path / f"{name}.ref", np.pad(np.full(80, 208), 10, constant_values=-1))
    rows = scores(capsys, tmp_path)
    assert (rows["clean"]["error"], rows["solo"]["error"]) == (0, 100)
    assert rows["solo"]["cents50"] == pytest.approx(68, abs=1)


def test_singing_allows_half_a_semitone(tmp_path, capsys):
    soundfile.write(tmp_path / "song.flac", tone(220, 2), 48000)
    times = np.arange(400) / 200
    np.savetxt(tmp_path / "song.csv", np.c_[times, np.where(times < 1.5, 223, 233)], delimiter=",")
    rows = scores(capsys, "--singing", tmp_path, "--method", "ddf")
    assert [row["raw_pitch"] for row in rows.values()] == pytest.approx([75, 75], abs=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give MIX"),
        (["."], "suites only: none"),
        (["--singing", "."], "no .csv"),
        ([".", "--method", "praat", "--latency-ms", "50"], "cannot be set"),
        ([".", "--method", "praat", "--focus", "voice"], "cannot be set"),
    ],
)
def test_bad_calls_name_the_cause(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        accuracy.main(arguments)
    assert message in capsys.readouterr().err


def test_ddf_held_to_the_right_octaves_is_as_exact_as_in_its_paper():
    held = octave_held.score(mixtures=40, seed=1)["octave held"]
    assert held["within 1%"] >= 50
    assert held["within 3%"] >= 90
