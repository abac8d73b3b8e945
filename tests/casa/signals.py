"""A low and a high voice whose sources are known."""

import numpy as np

from benchmarks.separation import gain
from rtpitch import MaskTracker
from tests.support import tone

LOW_HZ, HIGH_HZ = 118, 271


def phrase(hz, spans, seconds, rate):
    """A voice that wavers about a pitch, and sounds only within the spans."""
    time = np.arange(round(seconds * rate)) / rate
    gate = sum(np.clip(np.minimum(time - start, end - time) / 0.02, 0, 1) for start, end in spans)
    return gate * tone(hz * 2 ** (0.04 * np.sin(hz / 30 * time)), rate=rate, level_db=-26)


def duet(rate=16_000):
    """(2, n): the low voice, both, the high voice, a pause, and then the high voice before the low one."""
    low = phrase(LOW_HZ, [(0, 1.2), (2.4, 3)], 3, rate)
    high = phrase(HIGH_HZ, [(0.4, 1.5), (1.9, 2.3), (2.6, 3)], 3, rate)
    return np.stack([low, high]).astype(np.float32)


def masked(samples, rate=16_000, **options):
    tracker = MaskTracker(rate, **options)
    return tracker.process(samples) + tracker.flush()


def best_gain(outputs, sources):
    return max(gain(outputs, sources), gain(outputs[::-1], sources))


def blocks(samples, seed):
    """The samples in pieces of many sizes, some of them empty."""
    sizes = np.random.default_rng(seed).choice([0, 1, 7, 160, 479, 3000, 20_000], 60)
    return np.split(samples, np.cumsum(sizes))
