"""`rtpitch track`: its options, and the checks that need no audio."""

import argparse
import glob
import os
import sys
from pathlib import Path

from rtpitch.cli.options import add_input_options, add_tracker_options, add_tuning_option
from rtpitch.cli.outputs import NAME_FIELD, add_output_options
from rtpitch.errors import ParameterError
from rtpitch.notes import check_a4
from rtpitch.results.formats import BINARY_FORMATS, NOTE_FORMATS, SUFFIXES

# Those of `audio.pcm`, which --help cannot wait for numpy to load.
RAW_ENCODINGS = ("s16le", "s24le", "s32le", "f32le", "f64le", "u8", "mulaw", "alaw")
_PLOT_SUFFIXES = (".png", ".pdf", ".svg")

_EXAMPLES = """\
examples:
  rtpitch track talk.wav > talk.jsonl
  rtpitch track talk.m4a --summary --plot talk.png
  rtpitch track *.flac --format csv --output-dir pitch --jobs 4
  rtpitch track *.wav --summary-csv table.csv
  rtpitch track song.wav --focus voice --format midi --output-dir .
  ffmpeg -i film.mkv -f wav - | rtpitch track -
  arecord -t raw -f S16_LE -r 48000 | rtpitch track - --sample-rate 48000
"""


def add_parser(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "track",
        help="track files or a pipe",
        description="Track the pitch of recordings: 0, 1 or 2 pitches for every 10 ms.",
        epilog=_EXAMPLES,
    )
    parser.set_defaults(run=run)
    parser.add_argument("files", nargs="+", metavar="FILE", help="a recording, or - for standard input")
    parser.add_argument(
        "-j",
        "--jobs",
        type=int,
        default=1,
        metavar="N",
        help="files to track at once; 0 is one a core (default: 1)",
    )
    add_input_options(parser)

    output = parser.add_argument_group("output")
    output.add_argument(
        "-f", "--format", choices=SUFFIXES, help="how to write frames, or their notes (default: jsonl)"
    )
    output.add_argument(
        "-o",
        "--output-dir",
        type=Path,
        metavar="DIR",
        help="write a file for each input, not to standard output",
    )
    output.add_argument(
        "--plot",
        metavar="PNG",
        help=f"draw the pitch over a spectrogram (.png, .pdf or .svg); {NAME_FIELD} is the input's name",
    )
    output.add_argument(
        "--summary",
        action="store_true",
        help="print each voice's median, range, mean, SD and voiced time, in place of frames",
    )
    output.add_argument(
        "--summary-csv",
        metavar="CSV",
        help="write those figures for all inputs as one table; - is standard output",
    )
    output.add_argument(
        "--talkers", action="store_true", help="number the voices by talker, as `rtpitch separate` does"
    )
    output.add_argument(
        "--masks", action="store_true", help="add talkers, masks and the cochleagram to jsonl or npz"
    )
    output.add_argument("--notes", action="store_true", help="add notes to the plot and to jsonl")
    add_tuning_option(output)
    add_output_options(output)

    raw = parser.add_argument_group("raw PCM, which has no header")
    raw.add_argument("--sample-rate", type=int, metavar="HZ", help="read the inputs as raw PCM at this rate")
    raw.add_argument("--encoding", choices=RAW_ENCODINGS, help="of each sample (default: s16le)")
    raw.add_argument("--channels", type=int, metavar="N", help="how many are interleaved (default: 1)")
    add_tracker_options(parser)


def run(args: argparse.Namespace) -> int:
    args.files = [path for pattern in args.files for path in _expand(pattern)]
    # Frames of several inputs cannot share a table, so this can only mean the summaries'.
    if args.summary and args.format == "csv" and len(args.files) > 1 and args.output_dir is None:
        args.summary, args.format, args.summary_csv = False, None, args.summary_csv or "-"
    _check(args)
    _check_outputs(args)
    from rtpitch.cli.batch import track_files

    args.jobs = args.jobs or os.cpu_count() or 1
    return track_files(args)


def _expand(pattern: str) -> list[str]:
    """The shells of Windows leave * and ? to the program. Brackets are ordinary characters there."""
    if os.path.lexists(pattern):
        return [pattern]
    return sorted(glob.glob(pattern.replace("[", "[[]"))) or [pattern]


def _check(args: argparse.Namespace) -> None:
    check_a4(args.a4_hz)
    if args.jobs < 0:
        raise ParameterError(f"--jobs {args.jobs}: give 1 or more, or 0 for one a core")
    if args.channels is not None and args.channels < 1:
        raise ParameterError(f"--channels {args.channels}: give 1 or more")
    if args.sample_rate is None and (args.encoding or args.channels):
        raise ParameterError(
            "--encoding and --channels are for raw PCM, with --sample-rate; to pick a channel, use --channel"
        )
    if args.files.count("-") > 1:
        raise ParameterError("standard input (-) can be read only once")


def _check_outputs(args: argparse.Namespace) -> None:
    several, format = len(args.files) > 1, args.format or "jsonl"
    if args.masks and format not in ("jsonl", "npz"):
        raise ParameterError(
            f"--format {format} has no room for --masks: use jsonl or npz, or just --talkers"
        )
    if args.notes and not (args.plot or format in ("jsonl", *NOTE_FORMATS)):
        raise ParameterError(
            f"--format {format} has no room for --notes: use jsonl, notes or midi, or --plot"
        )
    if args.output_dir is None and format in BINARY_FORMATS and sys.stdout.isatty():
        raise ParameterError(f"--format {format} is not text: add --output-dir DIR, or redirect it to a file")
    if args.summary_csv not in (None, "-") and Path(args.summary_csv).suffix.lower() != ".csv":
        # Or `--summary-csv *.wav --overwrite` would replace the first recording.
        raise ParameterError(f"--summary-csv {args.summary_csv}: end the table's name with .csv, or give -")
    if args.summary_csv == "-" and args.output_dir is None and args.format is not None:
        raise ParameterError("frames and --summary-csv cannot share standard output: add --output-dir DIR")
    if several and args.output_dir is None and args.format not in (None, "jsonl"):
        raise ParameterError(
            f"--format {args.format} cannot keep several recordings apart: add --output-dir DIR"
        )
    if args.plot is not None and Path(args.plot).suffix.lower() not in _PLOT_SUFFIXES:
        raise ParameterError(
            f"--plot {args.plot}: end the picture's name with one of {', '.join(_PLOT_SUFFIXES)}"
        )
    if args.plot is not None and several and NAME_FIELD not in args.plot:
        raise ParameterError(f"several inputs need a picture each, as in --plot 'plots/{NAME_FIELD}.png'")
