import numpy as np
import pytest
from scipy import signal

from rtpitch.compiler.jit import aligned, zeros
from rtpitch.dsp.spectral import combs
from rtpitch.methods.mbsc.selection import confirms, pair_octaves, pick_peaks
from rtpitch.methods.mbsc.summary import RATE, design_bank, make_summary, merge_streams, split, summarise
from tests.methods.compiled import compiled
from tests.support import cents, first_hz, frames_of, tone

BANK = design_bank()


def streams_of(audio):
    summary = make_summary(BANK)
    for end in range(160, len(audio) + 1, 80):
        compiled(split)(BANK.bands, aligned(audio[:end]), summary.streams)
    return summary


def test_a_band_passes_its_sine_and_the_envelopes_beat():
    times = np.arange(1600) / RATE
    sines = [np.cos(2 * np.pi * hz * times) for hz in (400, 2000, 2150)]
    streams = streams_of(np.sum(sines, axis=0)).streams
    late = times[1::2][-320:] - 63 / RATE
    beat = 2 + 2 * np.cos(2 * np.pi * 150 * late)
    np.testing.assert_allclose(
        streams, [np.cos(2 * np.pi * 400 * late), late**0, 0 * late, beat, 0 * late], atol=0.03
    )


@pytest.mark.parametrize(("period", "length"), [(8, 40), (25.5, 100), (80, 320), (130, 320)])
@pytest.mark.parametrize("tilted", [0, 1])
def test_a_comb_agrees_with_a_plain_fft(period, length, tilted):
    x = np.random.default_rng(0).standard_normal(320) + 2
    window = x[160 - length // 2 :][:length]
    window = window if tilted else window - window.mean()
    hz = (np.arange(640) + 0.5) * combs.RATE / 640
    half_bin = np.exp(-1j * np.pi * np.arange(length) / 640)
    spectrum, harmonic = np.fft.fft(window * half_bin, 640), hz * period / combs.RATE
    spectrum *= (harmonic >= 0.5) * (hz < 1000) * (1 + tilted * np.minimum(1, 1 / harmonic))
    gain = np.cos(np.pi * harmonic) ** 2
    ratio = np.sum(np.abs(spectrum * gain) ** 2) / np.sum(np.abs(spectrum * (1 - gain)) ** 2)
    output = (np.fft.ifft(spectrum * gain)[:length] / half_bin).real
    output -= output.mean()
    correlation = np.correlate(np.pad(output, (0, 159)), output)

    spectra, out, comb = combs.make_spectra(), zeros(160), list(BANK.combs.periods).index(period)
    compiled(combs.analyse)(BANK.combs, aligned(x), not tilted, spectra)
    assert compiled(combs.harmonic_ratio)(BANK.combs, tilted, comb, spectra) == pytest.approx(ratio, rel=1e-3)
    compiled(combs.autocorrelate)(BANK.combs, tilted, comb, spectra, out)
    np.testing.assert_allclose(out, correlation / correlation[0], atol=1e-3)


def test_stage_1_keeps_peaks_above_1():
    peaks = np.zeros(9, np.int64)
    count = compiled(pick_peaks)(aligned([5, 2, 3, 2, 0.5, 0.9, 0.5, 4, 1]), peaks)
    assert peaks[:count].tolist() == [2, 7]


def test_stage_2_keeps_each_comb_and_the_one_nearest_its_double():
    periods, paired = aligned([10, 30, 55, 61, 85, 160]), np.ones(6, np.int64)
    compiled(pair_octaves)(periods, np.arange(6), paired)
    assert periods[paired > 0].tolist() == [30, 61]


def test_stage_3_keeps_the_combs_at_the_period_and_its_double():
    lags = np.arange(160)
    correlation = aligned(np.cos(2 * np.pi * lags / 20) * (1 - lags / 200))
    assert [period for period in (10, 20, 22, 30, 40, 60, 80) if compiled(confirms)(correlation, period)] == [
        20,
        22,
        40,
    ]


def test_streams_count_by_their_reliability_and_their_agreement():
    values = zeros(4)
    compiled(merge_streams)(aligned(np.eye(4)), aligned([0, 1, 3, 2]), np.array([0, 40, 42, 60]), values)
    np.testing.assert_allclose(values, [0, 0.2, 0.6, 0.2], atol=1e-6)


@pytest.mark.parametrize("level_db", [-150, -20, 150])
def test_the_summary_peaks_at_the_period_at_any_level(level_db):
    summary = streams_of(tone(125, 0.2, RATE, level_db))
    compiled(summarise)(BANK.combs, summary)
    assert summary.values[7:].argmax() + 7 == 32
    assert 0.7 < summary.values[32] < 0.9


def test_envelopes_find_a_voice_whose_low_band_is_drowned():
    noise = signal.sosfilt(
        signal.butter(8, 900, fs=RATE, output="sos"), np.random.default_rng(0).normal(0, 0.4, RATE)
    )
    audio = tone(130, 1, RATE, level_db=-30, harmonics=[0] * 12 + [1] * 14) + noise
    assert np.abs(cents(first_hz(frames_of(audio, RATE, method="mbsc"))[10:90], 130)).max() < 150
