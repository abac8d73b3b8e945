"""Random scenes that keep their two sources, and what the tracker and the cues make of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from rtpitch.casa.cues import Cues
from rtpitch.casa.masker import Masker, Model
from rtpitch.casa.spectra import BIN_HZ, CELLS, cell_of
from rtpitch.casa.tape import Tape
from rtpitch.frame import Frame
from rtpitch.methods.fusion.evidence import RATE as NETWORK_RATE
from rtpitch.tracker import Tracker
from training.corpus import SOURCE_RATE, Corpus, Voice
from training.synthesis import log_uniform, synthesise, wander

HOPS = 1200
_HOP = SOURCE_RATE // 100
_LENGTH = HOPS * _HOP
_KINDS = {"pair": 0.45, "twins": 0.15, "turns": 0.1, "solo": 0.22, "music": 0.08}
_SPEED_STEPS = 40
_CELL_BINS = SOURCE_RATE // 2 // BIN_HZ
_TO_CELLS = np.eye(CELLS, dtype=np.float32)[cell_of(_CELL_BINS)]
_TO_CELLS /= _TO_CELLS.sum(axis=0)


class Scene(NamedTuple):
    kind: str  # "twins" are one talker at two speeds, so that the microphone does not tell them apart
    mixture: np.ndarray
    sources: np.ndarray  # (source, sample)
    hz: np.ndarray  # (hop, source)
    frames: list[Frame]


class Study(NamedTuple):
    """What the product's masker makes of a scene, and the truth. Each array has a row for each hop."""

    cues: Cues
    masks: np.ndarray
    heard: np.ndarray
    timbre_cues: np.ndarray
    shares: np.ndarray  # (hop, source, cell): the real gain that would best turn the mixture into the source
    source_power: np.ndarray  # (hop, source, cell)
    power: np.ndarray  # (hop, cell)


def _replay(rng: Generator, voice: Voice, octaves: float) -> Voice:
    """A recording from a random point on, looped, and played faster or slower."""
    down = round(_SPEED_STEPS * 2**octaves)
    speed = down / _SPEED_STEPS
    hops = len(voice.audio) // _HOP
    order = (rng.integers(hops) + np.arange(int(HOPS * speed) + 2)) % hops
    audio = signal.resample_poly(
        voice.audio[: hops * _HOP].reshape(hops, -1)[order].ravel(), _SPEED_STEPS, down
    )
    hz = voice.hz[order[np.rint(np.arange(HOPS) * speed).astype(int)]]
    return Voice(audio[:_LENGTH], np.where(hz > 0, hz * speed, hz))


def _coloured(rng: Generator, audio: np.ndarray, depth_db: float, cutoff_hz: float = np.inf) -> np.ndarray:
    hz = fft.rfftfreq(_LENGTH, 1 / SOURCE_RATE)
    gains_db = depth_db * np.interp(np.log1p(hz / 150), np.linspace(0, 4, 8), rng.standard_normal(8))
    gains = (10 ** (gains_db / 20) * (hz < cutoff_hz)).astype(np.float32)
    return fft.irfft(fft.rfft(audio.astype(np.float32)) * gains, _LENGTH)


def _voices(rng: Generator, corpus: Corpus, kind: str) -> list[Voice]:
    if kind == "music":
        tunes = [synthesise(rng, HOPS) for _ in range(rng.choice([1, 2, 2]))]
        return [Voice(signal.resample_poly(tune.audio, SOURCE_RATE, NETWORK_RATE), tune.hz) for tune in tunes]
    first, second = (corpus.speech[n] for n in rng.choice(len(corpus.speech), 2, replace=False))
    octaves = rng.normal(0, 0.1, 2)
    if kind == "twins":
        second, octaves = first, rng.uniform(0.08, 0.25) * np.array([1, -1])
    voices = [_replay(rng, first, octaves[0])]
    if kind != "solo":
        voices.append(_replay(rng, second, octaves[1]))
    if kind == "turns":
        talker = np.searchsorted(np.cumsum(rng.uniform(120, 350, 12)), np.arange(HOPS)) % 2
        voices = [
            Voice(voice.audio * np.repeat(talker == n, _HOP), voice.hz * (talker == n))
            for n, voice in enumerate(voices)
        ]
    return voices


