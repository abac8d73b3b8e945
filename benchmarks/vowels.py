"""Synthesised vowels, whose pitch is known exactly."""

import numpy as np

FORMANTS_HZ = {
    "a": (730, 1090, 2440),
    "i": (270, 2290, 3010),
    "u": (300, 870, 2240),
    "e": (530, 1840, 2480),
    "o": (570, 840, 2410),
}


def vowel(name: str, hz: np.ndarray, rate: int, first_cycle: float = 0.0) -> np.ndarray:
    """Harmonics up to 4 kHz through three resonances. `hz` has a value for each sample."""
    numbers = np.arange(1, int(4000 / hz.max()) + 1)[:, None]
    response = 1 / numbers + 0j
    for formant in FORMANTS_HZ[name]:
        response = response * formant**2 / (formant**2 - (numbers * hz) ** 2 + 90j * numbers * hz)
    cycles = first_cycle + np.cumsum(hz) / rate
    return (response * np.exp(2j * np.pi * numbers * cycles)).real.sum(axis=0)
