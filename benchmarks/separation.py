"""Score separation and grouping on equal-level pairs of talkers, and on singers over their backing.

    python -m benchmarks.separation SPEECH [--held-out TRAINING_SPEECH] [--karaoke SONGS] [--references]

SPEECH holds f*.flac (women) and m*.flac (men), and every two of them are mixed. Recordings are mono at
16 kHz. Each talker's has a .f0 file: Hz for every 10 ms, 0 where unvoiced, -1 where uncertain.
"""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, groupby, product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from benchmarks.measures import CLOSE
from benchmarks.talkers import (
    RATE,
    Pair,
    Talker,
    crossings,
    held_out_talkers,
    levelled,
    named_talkers,
    pair,
    songs,
)
from rtpitch import Frame, MaskTracker, Separation, Separator, Tracker
from rtpitch.casa.spectra import analyser_for
from rtpitch.cli.options import add_tracker_options, tracker_options

LEAST_STAY = 3  # frames that a track must spend on a talker for its leaving to count as a jump
PARTNERS = 3  # each held-out talker is mixed with the next few, since there are too many for every pair
UNVOICED_HZ = 3000  # above this, a frame with no pitch is a fricative or a burst

Scores = dict[str, float]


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


def intelligibility(outputs: Iterable[np.ndarray], sources: np.ndarray) -> float:
    """The mean STOI, in percent."""
    from pystoi import stoi  # of the `peers` extra, which the tests of separation do without

    return 100 * float(
        np.mean([stoi(source, out, RATE) for out, source in zip(outputs, sources, strict=True)])
    )


