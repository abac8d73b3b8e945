"""What every tracking command shares: the tracker's options, and compiling on a first run."""

import argparse
from typing import Any

from rtpitch import methods
from rtpitch.cli.report import say

# The names of the service's encodings, and of the others in ffmpeg -> libsndfile's names.
RAW_ENCODINGS = {"s16le": "PCM_16", "s24le": "PCM_24", "s32le": "PCM_32", "f32le": "FLOAT", "u8": "PCM_U8"}
_SETTINGS = ("method", "latency_ms", "fmin", "fmax", "voices", "floor_db")


def add_tracker_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("tracker")
    group.add_argument(
        "--method", choices=methods.NAMES, help=f"how to find pitch (default: {methods.DEFAULT})"
    )
    group.add_argument(
        "--latency-ms",
        type=float,
        metavar="MS",
        help="how much later audio a frame may wait for; more is more accurate (default: the method's own)",
    )
    group.add_argument("--fmin", type=float, metavar="HZ", help="lowest pitch (default: the method's own)")
    group.add_argument("--fmax", type=float, metavar="HZ", help="highest pitch (default: the method's own)")
    group.add_argument("--voices", type=int, choices=(1, 2), help="most pitches in a frame (default: 2)")
    group.add_argument(
        "--floor-db",
        type=float,
        metavar="DB",
        help="frames quieter than this have no pitch (default: -70 dBFS)",
    )


def tracker_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, as keywords for `Tracker` or `TrackerConfig`."""
    return {name: value for name in _SETTINGS if (value := getattr(args, name)) is not None}


def say_compiling(name: str) -> None:
    say(f"compiling {name} for this machine; later runs start at once")


def compile_kernels(method: str) -> None:
    """Get a method ready to run, and say so if that means a wait."""
    from rtpitch.tracker import is_compiled, warm_up

    if not is_compiled(method):
        say_compiling(method)
    warm_up(method)
