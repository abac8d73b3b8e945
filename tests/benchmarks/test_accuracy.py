import json

import numpy as np
import pytest
import soundfile

from benchmarks import accuracy, octave_held, tuning_set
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
    ],
)
def test_bad_calls_name_the_cause(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        accuracy.main(arguments)
    assert message in capsys.readouterr().err


def test_the_tuning_set_is_seeded_and_scores_only_held_out_talkers(tmp_path, capsys):
    rng, data = np.random.default_rng(0), tmp_path / "data"
    for folder in ("speech", "noise", "rooms"):
        (data / folder).mkdir(parents=True)
    held_out = [talker for talker in map(str, range(100)) if tuning_set.is_held_out(talker)]
    trained_on = next(talker for talker in map(str, range(100)) if talker not in held_out)
    for talker, hz in {held_out[0]: 110, held_out[1]: 190, trained_on: 333}.items():
        soundfile.write(data / f"speech/{talker}-1.flac", tone(hz, 6, 16000), 16000)
        np.savetxt(data / f"speech/{talker}-1.f0", np.full(600, hz))
    soundfile.write(data / "noise/rain-1.ogg", rng.uniform(-0.1, 0.1, 16000), 16000)
    soundfile.write(data / "rooms/hall.flac", 0.5 * 0.99 ** np.arange(800) * rng.uniform(-1, 1, 800), 16000)
    made = []
    for out in (tmp_path / "first", tmp_path / "second"):
        tuning_set.main([str(data), str(out), "--seconds", "11"])
        made.append({path.name: path.read_bytes() for path in out.iterdir()})
    assert made[0] == made[1]
    assert {name.split("-")[0] for name in made[0]} == set(accuracy.SUITES)
    assert {hz for path in out.glob("*.ref") for hz in np.loadtxt(path).flat} == {110, 190}
    assert scores(capsys, out, "--method", "ddf", "--suites", "clean")["clean"]["error"] < 1


def test_noise_is_set_against_the_active_speech():
    speech, noise = np.pad(tone(200, 8, 16000), (0, 8 * 16000)), np.ones(16 * 16000)
    added = tuning_set.with_noise(speech, noise, snr_db=10) - speech
    assert 20 * np.log10(added.mean()) == pytest.approx(-30, abs=0.2)


def test_ddf_held_to_the_right_octaves_is_as_exact_as_in_its_paper():
    held = octave_held.score(mixtures=40, seed=1)["octave held"]
    assert held["within 1%"] >= 50
    assert held["within 3%"] >= 90
