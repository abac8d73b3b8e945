"""One seeded command from a data folder to the weights of the masks, the timbre and the grouping."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import torch

from rtpitch.casa.grouping import Rules
from rtpitch.casa.masker import design
from rtpitch.casa.network import WIDTHS
from training.corpus import load_corpus
from training.separation import grouping, masks
from training.separation.perceptrons import Perceptron, export
from training.separation.scenes import make_scenes


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m training.separation", description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with speech/, noise/ and rooms/")
    parser.add_argument(
        "output", type=Path, help="the .npz to write; the package's is rtpitch/casa/weights.npz"
    )
    parser.add_argument("--scenes", type=int, default=300, help="of 12 s each")
    parser.add_argument("--steps", type=int, default=3000)
    parser.add_argument("--generations", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)

    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)
    scenes = list(make_scenes(load_corpus(args.data, [], held_out=False), args.scenes, args.seed))
    # The cues come from the product's masker, which needs some weights to run with.
    untrained = torch.nn.ModuleDict({name: Perceptron(*widths) for name, widths in WIDTHS.items()})
    weights: dict[str, Any] = {**export(untrained), "rules": np.array(Rules())}
    weights |= masks.fit_masks(masks.collect(scenes, design(weights), args.seed), args.steps)
    model = design(weights)
    records = [grouping.record(scene, model) for scene in scenes]
    weights |= grouping.fit_timbre(records, args.steps // 2)
    rules = grouping.tune_rules(records, args.generations, args.seed)
    weights["rules"] = np.array(rules)
    np.savez_compressed(args.output, **weights)
    print(f"{rules}\nwrote {args.output}")


if __name__ == "__main__":
    main()