def unvoiced_kept(outputs: np.ndarray, mixed: Pair) -> float:
    """How much of the talkers' hiss is in their own outputs: its amplitude there, in percent."""
    high_pass = signal.butter(4, UNVOICED_HZ, "highpass", fs=RATE, output="sos")
    unvoiced = np.repeat(mixed.hz.T == 0, RATE // 100, axis=1)[:, RATE // 200 :][:, : outputs.shape[1]]
    kept, hiss = (
        signal.sosfilt(high_pass, x)[:, : unvoiced.shape[1]] * unvoiced for x in (outputs, mixed.sources)
    )
    return 100 * float(np.mean(np.sum(kept * hiss, axis=1) / np.sum(hiss**2, axis=1)))


def score_pair(mixed: Pair, options: dict[str, Any], *, references: bool, speech: bool = True) -> Scores:
    sources, truth = mixed
    mixture = sources.sum(axis=0)
    blind = separate(mixture, RATE, **options)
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

    scores = {
        "gain, no help (dB)": gain(blind.voices[order], sources),
        "right voice, of pitches found (%)": 100 * right / sum(count.total() for count in votes.values()),
        "right voice, of voiced frames (%)": 100 * right / np.count_nonzero(truth > 0),
        "tracks that jump (%)": 100 * float(np.mean(np.array(jumps) > 0)),
        "jumps a minute": sum(jumps) * 60 * RATE / len(mixture),
    }
    if speech:
        scores["STOI of the mixture (%)"] = intelligibility([mixture, mixture], sources)
        scores["STOI of the outputs (%)"] = intelligibility(blind.voices[order], sources)
        scores["unvoiced sound kept (%)"] = unvoiced_kept(blind.voices[order], mixed)
    if references:
        helped = separate(mixture, RATE, assign=true_talkers, **options)
        combed = separate(mixture, RATE, mode="comb", **options)
        scores["gain, each track to its true talker (dB)"] = gain(helped.voices, sources)
        scores["gain, comb, no help (dB)"] = gain(combed.voices[order], sources)
        scores["ideal binary mask (dB)"] = gain(ideal_binary_mask(sources, RATE), sources)
    return scores


def score_pairs(
    pairs: Iterable[tuple[Talker, Talker]], options: dict[str, Any], references: bool
) -> dict[str, list[Scores]]:
    columns: dict[str, list[Scores]] = {"woman and man": [], "same sex": []}
    for first, second in pairs:
        kind = "same sex" if first.is_woman == second.is_woman else "woman and man"
        columns[kind].append(score_pair(pair(first, second), options, references=references))
    return columns | {"all pairs": columns["woman and man"] + columns["same sex"]}


def score_song(sources: np.ndarray, options: dict[str, Any]) -> Scores:
    """The singer must be the first voice, and the backing the residual."""
    mixture = sources.sum(axis=0)
    parts = separate(mixture, RATE, **options | {"focus": "voice"})
    return {
        "gain of the singer, in voice 1 (dB)": si_sdr(parts.voices[0], sources[0])
        - si_sdr(mixture, sources[0]),
        "gain of the backing, in the residual (dB)": si_sdr(parts.residual, sources[1])
        - si_sdr(mixture, sources[1]),
    }


def leak_db(talker: Talker, options: dict[str, Any]) -> float:
    energies = np.sum(separate(levelled(talker.audio), RATE, **options).voices.astype(float) ** 2, axis=1)
    return float(10 * np.log10(max(energies[1] / energies[0], 1e-10)))


def print_leaks(talkers: Sequence[Talker], options: dict[str, Any]) -> None:
    leaks = [leak_db(talker, options) for talker in talkers]
    print(
        f"\nEach alone, voice 2 against voice 1 (dB): median {np.median(leaks):.1f}, worst {max(leaks):.1f}"
    )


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


def print_speeds(mixture: np.ndarray, options: dict[str, Any]) -> None:
    rate = 48_000
    audio = signal.resample_poly(mixture, rate, RATE).astype(np.float32)

    def speeds(block_ms: int) -> Scores:
        streams: dict[str, Tracker | Separator] = {
            "Tracker": Tracker(rate, **options),
            "MaskTracker, talkers": MaskTracker(rate, masks=False, talkers=True, **options),
            "MaskTracker": MaskTracker(rate, **options),
            "Separator, mask": Separator(rate, **options),
            "Separator, comb": Separator(rate, mode="comb", **options),
        }
        return {name: times_real_time(stream, audio, block_ms) for name, stream in streams.items()}

    print_table(
        "times real time, in CPU time at 48 kHz", {f"{ms} ms blocks": [speeds(ms)] for ms in (10, 250)}
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("speech", type=Path)
    parser.add_argument(
        "--held-out", type=Path, metavar="DIR", help="the speech/ folder of the training data"
    )
    parser.add_argument("--karaoke", type=Path, metavar="DIR", help="singers' *.flac, and backing/*.flac")
    parser.add_argument(
        "--references",
        action="store_true",
        help="also true talkers, the comb and an ideal mask: twice as slow",
    )
    add_tracker_options(parser)
    args = parser.parse_args()
    options, talkers = tracker_options(args), named_talkers(args.speech)
    if len(talkers) < 3 or len({talker.is_woman for talker in talkers}) < 2:
        parser.error(f"{args.speech} needs three or more talkers, as f*.flac and m*.flac")

    print_table("mean over mixtures", score_pairs(combinations(talkers, 2), options, args.references))
    print_leaks(talkers, options)
    if args.held_out:
        unseen = held_out_talkers(args.held_out)
        pairs = [(first, second) for n, first in enumerate(unseen) for second in unseen[n + 1 :][:PARTNERS]]
        print_table("talkers held out of training", score_pairs(pairs, options, args.references))
        print_leaks(unseen, options)
    vowels = [score_pair(mixed, options, references=args.references, speech=False) for mixed in crossings()]
    print_table("synthesised", {"crossing vowels": vowels})
    if args.karaoke:
        print_table(
            'with focus="voice"', {"songs": [score_song(song, options) for song in songs(args.karaoke)]}
        )
    print_speeds(pair(talkers[0], talkers[-1]).sources.sum(axis=0), options)


if __name__ == "__main__":
    main()
