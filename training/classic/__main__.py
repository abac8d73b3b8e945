"""Fit a classic method's constants to seeded scenes, starting from those that it has, and print them."""

import argparse
from importlib import import_module
from pathlib import Path

from training.classic.search import FACTORS, search
from training.classic.trial import RECIPES, Trial
from training.material.corpus import MATERIAL, load_corpus


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m training.classic", description=__doc__)
    parser.add_argument("method", choices=RECIPES)
    parser.add_argument("data", type=Path, help="the recordings, laid out as docs/model.md says")
    parser.add_argument("--material", type=Path, default=MATERIAL, help="for labelled and rendered audio")
    parser.add_argument(
        "--scenes", type=int, default=160, help="of 5 s each, to fit on and again to judge on"
    )
    parser.add_argument("--rounds", type=int, default=len(FACTORS), choices=range(1, len(FACTORS) + 1))
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)

    fitting, judging = (
        Trial(args.method, load_corpus(args.data, held_out, args.material), args.scenes, args.seed)
        for held_out in (False, True)
    )
    shipped = import_module(f"rtpitch.methods.{args.method}.constants").FITTED
    fitted = search(fitting.error, shipped, args.rounds)
    for name, trial in ("fitted on", fitting), ("held out", judging):
        print(f"frame error on the scenes {name}: {trial.error(shipped):.2f}% -> {trial.error(fitted):.2f}%")
    print(f"for rtpitch/methods/{args.method}/constants.py:\n{fitted}")


if __name__ == "__main__":
    main()
