"""`rtpitch devices`: list the inputs."""

import argparse
from typing import Any


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "devices",
        help="list audio inputs",
        description="List audio inputs; * marks the default. Give --device a number or words of a name.",
        epilog="examples:\n  rtpitch devices\n  rtpitch serve --device usb",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from rtpitch.audio.live import portaudio
    from rtpitch.audio.live.devices import input_devices

    for device in portaudio.call(input_devices):
        mark = "*" if device.is_default else " "
        details = f"{device.host_api}, {device.channels} ch, {device.sample_rate} Hz"
        print(f"{mark} {device.index:2}  {device.name}  ({details})")
    return 0
