from pathlib import Path

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")

from training.corpus import Corpus, Voice  # noqa: E402

from rtpitch.casa import masker  # noqa: E402
from rtpitch.casa.grouping import OCTAVE, Rules  # noqa: E402
from rtpitch.casa.network import WIDTHS  # noqa: E402
from rtpitch.casa.spectra import CELLS, DC_BINS  # noqa: E402
from tests.support import tone  # noqa: E402
from training.separation import __main__ as command  # noqa: E402
from training.separation.masks import MaskNetwork  # noqa: E402
from training.separation.perceptrons import Perceptron  # noqa: E402
from training.separation.scenes import make_scenes, study  # noqa: E402

TALKERS = [Voice(tone(hz, 2, 16_000), np.full(200, hz)) for hz in (113.0, 197.0)]
CORPUS = Corpus(TALKERS, [], [], [np.r_[1.0, np.zeros(99), 0.1]])
SHIPPED = dict(np.load(Path(masker.__file__).with_name("weights.npz")))


def test_the_masks_and_timbres_equal_those_of_the_trained_networks():
    model = MaskNetwork()
    model.timbre = Perceptron(*WIDTHS["timbre"])
    model.load_state_dict({name: torch.tensor(SHIPPED[name]) for name in model.state_dict()})
    seen = study(next(make_scenes(CORPUS, 1, seed=0)), masker.trained())
    cues = type(seen.cues)(*(field[:100] for field in seen.cues))
    every_cell = np.tile(np.arange(CELLS), (100, 1))
    shared, pitch = (np.moveaxis(per_cell, -1, 1) for per_cell in (cues.shared, cues.pitch))
    with torch.no_grad():
        expected = model(*map(torch.tensor, (cues.frame, cues.slot, cues.hz > 0, every_cell, shared, pitch)))
        timbres = model.timbre(torch.tensor(seen.timbre_cues))
    masks, present = seen.masks[:100, :, DC_BINS:], seen.cues.hz > 0
    np.testing.assert_allclose(seen.heard[present][:, OCTAVE + 1 :], timbres[present], atol=1e-3)
    assert masks.max() > 0.9
    np.testing.assert_allclose(masks, expected.transpose(1, 2)[..., DC_BINS:], atol=1e-3)


def test_the_command_writes_weights_like_those_in_the_package(tmp_path, monkeypatch):
    monkeypatch.setattr(command, "load_corpus", lambda *_, **__: CORPUS)
    command.main(["data", str(tmp_path / "new.npz"), "--scenes", "3", "--steps", "150", "--generations", "1"])
    written = dict(np.load(tmp_path / "new.npz"))
    assert {n: a.shape for n, a in written.items()} == {n: a.shape for n, a in SHIPPED.items()}
    assert all(np.isfinite(array).all() for array in written.values())
    assert Rules(*written["rules"]) != Rules()
