"""What the commands that write files share."""

import argparse
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rtpitch.errors import RtpitchError

NAME_FIELD = "{name}"


def add_output_options(group: argparse._ActionsContainer) -> None:
    group.add_argument("--overwrite", action="store_true", help="replace outputs that exist")
    group.add_argument("--no-progress", action="store_true", help="show no progress bar on a terminal")


def output_stem(path: str) -> str:
    """What the outputs of an input are named after."""
    return "stdin" if path == "-" else Path(path).stem


def make_output_dir(path: Path) -> None:
    if path.is_file():
        raise RtpitchError(f"--output-dir {path}: a file, not a folder")
    path.mkdir(parents=True, exist_ok=True)


@contextmanager
def unwind_on_sigterm() -> Iterator[None]:
    """Unwinding removes half-written files, which dying on the spot would leave."""
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
