"""Sound for the tracker to hear, so that the network meets real echoes, ghosts and duets."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

import rtpitch
from rtpitch.config import Focus
from rtpitch.frame import FRAMES_PER_SECOND
from rtpitch.notes import midi_to_hz
from training.notes.lines import Line, lines_of
from training.notes.melodies import invent

RATE = 16_000
_HOP = RATE // FRAMES_PER_SECOND
_TABLE = 4096
_SCENE_FRAMES = 1200


class Scene(NamedTuple):
    audio: np.ndarray
    notes: np.ndarray  # (note, 3): start and end in seconds, and Hz

    def lines(self, focus: Focus) -> list[Line]:
        return lines_of(rtpitch.track(self.audio, RATE, focus=focus), self.notes)


def in_a_room(rng: Generator, scene: Scene) -> Scene:
    """With a tail of decaying noise, from a synthesiser's release to a hall, and some hiss."""
    decay_s = rng.uniform(0.15, 0.9)
    time = np.arange(round(decay_s * RATE)) / RATE
    response = rng.standard_normal(len(time)) * 10 ** (-3 * time / decay_s) * (time > 0.003)
    response *= 10 ** (rng.uniform(-14, 2) / 20) / np.linalg.norm(response)
    response[0] = 1
    audio = signal.oaconvolve(scene.audio, response)[: len(scene.audio)]
    audio += audio.std() * 10 ** (-rng.uniform(15, 60) / 20) * rng.standard_normal(len(audio))
    return scene._replace(audio=0.5 * audio / np.abs(audio).max())


def invented_scene(rng: Generator) -> Scene:
    """One made-up performer or two, mostly in a room."""
    low = rng.uniform(42, 66)
    parts = [_perform(rng, low + above) for above in (0, rng.uniform(5, 19))[: rng.integers(1, 3)]]
    scene = Scene(np.sum([part.audio for part in parts], axis=0), np.vstack([part.notes for part in parts]))
    return in_a_room(rng, scene) if len(parts) == 1 or rng.random() < 0.4 else scene


def _perform(rng: Generator, centre: float) -> Scene:
    semitones, levels_db, notes = np.empty(0), np.empty(0), []
    while len(semitones) < _SCENE_FRAMES:
        line = invent(rng)
        pitch = line.semitones - np.nanmean(line.semitones) + centre + rng.normal(0, 2)
        for start, end in line.notes.astype(int):
            times = (len(semitones) + np.array([start, end])) / FRAMES_PER_SECOND
            notes.append([*times, midi_to_hz(np.nanmedian(pitch[start:end]))])
        semitones, levels_db = np.r_[semitones, pitch], np.r_[levels_db, line.levels_db]
    voiced, times = np.flatnonzero(~np.isnan(semitones)), np.arange(_SCENE_FRAMES * _HOP) / _HOP
    hz = np.interp(times, voiced, [midi_to_hz(key) for key in semitones[voiced]])
    gains = np.where(np.isnan(semitones), 0, 10 ** (levels_db / 20))
    envelope = ndimage.uniform_filter1d(np.interp(times, np.arange(len(gains)), gains), _HOP)
    numbers = np.arange(1, max(2, int(RATE / 2 / hz.max())))
    strengths = numbers ** -rng.uniform(0.5, 2) * 10 ** (rng.normal(0, 5, len(numbers)) / 20)
    table = np.fft.irfft(np.r_[0, strengths * np.exp(2j * np.pi * rng.random(len(numbers)))], _TABLE)
    wave = table[(np.cumsum(hz) / RATE % 1 * _TABLE).astype(int)] / table.std()
    return Scene(rng.uniform(0.03, 0.06) * envelope * wave, np.array(notes))
