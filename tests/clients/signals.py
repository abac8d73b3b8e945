import numpy as np

from tests.support import tone

RATE = 48_000


def vowel(hz):
    """Two seconds of a speech-like "ah": formants, a wavering pitch, syllables and breath."""
    time = np.arange(2 * RATE) / RATE
    harmonics = hz * np.arange(1, 30)
    formants = sum(1 / (1 + ((harmonics - centre) / 120) ** 2) for centre in (700, 1200, 2600))
    voice = tone(hz * 2 ** (0.02 * np.sin(4 * np.pi * time)), harmonics=(0.3 + formants) * hz / harmonics)
    return voice * (0.7 + 0.3 * np.sin(6 * np.pi * time)) + np.random.default_rng(0).normal(
        0, 0.002, len(time)
    )
