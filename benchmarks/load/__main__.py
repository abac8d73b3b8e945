"""Run one scenario and print its figures as JSON: python -m benchmarks.load SCENARIO"""

import argparse
import asyncio
import json

from benchmarks.load import failover, overload, soak, steady
from benchmarks.load.servers import serve
from rtpitch import methods

_SCENARIOS = {
    "single": {"streams": 1, "listeners": 0, "seconds": 30},
    "streams": {"streams": 40, "listeners": 0, "seconds": 30},
    "overload": {"streams": 160, "listeners": 0, "seconds": 20},
    "listeners": {"streams": 1, "listeners": 300, "seconds": 30},
    "soak": {"streams": 4, "listeners": 10, "seconds": 600},
    "failover": {"streams": 1, "listeners": 4, "seconds": 30},
}
_SPARE_S = 300


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.load", description=__doc__)
    parser.add_argument("scenario", choices=_SCENARIOS)
    parser.add_argument("--streams", type=int, help="pushers, in real time")
    parser.add_argument("--listeners", type=int, help="listeners to the first of them")
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--method", choices=methods.NAMES, default=methods.DEFAULT)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--sample-rate", type=int, default=48_000, choices=[8000, 16_000, 44_100, 48_000])
    parser.add_argument("--block-ms", type=int, default=10, choices=[10, 20, 40, 100])
    parser.add_argument("--interim", action="store_true")
    parser.set_defaults(**_SCENARIOS[parser.parse_args().scenario])
    args = parser.parse_args()

    limit_s = args.seconds + _SPARE_S
    if args.scenario == "failover":
        report = asyncio.run(asyncio.wait_for(failover.run(args), limit_s))
    else:
        run = {"soak": soak.run, "overload": overload.run}.get(args.scenario, steady.run)
        limits = ("--max-streams", args.streams + 64, "--max-listeners", args.listeners + 100)
        with serve("--method", args.method, "--workers", args.workers, *limits) as server:
            report = asyncio.run(asyncio.wait_for(run(server, args), limit_s))
    print(json.dumps({"settings": vars(args)} | report, indent=2))


if __name__ == "__main__":
    main()
