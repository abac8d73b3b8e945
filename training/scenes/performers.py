"""Who is heard in a scene. Each public method casts one kind of scene, and returns its dry voices."""

from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from training.material.corpus import Corpus
from training.material.voice import Voice, hop_power, typical_hz
from training.scenes import tunes
from training.scenes.canvas import Canvas
from training.scenes.synthesis import held_note, log_uniform, synthesise

_AUDIOBOOK_SHARE = 0.7  # of talkers
_REAL_SINGER_SHARE = 0.55  # the rest sing songs made from speech


class Performers:
    def __init__(self, corpus: Corpus, canvas: Canvas) -> None:
        self.corpus, self.canvas = corpus, canvas
        self._instruments = tunes.gather(corpus.notes)

    def nobody(self, rng: Generator) -> list[Voice]:
        return []

    def talker(self, rng: Generator) -> list[Voice]:
        return [self._paused(rng, self._talker(rng), 0.4)]

    def talkers(self, rng: Generator) -> list[Voice]:
        """Often near in pitch, as two of one sex are."""
        first = self._talker(rng)
        second = self._talker_near(rng, typical_hz(first.hz)) if rng.random() < 0.45 else self._talker(rng)
        return [self._paused(rng, voice, 0.2) for voice in (first, second)]

    def singer(self, rng: Generator) -> list[Voice]:
        return [self._paused(rng, self._singer(rng), 0.45)]

    def singers(self, rng: Generator) -> list[Voice]:
        return [self._paused(rng, self._singer(rng), 0.3) for _ in range(2)]

    def singer_and_drone(self, rng: Generator) -> list[Voice]:
        (singer,) = self.singer(rng) if rng.random() < 0.75 else self.vowel(rng)
        return [singer, self._drone(rng)]

    def singer_and_player(self, rng: Generator) -> list[Voice]:
        (singer,) = self.singer(rng)
        return [singer, self._tune(rng, singer.hz)]

    def player(self, rng: Generator, ringing: bool = False) -> list[Voice]:
        return [self._tune(rng, octaves=rng.normal(0, 0.06), ringing=ringing)]

    def players(self, rng: Generator, ringing: bool = False) -> list[Voice]:
        """In harmony, and mostly changing notes together."""
        starts, octaves = tunes.rhythm(rng, self.canvas.hops), rng.normal(0, 0.05)
        first = self._tune(rng, starts=starts, octaves=octaves, ringing=ringing)
        kept = starts[(rng.random(len(starts)) < 0.8) | (starts == starts[0])]
        later = np.minimum(kept + rng.integers(0, 7, len(kept)), self.canvas.hops - 1)
        return [first, self._tune(rng, first.hz, later, octaves, ringing=ringing)]

    def tone(self, rng: Generator) -> list[Voice]:
        return [synthesise(rng, self.canvas.hops, self.canvas.rate, sung=False)]

    def vowel(self, rng: Generator) -> list[Voice]:
        return [synthesise(rng, self.canvas.hops, self.canvas.rate, sung=True)]

    def tones(self, rng: Generator) -> list[Voice]:
        return [synthesise(rng, self.canvas.hops, self.canvas.rate, rng.random() < 0.5) for _ in range(2)]

    def held_vowels(self, rng: Generator) -> list[Voice]:
        """Often an octave apart, so that only their vibratos tell them from one voice."""
        return self._interval(rng, rng.choice([12, 12, 12, 19, 7, rng.uniform(2, 20)]), sung=True)

    def held_tones(self, rng: Generator) -> list[Voice]:
        return self._interval(rng, rng.choice([3, 4, 5, 6, 7, 8, 9, 15, 16, rng.uniform(2, 11)]), sung=False)

    def near_harmonics(self, rng: Generator) -> list[Voice]:
        """When the upper tone stops, a harmonic of the lower is left where it was."""
        off = rng.uniform(0.25, 1) * rng.choice([-1, 1])
        return self._interval(rng, rng.choice([12, 12, 19, 24]) + off, sung=False)

    def octave_vowels(self, rng: Generator) -> list[Voice]:
        """Both throughout: they are still two while their vibratos happen to be in step."""
        canvas, hz = self.canvas, log_uniform(rng, 85, 330)
        return [held_note(rng, n * hz, slice(None), canvas.hops, canvas.rate, sung=True) for n in (1, 2)]

    def softened_tone(self, rng: Generator) -> list[Voice]:
        """A far softer tone straight after a loud one. It was not there before, so it is no machine."""
        canvas, hz, at = self.canvas, log_uniform(rng, 80, 900), int(rng.integers(60, self.canvas.hops - 100))
        loud = held_note(rng, hz, slice(None), canvas.hops, canvas.rate, sung=False)
        soft = loud if rng.random() < 0.5 else self._drone(rng)
        gain, cut = 10 ** (-rng.uniform(20, 52) / 20), at * canvas.hop
        return [Voice(np.r_[loud.audio[:cut], gain * soft.audio[cut:]], np.r_[loud.hz[:at], soft.hz[at:]])]

    def accompaniment(self, rng: Generator, beside: np.ndarray) -> np.ndarray:
        """What a singer with these pitch labels might sing over."""
        style, bands = rng.random(), self.corpus.bands
        if style < 0.07:
            return self._drone(rng).audio
        if style < 0.11:
            return self.tone(rng)[0].audio
        if style < 0.24 or not bands:
            return np.sum([self._tune(rng, beside).audio for _ in range(rng.choice([1, 1, 2, 3]))], axis=0)
        band = self.canvas.loop(rng, bands[rng.integers(len(bands))], rng.normal(0, 0.12))
        if style < 0.5:  # a real instrument with the band, which may double the singer's melody
            onsets = np.flatnonzero(np.diff(beside > 0, prepend=False) & (beside > 0))
            doubles = len(onsets) > 2 and rng.random() < 0.5
            lead = self._tune(rng, beside, onsets, 0, tunes.DOUBLING) if doubles else self._tune(rng, beside)
            band = band / (np.std(band) + 1e-9) + lead.audio * log_uniform(rng, 0.25, 1.2)
        return band

    def _talker(self, rng: Generator) -> Voice:
        corpus = self.corpus
        if corpus.talkers and rng.random() > _AUDIOBOOK_SHARE:
            return self.canvas.replay(rng, _one_of(rng, corpus.talkers), rng.normal(-0.05, 0.15))
        octaves = rng.uniform(-0.6, 0.8) if rng.random() < 0.1 else np.clip(rng.normal(0, 0.2), -0.5, 0.5)
        return self.canvas.replay(rng, _one_of(rng, corpus.speech), octaves)

    @cached_property
    def _typical_hz(self) -> np.ndarray:
        return np.array([typical_hz(voice.hz) for voice in self.corpus.speech])

    def _talker_near(self, rng: Generator, hz: float) -> Voice:
        octaves = np.log2(hz / self._typical_hz) + rng.normal(0, 0.1)
        chosen = rng.choice(np.argsort(np.abs(octaves))[: max(1, len(octaves) // 4)])
        return self.canvas.replay(rng, self.corpus.speech[chosen], np.clip(octaves[chosen], -0.6, 0.6))

    def _singer(self, rng: Generator) -> Voice:
        corpus = self.corpus
        if corpus.singers and rng.random() < _REAL_SINGER_SHARE:
            return self.canvas.replay(rng, _one_of(rng, corpus.singers), rng.triangular(-0.75, -0.1, 0.6))
        return self.canvas.replay(rng, _one_of(rng, corpus.songs), rng.normal(-0.08, 0.15))

    def _paused(self, rng: Generator, voice: Voice, chance: float) -> Voice:
        """Silence put in at a quiet moment: only in a pause is noise heard alone."""
        canvas = self.canvas
        power = hop_power(voice.audio, canvas.hop)
        quiet = np.flatnonzero(ndimage.binary_erosion((voice.hz == 0) & (power < 0.02 * power.mean())))
        if rng.random() >= chance or not len(quiet):
            return voice
        at, hops = rng.choice(quiet), int(log_uniform(rng, 20, 220))
        audio = np.insert(voice.audio, at * canvas.hop, np.zeros(hops * canvas.hop))
        return Voice(
            audio[: canvas.length], np.insert(voice.hz, at, np.zeros(hops))[: canvas.hops], voice.name
        )

    def _drone(self, rng: Generator) -> Voice:
        return held_note(
            rng, log_uniform(rng, 55, 400), slice(None), self.canvas.hops, self.canvas.rate, False
        )

    def _interval(self, rng: Generator, semitones: float, sung: bool) -> list[Voice]:
        """Two held notes, either of which may start late or stop early."""
        canvas, low_hz, voices = self.canvas, log_uniform(rng, 85, 380), []
        for hz in low_hz, low_hz * 2 ** (semitones / 12):
            start, early = (rng.integers(canvas.hops // 2, size=2) * (rng.random(2) < 0.5)).tolist()
            voices.append(
                held_note(rng, hz, slice(start, canvas.hops - early), canvas.hops, canvas.rate, sung)
            )
        return voices

    def _tune(
        self,
        rng: Generator,
        beside: np.ndarray | None = None,
        starts: np.ndarray | None = None,
        octaves: float = 0.0,
        intervals: np.ndarray = tunes.HARMONY,
        ringing: bool = False,
    ) -> Voice:
        canvas = self.canvas
        if not self._instruments:
            return self.tone(rng)[0]
        speed = 2**octaves
        hops = int(canvas.hops * speed) + 12
        starts = tunes.rhythm(rng, canvas.hops) if starts is None else starts
        heard = np.zeros(hops)
        if beside is not None:
            heard = (
                np.maximum(beside, 0)[np.minimum(np.arange(hops) / speed, canvas.hops - 1).astype(int)]
                / speed
            )
        instrument = self._instruments[rng.integers(len(self._instruments))]
        tune = instrument.play(rng, np.unique((starts * speed).astype(int)), hops, heard, intervals, ringing)
        return canvas.replay(rng, tune, octaves, first=0)


def _one_of(rng: Generator, voices: list[Voice]) -> Voice:
    return voices[rng.integers(len(voices))]
