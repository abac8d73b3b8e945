"""The figures of `rtpitch track --summary`, as lines and as one table."""

import csv
import io
import math
import pickle
import statistics
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile

import rtpitch
from rtpitch import Frame, Pitch
from rtpitch.cli.summaries import Summaries
from tests.recordings import RATE, result_of, write_tone
from tests.support import tone


def test_the_summary_replaces_the_frames_unless_they_are_asked_for(run, tmp_path):
    path = tmp_path / "a.wav"
    soundfile.write(path, np.concatenate([tone(200), tone(220, 2), tone(250), np.zeros(4 * RATE)]), RATE)
    summary = rtpitch.track(path).summary()
    assert summary[:3] == pytest.approx((220, 200, 250), abs=0.5)
    assert summary.voiced_share == pytest.approx(0.5, abs=0.02)
    line = (
        f"{path}: median {summary.median_hz:.1f} Hz (A3), "
        f"range {summary.low_hz:.1f} to {summary.high_hz:.1f} Hz "
        f"(5-95%), voiced {summary.voiced_share:.0%} of 8.00 s; mean {summary.mean_hz:.1f} Hz, "
        f"SD {summary.sd_semitones:.2f} semitones, voiced time {summary.voiced_s:.2f} s"
    )
    assert run(path, "--summary").out.splitlines() == [line]
    both = run(path, "--summary", "--format", "jsonl")
    assert (len(both.frames), both.messages) == (800, [line])


def test_the_figures_of_each_voice(duet):
    high = [330 - index / 4 for index in [*range(30, 70), *range(80, 90)]]
    summary = pickle.loads(pickle.dumps(duet.summary(2)))
    assert (summary.mean_hz, summary.voiced_s) == pytest.approx((statistics.mean(high), 0.5))
    assert summary.sd_semitones == pytest.approx(statistics.stdev(12 * math.log2(hz) for hz in high))
    assert result_of([Frame(0, -20.0, [Pitch(220.0, 1.0, 0)])]).summary().sd_semitones == 0
    assert [row.split(",")[1:5] for row in Summaries.of("a", duet).rows()][1:] == [
        ["1", "1.0", "0.4", "113.688"],
        ["2", "1.0", "0.5", "315.875"],
    ]


@pytest.mark.parametrize("options", [["--summary-csv", "-", "-j", 2], ["--summary", "--format", "csv"]])
def test_many_files_make_one_table(run, tmp_path, options):
    files = [write_tone(tmp_path / f"{hz}.wav", hz) for hz in (220, 330)]
    soundfile.write(tmp_path / "silent.wav", np.zeros(RATE), RATE)
    outcome = run(*files, tmp_path / "missing.wav", tmp_path / "silent.wav", *options)
    table = pd.read_csv(io.StringIO(outcome.out))
    assert (outcome.code, len(outcome.messages)) == (1, 1)
    assert table["file"].tolist() == [*map(str, files), str(tmp_path / "silent.wav")]
    assert table["median_hz"].tolist() == pytest.approx([220, 330, math.nan], abs=0.1, nan_ok=True)
    assert table["voiced_s"].tolist() == pytest.approx([1, 1, 0], abs=0.03)


def test_a_name_never_becomes_a_formula_and_still_names_its_file(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["=1+1", "+1", "-1", "@SUM(1)", " =1", "\uff1d1", '"=1"', "a,=1", "a;=1", "歌"]
    for name in [*names, "a\n=1", "\t=1"]:
        write_tone(Path(name).absolute(), seconds=0.1, format="WAV")
    assert run("--summary-csv", "table.csv", "--", *names, "a\n=1", "\t=1")[:2] == (0, "")
    lines = Path("table.csv").read_text("utf-8").splitlines()
    assert len(lines) == len(names) + 3
    for separator in ",;\t":
        cells = [cell for row in csv.reader(lines, delimiter=separator) for cell in row]
        assert not any(cell.lstrip().startswith(tuple('=+-@\uff1d"')) for cell in cells)
    assert [Path(row["file"]).name for row in csv.DictReader(lines)][:-2] == names


def test_the_table_replaces_nothing_unasked(run, wav):
    table = wav.with_suffix(".csv")
    table.write_text("precious")
    assert run(wav, "--summary-csv", table).code == 1
    assert run(wav, "--summary-csv", table, "-f", "csv", "-o", wav.parent, "--overwrite").code == 2
    assert run("--summary-csv", wav, table, "--overwrite").code == 2
    assert (table.read_text(), soundfile.info(wav).frames) == ("precious", RATE)
    assert "median" in run(wav, "--summary-csv", table, "--summary", "--overwrite").out
    assert table.read_text().startswith("file,voice,")
