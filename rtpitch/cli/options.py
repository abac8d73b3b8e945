"""What every tracking command shares: the tracker's options, and compiling on a first run."""

import argparse
from typing import Any

from rtpitch import methods
from rtpitch.cli.report import say
from rtpitch.notes import A4_HZ

_SETTINGS = ("method", "focus", "latency_ms", "fmin", "fmax", "voices", "floor_db")


def add_tracker_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("tracker")
    group.add_argument(
        "--method", choices=methods.NAMES, help=f"how to find pitch (default: {methods.DEFAULT})"
    )
    group.add_argument(
        "--focus",
        choices=("any", "voice"),
        help="track any pitched sound, or human voices only and no instruments (default: any)",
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


def add_input_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channel", type=_from_zero, metavar="N", help="use only this channel, from 0 (default: mix all)"
    )
    parser.add_argument(
        "--audio-track",
        type=_from_zero,
        metavar="N",
        help="use this audio track of a video, from 0 (default: the one that a player would)",
    )


def add_tuning_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--a4-hz", type=float, default=A4_HZ, metavar="HZ", help="tuning of the notes (default: 440)"
    )


def _from_zero(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a whole number from 0, not {text!r}")
    return int(text)


def tracker_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, as keywords for `Tracker` or `TrackerConfig`."""
    return {name: value for name in _SETTINGS if (value := getattr(args, name)) is not None}


def say_compiling(name: str) -> None:
    say(f"compiling {name} for this machine; later runs start at once")


def compile_kernels(method: str, *, masks: bool = False) -> None:
    """Get a method, and perhaps talkers and masks, ready to run. Say so if that means a wait."""
    from rtpitch.tracker import is_compiled, warm_up

    if not is_compiled(method):
        say_compiling(method)
    warm_up(method)
    if masks:
        from rtpitch.casa.masker import masks_are_compiled, warm_up_masks

        if not masks_are_compiled():
            say_compiling("masks")
        warm_up_masks()
