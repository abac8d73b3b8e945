"""Runs the real tracker over a scene, so that the networks learn from its mistakes as well."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft

from benchmarks.measures import CLOSE
from rtpitch.casa.strands import NO_TRACK
from rtpitch.compiler.jit import Doubles, Floats, Ints
from rtpitch.tracker import Tracker
from training.material.voice import SOURCE_RATE
from training.scenes.mixer import Kind, Scene

_LATENCIES_MS = {60: 0.82, 50: 0.04, 40: 0.04, 30: 0.1}
_NARROW_SHARE = 0.07  # of scenes, which lose their upper octave as if sampled at 8 kHz
_VOICE_FOCUS_SHARE = 0.25  # of the scenes of talkers
_SPOKEN = "pair", "alike", "twins", "turns", "talker"
_BACKING_HEARD = 0.1, 0.6  # its amplitude
_STRAYS_KEPT = 0.15  # of the tracks that follow the backing
_MOSTLY = 0.8  # a track that is on the singer for this share of its frames is kept whole


class Tracked(NamedTuple):
    """A scene, and the tracker's pitches for it."""

    mixture: Floats
    sources: Floats  # (source, sample)
    true_hz: Doubles  # (frame, source)
    hz: Doubles  # (frame, slot)
    tracks: Ints  # (frame, slot)
    latency_ms: int
    voices_only: bool


def _pitches(audio: Floats, latency_ms: int) -> tuple[Doubles, Ints]:
    tracker = Tracker(SOURCE_RATE, latency_ms=latency_ms, floor_db=-100, on_warning=lambda _: None)
    rows = np.vstack([tracker.process_rows(audio), tracker.flush_rows()])
    hz, tracks = rows[:, 2::3].copy(), rows[:, 4::3].astype(np.int64)
    return hz, np.where(hz > 0, tracks, NO_TRACK)


def _without_most_strays(rng: Generator, hz: Doubles, tracks: Ints, true_hz: Doubles) -> Ints:
    sung = np.abs(hz - true_hz[:, :1]) < CLOSE * hz
    kept = np.zeros(tracks.shape, bool)
    for track in np.unique(tracks):
        frames = tracks == track
        kept |= frames if rng.random() < _STRAYS_KEPT or sung[frames].mean() > _MOSTLY else frames & sung
    return np.where(kept, tracks, NO_TRACK)


def track(rng: Generator, scene: Scene, kind: Kind) -> Tracked:
    """For a singer over a backing, it hears less of the backing, and most of what it finds there is dropped.

    That stands in for `focus="voice"`, so that these weights suit any method that has it.
    """
    parts = np.vstack([scene.audio, scene.sources]) * np.float32(rng.choice([-1, 1]))
    if rng.random() < _NARROW_SHARE:
        parts = fft.irfft(fft.rfft(parts)[:, : parts.shape[1] // 4], parts.shape[1])
    mixture, sources = parts[0], parts[1:]
    latency_ms = int(rng.choice(list(_LATENCIES_MS), p=list(_LATENCIES_MS.values())))
    if kind.voices_only:
        hz, tracks = _pitches(sources[0] + rng.uniform(*_BACKING_HEARD) * (mixture - sources[0]), latency_ms)
        tracks = _without_most_strays(rng, hz, tracks, scene.hz)
    else:
        hz, tracks = _pitches(mixture, latency_ms)
    voices_only = kind.voices_only or (scene.kind in _SPOKEN and rng.random() < _VOICE_FOCUS_SHARE)
    return Tracked(mixture, sources, scene.hz, hz, tracks, latency_ms, voices_only)
