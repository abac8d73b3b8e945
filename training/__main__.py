"""One seeded, resumable command from a data folder to the weights of the fusion method."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import torch

from training.calibrate import calibrate
from training.corpus import load_corpus
from training.fit import fit
from training.instruments import render_notes
from training.mixtures import Mixer


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with speech/, noise/ and rooms/")
    parser.add_argument(
        "--run", type=Path, default=Path("runs/fusion"), help="folder for the checkpoint and the weights"
    )
    parser.add_argument("--sound-font", type=Path, help="a General MIDI .sf2 file, for instrument notes")
    parser.add_argument("--steps", type=int, default=24_500)
    parser.add_argument("--calibration-scenes", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)

    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    args.run.mkdir(parents=True, exist_ok=True)
    notes = render_notes(args.sound_font) if args.sound_font else []
    mixer, held_out = (Mixer(load_corpus(args.data, notes, side)) for side in (False, True))
    network = fit(mixer, held_out, args.run / "checkpoint.pt", args.steps, args.seed)
    constants = calibrate(network, held_out, args.calibration_scenes)
    arrays: dict[str, Any] = {**network.export(), "constants": np.array(constants)}
    np.savez_compressed(args.run / "weights.npz", **arrays)
    print(f"{constants}\nwrote {args.run / 'weights.npz'}: copy it to rtpitch/methods/fusion/ to use it")


if __name__ == "__main__":
    main()
