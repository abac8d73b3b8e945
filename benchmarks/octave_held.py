"""The double difference function on two synthesised voices, with each search held to the right octave.

    python -m benchmarks.octave_held [--mixtures 300] [--seed 0]

This follows the paper's test: 150 ms of steady voicing, male and female, at equal level. The voices are
vowels with glides, jitter, a changing level and breath noise, and their pitches may meet or cross. Each
voice is scored against its own estimate. A second row gives the `ddf` method, which is told nothing.
"""

import argparse
from collections.abc import Sequence

import numpy as np
from scipy.signal import resample_poly

from benchmarks.accuracy import run_tracker
from benchmarks.vowels import FORMANTS_HZ, vowel
from rtpitch.compiler.jit import aligned, zeros
from rtpitch.dsp.biquads import filter_cascade
from rtpitch.dsp.differences import cancel, fine_lag, make_differences
from rtpitch.methods.ddf.method import HOP, LONGEST_LAG, RATE, SHORTEST_LAG, design_filter

FRAMES = 25
SCORED = slice(5, 20)  # 150 ms, clear of the edges
TALKERS_HZ = ((85, 170), (160, 320))


def synthesise_voice(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A vowel at the method's rate, and its pitch in each frame."""
    times = np.linspace(-0.5, 0.5, FRAMES * HOP) * FRAMES / 100
    octaves = rng.normal(0, 0.7) * times + 0.005 * resample_poly(rng.standard_normal(FRAMES), HOP, 1)
    hz = rng.uniform(*TALKERS_HZ[rng.integers(2)]) * 2**octaves
    wave = vowel(list(FORMANTS_HZ)[rng.integers(len(FORMANTS_HZ))], hz, RATE, rng.random())
    wave *= 10 ** (rng.normal(0, 20) * times / 20)
    return 0.05 * (wave / wave.std() + 0.03 * rng.standard_normal(len(wave))), hz[::HOP]


def octave_around(hz: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The lags of a random octave that holds the whole contour."""
    shortest = rng.uniform(RATE / hz.min() / 2, RATE / hz.max())
    return np.arange(max(int(shortest), SHORTEST_LAG), min(int(2 * shortest) + 2, LONGEST_LAG))


def held_estimates(audio: np.ndarray, lags: np.ndarray, other_lags: np.ndarray) -> np.ndarray:
    """Two columns of Hz: each frame's least double difference over these lags, with no tracking."""
    sections, differences = design_filter(), make_differences(HOP, LONGEST_LAG)
    signal = zeros(len(audio) + 2 * LONGEST_LAG + 1)
    filter_cascade(sections, zeros(len(sections), 2), aligned(audio), signal[LONGEST_LAG:])
    sums, between_lags = differences.sums, fine_lag.py_func  # type: ignore[attr-defined]
    hz = np.zeros((FRAMES, 2))
    for frame in range(FRAMES):
        cancel(signal[frame * HOP :], differences)
        row, column = divmod(sums[np.ix_(lags, other_lags)].argmin(), len(other_lags))
        pair = lags[row], other_lags[column]
        for voice, (lag, other) in enumerate((pair, pair[::-1])):
            hz[frame, voice] = RATE / np.clip(between_lags(sums, lag, other), lag - 0.5, lag + 0.5)
    return hz


def octaves_off(truth: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """Each voice's distance from its estimate, under the closer of the two pairings."""
    both = np.abs(np.log2(np.maximum([estimate, estimate[:, ::-1]], 1) / truth))
    return both[both.sum(axis=2).argmin(axis=0), np.arange(len(truth))]


def score(mixtures: int, seed: int) -> dict[str, dict[str, float]]:
    """The percentage of voices found within 1% and 3% of an octave."""
    rng = np.random.default_rng(seed)
    distances: dict[str, list[np.ndarray]] = {"octave held": [], "unrestricted": []}
    for _ in range(mixtures):
        waves, contours = zip(synthesise_voice(rng), synthesise_voice(rng), strict=True)
        audio, truth = np.sum(waves, axis=0), np.transpose(contours)
        held = held_estimates(audio, *(octave_around(hz, rng) for hz in contours))
        _, free = run_tracker(audio, RATE, method="ddf")
        for found, estimate in zip(distances.values(), (held, free), strict=True):
            found.append(octaves_off(truth, estimate)[SCORED])
    return {
        name: {f"within {limit}%": 100 * float(np.mean(np.array(found) <= limit / 100)) for limit in (1, 3)}
        for name, found in distances.items()
    }


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--mixtures", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)
    for name, shares in score(args.mixtures, args.seed).items():
        print(f"{name:14}", *(f"{limit} {share:5.1f}" for limit, share in shares.items()), sep="  ")


if __name__ == "__main__":
    main()
