"""Does confidence mean what it says? The share of pitches that are right, in each band of confidence."""

import argparse
from pathlib import Path

import numpy as np
import soundfile

import rtpitch
from benchmarks.measures import right_pitches
from rtpitch.methods import DEFAULT, NAMES

_EDGES = (0, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95, 1)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.confidence", description=__doc__)
    parser.add_argument("mix", type=Path, help="mixtures, as for benchmarks.accuracy")
    parser.add_argument("--method", choices=NAMES, default=DEFAULT)
    parser.add_argument("--every", type=int, default=4, help="take one mixture in so many")
    args = parser.parse_args()

    confidences, verdicts = [], []
    for path in sorted(args.mix.glob("*.ref"))[:: args.every]:
        audio, rate = soundfile.read(path.with_suffix(".wav"))
        result = rtpitch.track(audio, sample_rate=rate, method=args.method)
        reference = np.loadtxt(path, ndmin=2)[: len(result.pitches)]
        judged, right = right_pitches(reference, np.nan_to_num(result.pitches[: len(reference)]))
        confidences.append(result.confidences[: len(reference)][judged])
        verdicts.append(right[judged])
    confidence, right = np.concatenate(confidences), np.concatenate(verdicts)
    counts = np.histogram(confidence, _EDGES)[0]
    shares = np.histogram(confidence[right], _EDGES)[0] / np.maximum(counts, 1)
    for low, high, count, share in zip(_EDGES, _EDGES[1:], counts, shares, strict=False):
        print(f"{low:.2f} to {high:.2f}: {100 * share:5.1f}% right of {count}")


if __name__ == "__main__":
    main()
