"""The note boundaries' training: its labels, and that the network runs as it was trained."""

import numpy as np
import pytest
import soundfile

from rtpitch.music.cues import CUE_COUNT, SILENT
from rtpitch.music.network import MEMORY_FRAMES, BoundaryNetwork, trained_weights
from tests.music.singing import RATE, REST, exact, line, sing
from training.notes.lines import example, lines_of

torch = pytest.importorskip("torch")

from training.notes import __main__ as command  # noqa: E402
from training.notes.fit import export, make_network  # noqa: E402


def test_each_true_note_labels_the_line_that_holds_it():
    frames = exact(line((45, 1), (47, 1)), line((REST, 0.5), (69, 1.5)))
    low, high = lines_of(frames, np.array([[0, 1, 110], [0.5, 2, 440], [1, 2, 123.5], [0.2, 0.9, 300]]))
    assert (low.notes.tolist(), high.notes.tolist()) == ([[0, 100], [100, 200]], [[50, 200]])
    assert np.flatnonzero(example(low)[1][:, 0] == 1).tolist() == [0, 100]


def test_the_streaming_network_gives_what_pytorch_does():
    torch.manual_seed(0)
    network = make_network()
    cues = np.random.default_rng(0).normal(size=(3 * MEMORY_FRAMES, CUE_COUNT)).astype(np.float32)
    after_silence = np.vstack([[SILENT] * MEMORY_FRAMES, cues]).astype(np.float32)
    expected = network(torch.from_numpy(after_silence.T)).detach().numpy().T
    streaming = BoundaryNetwork(export(network))
    assert np.array([streaming.step(tuple(row)) for row in cues]) == pytest.approx(expected, abs=1e-4)


@pytest.mark.filterwarnings("ignore:Estimated notes are empty")
def test_the_command_makes_weights_of_the_shipped_shapes(tmp_path, capsys):
    for name in ("take", "take12"):  # the second is held out
        soundfile.write(tmp_path / f"{name}.wav", sing(line((57, 0.5), (REST, 0.2), (59, 0.5))), RATE)
        np.savetxt(tmp_path / f"{name}.notes", [[0, 0.5, 223], [0.7, 1.2, 250]])
    command.main([str(tmp_path), "--output", str(tmp_path / "weights.npz"), "--steps", "3", "--scenes", "1"])
    with np.load(tmp_path / "weights.npz") as made:
        assert {name: made[name].shape for name in made} == {n: w.shape for n, w in trained_weights().items()}
        assert all(np.isfinite(made[name]).all() for name in made)
    assert "as shipped: {'onset': 100.0" in capsys.readouterr().out
