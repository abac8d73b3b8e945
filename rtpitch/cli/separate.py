"""`rtpitch separate`: one recording in, a WAV for each voice out."""

import argparse
import os
import sys
from contextlib import ExitStack, closing
from pathlib import Path

from rtpitch.cli.options import add_input_options, add_tracker_options, compile_kernels, tracker_options
from rtpitch.cli.outputs import add_output_options, make_output_dir, output_stem, unwind_on_sigterm
from rtpitch.errors import RtpitchError

_EXAMPLES = """\
examples:
  rtpitch separate talk.wav --output-dir voices              voices/talk.1.wav and voices/talk.2.wav
  rtpitch separate talk.wav --output-dir voices --residual   and voices/talk.residual.wav
  rtpitch separate take.wav -o out --focus voice --residual  the singer, and the backing as the residual
"""


def add_parser(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "separate",
        help="split a recording into two voices",
        description="Split a recording into two voices by their pitches. The outputs are mono 32-bit float\n"
        "WAVs that line up with the input. Noise goes to neither voice, nor does a band with --focus voice.",
        epilog=_EXAMPLES,
    )
    parser.set_defaults(run=run)
    parser.add_argument("file", metavar="FILE", help="a recording, or - for standard input")
    parser.add_argument(
        "-o", "--output-dir", type=Path, required=True, metavar="DIR", help="where to write the voices"
    )
    parser.add_argument(
        "--mode",
        choices=("mask", "comb"),
        default="mask",
        help="mask the spectrum, or cancel the other voice with a comb filter (default: mask)",
    )
    parser.add_argument("--residual", action="store_true", help="also write the input less both voices")
    add_input_options(parser)
    add_output_options(parser)
    add_tracker_options(parser)


def run(args: argparse.Namespace) -> int:
    from rtpitch.audio.files.opening import display_name, open_audio
    from rtpitch.casa.separator import Separation, Separator
    from rtpitch.cli.progress import Bars
    from rtpitch.config import TrackerConfig
    from rtpitch.results.formats.wav import write_wav

    options = tracker_options(args)
    method = TrackerConfig(**options).method
    stem = output_stem(args.file)
    paths = [args.output_dir / f"{stem}.{part}.wav" for part in ["1", "2", *["residual"] * args.residual]]
    _check_outputs(args, paths)
    with unwind_on_sigterm(), ExitStack() as stack:
        audio = stack.enter_context(open_audio(args.file, audio_track=args.audio_track))
        compile_kernels(method, masks=True)
        separator = Separator(audio.sample_rate, mode=args.mode, channel=args.channel, **options)
        make_output_dir(args.output_dir)
        writers = [
            stack.enter_context(write_wav(path, audio.sample_rate, overwrite=args.overwrite))
            for path in paths
        ]

        def write(part: Separation) -> None:
            for writer, samples in zip(writers, [*part.voices, part.residual], strict=False):
                writer(samples)

        bars = stack.enter_context(Bars(1, show=sys.stderr.isatty() and not args.no_progress))
        for block in stack.enter_context(closing(bars.watch(display_name(args.file), audio))):
            write(separator.process(block))
        write(separator.flush())
    return 0


def _check_outputs(args: argparse.Namespace, paths: list[Path]) -> None:
    for path in filter(os.path.lexists, paths):
        if os.path.realpath(path) == os.path.realpath(args.file):
            raise RtpitchError(f"the output {path} is the input; choose another --output-dir")
        if not args.overwrite:
            raise RtpitchError(f"{path} exists; --overwrite replaces it")
