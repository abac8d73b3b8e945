"""With talkers, every output numbers the voices as `rtpitch separate` does."""

import io
import tracemalloc

import numpy as np
import pandas as pd
import parselmouth
import pytest
import soundfile
from matplotlib.figure import Figure
from parselmouth.praat import call

import rtpitch
from tests.support import cents, tone

RATE = 16_000
HIGH, LOW = 277, 110


@pytest.fixture(scope="module")
def talk(tmp_path_factory):
    """The high voice starts, so it is talker 1, where sorting by pitch makes it voice 2."""
    path = tmp_path_factory.mktemp("talk") / "talk.wav"
    late = np.concatenate([np.zeros(RATE // 2), tone(LOW, 1.5, RATE)])
    soundfile.write(path, tone(HIGH, 2, RATE) + late, RATE, "FLOAT")
    return path


def assert_voices(medians_hz, expected=(HIGH, LOW)):
    assert np.abs(cents(medians_hz, expected)).max() < 10


def test_frames_are_those_of_the_separator(run, talk):
    separator = rtpitch.Separator(RATE)
    parts = separator.process(soundfile.read(talk, dtype="float32")[0]) + separator.flush()
    assert_voices(np.abs(np.fft.rfft(parts.voices[:, -RATE:])).argmax(axis=1))
    assert list(rtpitch.track(talk, masks=True)) == parts.frames
    assert run(talk, "--masks").frames == [frame.to_dict() for frame in parts.frames]
    for frame, separated in zip(run(talk, "--talkers").frames, parts.frames, strict=True):
        assert [(p["voice"], "mask" in p) for p in frame["pitches"]] == [
            (p.voice, False) for p in separated.pitches
        ]


def test_without_talkers_the_lower_voice_is_still_first(run, talk):
    assert_voices(np.nanmedian(rtpitch.track(talk).by_voice(), axis=0), (LOW, HIGH))
    assert "voice" not in run(talk, "--format", "csv").out


def test_tables_tiers_and_summaries_agree(run, talk, tmp_path):
    table = pd.read_csv(io.StringIO(run(talk, "--talkers", "--format", "csv").out))
    pd.testing.assert_frame_equal(
        table, pd.DataFrame(rtpitch.track(talk, talkers=True).to_dict()), check_dtype=False
    )
    for hz, voice in (("hz", "voice"), ("hz2", "voice2")):
        for number, median_hz in table.groupby(voice)[hz].median().items():
            assert_voices(median_hz, (HIGH, LOW)[int(number) - 1])
    outcome = run(
        talk, "--talkers", "--format", "pitchtier", "-o", tmp_path, "--summary-csv", "-", "--summary"
    )
    tiers = [parselmouth.read(str(tmp_path / f"talk{part}.PitchTier")) for part in ("", ".voice2")]
    assert_voices([call(tier, "Get value at time", 1.5) for tier in tiers])
    assert_voices(pd.read_csv(io.StringIO(outcome.out), index_col="voice").loc[["1", "2"], "median_hz"])
    assert "voice 1: median 277" in outcome.messages[1]


def test_the_plot_and_the_notes_agree(talk):
    result = rtpitch.track(talk, talkers=True)
    drawn = {line.get_label(): line.get_ydata() for line in result.plot(ax=Figure().add_subplot()).lines}
    assert_voices([np.nanmedian(drawn[label]) for label in ("Voice 1", "Voice 2")])
    assert {(note.voice, note.name) for note in result.notes()} == {(1, "C#4"), (2, "A2")}


def test_numpy_alone_reads_the_masks(run, talk, tmp_path):
    assert run(talk, "--masks", "--format", "npz", "-o", tmp_path).code == 0
    result = rtpitch.track(talk, masks=True)
    with np.load(tmp_path / "talk.npz") as archive:
        assert archive["masks"].shape == (200, 2, len(rtpitch.MaskTracker.centres_hz))
        for name in set(archive) - {"header"}:
            np.testing.assert_equal(archive[name], getattr(result, name))
    assert list(rtpitch.load(tmp_path / "talk.npz")) == list(result)


@pytest.mark.parametrize("format", ["npz", "jsonl"])
def test_masks_do_not_pile_up_in_memory(run, tmp_path, format):
    peaks = []
    for seconds in (1, 5, 20):  # the first run fills the caches
        soundfile.write(tmp_path / "a.wav", np.tile(tone(220, rate=8_000), seconds), 8_000)
        tracemalloc.start()
        assert run(tmp_path / "a.wav", "--masks", "-f", format, "-o", tmp_path, "--overwrite").code == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 500_000  # keeping them would take 1.2 MB more
