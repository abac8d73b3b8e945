"""Each stage of `wu`, on signals with a known answer."""

import numpy as np
import pytest
from scipy import signal

from rtpitch.compiler.jit import aligned, zeros
from rtpitch.compiler.lanes import LANES
from rtpitch.dsp.auditory.envelope import design_envelope, envelope_state, take_envelopes
from rtpitch.methods.auditory import CENTRES_HZ, CHANNELS, GROUPS, LAGS, RATE, SHORTEST_LAG, Periods
from rtpitch.methods.wu.constants import FITTED
from rtpitch.methods.wu.likelihood import best_partners, design_likelihood, score_pairs, weigh_peaks
from rtpitch.methods.wu.selection import (
    SPAN,
    correlate_window,
    design_selection,
    make_correlograms,
    select_peaks,
)

LOW_GROUP, HIGH_GROUP = 0, GROUPS - 1


def wave(period, length=SPAN):
    return np.cos(2 * np.pi * np.arange(length) / period)


def noise(seed):
    return signal.lfilter(*signal.butter(4, 800, fs=RATE), np.random.default_rng(seed).standard_normal(SPAN))


def selected(group, *channels):
    """The lags that are kept for each of some channels in a group."""
    signals, kept = zeros(GROUPS, SPAN, LANES), zeros(LAGS, LANES)
    signals[group, :, : len(channels)] = np.transpose(channels)
    select_peaks(design_selection(), signals, group, 1.0, make_correlograms(), kept)
    return [np.flatnonzero(kept[:, lane]).tolist() for lane in range(len(channels))]


def test_an_envelope_is_the_modulation_and_other_channels_keep_their_waveform():
    envelope = design_envelope(np.arange(LANES) > 0, 64, 800, RATE)
    channels = zeros(1, 3200, LANES)
    channels[0] = ((1 + 0.5 * wave(80, 3200)) * wave(8, 3200))[:, None]
    take_envelopes(envelope, envelope_state(envelope), channels, 3200)
    kept, taken = np.abs(np.fft.rfft(channels[0, 1600:, :2].T)) / 800
    assert kept[[20, 200]] == pytest.approx([0, 1], abs=0.01)
    # Teager's operator scales an amplitude by the sine of the carrier's step.
    assert taken[[0, 20, 200, 400]] == pytest.approx([0, 0.5 * np.sin(2 * np.pi / 8), 0, 0], abs=0.01)


def test_the_thinned_correlation_is_close_to_the_full_one():
    samples, values = noise(0), zeros(LAGS, LANES)
    correlate_window(
        aligned(np.tile(samples[:, None], LANES)), 700, 256, 0.0, make_correlograms().running, values
    )
    windows = np.array([samples[572 - lag : 828 - lag] for lag in range(LAGS)])
    windows /= np.linalg.norm(windows, axis=1, keepdims=True)
    assert values[:, 3] == pytest.approx(windows @ windows[0], abs=0.03)


def test_a_clean_low_channel_keeps_every_peak_and_a_noisy_one_none():
    drift = np.exp(-np.arange(SPAN) / 500)
    assert selected(LOW_GROUP, wave(80), wave(80) + 2 * noise(1), drift) == [[80, 160, 240], [], []]


def test_a_strong_first_peak_of_a_high_channel_removes_its_multiples():
    assert selected(HIGH_GROUP, wave(70), wave(250)) == [[70], [250]]


def test_a_channel_far_under_the_frames_level_is_ignored():
    assert selected(HIGH_GROUP, 1e-2 * wave(70), 1e-5 * wave(70)) == [[70], []]


def test_most_noisy_high_channels_are_dropped():
    assert sum(bool(lags) for lags in selected(HIGH_GROUP, *map(noise, range(LANES)))) <= LANES // 4


def test_a_high_channel_whose_period_does_not_repeat_is_dropped():
    pulses = np.zeros(SPAN)
    centre = design_selection().centre[HIGH_GROUP]
    pulses[[centre - 200, centre]] = 1
    twice = np.convolve(pulses, np.hanning(31), "same")
    assert selected(HIGH_GROUP, twice, twice + np.roll(twice, -400)) == [[], [200]]


def test_support_is_the_papers_mixture_around_the_nearest_peak():
    kept, support, channel = zeros(LAGS, LANES), zeros(LAGS, CHANNELS), 21
    kept[[60, 120], channel % LANES] = 1
    weigh_peaks(design_likelihood(FITTED, Periods(31, 200)).one_pitch, kept, channel // LANES, support)
    lags, width, q = np.arange(SHORTEST_LAG, LAGS), 1.195 - 0.0105 * channel, 0.0164
    laplacian = np.exp(-np.minimum(abs(lags - 60), abs(lags - 120)) / width)
    laplacian /= np.exp(-abs(np.arange(-50, 51)) / width).sum()
    floor = q * CENTRES_HZ[channel] / RATE
    assert support[lags, channel] == pytest.approx(np.log2(1 + (1 - q) * laplacian / floor), abs=0.01)
    assert support[:, channel + 1].max() < 0.01


def test_pairs_share_out_the_channels():
    mixture, support, scores = (
        design_likelihood(FITTED, Periods(31, 200)).two_pitches,
        zeros(LAGS, CHANNELS),
        zeros(LAGS),
    )
    support[100, :10], support[70, 10:30] = 9, 9
    support[101, :5], support[101, 5:10] = 10, 8
    score_pairs(mixture, support, 100, scores)
    # The last pair's periods both own their channels, so neither may take the better half from the other.
    assert scores[[200, 70, 101]] == pytest.approx(np.array([90, 270, 90]) * np.log(2) / 6)


def test_partners_must_add_a_voice_of_their_own():
    pairs, lags, anchor = zeros(LAGS) + 50, np.zeros(8, np.int64), 180
    pairs[[50, 100, 65, 130, 90, 230]] += 19, 20, 4, 12, 10, 1
    count = best_partners(FITTED, pairs, Periods(31, 240), anchor, lags)
    assert lags[:count].tolist() == [50, 130, 65]
