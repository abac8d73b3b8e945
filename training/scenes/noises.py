"""What is heard behind the performers: hiss, rumble, crowds, bangs, recordings and machines."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import signal

from training.material.corpus import Corpus
from training.scenes.canvas import Canvas
from training.scenes.synthesis import harmonic_numbers, log_uniform, oscillate, wander

# Each kind's share, and the lowest SNR at which a voice in it can still be labelled.
_KINDS = {
    "hiss": (0.19, -13),
    "coloured": (0.07, -8),
    "rumble": (0.06, -12),
    "crowd": (0.45, -3),
    "bangs": (0.12, -6),
    "recorded": (0.11, -6),
}
_CROWD_MEMBERS, _MEMBERS_A_MURMUR = 640, 4


class Machine(NamedTuple):
    tone: np.ndarray  # of unit power
    rush: np.ndarray
    hz: float
    least_down_db: float  # any nearer the foreground, and it could as well be a drone


class Noises:
    def __init__(self, corpus: Corpus, canvas: Canvas) -> None:
        self._corpus, self._canvas = corpus, canvas

    def any(self, rng: Generator) -> tuple[np.ndarray, float]:
        """A noise, and the lowest SNR at which to use it."""
        kind = rng.choice(list(_KINDS), p=[share for share, _ in _KINDS.values()])
        return getattr(self, kind)(rng), _KINDS[kind][1]

    def hiss(self, rng: Generator) -> np.ndarray:
        top_hz = rng.uniform(0.375, 0.625) * self._canvas.rate
        return self._shaped(rng, self._canvas.passband(log_uniform(rng, 5, 100), top_hz, 6))

    def coloured(self, rng: Generator) -> np.ndarray:
        canvas = self._canvas
        swell = np.exp(rng.uniform(0, 0.6) * wander(rng, canvas.length, log_uniform(rng, 2, 60)))
        return swell * self._shaped(rng, canvas.equaliser(rng, 5) * (canvas.hz + 50) ** -rng.uniform(0, 1))

    def rumble(self, rng: Generator) -> np.ndarray:
        return self._shaped(rng, self._canvas.passband(10, log_uniform(rng, 20, 200), rng.uniform(1, 2.5)))

    def recorded(self, rng: Generator) -> np.ndarray:
        noises, canvas = self._corpus.noises, self._canvas
        noise = canvas.loop(rng, noises[rng.integers(len(noises))], rng.normal(0, 0.2))
        return canvas.filter(noise, canvas.equaliser(rng, 3))

    def bangs(self, rng: Generator) -> np.ndarray:
        """Bursts of blows: fresh noise in each, or the same ringing thump again and again."""
        canvas = self._canvas
        starts = np.arange(0, canvas.length, int(canvas.rate / rng.uniform(3, 14)))
        starts = starts[wander(rng, len(starts), log_uniform(rng, 3, 40)) > -0.2]
        clicks, noise = np.zeros(canvas.length), rng.standard_normal(canvas.length)
        clicks[starts] = rng.uniform(0.4, 1, len(starts))
        decay = np.exp(-np.arange(canvas.rate // 2) / (log_uniform(rng, 0.004, 0.06) * canvas.rate))
        colour = canvas.equaliser(rng, 5) * canvas.passband(20, log_uniform(rng, 80, 3000), 1)
        if rng.random() < 0.5:
            blows = noise * signal.fftconvolve(clicks, decay)[: canvas.length]
        else:
            blows = signal.fftconvolve(clicks, decay * noise[: len(decay)])[: canvas.length]
            octaves_off = np.log2(canvas.hz / log_uniform(rng, 50, 400))
            colour = colour * (1 + rng.uniform(0, 5) / (1 + (octaves_off / 0.2) ** 2))
        return canvas.filter(blows + noise * log_uniform(rng, 0.003, 0.3), colour)

    def crowd(self, rng: Generator) -> np.ndarray:
        """A murmur, real or made, and a few nearer talkers whose syllables stand out of it now and then."""
        canvas, (members, murmurs) = self._canvas, self._people

        def some(sounds: np.ndarray, count: int) -> list[np.ndarray]:
            return [np.roll(sounds[i], rng.integers(canvas.length)) for i in rng.choice(len(sounds), count)]

        if self._corpus.crowds and rng.random() < 0.2:
            murmur = canvas.loop(rng, self._corpus.crowds[0], rng.uniform(-0.4, 0.3))
        else:
            murmur = np.sum(some(murmurs, int(log_uniform(rng, 1.5, 10))), axis=0)
        crowd = murmur / (np.std(murmur) + 1e-9)
        for near in some(members, int(rng.integers(5))):
            crowd += near * 10 ** (rng.uniform(-14, -4) / 20) * np.exp(0.3 * wander(rng, canvas.length, 5))
        room = canvas.modelled_room(rng, rng.uniform(0.3, 1.0)) if rng.random() < 0.75 else 1
        effort = canvas.passband(log_uniform(rng, 30, 350), 8000, 1)  # raised voices have weak fundamentals
        return canvas.filter(crowd, canvas.equaliser(rng, 3) * effort * room)

    def machine(self, rng: Generator) -> Machine:
        """Mains hum or buzz, a fan with its rush, or any other very steady tone."""
        canvas, style = self._canvas, rng.random()
        if style < 0.5:
            hz, drift, rush_db, least_down_db = (
                rng.choice([50, 60, 100, 120]),
                0.0005,
                rng.uniform(-60, -10),
                13.0,
            )
        elif style < 0.8:
            hz, drift, rush_db, least_down_db = log_uniform(rng, 60, 400), 0.003, rng.uniform(-8, 4), 11
        else:
            hz, drift, rush_db, least_down_db = log_uniform(rng, 45, 600), 0.002, rng.uniform(-70, -15), 14.5
        contour = hz * (1 + drift * rng.random() * wander(rng, canvas.length, 3))
        numbers = harmonic_numbers(contour)[: int(log_uniform(rng, 2, 40))]
        amplitudes = numbers ** -rng.uniform(0.3, 1.8) * 10 ** rng.normal(
            0, rng.uniform(0, 0.35), len(numbers)
        )
        amplitudes[1::2] *= rng.uniform(0, 0.3) if rng.random() < 0.2 else 1
        phases = np.exp(2j * np.pi * rng.random(len(numbers)) * (rng.random() < 0.75))
        rush = self._shaped(rng, canvas.passband(5, log_uniform(rng, 40, 400), rng.uniform(0.8, 1.3)))
        rush *= 10 ** (rush_db / 20) / np.std(rush)
        return Machine(oscillate(contour, canvas.rate, amplitudes * phases), rush, hz, least_down_db)

    def _shaped(self, rng: Generator, response: np.ndarray) -> np.ndarray:
        return self._canvas.filter(rng.standard_normal(self._canvas.length, np.float32), response)

    @cached_property
    def _people(self) -> tuple[np.ndarray, np.ndarray]:
        """Single talkers, and murmurs of a few. People raise their pitch in a crowd."""
        canvas, speech, rng = self._canvas, self._corpus.speech, np.random.default_rng(0)
        members = np.empty((_CROWD_MEMBERS, canvas.length), np.float32)
        for member in members:
            audio = canvas.replay(rng, speech[rng.integers(len(speech))], rng.uniform(-0.25, 0.45)).audio
            member[:] = np.roll(audio, rng.integers(canvas.length)) / canvas.active_rms(audio)
        return members, members.reshape(_MEMBERS_A_MURMUR, -1, canvas.length).sum(axis=0)
