"""Score one of our methods, or a peer, on mixtures with a known pitch.

    python -m benchmarks.accuracy MIX --method wu [--latency-ms 120] [--suites clean duo] [--detail]
    python -m benchmarks.accuracy MIX --focus voice --suites solo backing
    python -m benchmarks.accuracy --singing DIR --method wu

MIX holds <suite>-<condition>-<case>.wav, each with a .ref file of one row for each 10 ms; measures.py
describes the rows and the measures. Speech suites are judged to 20%, and music suites to half a semitone.
DIR holds .flac files, each with a .csv file of time and Hz.
"""

import argparse
import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

import rtpitch
from benchmarks.measures import HOP_S, measure, measure_music, on_grid
from benchmarks.peers import PEERS, Contour
from rtpitch.methods import DEFAULT, NAMES

SPEECH_SUITES = ("clean", "noise", "phone", "white", "room", "duo", "duonoise", "duoroom")
MUSIC_SUITES = ("solo", "hall", "hum", "backing", "play", "duet", "singers")
SUITES = SPEECH_SUITES + MUSIC_SUITES

Estimator = Callable[[np.ndarray, int], Contour]
Scores = dict[str, dict[str, float]]


def run_tracker(audio: np.ndarray, rate: int, **options: Any) -> Contour:
    """Times and two columns of Hz from a Tracker with these options."""
    tracker = rtpitch.Tracker(sample_rate=rate, **options)
    frames = tracker.process(audio) + tracker.flush()
    hz = np.zeros((len(frames), 2))
    for row, frame in zip(hz, frames, strict=True):
        row[: len(frame.pitches)] = [pitch.hz for pitch in frame.pitches]
    return HOP_S * np.arange(len(frames)), hz


def score_suite(mix: Path, suite: str, estimator: Estimator) -> Scores:
    """The measures over all the suite's frames, then over those of each of its conditions."""
    references, estimates = defaultdict(list), defaultdict(list)
    for path in sorted(mix.glob(f"{suite}-*.ref")):
        reference = np.loadtxt(path, ndmin=2)
        estimate = on_grid(*estimator(*soundfile.read(path.with_suffix(".wav"))), len(reference))
        for name in {suite: None, path.stem.rpartition("-")[0]: None}:
            references[name].append(reference)
            estimates[name].append(estimate)
    judge = measure_music if suite in MUSIC_SUITES else measure
    return {name: judge(np.vstack(references[name]), np.vstack(estimates[name])) for name in references}


def score_singing(folder: Path, estimator: Estimator) -> dict[str, float]:
    """mir_eval's melody measures (within 50 cents) of the strongest pitch, averaged over the recordings."""
    from mir_eval import melody

    rows = []
    for path in sorted(folder.glob("*.csv")):
        times, hz = estimator(*soundfile.read(path.with_suffix(".flac")))
        true_times, true_hz = np.loadtxt(path, delimiter=",", unpack=True)
        scores = melody.evaluate(true_times, true_hz, times, hz.reshape(len(times), -1)[:, 0])
        rows.append((scores["Raw Pitch Accuracy"], scores["Overall Accuracy"]))
    raw_pitch, overall = 100 * np.mean(rows, axis=0)
    return {"raw_pitch": raw_pitch, "overall": overall}


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("mix", type=Path, nargs="?", metavar="MIX")
    parser.add_argument("--singing", type=Path, metavar="DIR")
    parser.add_argument("--method", choices=[*NAMES, *PEERS], default=DEFAULT)
    parser.add_argument("--latency-ms", type=float)
    parser.add_argument("--focus", choices=["any", "voice"], default="any")
    parser.add_argument("--suites", nargs="+", choices=SUITES, help="default: all that MIX holds")
    parser.add_argument("--detail", action="store_true", help="also a row for each condition")
    parser.add_argument("--json", action="store_true", help="every row, unrounded, as one JSON object")
    args = parser.parse_args(argv)
    if not (args.mix or args.singing):
        parser.error("give MIX, --singing DIR or both")
    if args.method in PEERS and args.latency_ms is not None:
        parser.error(f"the latency of {args.method} cannot be set")
    if args.method in PEERS and args.focus != "any":
        parser.error(f"the focus of {args.method} cannot be set")
    if args.singing and not any(args.singing.glob("*.csv")):
        parser.error(f"{args.singing} has no .csv annotations")
    held = [suite for suite in SUITES if args.mix and any(args.mix.glob(f"{suite}-*.ref"))]
    if args.mix and (not held or set(args.suites or ()) - set(held)):
        parser.error(f"{args.mix} has .ref files for these suites only: {', '.join(held) or 'none'}")
    args.suites = args.suites or held if args.mix else []
    return args


def main(argv: Sequence[str] | None = None) -> None:
    args = parse_arguments(argv)
    estimator: Estimator
    singers: dict[str, Estimator]
    if args.method in PEERS:
        estimator = PEERS[args.method]
        singers = {"singing": partial(PEERS[args.method], music=True)}
    else:
        estimator = partial(run_tracker, method=args.method, latency_ms=args.latency_ms, focus=args.focus)
        singers = {"singing": estimator, "singing voices=1": partial(estimator, voices=1)}
    results: Scores = {}

    def report(scores: Scores) -> None:
        results.update(scores)
        for name, measures in scores.items():
            if not args.json and (args.detail or "-" not in name):
                cells = (f"{key} {value:5.2f}" for key, value in measures.items())
                print(f"{name:18}", *cells, sep="  ", flush=True)

    started = time.process_time()
    for suite in args.suites:
        report(score_suite(args.mix, suite, singers["singing"] if suite in MUSIC_SUITES else estimator))
    if args.singing:
        report({name: score_singing(args.singing, singer) for name, singer in singers.items()})
    if args.json:
        print(json.dumps(results))
    print(f"{args.method}: {time.process_time() - started:.1f} CPU seconds", file=sys.stderr)


if __name__ == "__main__":
    try:
        main()
    except rtpitch.ParameterError as error:
        sys.exit(str(error))
