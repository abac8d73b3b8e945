"""One seeded command from a data folder to the weights of the masks, the timbre and the grouping."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import torch

from training.corpus import load_corpus
from training.separation import grouping, masks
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
    weights: dict[str, Any] = masks.fit_masks(masks.collect(scenes, args.seed), args.steps)
    records = [grouping.record(scene, weights) for scene in scenes]
    weights |= grouping.fit_timbre(records, args.steps // 2)
    grouping.with_timbres(records, weights)
    rules = grouping.tune_rules(records, args.generations, args.seed)
    np.savez_compressed(args.output, **weights, rules=np.array(rules))
    print(f"{rules}\nwrote {args.output}")


if __name__ == "__main__":
    main()
