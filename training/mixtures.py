"""Random scenes: none, one or two voices, in rooms and noise, through a random microphone."""

from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage, signal

from rtpitch.methods.fusion.evidence import HOP, RATE
from training.corpus import SOURCE_RATE, UNCERTAIN, Corpus, Voice
from training.synthesis import log_uniform, synthesise, wander

HOPS = 400
_LENGTH = HOPS * HOP
_FFT_SIZE = fft.next_fast_len(_LENGTH + RATE, real=True)
_HZ = np.maximum(fft.rfftfreq(_FFT_SIZE, 1 / RATE), 1).astype(np.float32)
_EQUALISER_POSITION = np.log1p(_HZ / 150) / np.log1p(_HZ[-1] / 150)
_SPEED_STEPS = 40
_CROWD_MEMBERS, _MEMBERS_A_MURMUR = 320, 4


@cache
def _lowpass(down: int) -> np.ndarray:
    return signal.firwin(12 * down + 1, 1 / down, window=("kaiser", 6)).astype(np.float32)


def _replay(rng: Generator, voice: Voice, octaves: float) -> Voice:
    """An excerpt of a recording, played faster or slower, at the network's rate."""
    up = _SPEED_STEPS * RATE // SOURCE_RATE
    down = max(up + 1, round(_SPEED_STEPS * 2**octaves))
    speed, hop = down / _SPEED_STEPS, SOURCE_RATE // 100
    needed = int(HOPS * speed) + 2
    first = int(rng.integers(max(1, len(voice.hz) - needed)))
    excerpt = voice.audio[first * hop : (first + needed) * hop]
    audio = signal.resample_poly(excerpt, up, down, window=_lowpass(down))[:_LENGTH]
    labels, position = np.r_[voice.hz[first:], np.zeros(needed)], np.arange(HOPS) * speed
    early, late, share = labels[position.astype(int)], labels[position.astype(int) + 1], position % 1
    smooth = (early > 0) & (np.abs(late - early) < 0.15 * early)
    hz = np.where(smooth, early + share * (late - early), np.where(share < 0.5, early, late))
    return Voice(np.pad(audio, (0, _LENGTH - len(audio))), np.where(hz > 0, hz * speed, hz))


def _with_pause(rng: Generator, voice: Voice) -> Voice:
    """Silence put in at a quiet moment. Audiobooks have few pauses, and only in one is noise heard alone."""
    power = np.mean(voice.audio.reshape(HOPS, HOP) ** 2, axis=1)
    quiet = np.flatnonzero(
        ndimage.binary_erosion((voice.hz == 0) & (power < 0.01 * power.mean()), np.ones(3))
    )
    if not len(quiet):
        return voice
    at, hops = rng.choice(quiet), int(rng.integers(20, 130))
    return Voice(
        np.insert(voice.audio, at * HOP, np.zeros(hops * HOP))[:_LENGTH],
        np.insert(voice.hz, at, np.zeros(hops))[:HOPS],
    )


def _equaliser(rng: Generator, depth_db: float) -> np.ndarray:
    gains = depth_db * (rng.standard_normal(9) + rng.normal(0, 0.35) * np.arange(-4, 5))
    return np.exp(np.interp(_EQUALISER_POSITION, np.linspace(0, 1, 9), gains / 8.686)).astype(np.float32)


def _band(low_hz: float, high_hz: float, order: float) -> np.ndarray:
    return 1 / np.sqrt(
        (1 + np.minimum(low_hz / _HZ, 30) ** (2 * order)) * (1 + (_HZ / high_hz) ** (2 * order))
    )


def _filter(audio: np.ndarray, response: np.ndarray) -> np.ndarray:
    return fft.irfft(fft.rfft(audio.astype(np.float32), _FFT_SIZE) * response, _FFT_SIZE)[:_LENGTH]


def _active_rms(audio: np.ndarray) -> float:
    power = np.mean(audio.reshape(-1, 20 * HOP) ** 2, axis=1)
    return float(np.sqrt(np.mean(power[power >= 0.003 * power.max()])) + 1e-9)


def _typical(hz: np.ndarray) -> float:
    return float(np.median(hz[hz > 0])) if (hz > 0).any() else 150.0


