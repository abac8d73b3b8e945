"""One seeded, resumable command from a data folder to both sets of the fusion method's weights."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import torch

from rtpitch.methods.fusion.evidence import RATE
from training.fusion.calibrate import calibrate
from training.fusion.fit import SCENE_HOPS, fit
from training.fusion.model import Network, load_start
from training.fusion.recipes import RECIPES
from training.material.corpus import MATERIAL, load_corpus
from training.scenes.mixer import Mixer


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("data", type=Path, help="the recordings, laid out as docs/model.md says")
    parser.add_argument("--run", type=Path, default=Path("runs/fusion"), help="for checkpoints and weights")
    parser.add_argument("--material", type=Path, default=MATERIAL, help="for labelled and rendered audio")
    parser.add_argument("--sound-font", type=Path, help="a General MIDI .sf2 file, for notes and bands")
    parser.add_argument("--steps", type=int, nargs=2, default=(7200, 4000), metavar=("ANY", "VOICE"))
    parser.add_argument("--calibration-scenes", type=int, default=600)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)

    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    args.run.mkdir(parents=True, exist_ok=True)
    corpus, held_out = (
        load_corpus(args.data, side, args.material, args.sound_font) for side in (False, True)
    )
    start, start_constants = load_start()
    network = Network.from_arrays(start)
    for stage, ((focus, recipes), steps) in enumerate(zip(RECIPES.items(), args.steps, strict=True)):
        mixers = [Mixer(corpus, recipe, RATE, SCENE_HOPS) for recipe in recipes]
        network = fit(network, mixers, args.run / f"{focus}.pt", steps, 2 * args.seed + stage)
        judge = Mixer(held_out, recipes[-1], RATE, SCENE_HOPS)
        constants = calibrate(network, judge, args.calibration_scenes, start_constants)
        arrays: dict[str, Any] = {**network.export(), "constants": np.array(constants)}
        path = args.run / f"weights-{focus}.npz"
        np.savez_compressed(path, **arrays)
        print(f"{constants}\nwrote {path}: copy it to rtpitch/methods/fusion/ to use it", flush=True)


if __name__ == "__main__":
    main()
