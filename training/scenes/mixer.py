"""Random scenes: none, one or two voices, in rooms and noise, through a random microphone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from training.material.corpus import Corpus
from training.material.voice import UNCERTAIN, Voice
from training.scenes.canvas import Canvas
from training.scenes.damage import damage
from training.scenes.noises import Noises
from training.scenes.performers import Performers
from training.scenes.synthesis import log_uniform

_HIGHEST_SNR_DB, _MOST_MACHINE_DOWN_DB = 28, 42
_UNISON = 2 ** (50 / 1200) - 1


@dataclass(frozen=True)
class Kind:
    """A kind of scene. The fields from `room` on are chances, from 0 to 1."""

    share: float  # of a recipe's scenes, in any unit
    cast: Callable[[Performers, Generator], list[Voice]]
    second_down_db: tuple[float, float] | None = (
        None  # by default the two levels are scattered by `spread_db`
    )
    spread_db: float = 2.7
    colour_db: float = 5.0  # the most depth of each voice's own equaliser
    microphone_db: float = 0.0  # and of one that the whole scene shares
    least_snr_db: float = -np.inf
    backing_down_db: tuple[float, float] = (-3.0, 18.0)
    unison_is_one: bool = False  # as musicians count; two talkers at one pitch are still two
    voices_only: bool = False  # whether a machine or backing is no pitch even before a voice is heard
    room: float = 0.0
    noise: float = 0.0
    phone: float = 0.0
    machine: float = 0.0
    backing: float = 0.0
    studio: float = 0.0  # that a backing has a second layer, and reverberation of its own
    damage: float = 0.0
    mute: float = 0.0


Recipe = Mapping[str, Kind]


class Scene(NamedTuple):
    kind: str
    audio: np.ndarray
    hz: np.ndarray  # (hop, 2): labels
    sources: np.ndarray  # (2, sample): each voice as it stands in the audio, before damage or muting
    names: list[str]


class Mixer:
    def __init__(self, corpus: Corpus, recipe: Recipe, rate: int, hops: int) -> None:
        self._corpus, self._recipe = corpus, recipe
        self._canvas = Canvas(rate, hops)
        self._performers, self._noises = Performers(corpus, self._canvas), Noises(corpus, self._canvas)

    def scene(self, rng: Generator, kind_name: str | None = None) -> Scene:
        """A scene of the named kind, or of one drawn from the recipe."""
        shares = np.array([kind.share for kind in self._recipe.values()])
        name = kind_name or str(rng.choice(list(self._recipe), p=shares / shares.sum()))
        kind, canvas = self._recipe[name], self._canvas
        voices, in_room = kind.cast(self._performers, rng), rng.random() < kind.room
        microphone = canvas.equaliser(rng, rng.uniform(0, kind.microphone_db))
        if rng.random() < kind.phone:
            microphone *= canvas.passband(rng.uniform(180, 350), rng.uniform(3000, 3800), rng.uniform(4, 6))
        elif kind.colour_db and rng.random() < 0.03:  # muffled, as through a wall
            microphone *= canvas.passband(1, log_uniform(rng, 700, 2500), 3)
        decay_s = rng.uniform(0.2, 0.8) if rng.random() < 0.7 else None

        def placed(sound: np.ndarray, colour_db: float) -> np.ndarray:
            response = microphone * canvas.equaliser(rng, rng.uniform(0, colour_db))
            sound = canvas.filter(sound, response * self._room(rng, decay_s) if in_room else response)
            return sound / canvas.active_rms(sound)

        sources, hz = np.zeros((2, canvas.length), np.float32), np.zeros((canvas.hops, 2))
        gains_db = (
            [0, -rng.uniform(*kind.second_down_db)]
            if kind.second_down_db
            else rng.normal(0, kind.spread_db, 2)
        )
        for index, voice in enumerate(voices):
            sources[index], hz[:, index] = (
                placed(voice.audio, kind.colour_db) * 10 ** (gains_db[index] / 20),
                voice.hz,
            )
        audio = sources.sum(axis=0)
        level = canvas.active_rms(audio) if voices else 1.0
        before_voices = slice(0, int(np.argmax(np.r_[(hz > 0).any(axis=1), True])))

        if rng.random() < kind.backing:
            backing = placed(self._backing(rng, kind, hz[:, 0]), 4)
            audio += backing * level * 10 ** (-rng.uniform(*kind.backing_down_db) / 20)
            if not kind.voices_only:
                hz[before_voices] = UNCERTAIN
        if rng.random() < kind.noise * (0.5 if in_room else 1):
            noise, lowest_db = self._noises.any(rng)
            noise, lowest_db = (
                canvas.filter(noise, microphone),
                max(lowest_db, kind.least_snr_db, -2 if in_room else -99),
            )
            snr_db = lowest_db + (_HIGHEST_SNR_DB - lowest_db) * rng.random() ** 1.7
            audio += noise / (np.std(noise) + 1e-9) * level * 10 ** (-snr_db / 20)
        if rng.random() < 0.7:
            audio += (
                rng.standard_normal(canvas.length, np.float32) * level * 10 ** (-rng.uniform(38, 90) / 20)
            )
        if rng.random() < kind.machine:
            self._add_machine(rng, audio, level, hz[:0] if kind.voices_only else hz[before_voices])
        if kind.unison_is_one:
            hz[np.abs(hz[:, 0] - hz[:, 1]) < _UNISON * hz[:, 0], 1] = 0
        if rng.random() < kind.damage:
            audio = damage(rng, audio, canvas.rate)
        if rng.random() < kind.mute:
            self._mute(rng, audio, hz)
        gain = np.float32(log_uniform(rng, 0.01, 1) / (np.abs(audio).max() + 1e-9))
        return Scene(name, (audio * gain).astype(np.float32), hz, sources * gain, [v.name for v in voices])

    def _backing(self, rng: Generator, kind: Kind, beside: np.ndarray) -> np.ndarray:
        canvas, backing = self._canvas, self._performers.accompaniment(rng, beside)
        if not kind.studio or rng.random() >= kind.studio:
            return backing
        layer = self._performers.accompaniment(rng, beside)
        backing = backing / canvas.active_rms(backing) + rng.uniform(0, 0.7) * layer / canvas.active_rms(
            layer
        )
        return canvas.filter(backing, 1 + canvas.modelled_room(rng, rng.uniform(0.5, 1.5)))

    def _room(self, rng: Generator, decay_s: float | None) -> np.ndarray:
        rooms = self._corpus.rooms
        if decay_s is None:
            return self._canvas.measured_room(rng, rooms[rng.integers(len(rooms))])
        return self._canvas.modelled_room(rng, decay_s)

    def _add_machine(self, rng: Generator, audio: np.ndarray, level: float, first_hz: np.ndarray) -> None:
        """Heard first and alone, a clean machine is just like a test tone, so it is labelled as one there."""
        machine = self._noises.machine(rng)
        down_db = (
            machine.least_down_db + (_MOST_MACHINE_DOWN_DB - machine.least_down_db) * rng.random() ** 1.8
        )
        gain = level * 10 ** (-down_db / 20)
        audio += gain * machine.rush
        if len(first_hz) and np.std(machine.rush) < 0.5:
            clear = np.std(audio[: len(first_hz) * self._canvas.hop]) < 0.4 * gain
            first_hz[:, 1] = machine.hz if clear else UNCERTAIN
            first_hz[-10:] = UNCERTAIN
        audio += gain * machine.tone

    def _mute(self, rng: Generator, audio: np.ndarray, hz: np.ndarray) -> None:
        """A mute button, or the start of a file."""
        canvas = self._canvas
        start = int(rng.integers(canvas.hops)) if rng.random() < 0.6 else 0
        stop = start + int(rng.integers(5, 120))
        audio[start * canvas.hop : stop * canvas.hop], hz[start:stop] = 0, 0
        hz[[start, min(stop, canvas.hops - 1)]] = UNCERTAIN