def _bangs(rng: Generator) -> np.ndarray:
    """Bursts of blows: fresh noise in each, or the same ringing thump again and again."""
    starts = np.arange(0, _LENGTH, int(RATE / rng.uniform(3, 14)))
    starts = starts[wander(rng, len(starts), log_uniform(rng, 3, 40)) > -0.2]
    clicks = np.zeros(_LENGTH)
    clicks[starts] = rng.uniform(0.4, 1, len(starts))
    decay = np.exp(-np.arange(RATE // 2) / (log_uniform(rng, 0.004, 0.06) * RATE))
    noise, colour = (
        rng.standard_normal(_LENGTH),
        _equaliser(rng, 5) * _band(20, log_uniform(rng, 80, 3000), 1),
    )
    if rng.random() < 0.5:
        blows = noise * signal.fftconvolve(clicks, decay)[:_LENGTH]
    else:
        blows = signal.fftconvolve(clicks, decay * noise[: len(decay)])[:_LENGTH]
        colour = colour * (
            1 + rng.uniform(0, 5) / (1 + (np.log2(_HZ / log_uniform(rng, 50, 400)) / 0.2) ** 2)
        )
    return _filter(blows + noise * log_uniform(rng, 0.003, 0.3), colour)


class Mixer:
    def __init__(self, corpus: Corpus) -> None:
        self._corpus = corpus
        self._typical_hz = np.array([_typical(voice.hz) for voice in corpus.speech])
        rng = np.random.default_rng(0)
        self._members = np.array([self._crowd_member(rng) for _ in range(_CROWD_MEMBERS)])
        self._murmurs = self._members.reshape(_MEMBERS_A_MURMUR, -1, _LENGTH).sum(axis=0)

    def scene(self, rng: Generator, music_share: float = 0.17) -> tuple[np.ndarray, np.ndarray]:
        """Audio, and its (hop, 2) labels."""
        music = rng.random() < music_share
        count = rng.choice(3, p=[0.0, 0.75, 0.25] if music else [0.02, 0.46, 0.52])
        in_room = rng.random() < (0.2 if music else 0.33)
        decay_s = rng.uniform(0.2, 0.8) if rng.random() < 0.7 else None
        line = _band(rng.uniform(180, 350), rng.uniform(3000, 3800), rng.uniform(4, 8))
        narrow = not music and rng.random() < (0.25 if count == 1 else 0.08)
        audio, labels = np.zeros(_LENGTH), np.zeros((HOPS, 2))
        for index in range(count):
            if music and (index == 0 or rng.random() < 0.85):
                voice = self._music(rng)
            else:
                alike = index and not music and rng.random() < 0.45
                voice = self.talker(rng, _typical(labels[:, 0]) if alike else 0.0)
                voice = _with_pause(rng, voice) if rng.random() < 0.4 / count else voice
            response = _equaliser(rng, rng.uniform(0, 2 if music else 5)) * (line if narrow else 1)
            if in_room:
                response = response * self._room(rng, decay_s)
            sound = voice.audio if music and not in_room else _filter(voice.audio, response)
            audio += sound / _active_rms(sound) * 10 ** (rng.normal(0, 2.7) / 20)
            labels[:, index] = voice.hz
        level = _active_rms(audio) if count else 1.0
        if count == 0 or rng.random() < (0.35 if in_room else 0.75 if count == 1 and not music else 0.42):
            noise, lowest_snr_db = self._noise(rng)
            noise = _filter(noise, line) if narrow else noise
            lowest_snr_db = max(lowest_snr_db, 3 if music else -2 if count == 2 or in_room else -99)
            snr_db = lowest_snr_db + (28 - lowest_snr_db) * rng.random() ** 1.7
            audio += noise / (np.std(noise) + 1e-9) * level * 10 ** (-snr_db / 20)
        if rng.random() < 0.7:
            audio += rng.standard_normal(_LENGTH) * level * 10 ** (-rng.uniform(45 if music else 35, 90) / 20)
        if not music and rng.random() < 0.04:
            hum = np.sin(2 * np.pi * rng.choice([50, 60, 100, 120]) * np.arange(_LENGTH) / RATE)
            audio += hum * level * 10 ** (-rng.uniform(25, 45) / 20)
        if rng.random() < 0.04 and not (music and count == 2):
            audio = np.clip(audio, -2 * level, 2 * level)
        if rng.random() < 0.08:  # a mute button, or the start of a file
            start = int(rng.integers(HOPS)) if rng.random() < 0.6 else 0
            stop = start + int(rng.integers(5, 120))
            audio[start * HOP : stop * HOP], labels[start:stop] = 0, 0
            labels[[start, min(stop, HOPS - 1)]] = UNCERTAIN
        gain = log_uniform(rng, 0.01, 1) / (np.abs(audio).max() + 1e-9)
        return (audio * gain).astype(np.float32), labels

    def talker(self, rng: Generator, near_hz: float = 0.0) -> Voice:
        """Speech at a random speed, or brought near a pitch, as two talkers of one sex often are."""
        speech = self._corpus.speech
        if near_hz:
            pitches = near_hz * 2 ** rng.normal(0, 0.1) / self._typical_hz
            chosen = rng.choice(np.argsort(np.abs(np.log2(pitches)))[: max(1, len(speech) // 4)])
            return _replay(rng, speech[chosen], np.clip(np.log2(pitches[chosen]), -0.6, 0.6))
        octaves = rng.uniform(-0.6, 1.0) if rng.random() < 0.12 else np.clip(rng.normal(0, 0.22), -0.5, 0.5)
        return _replay(rng, speech[rng.integers(len(speech))], octaves)

    def _crowd_member(self, rng: Generator) -> np.ndarray:
        """People raise their pitch in a crowd."""
        speech = self._corpus.speech
        audio = _replay(rng, speech[rng.integers(len(speech))], rng.uniform(-0.25, 0.55)).audio
        return np.roll(audio, rng.integers(_LENGTH)) / _active_rms(audio)

    def _crowd(self, rng: Generator) -> np.ndarray:
        """A murmur, and a few nearer talkers whose syllables stand out of it now and then."""

        def some(sounds: np.ndarray, count: int) -> list[np.ndarray]:
            return [np.roll(sounds[i], rng.integers(_LENGTH)) for i in rng.choice(len(sounds), count)]

        murmur = np.sum(some(self._murmurs, int(log_uniform(rng, 1.5, 10))), axis=0)
        crowd = murmur / (np.std(murmur) + 1e-9)
        for near in some(self._members, int(rng.integers(6))):
            crowd += near * 10 ** (rng.uniform(-13, -3) / 20) * np.exp(0.3 * wander(rng, _LENGTH, 5))
        room = self._room(rng, rng.uniform(0.3, 1.0)) if rng.random() < 0.75 else 1
        effort = _band(log_uniform(rng, 30, 350), 8000, 1)  # raised voices have weak fundamentals
        return _filter(crowd, _equaliser(rng, 3) * effort * room)

    def _music(self, rng: Generator) -> Voice:
        notes = self._corpus.notes
        if not notes or rng.random() < 0.75:
            return synthesise(rng, HOPS)
        near, hop = rng.integers(len(notes)), SOURCE_RATE // 100
        parts: list[Voice] = []
        while sum(len(part.hz) for part in parts) < 1.2 * HOPS:
            note = notes[(near + rng.integers(-3, 4)) % len(notes)]
            hops = min(len(note.hz), int(log_uniform(rng, 15, 300)))
            fade = np.minimum(1, np.arange(hops * hop, 0, -1, dtype=np.float32) / hop)
            parts.append(Voice(note.audio[: hops * hop] * fade, note.hz[:hops]))
        tune = Voice(*(np.concatenate(field) for field in zip(*parts, strict=True)))
        return _replay(rng, tune, rng.uniform(-0.1, 0.1))

    def _room(self, rng: Generator, decay_s: float | None) -> np.ndarray:
        """The spectrum of a response whose direct sound is at time 0: measured, or with this decay time."""
        if decay_s is None:
            response = self._corpus.rooms[rng.integers(len(self._corpus.rooms))][:RATE].copy()
            direct = int(np.argmax(np.abs(response) > 0.5 * np.abs(response).max()))
            response[direct + 20 :] *= log_uniform(rng, 1, 4)  # the survey's microphone was close
            return fft.rfft(np.roll(np.pad(response, (0, _FFT_SIZE - len(response))), -direct))
        seconds = np.arange(RATE) / RATE
        tail = (
            rng.standard_normal(RATE) * 10 ** (-3 * seconds / decay_s) * (seconds > rng.uniform(0.001, 0.008))
        )
        tail /= np.linalg.norm(tail)
        tail[rng.integers(10, 240, 6)] += rng.normal(0, rng.uniform(0, 0.3), 6)  # early reflections
        direct_db = rng.uniform(-7, 9)
        return 10 ** (direct_db / 20) + fft.rfft(tail.astype(np.float32), _FFT_SIZE) * _equaliser(rng, 2)

    def _noise(self, rng: Generator) -> tuple[np.ndarray, float]:
        """A noise, and the lowest SNR at which to use it."""
        kind = rng.choice(
            ["hiss", "coloured", "rumble", "babble", "bangs", "recorded"],
            p=[0.18, 0.07, 0.06, 0.46, 0.13, 0.1],
        )
        noise = rng.standard_normal(_LENGTH)
        if kind == "hiss":
            return _filter(noise, _band(log_uniform(rng, 5, 100), rng.uniform(3000, 5000), 8)), -13
        if kind == "coloured":
            noise *= np.exp(rng.uniform(0, 0.6) * wander(rng, _LENGTH, log_uniform(rng, 2, 60)))
            return _filter(noise, _equaliser(rng, 5) * (_HZ + 50) ** -rng.uniform(0, 1)), -8
        if kind == "rumble":
            return _filter(noise, _band(10, log_uniform(rng, 20, 200), rng.uniform(1, 2.5))), -12
        if kind == "babble":
            return self._crowd(rng), -3
        if kind == "bangs":
            return _bangs(rng), -6
        recording = self._corpus.noises[rng.integers(len(self._corpus.noises))]
        return _filter(
            np.resize(np.roll(recording, rng.integers(len(recording))), _LENGTH), _equaliser(rng, 3)
        ), -6
