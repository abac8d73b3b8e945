"""A scene's rate and length, and what can be done to any sound of that size."""

import math
from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from training.material.voice import SOURCE_HOP, SOURCE_RATE, Voice, hop_power
from training.scenes.synthesis import log_uniform

_SPEED_STEPS = 40
_EQUALISER_KNOTS = 9


@cache
def _lowpass(factor: int) -> np.ndarray:
    return signal.firwin(16 * factor + 1, 1 / factor, window=("kaiser", 6)).astype(np.float32)


def _resample(audio: np.ndarray, up: int, down: int) -> np.ndarray:
    # scipy reduces the ratio but takes a given filter as it is, so the filter must be for the reduced ratio.
    factor = max(up, down) // math.gcd(up, down)
    return signal.resample_poly(audio, up, down, window=_lowpass(factor)) if factor > 1 else audio


class Canvas:
    def __init__(self, rate: int, hops: int) -> None:
        self.rate, self.hops, self.hop = rate, hops, rate // 100
        self.length = hops * self.hop
        self._fft_size = fft.next_fast_len(self.length + rate, real=True)
        self.hz = np.maximum(fft.rfftfreq(self._fft_size, 1 / rate), 1).astype(np.float32)
        self._knot = np.log1p(self.hz / 150) / np.log1p(self.hz[-1] / 150) * (_EQUALISER_KNOTS - 1)

    def replay(self, rng: Generator, voice: Voice, octaves: float, first: int | None = None) -> Voice:
        """An excerpt of a recording, played faster or slower, and looped if it is too short."""
        down = round(_SPEED_STEPS * 2**octaves)
        speed, held = down / _SPEED_STEPS, len(voice.hz)
        needed = int(self.hops * speed) + 2
        if first is None:
            first = int(rng.integers(held - needed if held > needed else held))
        order = (first + np.arange(needed)) % held
        excerpt = voice.audio[: held * SOURCE_HOP].reshape(held, -1)[order].ravel()
        audio = _resample(excerpt, _SPEED_STEPS * self.rate // SOURCE_RATE, down)[: self.length]
        labels, position = voice.hz[order], np.arange(self.hops) * speed
        early, late, share = labels[position.astype(int)], labels[position.astype(int) + 1], position % 1
        smooth = (early > 0) & (np.abs(late - early) < 0.15 * early)
        hz = np.where(smooth, early + share * (late - early), np.where(share < 0.5, early, late))
        return Voice(audio, np.where(hz > 0, hz * speed, hz), voice.name)

    def loop(self, rng: Generator, recording: np.ndarray, octaves: float) -> np.ndarray:
        """`replay` for a sound with no labels."""
        return self.replay(rng, Voice(recording, np.zeros(len(recording) // SOURCE_HOP)), octaves).audio

    def active_rms(self, audio: np.ndarray) -> float:
        power = hop_power(audio[: self.hops // 20 * 20 * self.hop], 20 * self.hop)
        return float(np.sqrt(np.mean(power[power >= 0.003 * power.max()])) + 1e-9)

    def filter(self, audio: np.ndarray, response: np.ndarray) -> np.ndarray:
        spectrum = fft.rfft(audio.astype(np.float32), self._fft_size) * response
        return fft.irfft(spectrum, self._fft_size)[: self.length]

    def equaliser(self, rng: Generator, depth_db: float) -> np.ndarray:
        knots = np.arange(_EQUALISER_KNOTS)
        gains_db = depth_db * (rng.standard_normal(len(knots)) + rng.normal(0, 0.35) * (knots - knots.mean()))
        return 10 ** (np.interp(self._knot, knots, gains_db).astype(np.float32) / 20)

    def passband(self, low_hz: float, high_hz: float, order: float) -> np.ndarray:
        under, over = np.minimum(low_hz / self.hz, 30), np.minimum(self.hz / high_hz, 300)
        return 1 / np.sqrt(1 + under ** (2 * order)) / np.sqrt(1 + over ** (2 * order))

    def measured_room(self, rng: Generator, recording: np.ndarray) -> np.ndarray:
        """The spectrum of a room's response, with the direct sound at time 0."""
        response = _resample(recording[:SOURCE_RATE], self.rate, SOURCE_RATE).copy()
        direct = int(np.argmax(np.abs(response) > 0.5 * np.abs(response).max()))
        response[direct + self.hop // 4 :] *= log_uniform(rng, 1, 4)  # the survey's microphone was close
        return fft.rfft(np.roll(np.pad(response, (0, self._fft_size - len(response))), -direct))

    def modelled_room(self, rng: Generator, decay_s: float) -> np.ndarray:
        """The same for a direct sound, early reflections and a tail with this T60."""
        seconds = np.arange(self.rate) / self.rate
        tail = rng.standard_normal(self.rate) * 10 ** (-3 * seconds / decay_s)
        tail *= (seconds > rng.uniform(0.001, 0.008)) / np.linalg.norm(tail)
        tail[rng.integers(self.hop // 8, 3 * self.hop, 6)] += rng.normal(0, rng.uniform(0, 0.3), 6)
        direct = 10 ** (rng.uniform(-7, 9) / 20)
        return direct + fft.rfft(tail.astype(np.float32), self._fft_size) * self.equaliser(rng, 2)
