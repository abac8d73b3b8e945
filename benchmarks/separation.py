"""Score separation and grouping on equal-level pairs of talkers.

    python -m benchmarks.separation SPEECH [--method NAME] [--latency-ms MS]

SPEECH holds f*.flac (women) and m*.flac (men) at one sample rate, each with a .f0 file: Hz for every 10 ms,
0 where unvoiced, -1 where uncertain. Every two talkers are mixed, for the length of the shorter recording.
"""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, groupby, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile
from scipy import signal

from benchmarks.measures import CLOSE
from benchmarks.vowels import vowel
from rtpitch import Frame, MaskTracker, Separation, Separator, Tracker
from rtpitch.casa.spectra import analyser_for
from rtpitch.cli.options import add_tracker_options, tracker_options

RMS = 0.05
LEAST_STAY = 3  # frames that a track must spend on a talker for its leaving to count as a jump

Scores = dict[str, float]


class Talker(NamedTuple):
    name: str
    audio: np.ndarray
    hz: np.ndarray


def si_sdr(estimate: np.ndarray, source: np.ndarray) -> float:
    """The scale-invariant signal-to-distortion ratio, in dB."""
    target = source * (estimate @ source) / (source @ source)
    return float(10 * np.log10((target @ target + 1e-20) / (np.sum((estimate - target) ** 2) + 1e-18)))


def gain(outputs: np.ndarray, sources: np.ndarray) -> float:
    """The mean rise in SI-SDR over the mixture."""
    mixture = sources.sum(axis=0)
    return float(
        np.mean([si_sdr(out, s) - si_sdr(mixture, s) for out, s in zip(outputs, sources, strict=True)])
    )


