"""One seeded command from a data folder to the weights of the masks and the grouping."""

import argparse
import pickle
from pathlib import Path
from typing import Any

import numpy as np
import torch

from rtpitch.casa.grouping import BLOCK_FRAMES
from training.material.corpus import MATERIAL, load_corpus
from training.material.voice import SOURCE_RATE
from training.scenes.mixer import Mixer
from training.separation.examples import Example, make_example
from training.separation.fit import Losses, fit
from training.separation.model import Model
from training.separation.recipe import RECIPE
from training.separation.tracking import track

SCENE_HOPS = 40 * BLOCK_FRAMES
_STEPS_A_REPORT = 250


def _examples(args: argparse.Namespace) -> list[Example]:
    """Each is kept in the run's folder, so that the tracker hears it only once."""
    mixer, examples = None, []
    for number in range(args.scenes):
        path = args.run / f"example-{args.seed}-{number}.pickle"
        if not path.exists():
            if mixer is None:
                corpus = load_corpus(args.data, False, args.material, args.sound_font)
                mixer = Mixer(corpus, RECIPE, SOURCE_RATE, SCENE_HOPS)
            rng = np.random.default_rng([args.seed, number])
            scene = mixer.scene(rng)
            unfinished = path.with_suffix(".part")
            unfinished.write_bytes(pickle.dumps(make_example(rng, track(rng, scene, RECIPE[scene.kind]))))
            unfinished.replace(path)
        examples.append(pickle.loads(path.read_bytes()))
    return examples


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m training.separation", description=__doc__)
    parser.add_argument("data", type=Path, help="the recordings, laid out as docs/model.md says")
    parser.add_argument(
        "output", type=Path, help="the .npz to write; the package's is rtpitch/casa/weights.npz"
    )
    parser.add_argument(
        "--run",
        type=Path,
        default=Path("runs/separation"),
        help="for the examples, 2 MB each; empty it after a change to the scenes, the tracker or the cues",
    )
    parser.add_argument("--material", type=Path, default=MATERIAL, help="for labelled and rendered audio")
    parser.add_argument("--sound-font", type=Path, help="a General MIDI .sf2 file, for notes and bands")
    parser.add_argument("--scenes", type=int, default=1000, help=f"of {SCENE_HOPS / 100:g} s each")
    parser.add_argument("--steps", type=int, default=7000)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)

    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)
    args.run.mkdir(parents=True, exist_ok=True)
    model, recent = Model(), []
    for step, losses in enumerate(fit(model, _examples(args), args.steps, args.seed), 1):
        recent.append(losses)
        if step % _STEPS_A_REPORT == 0 or step == args.steps:
            means = zip(Losses._fields, np.mean(recent, axis=0), strict=True)
            print(f"step {step}:", ", ".join(f"{name} {mean:.4f}" for name, mean in means), flush=True)
            recent.clear()
            arrays: dict[str, Any] = {name: tensor.numpy() for name, tensor in model.state_dict().items()}
            np.savez_compressed(args.output, **arrays)
    print(f"wrote {args.output}")


if __name__ == "__main__":
    main()
