"""`rtpitch serve`: the service and its page."""

import argparse
import dataclasses
import math
import os
from collections.abc import Callable
from typing import Any

from rtpitch.cli.options import add_tracker_options, tracker_options
from rtpitch.errors import ParameterError
from rtpitch.protocol.limits import check_channel_name
from rtpitch.server.settings import Settings

_EPILOG = """\
examples:
  rtpitch serve                                  the microphone's pitch at http://127.0.0.1:8765
  rtpitch serve --source demo                    the same, with two synthesised voices
  rtpitch serve --source none --workers 2        a service for pushed audio, on two cores

Each option can also come from a variable: RTPITCH_PORT for --port, and so on. A flag wins over its
variable. Switches take 1 or 0, and repeatable options take a list with commas."""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "serve",
        help="run the websocket service and its page",
        description="Serve live pitch as JSON over websockets, and a page that draws it.",
        epilog=_EPILOG,
    )

    def add(group: Any, flag: str, help: str, **options: Any) -> None:
        default = getattr(Settings, flag[2:].replace("-", "_"))
        group.add_argument(
            flag, default=None, help=f"{help} (default: {default})" if default else help, **options
        )

    source = parser.add_argument_group("source")
    add(source, "--source", "what the server itself tracks", metavar="mic|demo|none|FILE")
    add(source, "--device", "the microphone: a number or words of a name from `rtpitch devices`", metavar="D")
    add(source, "--channel", "track only this audio channel, from 0", type=_number(int, 0, 63), metavar="N")
    add(source, "--loop", "repeat a FILE, which starts when its first listener comes", action="store_true")
    add(source, "--publish", "the name of the source's channel", type=_channel_name, metavar="NAME")

    access = parser.add_argument_group("access")
    add(access, "--host", "the address to listen on", metavar="H")
    add(access, "--port", "the port; 0 picks a free one", type=_number(int, 0, 65535), metavar="P")
    add(access, "--token", "a secret that clients must send; RTPITCH_TOKEN keeps it out of `ps`", type=_token)
    add(
        access, "--allow-origin", "let pages of this site connect; repeatable", action="append", metavar="URL"
    )
    add(access, "--allow-host", "answer to this DNS name too; repeatable", action="append", metavar="NAME")
    add(access, "--allow-open-microphone", "serve it beyond loopback with no token", action="store_true")
    add(access, "--tls-cert", "serve https and wss with this PEM certificate chain", metavar="FILE")
    add(access, "--tls-key", "its private key, if not in the same file", metavar="FILE")

    count, seconds = _number(int, 1), _number(float, 0.1)
    scale = parser.add_argument_group("scale and limits")
    add(scale, "--workers", "serving processes", type=_number(int, 1, 256), metavar="N")
    add(scale, "--nats", "share channels with other servers through NATS", metavar="URL")
    add(scale, "--max-streams", "pushed streams for each worker", type=count, metavar="N")
    add(scale, "--max-listeners", "listeners for each worker", type=count, metavar="N")
    add(scale, "--max-message-bytes", "the largest message", type=count, metavar="N")
    add(
        scale, "--idle-timeout", "close a pusher that sends no audio for this long", type=seconds, metavar="S"
    )
    add(scale, "--stall-timeout", "cut off a client that reads nothing this long", type=seconds, metavar="S")
    add(parser, "--log-level", "what to log", choices=("debug", "info", "warning", "error"))
    add_tracker_options(parser)
    parser.set_defaults(run=run, actions=parser._actions)


def run(args: argparse.Namespace) -> int:
    from rtpitch.server.process import startup

    settings = read_settings(args)
    startup.check(settings)
    listeners = startup.listen(settings)
    startup.set_up_logging(settings)
    if settings.workers == 1:
        from rtpitch.server.process.service import serve

        serve(settings, listeners[0])
    else:
        from rtpitch.server.process.workers import supervise

        supervise(settings, listeners)
    return 0


def read_settings(args: argparse.Namespace) -> Settings:
    """Take each option from its flag, else its variable, else its default."""
    for action in args.actions:
        variable = f"RTPITCH_{action.dest.upper()}"
        if getattr(args, action.dest, False) is None and (text := os.environ.get(variable)):
            try:
                setattr(args, action.dest, _convert(action, text))
            except (argparse.ArgumentTypeError, ValueError) as error:
                raise ParameterError(f"{variable}: {error}") from None
    given = {field.name: getattr(args, field.name, None) for field in dataclasses.fields(Settings)}
    return Settings(
        tracker=tracker_options(args), **{name: value for name, value in given.items() if value is not None}
    )


def _convert(action: argparse.Action, text: str) -> Any:
    if action.nargs == 0:
        if text.lower() not in ("1", "true", "yes", "on", "0", "false", "no", "off"):
            raise ValueError(f"{text!r} is not 1 or 0")
        return text.lower() in ("1", "true", "yes", "on")
    if isinstance(getattr(Settings, action.dest, None), tuple):
        return [part.strip() for part in text.split(",") if part.strip()]
    value = action.type(text) if callable(action.type) else text
    if action.choices and value not in action.choices:
        raise ValueError(f"{text!r} is not one of {', '.join(map(str, action.choices))}")
    return value


def _number(kind: type[int] | type[float], least: float, most: float = math.inf) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most or value == math.inf:
            noun = "a whole number" if kind is int else "a number"
            span = f"from {least}" if most == math.inf else f"from {least} to {most}"
            raise argparse.ArgumentTypeError(f"{text!r} is not {noun} {span}")
        return value

    return convert


def _channel_name(text: str) -> str:
    try:
        return check_channel_name(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _token(text: str) -> str:
    # An empty token is nearly always a variable that was never set.
    if not (text and text.isascii() and text.isprintable() and " " not in text):
        raise argparse.ArgumentTypeError("a token is one or more ASCII characters, with no spaces")
    return text
