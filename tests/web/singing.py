"""A synthesised singer, an accompaniment and a song."""

import numpy as np

from rtpitch.notes import midi_to_hz
from tests.support import tone

RATE = 48_000
TUNE = np.array([57, 59, 61, 62, 64, 62, 61, 57])
NOTE_S = 0.6
_FORMANTS_HZ = {
    "a": (730, 1150, 2700, 3500),
    "e": (450, 1900, 2600, 3500),
    "i": (310, 2200, 2900, 3600),
    "o": (470, 830, 2700, 3400),
    "u": (330, 750, 2500, 3400),
    "m": (250, 250, 2200, 3300),
}
_BANDWIDTHS_HZ = (90, 110, 160, 220)
_STEP = 48  # samples between the points of a control curve


def _smooth(values, steps):
    window = np.hanning(steps)
    return np.convolve(np.pad(values, steps, "edge"), window / window.sum(), "same")[steps:-steps]


def _wander(random, count, steps):
    values = _smooth(random.normal(size=count), steps)
    return values / values.std()


def sing(midis, note_s=NOTE_S, vibrato_cents=30.0, vowels="aeiou", level_db=-22.0):
    """One syllable for each note, with glides, vibrato, jitter, shimmer and breath. None is a rest."""
    random = np.random.default_rng(0)
    steps = round(note_s * RATE / _STEP)
    count = len(midis) * steps
    time = np.arange(count) * _STEP / RATE
    sung = np.repeat([midi is not None for midi in midis], steps)
    line = np.repeat([np.nan if midi is None else midi for midi in midis], steps)
    line = _smooth(np.interp(time, time[sung], line[sung]), 90)
    vibrato = vibrato_cents * np.sin(2 * np.pi * 5.5 * time)
    cents = vibrato + 2 * _wander(random, count, 15) + 3 * _wander(random, count, 300)
    hz = midi_to_hz(0) * 2 ** (line / 12 + cents / 1200)
    consonant = np.arange(count) % steps < 45
    loudness = _smooth(sung * np.where(consonant, 0.25, 1), 60) * (1 + 0.05 * _wander(random, count, 40))
    formants = np.repeat([_FORMANTS_HZ[vowels[at % len(vowels)]] for at in range(len(midis))], steps, axis=0)
    formants = [_smooth(formant, 80) for formant in formants.T]

    def each_sample(curve):
        return np.interp(np.arange(count * _STEP) / _STEP, np.arange(count), curve)

    phase = 2 * np.pi * np.cumsum(each_sample(hz)) / RATE
    gains = []
    for number in range(1, int(5000 / hz.min())):
        gain = loudness * number**-1.2
        for formant, width in zip(formants, _BANDWIDTHS_HZ, strict=True):
            gain = gain * formant**2 / np.hypot(formant**2 - (number * hz) ** 2, width * number * hz)
        gains.append(gain)
    evenness = loudness / (np.linalg.norm(gains, axis=0) + 1e-9)
    voice = sum(each_sample(gain * evenness) * np.sin(at * phase) for at, gain in enumerate(gains, 1))
    breath = random.normal(size=len(voice)) * each_sample(0.01 * loudness + 0.0005)
    return (voice + breath) * np.sqrt(2) * 10 ** (level_db / 20)


def chords(progression, chord_s, level_db):
    """Struck chords that die away, as on a keyboard."""
    decay = np.exp(-1.2 * np.arange(round(chord_s * RATE)) / RATE)
    partials = np.arange(1, 9) ** -1.5
    struck = [
        decay * sum(tone(midi_to_hz(midi), chord_s, harmonics=partials) for midi in chord)
        for chord in progression
    ]
    band = np.concatenate(struck)
    return band * 10 ** (level_db / 20) / band.std()


def song_text(midis):
    """An UltraStar file whose notes last NOTE_S."""
    notes = [f": {6 * at} 6 {midi - 60} lä" for at, midi in enumerate(midis)]
    return "\n".join(["#TITLE:<i>Übung</i>", "#BPM:150,0", *notes, "E"]).encode("cp1252")
