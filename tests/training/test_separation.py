from pathlib import Path

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")

from rtpitch import Frame, Pitch  # noqa: E402
from rtpitch.casa import masker  # noqa: E402
from rtpitch.casa.grouping import BLOCK_FRAMES  # noqa: E402
from rtpitch.casa.spectra import DC_BINS  # noqa: E402
from rtpitch.casa.tape import Tape  # noqa: E402
from tests.casa.signals import HIGH_HZ, LOW_HZ, duet  # noqa: E402
from tests.training.data import RATE, make_data  # noqa: E402
from training.scenes.mixer import Scene  # noqa: E402
from training.separation import __main__ as command  # noqa: E402
from training.separation.examples import make_example  # noqa: E402
from training.separation.fit import Streams, fit, stack  # noqa: E402
from training.separation.model import Model  # noqa: E402
from training.separation.recipe import RECIPE  # noqa: E402
from training.separation.tracking import track  # noqa: E402

SHIPPED = dict(np.load(Path(masker.__file__).with_name("weights.npz")))
BLOCKS = 9


@pytest.fixture(scope="module")
def scene():
    rng, sources = np.random.default_rng(0), duet()[:, : BLOCKS * BLOCK_FRAMES * RATE // 100]
    hz = (np.abs(sources.reshape(2, -1, RATE // 100)).max(axis=2) > 0).T * np.array([LOW_HZ, HIGH_HZ], float)
    audio = sources.sum(axis=0) + rng.normal(0, 1e-3, sources.shape[1]).astype(np.float32)
    return track(rng, Scene("tones", audio, hz, sources, []), RECIPE["tones"])._replace(voices_only=True)


@pytest.fixture(scope="module")
def example(scene):
    return make_example(np.random.default_rng(0), scene)


def test_each_strand_is_given_the_source_of_its_pitch(example):
    is_high = example.octave > 0
    assert example.pitched.sum() > 300
    assert np.mean((is_high == (example.crossed[..., None] ^ [False, True]))[example.pitched]) > 0.98
    assert example.both[example.pitched.all(axis=2)].mean() > 0.9


def test_the_kernels_give_the_gains_and_the_odds_of_the_trained_model(scene, example):
    model, streams = Model(), Streams(1)
    model.load_state_dict({name: torch.tensor(array) for name, array in SHIPPED.items()})
    product, tape = masker.Masker(RATE, scene.latency_ms, scene.voices_only), Tape()
    tape.append(scene.mixture)
    frames = [
        Frame(index, 0, [Pitch(hz, 1, track) for hz, track in zip(*row, strict=True) if hz])
        for index, row in enumerate(zip(scene.hz, scene.tracks, strict=True))
    ]
    for number in range(BLOCKS):
        block = stack([(example, number)])
        with torch.no_grad():
            reports = model.listen(block.frame_cues, block.strand_cues, streams.carried)[0]
            cells = block.front, block.cell_frame, block.cell, block.cell_cues, block.harmonic
            expected = torch.view_as_complex(model.gains(reports, *cells))[0].numpy()
            streams.advance(model, block)
        gains = product.mask(frames[number * BLOCK_FRAMES :][:BLOCK_FRAMES], tape).gains
        frame, cell = example.cell_frame[number][:, None], example.cell[number][:, None]
        found, audible = (
            gains[frame, example.front[number][frame] ^ np.arange(2), cell],
            cell[:, 0] >= DC_BINS,
        )
        np.testing.assert_allclose(found[audible], expected[audible], atol=0.01)  # examples are float16
        assert product.state.groups.odds[0] == pytest.approx(streams.carried.odds.item(), abs=0.05)
    assert np.abs(found).max() > 0.9


def test_training_lowers_the_loss(example):
    torch.manual_seed(0)
    losses = np.array(list(fit(Model(), [example], steps=25, seed=0)))
    assert (losses[-1, :2] < losses[0, :2] / 2).all()


def test_the_command_writes_weights_like_those_in_the_package(tmp_path):
    make_data(tmp_path / "data")
    places = ["--run", tmp_path / "run", "--material", tmp_path / "material"]
    command.main(
        list(map(str, [tmp_path / "data", tmp_path / "new.npz", *places, "--scenes", 3, "--steps", 2]))
    )
    written = dict(np.load(tmp_path / "new.npz"))
    assert {n: a.shape for n, a in written.items()} == {n: a.shape for n, a in SHIPPED.items()}
    assert all(np.isfinite(array).all() for array in written.values())
