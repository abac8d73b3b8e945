"""`rtpitch listen`: live pitch in the terminal, or as JSON lines when piped."""

import argparse
import contextlib
import signal
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from rtpitch.cli.options import add_tracker_options, compile_kernels, tracker_options
from rtpitch.cli.report import say
from rtpitch.errors import ParameterError
from rtpitch.notes import A4_HZ

if TYPE_CHECKING:
    from rtpitch.client.events import Delivery

_MIN_A4_HZ, _MAX_A4_HZ = 380, 500
_EXAMPLES = """\
examples:
  rtpitch listen --device usb --voices 1    one singer, on the input with "usb" in its name
  rtpitch listen --source demo              two synthesised voices, with no microphone
  rtpitch listen > take.jsonl               keep the frames
"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "listen",
        help="show the microphone's pitch in the terminal",
        description="Show live pitch in the terminal, or write JSON lines when piped. Ctrl-C stops it.",
        epilog=_EXAMPLES,
    )
    parser.add_argument(
        "--source", choices=("mic", "demo"), default="mic", help="what to hear (default: mic)"
    )
    parser.add_argument("--device", metavar="D", help="a number or words of a name from `rtpitch devices`")
    parser.add_argument(
        "--a4-hz", type=float, default=A4_HZ, metavar="HZ", help="tuning of the notes (default: 440)"
    )
    add_tracker_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from rtpitch.audio.demo import Demo
    from rtpitch.audio.live.microphone import Microphone
    from rtpitch.cli.monitor import show
    from rtpitch.client.local import track_source
    from rtpitch.config import TrackerConfig

    if not _MIN_A4_HZ <= args.a4_hz <= _MAX_A4_HZ:
        raise ParameterError(f"--a4-hz {args.a4_hz:g}: give {_MIN_A4_HZ} to {_MAX_A4_HZ}")
    options = tracker_options(args)
    compile_kernels(TrackerConfig(**options).method)
    source = Demo() if args.source == "demo" else Microphone(args.device)
    # Being stopped is this command's normal end, and the terminal must get its cursor back.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        contextlib.suppress(KeyboardInterrupt),
        contextlib.closing(track_source(source, options)) as deliveries,
    ):
        if sys.stdout.isatty():
            show(deliveries, args.a4_hz)
        else:
            _write_lines(deliveries)
    return 0


def _write_lines(deliveries: Iterable["Delivery"]) -> None:
    from rtpitch.frame import Frame

    for delivery in deliveries:
        for item in delivery:
            if isinstance(item, Frame):
                print(item.to_json())
            elif item.type == "gap" or item.type == "hello":
                print(item.model_dump_json())
            else:
                say(item.message)
        sys.stdout.flush()
