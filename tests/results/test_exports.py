"""Other tools open what we write, and so do we."""

import os

import mir_eval
import numpy as np
import pandas as pd
import parselmouth
import pytest
from parselmouth.praat import call

from rtpitch import ParameterError, track
from rtpitch.results.formats.export import Export
from rtpitch.results.formats.whole import write_whole
from rtpitch.results.voices import sort_into_voices


def points(tier):
    numbers = range(1, call(tier, "Get number of points") + 1)
    return [(call(tier, "Get time from index", n), call(tier, "Get value at index", n)) for n in numbers]


LOW = [(index / 100, 110 + index / 8) for index in range(10, 50)]
HIGH = [(index / 100, 330 - index / 4) for index in [*range(30, 70), *range(80, 90)]]


def test_the_arrays_mark_no_pitch_with_nan(duet):
    assert duet.times.tolist() == [index / 100 for index in range(100)]
    np.testing.assert_equal(
        duet.pitches[[0, 10, 31]], [[np.nan, np.nan], [111.25, np.nan], [322.25, 113.875]]
    )
    np.testing.assert_equal(duet.confidences[[0, 10, 31]], [[np.nan, np.nan], [0.8, np.nan], [0.9, 0.8]])
    assert duet.track_ids[[0, 10, 31]].tolist() == [[-1, -1], [0, -1], [1, 0]]
    assert (duet.voiced.sum(), duet.duration) == (70, 1.0)
    assert duet.summary(voice=1) == pytest.approx((113.6875, 111.49375, 115.88125, 111.25, 116.125, 0.4))


def test_pandas_reads_the_csv_as_the_columns(duet, tmp_path):
    duet.save(tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    pd.testing.assert_frame_equal(table, pd.DataFrame(duet.to_dict()))
    assert table.iloc[31].tolist() == [0.31, 322.25, 0.9, 1, 113.875, 0.8, 0, -20.5]
    assert {line.count(",") for line in (tmp_path / "a.csv").read_text().splitlines()} == {7}


def test_mir_eval_reads_and_scores_the_mirex_file(duet, tmp_path):
    duet.save(tmp_path / "a.txt")
    times, pitches = mir_eval.io.load_ragged_time_series(tmp_path / "a.txt")
    assert [pitches[index].tolist() for index in (0, 10, 31)] == [[], [111.25], [322.25, 113.875]]
    assert mir_eval.multipitch.evaluate(*duet.to_multipitch(), times, pitches)["Accuracy"] == 1


def test_mir_eval_scores_the_melody(wav):
    times, hz = track(wav).to_melody()
    assert mir_eval.melody.evaluate(times, np.full(100, 220.0), times, hz)["Raw Pitch Accuracy"] > 0.9


def test_praat_reads_a_tier_for_each_voice(duet, tmp_path):
    duet.save(tmp_path / "a.PitchTier")
    first, second = (parselmouth.read(str(tmp_path / name)) for name in ("a.PitchTier", "a.voice2.PitchTier"))
    assert (first.class_name, call(first, "Get end time")) == ("PitchTier", 1.0)
    assert (points(first), points(second)) == (LOW, HIGH)


def test_praat_reads_two_tiers_from_one_stream(duet, tmp_path):
    with open(tmp_path / "both", "wb") as stream:
        Export("pitchtier").write(stream, duet, [duet])
    assert [points(tier) for tier in call("Read from file", str(tmp_path / "both"))] == [LOW, HIGH]


def test_an_empty_tier_opens_and_leaves_no_second_voice_from_before(duet, tmp_path):
    duet.save(tmp_path / "a.PitchTier")
    track([], 16_000).save(tmp_path / "a.PitchTier", overwrite=True)
    assert os.listdir(tmp_path) == ["a.PitchTier"]
    assert points(parselmouth.read(str(tmp_path / "a.PitchTier"))) == []


@pytest.mark.parametrize("seed", range(8))
def test_a_contour_never_changes_voice(seed):
    rng = np.random.default_rng(seed)
    ids = 2 * np.cumsum(rng.random((300, 2)) < 0.1, axis=0) + [0, 1]
    sounding = rng.random((ids.max() + 1, 2)) < [0.9, rng.random() ** 2]
    ids = np.where(sounding[ids, [0, 1]], ids, -1)
    swap = (ids[:, 0] < 0) | ((ids[:, 1] >= 0) & (rng.random(300) < 0.5))
    ids = np.where(swap[:, None], ids[:, ::-1], ids)
    hz = np.where(ids < 0, np.nan, rng.uniform(80, 400, 300)[ids])
    voices = sort_into_voices(hz, ids)
    np.testing.assert_equal(np.sort(voices), np.sort(hz))
    assert not set(voices[:, 0]) & set(voices[:, 1])


def test_one_voice_with_a_stray_second_pitch_stays_first():
    hz = np.column_stack([np.repeat([300.0, 100.0], 50), np.full(100, np.nan)])
    ids = np.column_stack([np.repeat([0, 1], 50), np.full(100, -1)])
    hz[20:22], ids[20:22] = [100, 300], [2, 0]
    assert sort_into_voices(hz, ids)[:, 0].tolist() == [300] * 50 + [100] * 50


def test_saving_needs_a_known_format_and_leave_to_overwrite(duet, tmp_path):
    with pytest.raises(ParameterError, match="format="):
        duet.save(tmp_path / "a.xlsx")
    duet.save(tmp_path / "a.f0", format="mirex")
    with pytest.raises(FileExistsError):
        duet.save(tmp_path / "a.f0", format="csv")


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_appears_during_a_write_is_kept(tmp_path, monkeypatch, has_links):
    if not has_links:
        monkeypatch.setattr(os, "link", lambda *_: os.close(-1))
    with write_whole(tmp_path / "a") as file:
        file.write(b"ours")
    with pytest.raises(FileExistsError), write_whole(tmp_path / "b"):
        (tmp_path / "b").write_text("theirs")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "ours", "b": "theirs"}


def test_overwriting_keeps_a_link_and_the_permissions(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    with write_whole(tmp_path / "link", overwrite=True) as file:
        file.write(b"new")
    assert ((tmp_path / "real").read_text(), (tmp_path / "real").stat().st_mode & 0o777) == ("new", 0o600)
