"""The trained network is the one that runs, and training can be stopped and resumed."""

import numba
import numpy as np
import pytest

from rtpitch.methods.fusion.network import AGES, infer, make_activations, prepare_weights
from rtpitch.methods.fusion.states import Constants
from rtpitch.methods.fusion.winograd import WIDTH
from tests.support import tone
from tests.training.data import make_data

torch = pytest.importorskip("torch", reason="needs the train extra")

from training.__main__ import main  # noqa: E402
from training.fusion import fit  # noqa: E402
from training.fusion.convolution import Convolution  # noqa: E402
from training.fusion.examples import evidence_of  # noqa: E402
from training.fusion.model import Network, load_start  # noqa: E402


@numba.njit
def infer_hop(weights, state, maps, bands):
    infer(weights, state, maps, bands)


def test_streaming_inference_equals_the_trained_network():
    torch.manual_seed(0)
    network = Network()
    audio = tone(np.geomspace(100, 300, 4000), rate=8000) + np.random.default_rng(0).normal(0, 0.02, 4000)
    maps, bands = evidence_of(audio.astype(np.float32))
    with torch.no_grad():
        for parameter in network.parameters():
            parameter += 0.02 * torch.randn_like(parameter)
        pitch, count, _ = network(torch.from_numpy(maps)[None], torch.from_numpy(bands)[None])
    weights, state = prepare_weights(network.export()), make_activations()
    for hop in range(len(maps)):  # the tolerance is for the rounding to int16
        infer_hop(weights, state, maps[hop], bands[hop])
        np.testing.assert_allclose(state.pitch_logits[:, : len(AGES)].T, pitch[0, hop], atol=0.02)
        np.testing.assert_allclose(state.count_logits[: 3 * len(AGES)], count[0, hop].flatten(), atol=0.02)


@pytest.mark.parametrize(("delay", "spacing"), [(2, 1), (3, 18)])
def test_the_winograd_convolution_and_its_slopes_equal_conv2d(delay, spacing):
    torch.manual_seed(0)
    inputs, slopes = torch.randn(2, 2, 9, 108, WIDTH)
    arguments = inputs, taps, bias = [
        x.requires_grad_()
        for x in (inputs.clone(), 0.1 * torch.randn(2, 3, WIDTH, WIDTH), torch.randn(WIDTH))
    ]
    padded = torch.nn.functional.pad(inputs.permute(0, 3, 1, 2), (spacing, spacing, delay, 0))
    linear = torch.nn.functional.conv2d(
        padded, taps.flip(0).permute(3, 2, 0, 1), bias, dilation=(delay, spacing)
    )
    ours, linear = Convolution.apply(*arguments, delay, spacing), linear.permute(0, 2, 3, 1)
    slopes = slopes * (linear.abs() > 1e-3)  # rounding decides the ReLU's slope at zero
    torch.testing.assert_close(ours, linear.relu(), atol=1e-3, rtol=0)
    for got, expected in zip(
        *(torch.autograd.grad(y, arguments, slopes) for y in (ours, linear.relu())), strict=True
    ):
        torch.testing.assert_close(got, expected, atol=5e-3, rtol=0)


def test_stored_weights_load_and_export_unchanged():
    stored, _ = load_start()
    for name, array in Network.from_arrays(stored).export().items():
        np.testing.assert_allclose(array, stored[name], atol=1e-6)


def test_an_interrupted_run_resumes_to_the_same_weights(tmp_path, monkeypatch):
    make_data(tmp_path)
    monkeypatch.setattr(fit, "_STEPS_A_CHECKPOINT", 2)

    def train(run):
        folders = ["--run", str(tmp_path / run), "--material", str(tmp_path / "material")]
        main([str(tmp_path), *folders, "--steps", "3", "1", "1", "--calibration-scenes", "8"])
        assert (tmp_path / run / "weights-any.npz").exists()
        return dict(np.load(tmp_path / run / "weights-voice.npz"))

    def save_and_stop(state, path, save=fit._save):
        save(state, path)
        raise KeyboardInterrupt

    straight = train("straight")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(fit, "_save", save_and_stop)
        train("resumed")
    resumed = train("resumed")
    assert len(resumed["constants"]) == len(Constants._fields)
    for name, array in straight.items():
        np.testing.assert_allclose(resumed[name], array, atol=1e-6)
