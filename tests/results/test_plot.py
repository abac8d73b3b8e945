"""The picture shows the contours where they are, over the right spectrogram."""

import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

from rtpitch import track
from rtpitch.results.formats.spectrogram import Spectrogram
from tests.recordings import RATE, write_tone
from tests.support import cents, tone


@pytest.mark.parametrize(("suffix", "magic"), [(".png", b"\x89PNG"), (".PDF", b"%PDF"), (".svg", b"<?xml")])
def test_each_input_gets_a_picture_and_its_frames(run, tmp_path, suffix, magic):
    files = [write_tone(tmp_path / f"{name}.wav") for name in "ab"]
    outcome = run(*files, "--plot", tmp_path / "plots" / f"{{name}}{suffix}", "--jobs", 2)
    assert (outcome.code, len(outcome.frames), outcome.messages) == (0, 200, [])
    assert all((tmp_path / "plots" / f"{name}{suffix}").read_bytes().startswith(magic) for name in "ab")


def test_without_matplotlib_the_command_says_what_to_install(run, wav, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.delitem(sys.modules, "rtpitch.results.formats.plot", raising=False)
    outcome = run(wav, "--plot", wav.with_suffix(".png"))
    assert (outcome.code, outcome.out) == (1, "")
    assert "pip install matplotlib" in outcome.err


def test_each_voice_is_a_line_that_breaks_between_contours(duet):
    ax = duet.plot(ax=Figure().add_subplot())
    drawn = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert [np.nanmax(drawn[label]) for label in ("Voice 1", "Voice 2")] == [116.125, 322.5]
    assert np.nanmax(np.abs(np.diff(drawn["Voice 2"]))) == 0.25
    assert ax.get_ylim()[0] < 111 and ax.get_ylim()[1] > 323
    assert not ax.collections


def test_a_result_finds_its_file_or_takes_samples(wav):
    for result, audio in [(track(wav), None), (track(tone(220), RATE), tone(220))]:
        (mesh,) = result.plot(audio, ax=Figure().add_subplot()).collections
        loudest_row = mesh.get_array().mean(axis=1).argmax()
        assert abs(cents(mesh.get_coordinates()[loudest_row, 0, 1], 220)) < 50


def test_a_long_spectrogram_stays_small_and_true_to_time():
    rate = 11_025
    samples = np.zeros((70 * rate, 2), np.float32)
    samples[66 * rate - 200 : 66 * rate + 200] = tone(1000, 400 / rate, rate, harmonics=[1])[:, None] * [
        1,
        -1,
    ]
    spectrogram = Spectrogram(rate)
    for block in np.array_split(samples, 999):
        spectrogram.add(block)
    levels = spectrogram.finish()
    row, column = np.unravel_index(levels.argmax(), levels.shape)
    assert levels.shape[1] < 3000
    assert levels.shape[1] * spectrogram.hop_s == pytest.approx(70, abs=0.05)
    assert column * spectrogram.hop_s == pytest.approx(66, abs=spectrogram.hop_s)
    assert abs(cents(spectrogram.hz[row], 1000)) < 20
