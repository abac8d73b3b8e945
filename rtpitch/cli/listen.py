"""`rtpitch listen`: live pitch in the terminal, or as JSON lines when piped, and as MIDI."""

import argparse
import contextlib
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from rtpitch.cli.options import add_tracker_options, add_tuning_option, compile_kernels, tracker_options
from rtpitch.cli.report import say
from rtpitch.notes import check_a4

if TYPE_CHECKING:
    from rtpitch.client.events import Delivery, Event
    from rtpitch.frame import Frame

_EXAMPLES = """\
examples:
  rtpitch listen --device usb --focus voice       a singer, on the input with "usb" in its name
  rtpitch listen --source demo                    two synthesised voices, with no microphone
  rtpitch listen --notes > take.jsonl             keep the frames and the notes
  rtpitch listen --midi --focus voice --voices 1  sing into a synthesiser
"""

_Made = TypeVar("_Made")


class _Follower(Protocol[_Made]):
    def process(self, frames: Iterable["Frame"]) -> list[_Made]: ...
    def flush(self) -> list[_Made]: ...


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "listen",
        help="show the microphone's pitch in the terminal, or play it as MIDI",
        description="Show live pitch in the terminal, or write JSON lines when piped. Ctrl-C stops it.",
        epilog=_EXAMPLES,
    )
    parser.add_argument(
        "--source", choices=("mic", "demo"), default="mic", help="what to hear (default: mic)"
    )
    parser.add_argument("--device", metavar="D", help="a number or words of a name from `rtpitch devices`")
    parser.add_argument("--talkers", action="store_true", help="number the voices by talker, 1 or 2")
    parser.add_argument("--notes", action="store_true", help="when piped, write note events among the frames")
    parser.add_argument(
        "--midi",
        nargs="?",
        const="",
        metavar="PORT",
        help="play the notes on the MIDI output with these words in its name (default: a virtual port)",
    )
    add_tuning_option(parser)
    add_tracker_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from rtpitch.audio.demo import Demo
    from rtpitch.audio.live.microphone import Microphone
    from rtpitch.cli.monitor import show
    from rtpitch.client.local import track_source
    from rtpitch.config import TrackerConfig
    from rtpitch.music.tracker import NoteTracker

    check_a4(args.a4_hz)
    options = tracker_options(args)
    method = TrackerConfig(**options).method
    is_shown = sys.stdout.isatty()
    notes = NoteTracker(a4_hz=args.a4_hz) if args.notes or is_shown else None
    with contextlib.ExitStack() as stack:
        play = None if args.midi is None else stack.enter_context(_midi_player(args.midi, args.a4_hz))
        compile_kernels(method)
        source = Demo() if args.source == "demo" else Microphone(args.device)
        stopping = _Stopping()
        stack.enter_context(contextlib.suppress(KeyboardInterrupt))
        deliveries = stack.enter_context(
            contextlib.closing(track_source(source, options, talkers=args.talkers))
        )
        output = stack.enter_context(show(args.a4_hz)) if is_shown else _write_lines
        try:
            for delivery in deliveries:
                if play:
                    play(delivery)
                if notes:
                    with stopping.deferred():
                        output([*delivery, *_follow(notes, delivery)])
                else:
                    output(delivery)
        except KeyboardInterrupt:
            if notes:
                output([*notes.flush()])
    return 0


class _Stopping:
    """Being stopped is this command's normal end: keys must be released, and the cursor given back."""

    def __init__(self) -> None:
        self._is_deferred = self._is_asked = False
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
            # One that is ignored, as by nohup, stays so.
            if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._ask)

    @contextlib.contextmanager
    def deferred(self) -> Iterator[None]:
        """Hold a first signal back, so that no note's end is made and left unwritten."""
        self._is_deferred = True
        yield
        self._is_deferred = False
        if self._is_asked:
            raise KeyboardInterrupt

    def _ask(self, *_: object) -> None:
        if self._is_asked or not self._is_deferred:
            raise KeyboardInterrupt
        self._is_asked = True


@contextlib.contextmanager
def _midi_player(port_words: str, a4_hz: float) -> Iterator[Callable[["Delivery"], None]]:
    from rtpitch.cli.midi_port import GuardedPort, open_output
    from rtpitch.music.midi import MidiPerformer

    performer, output = MidiPerformer(a4_hz=a4_hz), open_output(port_words)
    say(f"playing MIDI on {output.name!r}")

    def play(delivery: "Delivery") -> None:
        if port.was_cut_off():  # so that a note which is still sung is struck again
            port.send(performer.flush())
        port.send(_follow(performer, delivery))

    with GuardedPort(output) as port:
        yield play


def _follow(follower: _Follower[_Made], delivery: "Delivery") -> list[_Made]:
    from rtpitch.frame import Frame

    made = []
    for item in delivery:
        if isinstance(item, Frame):
            made += follower.process([item])
        elif _is_break(item):
            made += follower.flush()
    return made


def _is_break(event: "Event") -> bool:
    return event.state != "live" if event.type == "status" else event.type in ("gap", "hello")


def _write_lines(delivery: "Delivery") -> None:
    from rtpitch.frame import Frame
    from rtpitch.music.events import NoteEvent

    for item in delivery:
        if isinstance(item, Frame | NoteEvent):
            print(item.to_json())
        elif item.type == "gap" or item.type == "hello":
            print(item.model_dump_json())
        else:
            say(item.message)
    sys.stdout.flush()
