import json

import numpy as np
import pytest
import soundfile

from benchmarks import notes
from rtpitch.notes import midi_to_hz
from tests.music.singing import RATE, REST, line, sing, with_vibrato

TRUE = np.array([[0, 1, 220], [1, 2, 247], [2, 3, 262], [3, 4, 294]], float)


def test_each_measure_asks_more_than_the_last():
    late, sharp, cut_short = [0.15, 1, 220], [1, 2, 256], [2, 2.7, 262]
    found = np.array([late, sharp, cut_short, [3.05, 3.85, 296]])
    assert notes.f_measures(TRUE, found) == {"onset": 75, "pitch": 50, "offset": 25}


def test_a_players_notes_come_from_frames_in_any_tuning():
    midi = with_vibrato(line((57.45, 0.5), (59.45, 0.5), (REST, 0.2), (59.45, 0.5), slur_s=0.04), 6, 20)
    derived = notes.played_notes(np.nan_to_num(midi_to_hz(midi[:: RATE // 100])))
    assert derived[:, :2] == pytest.approx(np.array([[0, 0.5], [0.5, 1], [1.2, 1.7]]), abs=0.021)


def test_the_command_scores_a_folder(tmp_path, capsys):
    soundfile.write(tmp_path / "notes-a.wav", sing(line((57, 1), (59, 1), (60, 1), (REST, 1))), RATE)
    np.savetxt(tmp_path / "notes-a.ref", TRUE)
    notes.main([str(tmp_path)])
    scores = json.loads(capsys.readouterr().out)
    assert (scores["offset"], scores["true_notes"], scores["found_notes"]) == (85.7, 4, 3)
