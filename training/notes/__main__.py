"""One seeded command from labelled singing to the weights that find note boundaries.

The network learns from the default method's frames, so run it again when that method changes much.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import torch
from numpy.random import Generator
from scipy import signal

import rtpitch
from benchmarks.notes import f_measures, mean_measures, note_rows, read_solfege_notes
from benchmarks.split import is_held_out
from rtpitch.music.network import Weights, trained_weights
from rtpitch.music.tracker import NoteTracker
from training.notes.fit import Pool, fit
from training.notes.lines import Line, damage, example, vary
from training.notes.melodies import invent
from training.notes.scenes import RATE, Scene, in_a_room, invented_scene

_DRY_VARIANTS, _ROOM_VARIANTS, _SCENE_VARIANTS, _PHRASES_A_SCENE = 5, 2, 2, 16


def read_take(path: Path) -> Scene:
    audio, rate = soundfile.read(path)
    return Scene(signal.resample_poly(audio, RATE, rate), read_solfege_notes(path.with_suffix(".notes")))


def make_pools(rng: Generator, takes: Iterable[Scene], scene_count: int) -> list[Pool]:
    """Examples from real singers, and from made-up performers."""

    def varied(lines: list[Line], count: int) -> list[Line]:
        return [damage(rng, vary(rng, line)) for line in lines * count]

    real, made_up = [], [damage(rng, invent(rng)) for _ in range(_PHRASES_A_SCENE * scene_count)]
    for take in takes:
        dry, wet = take.lines("any"), in_a_room(rng, take).lines("voice" if rng.random() < 0.5 else "any")
        real += dry + varied(dry, _DRY_VARIANTS) + varied(wet, _ROOM_VARIANTS)
    for _ in range(scene_count):
        made_up += varied(invented_scene(rng).lines("any"), _SCENE_VARIANTS)
    pools = (zip(*map(example, lines), strict=True) for lines in (real, made_up))
    return [(np.concatenate(cues), np.concatenate(targets)) for cues, targets in pools]


def score(weights: Weights, results: list[tuple[Scene, rtpitch.TrackResult]]) -> dict[str, float]:
    class Trial(NoteTracker):
        def _weights(self) -> Weights:
            return weights

    rows, tracker = [], Trial()
    for take, result in results:
        events = tracker.process(result) + tracker.flush()
        rows.append(f_measures(take.notes, note_rows([e for e in events if e.type == "note_off"])))
    return mean_measures(rows)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m training.notes", description=__doc__)
    parser.add_argument("takes", type=Path, help="a folder of mono recordings, each with a .notes file")
    parser.add_argument("--output", type=Path, default=Path("runs/notes/weights.npz"))
    parser.add_argument("--steps", type=int, default=3000)
    parser.add_argument("--scenes", type=int, default=120, help="made-up performances, of 12 s each")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)
    paths = sorted(
        p for p in args.takes.glob("*") if p.suffix != ".notes" and p.with_suffix(".notes").exists()
    )
    held_out = [path for path in paths if is_held_out(path.stem)]
    if len(held_out) == len(paths):
        parser.error(f"{args.takes} has no recordings with a .notes file to train on")

    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    args.output.parent.mkdir(parents=True, exist_ok=True)
    rng, shipped = np.random.default_rng(args.seed), trained_weights()
    takes = (read_take(path) for path in paths if path not in held_out)
    weights: dict[str, Any] = dict(fit(rng, make_pools(rng, takes, args.scenes), args.steps))
    np.savez(args.output, **weights)
    if results := [(take, rtpitch.track(take.audio, RATE)) for take in map(read_take, held_out)]:
        print(
            f"{len(results)} held-out takes: {score(weights, results)}; as shipped: {score(shipped, results)}"
        )
    print(f"wrote {args.output}: copy it to rtpitch/music/ to use it")


if __name__ == "__main__":
    main()