def ideal_binary_mask(sources: np.ndarray, rate: int) -> np.ndarray:
    """Each bin of the separator's own spectra given to the source that is louder in it."""
    stft = signal.ShortTimeFFT(analyser_for(rate).window.astype(float), rate // 100, rate)
    spectra = stft.stft(sources)
    return stft.istft(spectra.sum(axis=0) * (np.abs(spectra) > np.abs(spectra[::-1])), k1=sources.shape[1])


def separate(mixture: np.ndarray, rate: int, **options: Any) -> Separation:
    separator = Separator(rate, **options)
    return separator.process(mixture) + separator.flush()


def matches(frames: Sequence[Frame], truth: np.ndarray) -> Iterator[tuple[int, int | None, int, bool]]:
    """Each found pitch's track, voice and talker, and whether the other talker's pitch is well apart."""
    for frame, row in zip(frames, truth.tolist(), strict=False):
        found = product(frame.pitches, [n for n in range(2) if row[n] > 0])
        taken: set[object] = set()
        for pitch, talker in sorted(found, key=lambda pair: abs(pair[0].hz / row[pair[1]] - 1)):
            if abs(pitch.hz / row[talker] - 1) <= CLOSE and not taken & {pitch, talker}:
                taken |= {pitch, talker}
                other = row[1 - talker]
                yield pitch.track, pitch.voice, talker, other >= 0 and abs(other / pitch.hz - 1) > CLOSE


def score_pair(sources: np.ndarray, truth: np.ndarray, rate: int, options: dict[str, Any]) -> Scores:
    mixture = sources.sum(axis=0)
    blind = separate(mixture, rate, **options)
    # Which output is which talker is chosen once, for the whole mixture.
    order = max([0, 1], [1, 0], key=lambda order: gain(blind.voices[order], sources))
    votes: dict[int, Counter[int]] = defaultdict(Counter)
    stays: dict[int, list[int]] = defaultdict(list)
    right = 0
    for track, voice, talker, clear in matches(blind.frames, truth):
        votes[track][talker] += 1
        right += voice == order[talker] + 1
        if clear:
            stays[track].append(talker)
    jumps = [
        len(list(groupby(talker for talker, run in groupby(talkers) if len(list(run)) >= LEAST_STAY))[1:])
        for talkers in stays.values()
    ]

    def true_talkers(frame: Frame) -> list[int | None]:
        """A whole track goes to the talker whose pitch it most often has; if it never has one, to neither."""
        return [votes[p.track].most_common(1)[0][0] + 1 if p.track in votes else None for p in frame.pitches]

    return {
        "gain, no help (dB)": gain(blind.voices[order], sources),
        "gain, true talkers (dB)": gain(
            separate(mixture, rate, assign=true_talkers, **options).voices, sources
        ),
        "ideal binary mask (dB)": gain(ideal_binary_mask(sources, rate), sources),
        "gain, comb, no help (dB)": gain(
            separate(mixture, rate, mode="comb", **options).voices[order], sources
        ),
        "right voice, of pitches found (%)": 100 * right / sum(count.total() for count in votes.values()),
        "right voice, of voiced frames (%)": 100 * right / np.count_nonzero(truth > 0),
        "tracks that jump (%)": 100 * float(np.mean(np.array(jumps) > 0)),
        "jumps a minute": sum(jumps) * 60 * rate / len(mixture),
    }


def levelled(audio: np.ndarray) -> np.ndarray:
    return RMS * audio / np.sqrt(np.mean(audio**2, axis=-1, keepdims=True))


def pair(first: Talker, second: Talker) -> tuple[np.ndarray, np.ndarray]:
    samples, frames = min(len(first.audio), len(second.audio)), min(len(first.hz), len(second.hz))
    sources = levelled(np.stack([first.audio[:samples], second.audio[:samples]]))
    return sources, np.stack([first.hz[:frames], second.hz[:frames]], axis=1)


def crossings(rate: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Two vowels whose pitches start an octave's 2/3 apart and trade places once, slowly or fast."""
    seconds = np.arange(3 * rate) / rate

    def sing(name: str, hz: np.ndarray) -> Talker:
        return Talker(name, vowel(name, hz, rate), hz[:: rate // 100])

    for (first, second), hz, glide_s in product(combinations("aio", 2), (130, 220), (0.4, 1.0, 2.0)):
        octaves = np.clip((seconds - 1.5) / glide_s, -0.5, 0.5) * 2 / 3
        yield pair(sing(first, hz * 2**octaves), sing(second, hz * 2**-octaves))


def leak_db(talker: Talker, rate: int, options: dict[str, Any]) -> float:
    energies = np.sum(separate(levelled(talker.audio), rate, **options).voices.astype(float) ** 2, axis=1)
    return float(10 * np.log10(max(energies.min() / energies.max(), 1e-10)))


def times_real_time(stream: Tracker | Separator, audio: np.ndarray, block_ms: int) -> float:
    size, began = stream.sample_rate * block_ms // 1000, time.process_time()
    for start in range(0, len(audio), size):
        stream.process(audio[start : start + size])
    return len(audio) / stream.sample_rate / (time.process_time() - began)


def print_table(title: str, columns: dict[str, list[Scores]]) -> None:
    print(f"\n| {title} | " + " | ".join(f"{name} ({len(rows)})" for name, rows in columns.items()) + " |")
    print("|---" * (len(columns) + 1) + "|")
    for measure in next(iter(columns.values()))[0]:
        means = [np.mean([row[measure] for row in rows]) for rows in columns.values()]
        print(f"| {measure} | " + " | ".join(f"{mean:.1f}" for mean in means) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("speech", type=Path)
    add_tracker_options(parser)
    args = parser.parse_args()
    options, paths = tracker_options(args), sorted(args.speech.glob("[fm]*.flac"))
    talkers = [Talker(p.stem, soundfile.read(p)[0], np.loadtxt(p.with_suffix(".f0"))) for p in paths]
    if len(talkers) < 3 or {talker.name[0] for talker in talkers} != {"f", "m"}:
        parser.error(f"{args.speech} needs three or more talkers, as f*.flac and m*.flac")
    rate = soundfile.info(paths[0]).samplerate

    columns: dict[str, list[Scores]] = {"woman and man": [], "same sex": []}
    for first, second in combinations(talkers, 2):
        scores = score_pair(*pair(first, second), rate, options)
        columns["same sex" if first.name[0] == second.name[0] else "woman and man"].append(scores)
    columns["all pairs"] = columns["woman and man"] + columns["same sex"]
    columns["crossing vowels"] = [score_pair(*scene, rate, options) for scene in crossings(rate)]
    print_table("mean over mixtures", columns)

    leaks = {talker.name: leak_db(talker, rate, options) for talker in talkers}
    print("\nOne talker alone, the quieter output against the louder (dB, down to -100):")
    print(
        ", ".join(f"{name} {leak:.1f}" for name, leak in leaks.items()) + f"; worst {max(leaks.values()):.1f}"
    )

    audio = signal.resample_poly(pair(talkers[0], talkers[-1])[0].sum(axis=0), 48_000, rate).astype(
        np.float32
    )
    speeds = {
        f"{block_ms} ms blocks": [
            {
                "Tracker": times_real_time(Tracker(48_000, **options), audio, block_ms),
                "MaskTracker": times_real_time(MaskTracker(48_000, **options), audio, block_ms),
                "Separator, mask": times_real_time(Separator(48_000, **options), audio, block_ms),
                "Separator, comb": times_real_time(
                    Separator(48_000, mode="comb", **options), audio, block_ms
                ),
            }
            for _ in range(2)
        ]
        for block_ms in (10, 250)
    }
    print_table("times real time, in CPU time at 48 kHz", speeds)


if __name__ == "__main__":
    main()
