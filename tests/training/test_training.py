"""The trained network is the one that runs, and training can be stopped and resumed."""

import numba
import numpy as np
import pytest
import soundfile

from rtpitch.methods.fusion.network import AGES, infer, make_activations, prepare_weights
from rtpitch.methods.fusion.states import Constants
from rtpitch.methods.fusion.winograd import WIDTH
from tests.support import tone

torch = pytest.importorskip("torch", reason="needs the train extra")

from training import fit  # noqa: E402
from training.__main__ import main  # noqa: E402
from training.convolution import Convolution  # noqa: E402
from training.corpus import is_held_out  # noqa: E402
from training.examples import evidence_of  # noqa: E402
from training.model import Network  # noqa: E402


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


def make_data(folder):
    rng = np.random.default_rng(0)
    for kind in "speech", "noise", "rooms":
        (folder / kind).mkdir()
    for side in False, True:
        talker, noise, room = (
            next(name for name in map(pattern.format, range(99)) if is_held_out(name) == side)
            for pattern in ("{}", "rain-{}.ogg", "{}.flac")
        )
        soundfile.write(
            folder / f"speech/{talker}-1.flac", np.r_[tone(150, 2, 16000), np.zeros(16000)], 16000
        )
        np.savetxt(folder / f"speech/{talker}-1.f0", np.repeat([150, 0], [200, 100]))
        soundfile.write(folder / "noise" / noise, rng.normal(0, 0.1, 16000), 16000)
        soundfile.write(folder / "rooms" / room, np.r_[0.9, rng.normal(0, 0.01, 999)], 16000)


def test_an_interrupted_run_resumes_to_the_same_weights(tmp_path, monkeypatch):
    make_data(tmp_path)
    monkeypatch.setattr(fit, "_STEPS_A_CHECKPOINT", 2)
    monkeypatch.setattr(fit, "_HELD_OUT_SCENES", 2)

    def train(run):
        main([str(tmp_path), "--run", str(tmp_path / run), "--steps", "4", "--calibration-scenes", "4"])
        return dict(np.load(tmp_path / run / "weights.npz"))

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
