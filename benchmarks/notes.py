"""Score our notes, or SwiftF0's, on recordings whose notes are known.

    python -m benchmarks.notes MIX [--method swiftf0] [--focus voice] [--suites notes duet]

MIX holds <suite>-*.wav, each with a .ref file. For `notes` that has a row of onset, offset and Hz for each
note. For `play` and `duet` it has a row for each 10 ms and a column of Hz for each player, from which the
notes are derived. The F-measures are mir_eval's, in percent, averaged over the recordings.
"""

import argparse
import json
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from mir_eval import transcription
from scipy import ndimage

import rtpitch
from benchmarks.measures import HOP_S
from benchmarks.peers import swiftf0_model
from rtpitch.methods import DEFAULT, NAMES
from rtpitch.music.tracker import find_notes

SUITES = ("notes", "play", "duet")

_TOLERANCE_S = 0.1
_SOLFEGE_SHARP_CENTS = 23  # how far the sight-singing sets' labels lie above their audio
_SHORTEST_NOTE_FRAMES = 9

Transcriber = Callable[[np.ndarray, int], np.ndarray]
"""From audio and its rate to a row of start, end and Hz for each note."""


def note_rows(notes: Sequence[Any]) -> np.ndarray:
    return np.reshape([(note.start, note.end, note.hz) for note in notes], (-1, 3))


def our_notes(audio: np.ndarray, rate: int, **options: Any) -> np.ndarray:
    return note_rows(find_notes(rtpitch.track(audio, rate, **options)))


def swiftf0_notes(audio: np.ndarray, rate: int) -> np.ndarray:
    from swift_f0 import segment_notes

    notes = segment_notes(swiftf0_model().detect(audio.astype(np.float32), rate))
    return np.reshape([(note.start, note.end, note.pitch_hz) for note in notes], (-1, 3))


def read_solfege_notes(path: Path) -> np.ndarray:
    return np.loadtxt(path, ndmin=2) * [1, 1, 2 ** (-_SOLFEGE_SHARP_CENTS / 1200)]


def played_notes(hz: np.ndarray) -> np.ndarray:
    """One player's notes: each stretch of frames on one semitone. A note repeated without a rest is one."""
    semitones = 12 * np.log2(np.where(hz > 0, hz, np.nan) / 440)
    tuning = np.angle(np.nanmean(np.exp(2j * np.pi * semitones))) / (2 * np.pi)
    keys = ndimage.median_filter(np.nan_to_num(np.rint(semitones - tuning), nan=-99), _SHORTEST_NOTE_FRAMES)
    notes, end = [], 0
    for key, frames in groupby(keys):
        start, end = end, end + len(list(frames))
        if key > -99 and end - start >= _SHORTEST_NOTE_FRAMES:
            notes.append((HOP_S * start, HOP_S * end, np.median(hz[start:end])))
    return np.reshape(notes, (-1, 3))


def f_measures(true: np.ndarray, found: np.ndarray) -> dict[str, float]:
    """With the onset within 100 ms; with the pitch within 50 cents too; with the offset too.

    An offset may be off by 100 ms or a fifth of the note, whichever is more.
    """
    match = partial(
        transcription.precision_recall_f1_overlap,
        *(true[:, :2], true[:, 2], found[:, :2], found[:, 2]),
        onset_tolerance=_TOLERANCE_S,
    )
    onset = transcription.onset_precision_recall_f1(true[:, :2], found[:, :2], onset_tolerance=_TOLERANCE_S)
    pitch, offset = match(offset_ratio=None), match(offset_min_tolerance=_TOLERANCE_S)
    return {"onset": 100 * onset[2], "pitch": 100 * pitch[2], "offset": 100 * offset[2]}


def mean_measures(rows: Sequence[dict[str, float]]) -> dict[str, float]:
    return {name: round(float(np.mean([row[name] for row in rows])), 1) for name in rows[0]}


def score_suite(mix: Path, suite: str, transcribe: Transcriber) -> dict[str, float]:
    rows = []
    for path in sorted(mix.glob(f"{suite}-*.ref")):
        if suite == "notes":
            true = read_solfege_notes(path)
        else:
            true = np.vstack([played_notes(player) for player in np.loadtxt(path, ndmin=2).T])
        found = transcribe(*soundfile.read(path.with_suffix(".wav")))
        rows.append({**f_measures(true, found), "true_notes": len(true), "found_notes": len(found)})
    return mean_measures(rows)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("mix", type=Path, metavar="MIX")
    parser.add_argument("--method", choices=[*NAMES, "swiftf0"], default=DEFAULT)
    parser.add_argument("--focus", choices=("any", "voice"), default="any", help="for our methods")
    parser.add_argument("--suites", nargs="+", choices=SUITES, help="default: all that MIX holds")
    args = parser.parse_args(argv)
    held = [suite for suite in SUITES if any(args.mix.glob(f"{suite}-*.ref"))]
    if not held or set(args.suites or ()) - set(held):
        parser.error(f"{args.mix} has .ref files for these suites only: {', '.join(held) or 'none'}")
    ours = partial(our_notes, method=args.method, focus=args.focus)
    for suite in args.suites or held:
        scores = score_suite(args.mix, suite, swiftf0_notes if args.method == "swiftf0" else ours)
        print(json.dumps({"suite": suite, **scores}), flush=True)


if __name__ == "__main__":
    main()
