"""From audio to the multi-band summary correlogram (sections 2.1 to 2.6 of the paper)."""

from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Ints, helper, zeros
from rtpitch.dsp.buffers import mean_square, slide
from rtpitch.dsp.spectral import combs
from rtpitch.dsp.spectral.bands import design_bands, filter_at
from rtpitch.dsp.spectral.combs import REACH, Combs, Spectra, analyse, autocorrelate, harmonic_ratio
from rtpitch.methods.mbsc.selection import (
    LONGEST_PERIOD,
    SHORTEST_LAG,
    confirms,
    highest_peak,
    pair_octaves,
    pick_peaks,
)

RATE = 8000
HOP = combs.RATE // 100
LAGS = LONGEST_PERIOD + 2

# The first stream is a waveform, and the others are envelopes. The lowest of these stops short of 0 Hz,
# where a low tone would beat with its own mirror image.
_BANDS_HZ = ((0, 1000), (100, 1000), (800, 1800), (1600, 2600), (2400, 3400))
_STREAMS = len(_BANDS_HZ)
# The filters' leakage leaves a faint but very regular ripple, which must not pass for a voice.
_LEAST_DEPTH = 0.03  # of an envelope's modulation
_LEAST_SHARE = 3e-5  # of that modulation, in the power of the waveform
_AGREEMENT = 0.1


class Bank(NamedTuple):
    bands: Floats
    combs: Combs


class Summary(NamedTuple):
    streams: Floats  # (stream, sample)
    ratios: Floats  # (stream, comb): harmonic over subharmonic energy, smoothed in time
    spectra: Spectra
    peaks: Ints
    paired: Ints
    correlation: Floats
    by_stream: Floats  # (stream, lag)
    reliability: Floats  # (stream)
    best_lag: Ints  # (stream)
    values: Floats  # (lag)


def design_bank() -> Bank:
    periods = np.append(
        np.arange(SHORTEST_LAG, LONGEST_PERIOD + 1, 0.5), np.arange(LONGEST_PERIOD + 1, REACH + 1)
    )
    return Bank(design_bands(_BANDS_HZ, RATE, 128), combs.design_combs(periods))


def make_summary(bank: Bank) -> Summary:
    count = len(bank.combs.periods)
    return Summary(
        zeros(_STREAMS, 2 * REACH),
        zeros(_STREAMS, count),
        combs.make_spectra(),
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
        zeros(REACH),
        zeros(_STREAMS, LAGS),
        zeros(_STREAMS),
        np.zeros(_STREAMS, np.int64),
        zeros(LAGS),
    )


@helper
def split(bands: Floats, audio: Floats, streams: Floats) -> None:
    """Add the last 10 ms of `audio` to the streams, at half its rate."""
    for stream in range(_STREAMS):
        slide(streams[stream], HOP)
        for back in range(1, HOP + 1):
            end = len(audio) - 2 * (back - 1)
            real, imag = filter_at(bands[stream, 0], audio, end), filter_at(bands[stream, 1], audio, end)
            streams[stream, -back] = real * real + imag * imag if stream else real


@helper
def _is_modulated(envelope: Floats, waveform_power: float) -> bool:
    mean = 0.0
    for value in envelope:
        mean += value / len(envelope)
    return mean_square(envelope) - mean**2 > (_LEAST_DEPTH * mean + _LEAST_SHARE * waveform_power) ** 2


@helper
def _summarise_stream(bank: Combs, summary: Summary, stream: int) -> None:
    """Average the selected combs' autocorrelations, weighted by how far their ratios exceed 1."""
    ratios, values, correlation = summary.ratios[stream], summary.by_stream[stream], summary.correlation
    tilted = int(stream == 0)
    analyse(bank, summary.streams[stream], stream > 0, summary.spectra)
    for comb in range(len(ratios)):
        ratios[comb] = (ratios[comb] + harmonic_ratio(bank, tilted, comb, summary.spectra)) / 2
    peaks = summary.peaks[: pick_peaks(ratios, summary.peaks)]
    pair_octaves(bank.periods, peaks, summary.paired)
    values.fill(0)
    weights = heaviest = 0.0
    for place, comb in enumerate(peaks):
        if summary.paired[place]:
            autocorrelate(bank, tilted, comb, summary.spectra, correlation)
            if confirms(correlation, bank.periods[comb]):
                weight = ratios[comb] - 1
                weights, heaviest = weights + weight, max(heaviest, weight)
                for lag in range(LAGS):
                    values[lag] += (correlation[lag] - values[lag]) * np.float32(weight / weights)
    summary.reliability[stream], summary.best_lag[stream] = heaviest, highest_peak(values, LONGEST_PERIOD)


@helper
def merge_streams(by_stream: Floats, reliability: Floats, best_lag: Ints, values: Floats) -> None:
    """Average the streams, each weighted by its best comb and by how many streams peak where it does."""
    values.fill(0)
    weights = 1e-30
    for stream, own in enumerate(best_lag):
        weight = 0.0
        for other in best_lag:
            weight += reliability[stream] * (abs(other - own) < _AGREEMENT * own)
        weights += weight
        for lag in range(len(values)):
            values[lag] += (by_stream[stream, lag] - values[lag]) * np.float32(weight / weights)


@helper
def summarise(bank: Combs, summary: Summary) -> None:
    """Set `summary.values` for the middle of the streams, 48 ms before the end of the audio."""
    waveform_power = mean_square(summary.streams[0])
    for stream in range(_STREAMS):
        summary.reliability[stream] = summary.best_lag[stream] = 0
        if stream == 0 or _is_modulated(summary.streams[stream], waveform_power):
            _summarise_stream(bank, summary, stream)
    merge_streams(summary.by_stream, summary.reliability, summary.best_lag, summary.values)
