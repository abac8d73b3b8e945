"""The `rtpitch` command. Each subcommand is a module that imports heavy things only when it runs."""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from rtpitch import __version__
from rtpitch.cli.report import EXIT_BROKEN_PIPE, EXIT_FAILURE, EXIT_INTERRUPTED, EXIT_USAGE, describe, say
from rtpitch.cli.streams import abandon_stdout, prepared_streams
from rtpitch.errors import ParameterError, RtpitchError

COMMANDS: tuple[str, ...] = ("serve", "listen", "track", "separate", "devices")

_EXAMPLES = """\
examples:
  rtpitch serve                    the microphone's pitch at http://127.0.0.1:8765
  rtpitch serve --source demo      the same, with two synthesised voices
  rtpitch track talk.wav           one line of JSON for every 10 ms
  rtpitch track --help             the options of one command
"""


class _Parser(argparse.ArgumentParser):
    """Keeps the layout of examples, and reports a mistake in one line."""

    def __init__(self, **options: Any) -> None:
        options.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        # An abbreviation that works today would break when a similar option is added.
        options.setdefault("allow_abbrev", False)
        super().__init__(**options)

    def error(self, message: str) -> NoReturn:
        say(f"error: {message} (see `{self.prog} --help`)")
        sys.exit(EXIT_USAGE)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="rtpitch",
        description="Track the pitch of one voice or two, live or from files.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"rtpitch {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        importlib.import_module(f"rtpitch.cli.{command}").add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code."""
    # BLAS threads cost more than they save on products as small as ours.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with prepared_streams():
        return _run(build_parser().parse_args(argv))


def _run(args: argparse.Namespace) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: say(f"warning: {message}")
            code: int = args.run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        abandon_stdout()
        return EXIT_BROKEN_PIPE
    except (RtpitchError, OSError) as error:
        say(f"error: {describe(error)}")
        try:
            sys.stdout.flush()
        except OSError:
            abandon_stdout()
        return EXIT_USAGE if isinstance(error, ParameterError) else EXIT_FAILURE
    return code
