"""Each shared stage on a signal with a known answer."""

import numba
import numpy as np
import pytest

from rtpitch.compiler import lanes
from rtpitch.compiler.jit import zeros
from rtpitch.decode.stream import Settings, make_stream, next_hop
from rtpitch.dsp.auditory.correlogram import correlate, make_correlogram, make_room
from rtpitch.dsp.auditory.gammatone import (
    bandwidths,
    design_gammatone,
    erb_centres,
    filter_hop,
    gammatone_state,
)
from rtpitch.dsp.resampler import DELAY_S
from rtpitch.dsp.spectral.fft import design_fft, transform


def resample(audio, rate_in, rate_out):
    stream, hops = make_stream(Settings(3, 40.0, 500.0, 2, -70.0), rate_in, rate_out, 1), []
    while next_hop(stream, audio.astype(np.float32)):
        hops.append(stream.hop.copy())
    return np.concatenate(hops)


def sine(hz, rate, delay_s=0.0):
    return np.sin(2 * np.pi * hz * (np.arange(rate // 2) / rate - delay_s))


@pytest.mark.parametrize("rate_in", [8000, 11025, 16000, 22050, 44100, 44101, 192000])
@pytest.mark.parametrize("rate_out", [8000, 16000])
def test_the_resampler_only_delays(rate_in, rate_out):
    out = resample(sine(1234, rate_in), rate_in, rate_out)
    assert np.abs(out - sine(1234, rate_out, DELAY_S))[rate_out // 10 :].max() < 0.01


def test_the_resampler_removes_what_would_alias():
    assert np.abs(resample(sine(4600, 48000), 48000, 8000)[800:]).max() < 1e-3


def test_silence_never_decays_into_denormal_numbers():
    out = resample(np.r_[1.0, np.zeros(80000)], 8000, 8000)
    assert 1e-10 < np.std(out[-8000:]) < 1e-8


@pytest.mark.parametrize(("bandwidths_off", "gain"), [(0, 1), (1, 0.25)])
def test_gammatone_gain(bandwidths_off, gain):
    centres = erb_centres(200, 5000, 32)
    bank = design_gammatone(centres, 16000)
    real, imag = zeros(2, 160, 16), zeros(2, 160, 16)
    audio = sine(centres[20] + bandwidths_off * bandwidths(centres)[20], 16000).astype(np.float32)
    filter_state = gammatone_state(bank)
    for hop in audio.reshape(-1, 160):
        filter_hop(bank, filter_state, hop, real, imag)
    assert np.hypot(real, imag)[1, :, 4] == pytest.approx(gain, rel=0.01)


def test_the_running_correlogram_equals_its_definition():
    audio = np.random.default_rng(0).standard_normal((2, 800, 16)).astype(np.float32)
    state = make_correlogram(2, 80, 3, 100)
    for start in range(0, 800, 80):
        make_room(state.signal, 80)
        state.signal[:, -80:] = audio[:, start : start + 80]
        correlate(state, 0.0)
    for lag in 0, 1, 37, 99:
        now, then = audio[:, -240:], audio[:, 560 - lag : 800 - lag]
        expected = (now * then).sum(1) / np.sqrt((now**2).sum(1) * (then**2).sum(1))
        assert state.values[:, lag] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("size", [32, 1024])
def test_the_fft_equals_numpys(size):
    real, imag = np.random.default_rng(size).standard_normal((2, size)).astype(np.float32)
    expected, fft = np.fft.fft(real + 1j * imag), design_fft(size)
    transform(fft, real, imag)
    assert (real + 1j * imag)[fft.place] == pytest.approx(expected, abs=1e-3)


def test_lanes_compute_what_numpy_does():
    @numba.njit
    def compute(values, out):
        x = lanes.load(values, 0)
        lanes.store(out, 0, lanes.log2(x) + lanes.sqrt(lanes.minimum(x, 9)) / 2 - lanes.maximum(1 - x, 0))
        return lanes.total(x * lanes.load_one(values, 9))

    x, out = np.geomspace(1e-9, 1e6, 16, dtype=np.float32), zeros(16)
    assert compute(x, out) == pytest.approx(x.sum() * x[9], rel=1e-5)
    assert out == pytest.approx(np.log2(x) + np.sqrt(np.minimum(x, 9)) / 2 - np.maximum(1 - x, 0), abs=3e-4)
