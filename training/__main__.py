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

_STAGES = tuple(RECIPES)
_LEARNING_RATES = 2e-3, 2e-3, 3e-4
# On held-out talkers, weights between the old and the new do better than either.
_NEW_SHARE = 0.6


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("data", type=Path, help="the recordings, laid out as docs/model.md says")
    parser.add_argument("--run", type=Path, default=Path("runs/fusion"), help="for checkpoints and weights")
    parser.add_argument("--material", type=Path, default=MATERIAL, help="for labelled and rendered audio")
    parser.add_argument("--sound-font", type=Path, help="a General MIDI .sf2 file, for notes and bands")
    parser.add_argument("--steps", type=int, nargs=3, default=(7200, 4000, 1000), metavar=_STAGES)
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

    def train(stage: str, network: Network) -> Network:
        number, mixers = _STAGES.index(stage), [Mixer(corpus, r, RATE, SCENE_HOPS) for r in RECIPES[stage]]
        seed, checkpoint = len(_STAGES) * args.seed + number, args.run / f"{stage}.pt"
        return fit(network, mixers, checkpoint, args.steps[number], _LEARNING_RATES[number], seed)

    def ship(focus: str, network: Network) -> None:
        judge = Mixer(held_out, RECIPES[focus][-1], RATE, SCENE_HOPS)
        constants = calibrate(network, judge, args.calibration_scenes, start_constants)
        arrays: dict[str, Any] = {**network.export(), "constants": np.array(constants)}
        path = args.run / f"weights-{focus}.npz"
        np.savez_compressed(path, **arrays)
        print(f"{constants}\nwrote {path}: copy it to rtpitch/methods/fusion/ to use it", flush=True)

    general = train("general", Network.from_arrays(start))
    blend = {name: start[name] + _NEW_SHARE * (new - start[name]) for name, new in general.export().items()}
    ship("any", train("any", Network.from_arrays(blend)))
    ship("voice", train("voice", general))


if __name__ == "__main__":
    main()