def make_scenes(corpus: Corpus, count: int, seed: int) -> Iterator[Scene]:
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        kind = str(rng.choice(list(_KINDS), p=list(_KINDS.values())))
        in_room = rng.random() < 0.12
        sources, hz = np.zeros((2, _LENGTH), np.float32), np.zeros((HOPS, 2))
        for n, voice in enumerate(_voices(rng, corpus, kind)):
            audio = voice.audio
            if in_room:
                room = signal.resample_poly(
                    corpus.rooms[rng.integers(len(corpus.rooms))], SOURCE_RATE, NETWORK_RATE
                )
                audio = signal.fftconvolve(audio, room[np.abs(room).argmax() :])[:_LENGTH]
            sources[n], hz[:, n] = 0.05 * 10 ** (rng.normal(0, 2) / 20) * audio / np.std(audio), voice.hz
        noise = _coloured(rng, rng.standard_normal(_LENGTH), rng.uniform(0, 15))
        noise *= np.exp(rng.uniform(0, 0.6) * wander(rng, _LENGTH, log_uniform(rng, 2, 100)))
        snr_db = rng.uniform(0, 25) if rng.random() < 0.2 else rng.uniform(40, 80)
        parts = np.vstack([sources, 0.05 * 10 ** (-snr_db / 20) * noise / np.std(noise)])
        if kind != "music":
            parts = _coloured(rng, parts, rng.uniform(0, 5), 4000 if rng.random() < 0.1 else np.inf)
        parts = parts.astype(np.float32)
        tracker, mixture = Tracker(SOURCE_RATE, on_warning=lambda _: None), parts.sum(axis=0)
        yield Scene(kind, mixture, parts[:2], hz, tracker.process(mixture) + tracker.flush())


def study(scene: Scene, model: Model) -> Study:
    masker, tape = Masker(SOURCE_RATE, 0, model), Tape()
    analyser, state = masker.analyser, masker.state
    tape.append(scene.mixture)
    transforms = analyser.analyse(tape, range(HOPS))
    watched = *state.cues, state.activations.masks, state.heard[0], state.activations.timbre_cues
    kept = [np.empty((HOPS, *array.shape), array.dtype) for array in watched]
    for hop, frame in enumerate(scene.frames):
        masker.step(frame, transforms[hop])
        for rows, array in zip(kept, watched, strict=True):
            rows[hop] = array
    *cues, masks, heard, timbre_cues = kept

    mixture = transforms[:, :1]
    padded = np.pad(scene.sources, [(0, 0), (analyser.length // 2,) * 2])
    pieces = np.lib.stride_tricks.sliding_window_view(padded, analyser.length, axis=1)[:, :_LENGTH:_HOP]
    sources = fft.rfft(pieces.swapaxes(0, 1) * analyser.window)

    def cross_power(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        product = first.real * second.real + first.imag * second.imag
        return (product[:, :, :_CELL_BINS].reshape(-1, _CELL_BINS) @ _TO_CELLS).reshape(HOPS, -1, CELLS)

    power = cross_power(mixture, mixture) + 1e-20
    shares, source_power = cross_power(sources, mixture) / power, cross_power(sources, sources)
    return Study(Cues(*cues), masks, heard, timbre_cues, shares, source_power, power[:, 0])


def owners(scene: Scene, seen: Study) -> np.ndarray:
    """(hop, slot): the source of each pitch, by the labels or else by whose power agrees with it."""
    hz = seen.cues.hz[:, :, None]
    labelled = np.maximum(1 - 6 * np.abs(hz - scene.hz[:, None]) / np.maximum(hz, 1), 0) * (hz > 0)
    agreeing = seen.cues.pitch[:, :, 1] @ seen.source_power.swapaxes(1, 2)
    fit = labelled + agreeing / seen.power.sum(axis=1)[:, None, None]
    crossed = fit[:, 0, 1] + fit[:, 1, 0] > fit[:, 0, 0] + fit[:, 1, 1]
    return np.stack([crossed, ~crossed], axis=1).astype(int)
