"""Song with words, from speech: Praat's overlap-add draws out the vowels and gives them a melody."""

import numpy as np
from numpy.random import Generator
from parselmouth import Sound, praat
from scipy import ndimage

from training.material.labelling import agree, praat_hz
from training.material.voice import SOURCE_HOP, SOURCE_RATE, UNCERTAIN, Voice, hop_power, typical_hz
from training.scenes.synthesis import log_uniform, sung_line

_SPOKEN_HOPS = 300
_MOST_STRETCH = 2.95  # Praat makes room for three times the length


def sing(speech: Voice, rng: Generator) -> Voice:
    first = int(rng.integers(max(1, len(speech.hz) - _SPOKEN_HOPS)))
    audio = speech.audio[first * SOURCE_HOP : (first + _SPOKEN_HOPS) * SOURCE_HOP]
    voiced = speech.hz[first : first + len(audio) // SOURCE_HOP] > 0
    stretch = _stretch(voiced, hop_power(audio), rng)
    spoken_s, sung_s = np.arange(len(stretch)) / 100, (np.cumsum(stretch) - (stretch + stretch[0]) / 2) / 100
    times = np.arange(0, sung_s[-1], 0.01)
    usual_hz = typical_hz(speech.hz)
    melody = np.clip(usual_hz * 2 ** (rng.uniform(0.1, 0.9) + sung_line(rng, len(times), 100)), 75, 1000)

    praat.run(f"random_initializeWithSeedUnsafelyButPredictably ({rng.integers(1, 10**9)})")
    sound = Sound(audio.astype(float), SOURCE_RATE)
    manipulation = praat.call(sound, "To Manipulation", 0.01, 0.6 * usual_hz, 2.2 * usual_hz)
    for kind, points in (
        ("Duration", zip(spoken_s, stretch, strict=True)),
        ("Pitch", zip(np.interp(times, sung_s, spoken_s), melody, strict=True)),
    ):
        tier = praat.call(f"Create {kind}Tier", "tier", 0, sound.duration)
        for point in points:
            praat.call(tier, "Add point", *point)
        praat.call([manipulation, tier], f"Replace {kind.lower()} tier")
    sung = praat.call(manipulation, "Get resynthesis (overlap-add)").values[0].astype(np.float32)

    hops = min(len(sung) // SOURCE_HOP, len(times))
    sung, melody = sung[: hops * SOURCE_HOP], melody[:hops]
    found, was_voiced = praat_hz(sung), np.interp(times[:hops], sung_s, voiced) > 0.5
    hz = np.where(agree(found, melody), found, np.where((found > 0) | was_voiced, UNCERTAIN, 0))
    return Voice(sung, hz, speech.name)


def _stretch(voiced: np.ndarray, power: np.ndarray, rng: Generator) -> np.ndarray:
    """How many times longer each hop becomes. A singer lingers on the loud middle of a syllable."""
    runs, count = ndimage.label(voiced)
    lingering = np.array([0, *(log_uniform(rng, 1, 7) for _ in range(count))])[runs]
    loudness = np.sqrt(power / (ndimage.maximum_filter1d(power, 15) + 1e-12))
    extra = ndimage.uniform_filter1d(lingering * loudness * ndimage.binary_erosion(voiced, iterations=2), 3)
    return 1 + extra * min(1, (_MOST_STRETCH - 1) / (extra.mean() + 1e-9))
